# c_k = start.
_target_: mosa_core.model.schedules.Constant
start: auto  # the temperature
start_factor: null  # multiplies the automatic start; 1 by default

_without_:
  start: [start_factor]
