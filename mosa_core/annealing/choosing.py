"""Rules for choosing among the points of a front."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from mosa_core.errors import InputError

LEAST_BULGE = 0.05
"""A front that bends towards the ideal point by less than this share of a range has no knee."""


def best(points: np.ndarray, names: Sequence[str], by: Any) -> int:
    """The row that `Annealed.pick` gives. `points` are minimised."""
    ranges = np.ptp(points, axis=0)
    scaled = (points - points.min(axis=0)) / np.where(ranges > 0, ranges, 1.0)
    sums, worst = scaled.sum(axis=1), scaled.max(axis=1)
    if isinstance(by, str) and by == "knee":
        # On a straight or concave front the least sum lies anywhere, or at an end.
        first, second = (sums, worst) if sums.min() <= 1 - LEAST_BULGE else (worst, sums)
    else:
        first, second = scaled @ _weights({by: 1} if isinstance(by, str) else by, names), sums
    return int(np.lexsort((second, first))[0])


def _weights(given: Any, names: Sequence[str]) -> np.ndarray:
    if hasattr(given, "keys"):
        for name in given.keys() - set(names) if isinstance(given, Mapping) else ():
            raise InputError(f"{name!r:.80} is no objective: they are {', '.join(names)}")
        if not isinstance(given, Mapping):  # a pandas Series
            return _weights(dict(given), names)
        given = [given.get(name, 0) for name in names]
    weights = np.asarray(given)
    if weights.shape != (len(names),) or weights.dtype.kind not in "iuf":
        raise InputError(
            f'pick takes "knee", an objective\'s name, or a weight for each of {", ".join(names)}; '
            f"not {given!r:.80}"
        )
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise InputError(f"weights must be 0 or more, and not all 0; not {weights.tolist()}")
    return np.asarray(weights / weights.max())


def between(name: str, values: np.ndarray, ends: Sequence[Any]) -> np.ndarray:
    """Which values are from `low` to `high`, both included. None leaves an end open."""
    if len(ends) != 2 or not all(end is None or _is_number(end) for end in ends):
        raise InputError(f"{name} takes (low, high), each a number or None; not {ends!r:.80}")
    low, high = -np.inf if ends[0] is None else ends[0], np.inf if ends[1] is None else ends[1]
    if low > high:
        raise InputError(f"{name} needs low ≤ high, not {ends!r:.80}")
    return np.asarray((low <= values) & (values <= high))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and value == value
