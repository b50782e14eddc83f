"""OneMinMax: maximise the zeros and the ones (Giel and Lehre, 2010)."""

import numpy as np

from mosa_core.problems.counting import CountingProblem
from mosa_core.spaces import Bits
from mosa_core.spaces.blocks import binomials


class OneMinMax(CountingProblem):
    """Every state is Pareto optimal; the front has size + 1 points."""

    name = "oneminmax"

    def __init__(self, size: int) -> None:
        space = Bits(size)
        names = ("zeros", "ones")
        super().__init__(space, [space.size] * 2, integer=True, maximize=True, names=names)

    def by_ones(self, ones: np.ndarray) -> np.ndarray:
        return np.column_stack([self.size - ones, ones])

    def known_front(self) -> tuple[np.ndarray, list[int] | None]:
        return -self.by_ones(np.arange(self.size + 1.0)), binomials(self.size)


def build(size: int = 10) -> OneMinMax:
    return OneMinMax(size)
