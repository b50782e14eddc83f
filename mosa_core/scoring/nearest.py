"""Each of many fixed targets' nearest point, in a set that changes a little at a time.

An elite set mostly keeps its points from one checkpoint to the next, so only the new ones are
compared. Targets lie in blocks of neighbours, and one bound shows that a point is too far from a
whole block. With many objectives that bound rules out little, so a rough comparison in single
precision comes next. The answer depends on the set alone, and not on the sets before it.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mosa_core.jit.compiled import Hook, compiled, inlined
from mosa_core.jit.intrinsics import local_vector
from mosa_core.model.hooks import M

SQUARED: Any = Hook("SQUARED")

BLOCK = 32
ROUNDING = 1e-5
"""A share of a cost that is more than single precision can add to it."""


class Found(NamedTuple):
    """Each is [block, target]."""

    costs: np.ndarray
    rows: np.ndarray
    """Which point has that cost."""


class Members(NamedTuple):
    columns: np.ndarray
    """[objective, point]"""
    rows: np.ndarray
    rough: np.ndarray
    """[point, objective], rounded down to single precision."""


class Blocks(NamedTuple):
    values: np.ndarray
    """[block, objective, target]"""
    rough: np.ndarray
    """The same, rounded up to single precision."""
    tops: np.ndarray
    """[block, objective]: the largest values."""


def _rounded_down(values: np.ndarray) -> np.ndarray:
    """In single precision, and small enough to be squared."""
    return np.nextafter(values.clip(-1e18, 1e18).astype(np.float32), np.float32(-np.inf))


class Targets:
    """A point's cost for a target is its largest excess over it in any objective.

    With `squared` it is the sum of the squares of the positive excesses, as in IGD+.
    """

    def __init__(self, targets: np.ndarray, squared: bool) -> None:
        count, m = targets.shape
        order = _in_blocks(targets, np.arange(count))
        self.places = np.argsort(order)
        """Where each target lies in a flattened `Found`."""
        padded = targets[np.pad(order, (0, -count % BLOCK), "edge")].reshape(-1, BLOCK, m)
        values = padded.transpose(0, 2, 1).copy()
        self._blocks = Blocks(values, -_rounded_down(-values), padded.max(axis=1))
        self._hooks = {M.name: m, SQUARED.name: squared}

    def follow(self, points: np.ndarray, sets: Iterable[np.ndarray]) -> Iterator[Found]:
        """The nearest points for each set, given as rows of `points`. The arrays are reused."""
        shape, rough = (len(self._blocks.tops), BLOCK), _rounded_down(points)
        found = Found(np.empty(shape), np.empty(shape, dtype=np.int64))
        present, before = np.zeros(len(points), dtype=bool), np.zeros(0, dtype=np.int64)
        for rows in sets:
            new = rows[~present[rows]]
            present[before], present[rows], before = False, True, rows
            both = (Members(points[each].T.copy(), each, rough[each]) for each in (new, rows))
            work = np.empty(len(rows))
            _update.bind(self._hooks)(self._blocks, found, *both, present, work)
            yield found

    def largest_shift(self, points: np.ndarray, rows: np.ndarray, found: Found) -> float:
        """Additive epsilon of the set that has just been followed, with `squared`."""
        first = int(found.costs.argmax())
        return float(_epsilon.bind(self._hooks)(self._blocks.values, found, points, rows, first))


def _in_blocks(targets: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows in the order of a k-d tree whose leaves, but for the last, hold BLOCK each."""
    if len(rows) <= BLOCK:
        return rows
    part, half = targets[rows], (-(-len(rows) // BLOCK) // 2) * BLOCK
    rows = rows[np.argpartition(part[:, part.var(axis=0).argmax()], half)]
    return np.concatenate([_in_blocks(targets, rows[:half]), _in_blocks(targets, rows[half:])])


@inlined
def _joined(cost: Any, excess: Any) -> Any:
    if SQUARED:
        positive = max(np.float32(0.0), excess)
        return cost + positive * positive
    return max(cost, excess)


@compiled
def _compare(blocks: Blocks, found: Found, b: int, members: Members, bounds: np.ndarray) -> None:
    """Compare block b with the members. A tie goes to the member, since it is the newer."""
    block, rough, top = blocks.values[b], blocks.rough[b], blocks.tops[b]
    columns, costs, rows = members.columns, found.costs[b], found.rows[b]
    nothing, limits = np.float32(0.0 if SQUARED else -np.inf), local_vector(BLOCK, rough)
    for i in range(len(members.rows)):
        bound = np.float64(nothing)
        for s in range(M):
            bound = _joined(bound, columns[s, i] - top[s])
        bounds[i] = bound
    worst, stale = np.inf, True
    for i in range(len(members.rows)):
        if stale:
            worst, stale = -np.inf, False
            for t in range(block.shape[1]):
                worst = max(worst, costs[t])
                limits[t] = costs[t] + ROUNDING * abs(costs[t]) + 1e-30
        if bounds[i] > worst:
            continue
        for t in range(block.shape[1]):
            least = nothing
            for s in range(M):
                least = _joined(least, members.rough[i, s] - rough[s, t])
            stale |= least <= limits[t]
        for t in range(block.shape[1] if stale else 0):
            cost = np.float64(nothing)
            for s in range(M):
                cost = _joined(cost, columns[s, i] - block[s, t])
            nearer = cost <= costs[t]
            rows[t] = members.rows[i] if nearer else rows[t]
            costs[t] = cost if nearer else costs[t]


@compiled
def _update(
    blocks: Blocks,
    found: Found,
    new: Members,
    every: Members,
    present: np.ndarray,
    bounds: np.ndarray,
) -> None:
    for b in range(len(blocks.tops)):
        afresh = len(new.rows) == len(every.rows)
        if not afresh:
            _compare(blocks, found, b, new, bounds)
            for t in range(BLOCK):  # A cap may have taken a point that no other stands in for.
                afresh |= not present[found.rows[b, t]]
        if afresh:
            for t in range(BLOCK):
                found.costs[b, t] = np.inf
            _compare(blocks, found, b, every, bounds)


@inlined
def _shift(block: np.ndarray, t: int, point: np.ndarray) -> float:
    shift = -np.inf
    for s in range(M):
        shift = point[s] - block[s, t] if point[s] - block[s, t] > shift else shift
    return shift


@compiled
def _epsilon(
    blocks: np.ndarray, found: Found, points: np.ndarray, rows: np.ndarray, first: int
) -> float:
    """A target's nearest point bounds its shift, so few targets need the others tried."""
    epsilon = -np.inf
    for turn in range(found.costs.size + 1):
        b, t = divmod(turn - 1 if turn else first, BLOCK)
        if epsilon > 0 and found.costs[b, t] * (1 + 1e-9) < epsilon * epsilon:
            continue
        least = _shift(blocks[b], t, points[found.rows[b, t]])
        for row in rows:
            if least <= epsilon:
                break
            shift = _shift(blocks[b], t, points[row])
            least = shift if shift < least else least
        epsilon = least if least > epsilon else epsilon
    return epsilon
