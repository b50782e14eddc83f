# c_k = scale / ln(k + 1).
_target_: mosa_core.model.schedules.Logarithmic
scale: auto  # a temperature
factor: null  # multiplies the automatic scale; 1 by default

_without_:
  scale: [factor]
