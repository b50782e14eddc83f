"""Each city's nearest others, under a weighted sum of the objectives' distances."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mosa_core.algorithms.parts.lattice import finest, lattice
from mosa_core.jit.compiled import inlined
from mosa_core.model.hooks import M
from mosa_core.problems.tsp import Cities, Tsp, length

NEAREST = 8

_candidates: WeakKeyDictionary[Tsp, np.ndarray] = WeakKeyDictionary()


@inlined
def distance(lengths: np.ndarray, weights: np.ndarray, a: Any, b: Any) -> float:
    total = weights[0] * length(lengths, a, b, np.int64(0))
    for s in range(1, M):
        total += weights[s] * length(lengths, a, b, s)
    return total


@inlined
def find_nearest(
    lengths: np.ndarray,
    candidates: np.ndarray,
    weights: np.ndarray,
    lists: np.ndarray,
    gaps: np.ndarray,
) -> None:
    """Fill `lists[city]`, nearest first. `gaps` is room for the distances in one list."""
    for a in range(len(lists)):
        near, count = lists[a], 0
        for tried in range(candidates.shape[1] if len(candidates) else len(lists)):
            b = candidates[a, tried] if len(candidates) else tried
            gap = np.float32(distance(lengths, weights, a, b))  # so that no unit decides a tie
            if b != a and (count < near.size or gap < gaps[count - 1]):
                count = min(count + 1, near.size)
                place = count - 1
                while place and gaps[place - 1] > gap:
                    near[place], gaps[place] = near[place - 1], gaps[place - 1]
                    place -= 1
                near[place], gaps[place] = b, gap


def candidates_for(problem: Tsp) -> np.ndarray:
    """[city]: those among which its nearest are sought. If there are no rows, all of them.

    Comparing every pair of many cities takes too long, so k-d trees choose some for each. A tree
    holds the coordinates of all objectives side by side, under one of a few weightings.
    """
    if not isinstance(problem, Cities):
        return np.zeros((0, 0), dtype=np.int32)
    if problem not in _candidates:
        from scipy.spatial import KDTree

        m, spreads = problem.objectives, problem.points.std(axis=1).sum(axis=1)
        scaled = problem.points / np.where(spreads > 0, spreads, 1.0)[:, None, None]
        found = []
        for vector in np.unique([*lattice(m, finest(m, 5)), np.full(m, 1 / m)], axis=0):
            points = np.hstack(list(scaled * (vector + 0.02 / m)[:, None, None]))
            # In many dimensions only an approximate search is quicker than trying all pairs.
            found.append(KDTree(points).query(points, 2 * NEAREST, eps=max(m - 2, 0))[1])
        rows, own = np.sort(np.hstack(found)), np.arange(problem.size)[:, None]
        _candidates[problem] = np.where(np.diff(rows, prepend=-1), rows, own).astype(np.int32)
    return _candidates[problem]
