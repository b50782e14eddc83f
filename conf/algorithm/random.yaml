# Baseline: uniform sampling.
_target_: mosa_core.algorithms.random_search.RandomSearch
