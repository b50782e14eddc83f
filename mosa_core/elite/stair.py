"""A one-read dominance test for two objectives.

f1's range is cut into buckets, and `levels[b]` is the least f2 among the points at or left of
bucket b's left edge. Whatever falls in that bucket at or above that level is therefore covered.
Widths are powers of two, so that the edges are exact and meet integer points.
"""

import math
from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import compiled, inlined

MAX_BUCKETS = 2**14
ORIGIN, DENSITY, LAST = range(3)


class Stair(NamedTuple):
    frame: np.ndarray
    """The left edge of bucket 0, the buckets in a unit of f1, and the number of the last."""
    levels: np.ndarray
    """Bucket 0 also takes everything to its left, so its level stays infinite."""


@inlined
def empty(stair: Stair) -> None:
    stair.frame[ORIGIN] = stair.frame[DENSITY] = stair.frame[LAST] = 0.0
    stair.levels[0] = np.inf


@inlined
def hides(stair: Stair, f1: float, f2: float) -> bool:
    """True only if (f1, f2) is covered."""
    place = (f1 - stair.frame[ORIGIN]) * stair.frame[DENSITY]
    place = place if place > 0.0 else 0.0
    place = place if place < stair.frame[LAST] else stair.frame[LAST]
    return f2 >= stair.levels[np.uint32(np.int64(place))]


@inlined
def _bucket(stair: Stair, f1: float, exact_up_to: float) -> float:
    """The first bucket in which `hides` puts no value below f1.

    Subtracting a distant origin can round f1, and smaller values too, onto an edge. So f1 counts as
    on an edge only if the next smaller value of the objective is seen to lie left of it.
    """
    whole = 0 < exact_up_to >= abs(f1) and f1 == np.floor(f1)
    smaller = f1 - 0.5 if whole else f1
    origin, density = stair.frame[ORIGIN], stair.frame[DENSITY]
    return max(np.ceil((f1 - origin) * density), np.floor((smaller - origin) * density) + 1)


@inlined
def lower(stair: Stair, f1: float, f2: float, exact_up_to: float) -> bool:
    """Take in a new point, unless it lies outside the buckets."""
    bucket = _bucket(stair, f1, exact_up_to)
    if not 1.0 <= bucket <= stair.frame[LAST]:
        return False
    for b in range(int(bucket), int(stair.frame[LAST]) + 1):
        if stair.levels[b] <= f2:
            break
        stair.levels[b] = f2
    return True


@compiled
def fit(stair: Stair, points: np.ndarray, serials: np.ndarray, exact_up_to: float) -> None:
    """Lay the buckets over the points whose serial is not 0, with a margin on either side."""
    low, high, size = np.inf, -np.inf, 0
    for slot in range(serials.size):
        if serials[slot]:
            low, high, size = min(low, points[slot, 0]), max(high, points[slot, 0]), size + 1
    count = min(32 * size + 32, MAX_BUCKETS)
    span = max(high - low, abs(low) * 2.0**-30, 2.0**-900)
    width = 2.0 ** np.ceil(math.log2(1.5 * span / count))
    stair.frame[ORIGIN] = np.floor((low + high - width * count) / 2 / width) * width
    stair.frame[DENSITY], stair.frame[LAST] = 1 / width, count - 1
    for b in range(count):
        stair.levels[b] = np.inf
    for slot in range(serials.size):
        if serials[slot]:
            b = int(_bucket(stair, points[slot, 0], exact_up_to))
            stair.levels[b] = min(stair.levels[b], points[slot, 1])
    for b in range(2, count):
        stair.levels[b] = min(stair.levels[b], stair.levels[b - 1])
