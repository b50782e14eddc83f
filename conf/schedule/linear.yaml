# Falls by equal amounts from start to end.
_target_: mosa_core.model.schedules.Linear
start: auto  # the first temperature
end: auto  # the last temperature
