"""moocore's three indicators for all the elite sets of many chains, against a small planar front.

A chain's set mostly keeps its points from one checkpoint to the next. A new point can only come
nearer to a reference point, and one that it displaces was no nearer. So only new points are
compared. The tests hold the result to moocore's.
"""

from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import compiled, inlined
from mosa_core.runs.records import CHAIN, FIRST, LAST

SQUARE, SHIFT = range(2)


class _Work(NamedTuple):
    front: np.ndarray
    """[objective, reference point]"""
    nearest: np.ndarray
    """[SQUARE or SHIFT, reference point]: its least squared excess, and its least shift."""
    members: np.ndarray
    """The rows in the set, by their first objective."""


def indicators(
    points: np.ndarray, spans: np.ndarray, chains: int, front: np.ndarray, corner: float
) -> np.ndarray:
    """[hypervolume ratio, IGD+ or epsilon; chain; checkpoint] of a history's scaled points."""
    checkpoints = int(spans[:, LAST].max(initial=0)) + 1
    places = spans[:, CHAIN].astype(np.int64) * checkpoints + spans[:, FIRST]
    if (places[1:] < places[:-1]).any():
        order = np.argsort(places, kind="stable")
        points, spans = points[order], spans[order]
    room = np.empty(max(len(points), len(front)), dtype=np.int64)
    work = _Work(front.T.copy(), np.empty((2, len(front))), room)
    out, whole = np.empty((3, chains, checkpoints)), np.empty((3, 1, 1))
    _follow(points, np.require(spans, np.int32, ["C", "W"]), corner, work, out)
    _follow(front, np.zeros((len(front), 3), dtype=np.int32), corner, work, whole)
    out[0] /= whole[0]
    return out


@inlined
def _compare(work: _Work, first: float, second: float) -> None:
    front, nearest = work.front, work.nearest
    for r in range(front.shape[1]):
        across, up = first - front[0, r], second - front[1, r]
        nearest[SQUARE, r] = min(nearest[SQUARE, r], max(across, 0.0) ** 2 + max(up, 0.0) ** 2)
        nearest[SHIFT, r] = min(nearest[SHIFT, r], max(across, up))


@compiled
def _follow(
    points: np.ndarray, spans: np.ndarray, corner: float, work: _Work, out: np.ndarray
) -> None:
    members, nearest, count, row = work.members, work.nearest, work.front.shape[1], 0
    for chain in range(out.shape[1]):
        size, lasts, area, total, epsilon = 0, -1, 0.0, 0.0, 0.0
        for checkpoint in range(out.shape[2]):
            old = row
            while (
                row < len(spans) and spans[row, CHAIN] == chain and spans[row, FIRST] == checkpoint
            ):
                place = size
                while place and points[members[place - 1], 0] >= points[row, 0]:
                    members[place] = members[place - 1]
                    place -= 1
                members[place], size, row = row, size + 1, row + 1
            if row > old or checkpoint > lasts:
                afresh, level, kept = checkpoint == 0, np.inf, 0
                area, lasts = 0.0, out.shape[2]
                for member in members[:size]:
                    first, second = points[member, 0], points[member, 1]
                    if spans[member, LAST] < checkpoint:
                        afresh |= second < level  # A cap took it, and no other stands in for it.
                        continue
                    members[kept], kept, lasts = member, kept + 1, min(lasts, spans[member, LAST])
                    if first < corner and second < min(level, corner):
                        area += (corner - first) * (min(level, corner) - second)
                    level = min(level, second)
                size = kept
                for r in range(count if afresh else 0):
                    nearest[SQUARE, r] = nearest[SHIFT, r] = np.inf
                for i in range(size if afresh else row - old):
                    member = members[i] if afresh else old + i
                    _compare(work, points[member, 0], points[member, 1])
                total, epsilon = 0.0, -np.inf
                for r in range(count):
                    total += np.sqrt(nearest[SQUARE, r])
                    epsilon = max(epsilon, nearest[SHIFT, r])
            out[0, chain, checkpoint], out[1, chain, checkpoint] = area, total / count
            out[2, chain, checkpoint] = epsilon
