# c_k = start.
_target_: mosa_core.model.schedules.Constant
start: auto  # the temperature
