# c_k = factor * d* / ln(k + 1), from the instance's critical depth d*.
_target_: mosa_core.exact.hajek.Hajek
factor: 1.0  # converges from every start when at least 1
