# Baseline: a uniform member of the archive makes one move.
_target_: mosa_core.algorithms.semo.Semo
