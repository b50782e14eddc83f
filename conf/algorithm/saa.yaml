# The paper's chain, with fixed weights. The only one with an exact law.
_target_: mosa_core.algorithms.saa.SAA
_chains_: 100
