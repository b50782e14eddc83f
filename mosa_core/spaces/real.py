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

POINTS = 10**9 + 1


@register_jitable
def _value(low: float, high: float, share: float, log: bool) -> float:
    if share == 1:
        return high
    return min(low * math.pow(high / low, share) if log else low + (high - low) * share, high)


class Real(Coordinates):
    """A number from `low` to `high`, or with `size` an array of them.

    >>> wall = Real(0.5, 12)
    >>> round(wall.decode(wall.encode(1.765)), 9)
    1.765

    Each takes `points` evenly spaced values, or with `log` evenly on a logarithmic axis. `encode`
    gives the nearest. A move takes one entry up or down by 1, 2, 4, … of them.
    """

    def __init__(
        self,
        low: ArrayLike,
        high: ArrayLike,
        size: int | None = None,
        log: bool = False,
        *,
        points: int = POINTS,
    ) -> None:
        self.low, self.high = (end.astype(float) for end in bounds("Real", low, high, size))
        self.log, self.points = bool(log), whole("points", points, 2, MAX_POINTS)
        if self.log and not (self.low > 1e-300 * np.maximum(self.high, 1)).all():
            raise InputError(f"Real with log=True needs low above 0, not {low!r:.60}")
        counts = np.where(self.low < self.high, self.points, 1).ravel().tolist()
        super().__init__(counts, [IN_ORDER] * len(counts))

    def decode(self, x: np.ndarray) -> Any:
        share, low, high = x / (self.points - 1), self.low, self.high
        if self.log:  # numpy's own power may differ from compiled code's in the last digit
            values = np.vectorize(_value, otypes=[float])(low, high, share, True)
        else:
            values = np.where(share == 1, high, np.minimum(low + (high - low) * share, high))
        return values if low.ndim else values.item() if x.ndim == 1 else values[:, 0]

    def encode(self, solution: Any) -> np.ndarray:
        values, low, high = np.atleast_1d(solution), self.low, self.high
        if values.shape == (self.size,) and values.dtype.kind in "iuf":
            slack = 1e-12 * np.maximum(abs(low), abs(high))
            if ((low - slack <= values) & (values <= high + slack)).all():
                axis: Any = np.log if self.log else np.asarray
                span = np.where(low < high, axis(high) - axis(low), 1.0)
                share = (axis(values.clip(low, high)) - axis(low)) / span
                return np.asarray(np.rint(share * (self.points - 1)), np.int64)
        raise InputError(f"{solution_text(solution)} is not in {self!r:.200}")

    def compiled_decode(self) -> Callable[[np.ndarray], Any]:
        low, high, last, log = self.low.ravel(), self.high.ravel(), self.points - 1, self.log

        def decode(state: np.ndarray) -> np.ndarray:
            x = np.empty(len(state))
            for i in range(len(x)):
                x[i] = _value(low[i], high[i], state[i] / last, log)
            return x

        if self.low.ndim:
            return decode
        return lambda state: _value(low[0], high[0], state[0] / last, log)

    def change_arguments(self) -> Callable[[int, int], tuple[Any, ...]]:
        low, high, last, log = self.low.ravel(), self.high.ravel(), self.points - 1, self.log
        return lambda i, j: (i, _value(low[i], high[i], j / last, log))

    @classmethod
    def examples(cls) -> list[Space]:
        return [Real([-1, 0.3], 0.7, points=9), Real(0.01, 30, log=True, points=40)]

    def __repr__(self) -> str:
        more = ", log=True" * self.log + f", points={self.points}" * (self.points != POINTS)
        return f"Real({bounds_text(self.low, self.high)}{more})"
