# Falls by equal amounts from start to end.
_target_: mosa_core.model.schedules.Linear
start: auto  # the first temperature
end: auto  # the last temperature
start_factor: null  # multiplies the automatic start; 1 by default
end_factor: null  # multiplies the automatic end; 1 by default

_without_:
  start: [start_factor]
  end: [end_factor]
