# c_k = scale / ln(k + 1).
_target_: mosa_core.model.schedules.Logarithmic
scale: auto  # a temperature
