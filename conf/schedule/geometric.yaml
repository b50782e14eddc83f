# Falls by equal ratios from start to end, or by alpha after each plateau.
_target_: mosa_core.model.schedules.Geometric
start: auto  # the first temperature
end: auto  # the last temperature
alpha: null  # the ratio, in place of end
plateau: 1  # steps at each temperature, with alpha

_with_:
  alpha: [plateau]
_without_:
  alpha: [end]
