# The keys that `mosa tune` takes beside those of `mosa run`.
tune:
  metric: hypervolume  # what to improve: a metric, its exact value, or a hitting time
  trials: 50  # candidates in all, with the defaults; a larger number goes on from there
  test: null  # instance seeds or files that the search never sees
  batch: 5  # candidates that are proposed, and race, together
