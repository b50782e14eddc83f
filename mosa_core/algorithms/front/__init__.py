"""Our best algorithm: annealing aimed at every part of the front, and Pareto local search.

`controller.py` decides each stage, `walk.py` carries it out, and `moves/` supplies the proposals.
"""

from mosa_core.algorithms.front.algorithm import Front

__all__ = ["Front"]
