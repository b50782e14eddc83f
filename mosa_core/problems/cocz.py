"""COCZ: count ones, count zeros (Laumanns, Thiele and Zitzler, 2004)."""

import numpy as np

from mosa_core.errors import Incompatible
from mosa_core.problems.counting import CountingProblem
from mosa_core.spaces import Bits
from mosa_core.spaces.blocks import binomials


class Cocz(CountingProblem):
    """Maximise the ones; and the ones in the first half plus the zeros in the second."""

    name = "cocz"
    late = (0.0, -2.0)

    def __init__(self, size: int) -> None:
        space = Bits(size)
        if space.size % 2:
            raise Incompatible(f"cocz needs an even size, not {size}")
        names = ("ones", "first-half ones and second-half zeros")
        super().__init__(space, [space.size] * 2, integer=True, maximize=True, names=names)

    def by_ones(self, ones: np.ndarray) -> np.ndarray:
        return np.column_stack([ones, ones + self.size // 2])

    def known_front(self) -> tuple[np.ndarray, list[int] | None]:
        half = self.size // 2
        late = np.arange(half + 1.0)
        return -np.column_stack([half + late, self.size - late]), binomials(half)


def build(size: int = 10) -> Cocz:
    return Cocz(size)
