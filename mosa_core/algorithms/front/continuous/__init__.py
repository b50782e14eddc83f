"""`front` where some variables are as good as continuous.

There, nearly every small move along the front finds a new point, so a new point is no sign of
progress, and no neighbourhood can be swept. Instead a few members each stand for one direction in
objective space, and a proposal is worth as much as it advances them.
"""

from mosa_core.algorithms.front.continuous.search import ContinuousSearch, is_continuous

__all__ = ["ContinuousSearch", "is_continuous"]
