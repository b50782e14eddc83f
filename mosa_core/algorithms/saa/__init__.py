"""The paper's chain. `walk.py` is the step; `cold.py` skips ahead when nearly all is refused."""

from mosa_core.algorithms.saa.algorithm import SAA

__all__ = ["SAA"]
