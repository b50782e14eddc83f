"""Hypervolume for more objectives than moocore takes, by sampling (Karp and Luby, 1983).

Each point dominates a box. Draw a box in proportion to its volume, and a place in it. The union's
volume is that of all the boxes, times the mean of 1 / (the number of boxes that hold the place).
With this many objectives the boxes overlap little, so the estimate varies little.
"""

from functools import cache

import numpy as np

from mosa_core.jit.compiled import compiled


def union_volume(points: np.ndarray, corner: np.ndarray, samples: int) -> float:
    """The volume that `points` dominate up to `corner`. The samples are the same each time."""
    sides = (corner - points)[(points < corner).all(axis=1)]
    if not len(sides):
        return 0.0
    totals = sides.prod(axis=1).cumsum()
    boxes = np.searchsorted(totals, (np.arange(samples) + 0.5) / samples * totals[-1])
    return float(totals[-1] * _mean_share(sides, sides[boxes] * _places(samples, corner.size)))


@cache
def _places(samples: int, objectives: int) -> np.ndarray:
    return np.random.RandomState(0).random_sample((samples, objectives))


@compiled
def _mean_share(sides: np.ndarray, places: np.ndarray) -> float:
    total = 0.0
    for place in places:
        holders = 0
        for box in sides:
            s = 0
            while s < box.size and place[s] <= box[s]:
                s += 1
            holders += s == box.size
        total += 1 / holders
    return total / len(places)
