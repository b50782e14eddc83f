"""Real variables, on a lattice so fine that it is as good as continuous."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.limits import whole
from mosa_core.spaces.coordinates import IN_ORDER, Coordinates, bounds, bounds_text
from mosa_core.spaces.grid import MAX_POINTS
from mosa_core.spaces.space import Space, solution_text


@register_jitable
def _value(axis: np.ndarray, index: int, log: bool) -> float:
    """`axis` is low, high, the first point's number, the points in a unit, and the last index."""
    low, high, first, density, last = axis[0], axis[1], axis[2], axis[3], axis[4]
    if index == 0 or index == last:
        return float(high if index else low)
    place = (first + index) / density
    return float(min(max(math.exp(place) if log else place, low), high))


def _axis(low: float, high: float, log: bool, points: int | None) -> list[float]:
    start, end = (math.log(low), math.log(high)) if log else (low, high)
    if start == end:
        return [low, high, 0, 1, 0]
    if points:
        density = (points - 1) / (end - start)
        return [low, high, start * density, density, points - 1]
    # A power of ten, so that a number with few decimals is a point, and is written as it was typed.
    density = float(f"1e{min(math.floor(math.log10(2e9) - math.log10(end - start)), 300)}")
    first = math.floor(start * density + 1e-4)
    return [low, high, first, density, max(math.ceil(end * density - 1e-4) - first, 1)]


class Real(Coordinates):
    """A number from `low` to `high`, or with `size` an array of them.

    >>> wall = Real(0.5, 12)
    >>> wall.decode(wall.encode(1.765)), wall.decode(wall.encode(3.14159265358))
    (1.765, 3.14159265)

    Each takes its bounds, and between them the multiples of a power of ten, of which there are 0.2
    to 2 billion; or else so many `points`, evenly spaced. With `log`, that holds of its logarithm.
    `encode` gives the nearest. A move takes one entry up or down by 1, 2, 4, … of them.
    """

    def __init__(
        self,
        low: ArrayLike,
        high: ArrayLike,
        size: int | None = None,
        log: bool = False,
        *,
        points: int | None = None,
    ) -> None:
        self.low, self.high = (end.astype(float) for end in bounds("Real", low, high, size))
        self.log = bool(log)
        self.points = None if points is None else whole("points", points, 2, MAX_POINTS)
        if self.log and not (self.low > 0).all():
            raise InputError(f"Real with log=True needs low above 0, not {low!r:.60}")
        ends = zip(self.low.ravel().tolist(), self.high.ravel().tolist(), strict=True)
        self._axes = np.array([_axis(*pair, self.log, self.points) for pair in ends], dtype=float)
        counts = [int(axis[-1]) + 1 for axis in self._axes]
        super().__init__(counts, [IN_ORDER] * len(counts))

    def decode(self, x: np.ndarray) -> Any:
        low, high, first, density, last = self._axes.T
        values = (first + x) / density
        if self.log:  # numpy's own exponential may differ from compiled code's in the last digit
            values = np.vectorize(math.exp, otypes=[float])(values)
        inside = np.minimum(np.maximum(values, low), high)
        values = np.where(x == 0, low, np.where(x == last, high, inside))
        return values if self.low.ndim else values.item() if x.ndim == 1 else values[:, 0]

    def encode(self, solution: Any) -> np.ndarray:
        values, (low, high, first, density, last) = np.atleast_1d(solution), self._axes.T
        if values.shape == (self.size,) and values.dtype.kind in "iuf":
            slack = 1e-12 * np.maximum(abs(low), abs(high))
            if ((low - slack <= values) & (values <= high + slack)).all():
                place = np.log(values.clip(low, high)) if self.log else values
                index = np.rint(place * density - first).clip(0, last)
                return np.where(values <= low, 0, np.where(values >= high, last, index)).astype(
                    np.int64
                )
        raise InputError(f"{solution_text(solution)} is not in {self!r:.200}")

    def compiled_decode(self) -> Callable[[np.ndarray], Any]:
        axes, log = self._axes, self.log

        def decode(state: np.ndarray) -> np.ndarray:
            x = np.empty(len(state))
            for i in range(len(x)):
                x[i] = _value(axes[i], state[i], log)
            return x

        return decode if self.low.ndim else lambda state: _value(axes[0], state[0], log)

    def change_arguments(self) -> Callable[[int, int], tuple[Any, ...]]:
        axes, log = self._axes, self.log
        return lambda i, j: (i, _value(axes[i], j, log))

    @classmethod
    def examples(cls) -> list[Space]:
        return [Real([-1, 0.3], 0.7, points=9), Real(0.01, 30, log=True, points=40)]

    def __repr__(self) -> str:
        more = ", log=True" * self.log + f", points={self.points}" * bool(self.points)
        return f"Real({bounds_text(self.low, self.high)}{more})"
