"""A front that is known beforehand, laid out so that a kernel can ask whether a point is on it.

Nearly every point is turned away by one of two reads. The first is the largest sum of objectives
among the targets. For the second, f1's range is cut into buckets, and each holds the largest sum
of the other objectives among the targets in it.
"""

from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import rarely
from mosa_core.model.hooks import M
from mosa_core.model.ties import margin

NEITHER, SIGMA, PARETO = range(3)
"""The sets that a point can be in: no target, Σ_opt, or only the larger P*."""

DRIFT = 1e-7
"""A share of a value that is far more than a running sum can have drifted by."""

_MOST_BUCKETS = 2**13
_ORIGIN, _DENSITY, _LAST, _TOPS = range(4)


class Targets(NamedTuple):
    rows: np.ndarray
    """[point]: its objectives, minimised, and then SIGMA or PARETO. They are sorted by f1."""
    levels: np.ndarray
    """[set, bucket]. The first and last buckets take all that lies outside, and hold no target."""
    frame: np.ndarray
    """The left edge of bucket 0, the buckets in a unit of f1, and the number of the last. Then
    the largest sum in each set."""


def no_targets(objectives: int) -> Targets:
    frame = np.array([0, 0, 0, *[-np.inf] * 3])
    return Targets(np.zeros((0, objectives + 1)), np.full((3, 1), -np.inf), frame)


def lay_out(front: np.ndarray, in_sigma: np.ndarray) -> Targets:
    """The targets for a front, of which the points marked `in_sigma` have the least sum."""
    rows = np.column_stack([front, np.where(in_sigma, SIGMA, PARETO)])
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    first, others = rows[:, 0], rows[:, 1:-1]
    slack = 2 * DRIFT * np.abs(first)
    count = min(32 * len(rows), _MOST_BUCKETS)
    width = max(np.ptp(first) / count, 2 * slack.max(), 1e-300)
    origin, density = first[0] - 2 * width, 1 / width
    # A bucket is wider than the slack on both sides, so these three places miss none.
    buckets = [((first + side * slack - origin) * density).astype(int) for side in (-1, 0, 1)]
    levels = np.full((3, buckets[-1].max() + 2), -np.inf)
    heights = (others + 2 * DRIFT * np.abs(others)).sum(axis=1)
    optimal = rows[:, -1] == SIGMA
    for bucket in buckets:
        np.maximum.at(levels[PARETO], bucket, heights)
        np.maximum.at(levels[SIGMA], bucket[optimal], heights[optimal])
    sums = first + slack + heights
    tops = -np.inf, sums[optimal].max(), sums.max()
    return Targets(rows, levels, np.array([origin, density, levels.shape[1] - 1, *tops]))


@inlined
def may_be_in(targets: Targets, which: int, f: np.ndarray) -> bool:
    """False only if `f`, which may have drifted, is not in the set `which`."""
    height = -0.0
    for s in range(1, M):
        height += f[s]
    if not rarely(f[0] + height <= targets.frame[np.uint32(_TOPS + which)]):
        return False
    place = (f[0] - targets.frame[_ORIGIN]) * targets.frame[_DENSITY]
    place = place if place > 0.0 else 0.0
    place = place if place < targets.frame[_LAST] else targets.frame[_LAST]
    return height <= targets.levels[np.uint32(which), np.uint32(np.int64(place))]


@compiled
def set_of(rows: np.ndarray, f: np.ndarray, exact_up_to: np.ndarray, drift: float) -> int:
    """The smallest set with a point that ties with `f`, or is within the share `drift` of it."""
    reach = margin(f[0], exact_up_to[0]) + drift * abs(f[0])
    low, high = 0, len(rows)
    while low < high:
        middle = (low + high) >> 1
        if rows[middle, 0] < f[0] - reach:
            low = middle + 1
        else:
            high = middle
    found = NEITHER
    while low < len(rows) and rows[low, 0] <= f[0] + reach and found != SIGMA:
        ties = True
        for s in range(1, M):
            ties &= abs(rows[low, s] - f[s]) <= margin(f[s], exact_up_to[s]) + drift * abs(f[s])
        if ties:
            found = int(rows[low, M])
        low += 1
    return found
