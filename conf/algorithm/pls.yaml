# Baseline: Pareto local search, restarted.
_target_: mosa_core.algorithms.pls.Pls
