"""Integer variables, whose values are in order."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.spaces.coordinates import IN_ORDER, Coordinates, bounds, bounds_text
from mosa_core.spaces.grid import MAX_POINTS
from mosa_core.spaces.space import Space, solution_text


class Integer(Coordinates):
    """A whole number from `low` to `high`, both included, or with `size` an array of them.

    >>> Integer(2, 9).states, Integer(0, [1, 4]).states
    (8, 10)

    A move takes one entry up or down by 1, 2, 4, …
    """

    def __init__(self, low: ArrayLike, high: ArrayLike, size: int | None = None) -> None:
        ends = np.array(bounds("Integer", low, high, size), dtype=float)
        if (ends != np.floor(ends)).any() or (abs(ends) >= 2**53).any():
            raise InputError(
                f"Integer needs whole bounds below 2^53, not {low!r:.60} and {high!r:.60}"
            )
        self.low, self.high = (np.asarray(end, np.int64) for end in ends)
        counts = np.ravel(self.high - self.low + 1).tolist()
        if max(counts, default=0) > MAX_POINTS:
            raise InputError(f"an Integer takes at most {MAX_POINTS:,} values: use a Real")
        super().__init__(counts, [IN_ORDER] * len(counts))

    def decode(self, x: np.ndarray) -> Any:
        values = self.low + x.astype(np.int64)
        return values if self.low.ndim else values.item() if x.ndim == 1 else values[:, 0]

    def encode(self, solution: Any) -> np.ndarray:
        values = np.atleast_1d(solution)
        if values.shape == (self.size,) and values.dtype.kind in "biuf":
            x = values.astype(float) - self.low
            if (x == np.floor(x)).all() and self.holds(x):
                return np.asarray(x, np.int64)
        raise InputError(f"{solution_text(solution)} is not in {self!r:.200}")

    def compiled_decode(self) -> Callable[[np.ndarray], Any]:
        low = self.low.ravel()
        return (lambda state: low + state) if self.low.ndim else lambda state: low[0] + state[0]

    def change_arguments(self) -> Callable[[int, int], tuple[Any, ...]]:
        low = self.low.ravel()
        return lambda i, j: (i, low[i] + j)

    @classmethod
    def examples(cls) -> list[Space]:
        return [Integer([-2, 5, 0], [6, 5, 3]), Integer(3, 20)]

    def __repr__(self) -> str:
        return f"Integer({bounds_text(self.low, self.high)})"
