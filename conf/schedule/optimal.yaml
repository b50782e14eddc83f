# The temperatures that the exact law finds best for this instance and these steps: a local optimum.
_target_: mosa_core.exact.optimal.Optimal
target: p_sigma  # what is to be best at k = steps: p_sigma, p_pareto or gap

_glob_: false
