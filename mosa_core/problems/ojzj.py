"""OneJumpZeroJump: the ends of the front lie beyond a valley (Doerr and Zheng, 2021)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mosa_core.errors import Incompatible
from mosa_core.limits import MAX_SIZE, whole
from mosa_core.problems.counting import CountingProblem
from mosa_core.spaces import Bits
from mosa_core.spaces.blocks import binomials


class Ojzj(CountingProblem):
    """Maximise g + u if u ≤ n − g or u = n, else n − u; for u the ones, and for u the zeros."""

    name = "ojzj"

    def __init__(self, size: int, jump: int = 2) -> None:
        space = Bits(size)
        self.jump = whole("jump", jump, 1, MAX_SIZE)
        if 2 * self.jump > space.size:
            raise Incompatible(f"ojzj needs jump ≤ size / 2, not jump {jump} with size {size}")
        names = ("jump of ones", "jump of zeros")
        top = space.size + self.jump
        super().__init__(space, [top, top], integer=True, maximize=True, names=names)

    def numbers(self) -> Sequence[Any]:
        return (self.jump,)

    def by_ones(self, ones: np.ndarray) -> np.ndarray:
        n, u = self.size, np.column_stack([ones, self.size - ones])
        return np.where((u <= n - self.jump) | (u == n), self.jump + u, n - u)

    def known_front(self) -> tuple[np.ndarray, list[int] | None]:
        ones = [0, *range(self.jump, self.size - self.jump + 1), self.size]
        row = binomials(self.size)
        counts = None if row is None else [row[u] for u in ones]
        return -self.by_ones(np.array(ones, dtype=np.float64)), counts


def build(size: int = 10, jump: int = 2) -> Ojzj:
    return Ojzj(size, jump)
