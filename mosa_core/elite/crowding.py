"""Which point a capped elite set gives up: one of the closest pair, as in SPEA2's truncation.

Distances are measured with each objective scaled by the set's range, and the best point in each
objective is kept. Each point's nearest fellow is remembered, so a choice costs one pass.
"""

from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import compiled, inlined
from mosa_core.model.hooks import M


class Crowd(NamedTuple):
    scales: np.ndarray
    gaps: np.ndarray
    """Each slot's squared distance to its nearest fellow."""
    fellows: np.ndarray
    """[slot]: that fellow's slot and serial, and the serial of the point that they belong to."""
    best: np.ndarray
    """The slot that is best in each objective."""


FELLOW, FELLOW_SERIAL, OWNER_SERIAL = range(3)


@inlined
def _measure(crowd: Crowd, points: np.ndarray, serials: np.ndarray, slot: int) -> None:
    """Find a point's nearest fellow, and become the nearest of those to which it is."""
    crowd.gaps[slot] = np.inf
    crowd.fellows[slot, OWNER_SERIAL] = serials[slot]
    for other in range(serials.size):
        if serials[other] and other != slot:
            gap = 0.0
            for s in range(M):
                gap += ((points[slot, s] - points[other, s]) * crowd.scales[s]) ** 2
            for a, b in ((slot, other), (other, slot)):
                if gap < crowd.gaps[a]:
                    crowd.gaps[a] = gap
                    crowd.fellows[a, FELLOW], crowd.fellows[a, FELLOW_SERIAL] = b, serials[b]


@compiled
def most_crowded(crowd: Crowd, points: np.ndarray, serials: np.ndarray) -> int:
    """The slot to give up, among the two or more whose serial is not 0."""
    stale = False
    for s in range(M):
        low, high = np.inf, -np.inf
        for slot in range(serials.size):
            if serials[slot]:
                if points[slot, s] < low:
                    low, crowd.best[s] = points[slot, s], slot
                high = max(high, points[slot, s])
        if high > low and not 0.8 < (high - low) * crowd.scales[s] < 1.25:
            crowd.scales[s], stale = 1 / (high - low), True
    for slot in range(serials.size):
        known = crowd.fellows[slot]
        if serials[slot] and (
            stale
            or known[OWNER_SERIAL] != serials[slot]
            or serials[known[FELLOW]] != known[FELLOW_SERIAL]
        ):
            _measure(crowd, points, serials, slot)
    choice, least = -1, np.inf
    for slot in range(serials.size):
        if serials[slot]:
            gap = crowd.gaps[slot]
            for s in range(M):
                gap = np.inf if crowd.best[s] == slot else gap
            # Of an equally close pair the newer goes, so that the set settles.
            if choice < 0 or gap < least or (gap == least and serials[slot] > serials[choice]):
                choice, least = slot, gap
    return choice
