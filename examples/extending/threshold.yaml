# Threshold accepting: any move is taken that raises the weighted sum by less than a threshold.
_target_: mosa_core.algorithms.threshold.Threshold
_chains_: 100
factor: 1.0  # the threshold, as a multiple of the temperature
