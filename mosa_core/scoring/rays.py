"""Hypervolume from how far a set reaches along rays out of the corner (Deng and Zhang, 2019).

The volume is in proportion to the mean of reach^m over directions. These are the directions of
moocore's method Rphi-FWE+, so the estimate is the same as its own.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from mosa_core.runs.records import FIRST, LAST, History
from mosa_core.scoring.nearest import Targets

DIRECTIONS = 2**14
GROUPS = 16
"""Runs of consecutive directions. Each gives an estimate, and their spread gives the error."""


def directions(m: int, count: int) -> np.ndarray:
    """Roberts' low-discrepancy sequence, put on the sphere two axes at a time (Fang and Wang)."""
    root = 2.0
    for _ in range(100):
        root = (1 + root) ** (1 / m)
    u = (0.5 + np.arange(1, count + 1) * root ** -np.arange(1, m)[:, None]) % 1
    axes, radius = [], np.ones(count)
    for left in range(m, 1, -2):
        inner = u[left - 3] ** (1 / (left - 2)) if left > 2 else np.zeros(count)
        length, angle = radius * np.sqrt(1 - inner**2), u[left - 2] * math.pi / 2
        radius = radius * inner
        axes += [radius] * (left == 3) + [length * np.sin(angle), length * np.cos(angle)]
    return np.column_stack(axes)


@cache
def _targets(m: int) -> Targets:
    return Targets(-np.log(directions(m, DIRECTIONS).clip(min=1e-20)), squared=False)


def volumes(sides: np.ndarray, sets: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Each group's estimate for each set. A row of `sides` is the corner less a point."""
    m = sides.shape[1]
    orthant = math.pi ** (m / 2) / math.gamma(m / 2 + 1) / 2**m
    # Reach is the largest of min(side / direction), so its logarithm is a nearest point's cost.
    with np.errstate(divide="ignore"):
        logarithms = -np.log(sides.clip(min=0))
    for found in (targets := _targets(m)).follow(logarithms, sets):
        powers = np.exp(-m * found.costs.ravel()[targets.places])
        yield orthant * powers.reshape(GROUPS, -1).mean(axis=1)


def ratio(part: np.ndarray, whole: np.ndarray) -> tuple[float, float]:
    """The ratio of two of `volumes`, and its standard error."""
    value = part.sum() / whole.sum()
    return value, (part - value * whole).std(ddof=1) / math.sqrt(GROUPS) / whole.mean()


def raw_volumes(
    history: History, checkpoints: int, corner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[chain, checkpoint]: each elite set's volume in its own units, and the standard error.

    Rays need the sides to be alike, so a chain's points are scaled by the box that they span.
    """
    groups = np.zeros((history.chains, checkpoints, GROUPS))
    for chain in range(history.chains):
        own = history.rows(chain)
        rows = own.start + np.flatnonzero((history.points[own] < corner).all(axis=1))
        sides, spans = corner - history.points[rows], history.spans[rows]
        first, last, box = spans[:, FIRST], spans[:, LAST], sides.max(axis=0, initial=0.0)
        sets = (np.flatnonzero((first <= k) & (k <= last)) for k in range(checkpoints))
        if len(sides):
            groups[chain] = np.array(list(volumes(sides / box, sets))) * box.prod()
    return groups.mean(axis=2), groups.std(axis=2, ddof=1) / math.sqrt(GROUPS)
