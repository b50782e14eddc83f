"""Each of many fixed targets' nearest point, in a set that changes a little at a time.

An elite set mostly keeps its points from one checkpoint to the next, so only the new ones are
compared. Targets lie in blocks of neighbours, and one bound shows that a point is too far from a
whole block. The answer depends on the set alone, and not on the sets before it.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mosa_core.jit.compiled import Hook, compiled, inlined
from mosa_core.model.hooks import M

SQUARED: Any = Hook("SQUARED")

BLOCK = 32


class Found(NamedTuple):
    """Each is [block, target]."""

    costs: np.ndarray
    rows: np.ndarray
    """Which point has that cost."""


class Members(NamedTuple):
    columns: np.ndarray
    """[objective, point]"""
    rows: np.ndarray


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
        self._blocks, self._tops = padded.transpose(0, 2, 1).copy(), padded.max(axis=1)
        self._hooks = {M.name: m, SQUARED.name: squared}

    def follow(self, points: np.ndarray, sets: Iterable[np.ndarray]) -> Iterator[Found]:
        """The nearest points for each set, given as rows of `points`. The arrays are reused."""
        shape = len(self._blocks), BLOCK
        found = Found(np.empty(shape), np.empty(shape, dtype=np.int64))
        present, before = np.zeros(len(points), dtype=bool), np.zeros(0, dtype=np.int64)
        for rows in sets:
            new = rows[~present[rows]]
            present[before], present[rows], before = False, True, rows
            both = (Members(points[each].T.copy(), each) for each in (new, rows))
            work = np.empty(len(rows))
            _update.bind(self._hooks)(self._blocks, self._tops, found, *both, present, work)
            yield found

    def largest_shift(self, points: np.ndarray, rows: np.ndarray, found: Found) -> float:
        """Additive epsilon of the set that has just been followed, with `squared`."""
        first = int(found.costs.argmax())
        return float(_epsilon.bind(self._hooks)(self._blocks, found, points, rows, first))


def _in_blocks(targets: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows in the order of a k-d tree whose leaves, but for the last, hold BLOCK each."""
    if len(rows) <= BLOCK:
        return rows
    part, half = targets[rows], (-(-len(rows) // BLOCK) // 2) * BLOCK
    rows = rows[np.argpartition(part[:, part.var(axis=0).argmax()], half)]
    return np.concatenate([_in_blocks(targets, rows[:half]), _in_blocks(targets, rows[half:])])


@inlined
def _joined(cost: float, excess: float) -> float:
    if SQUARED:
        positive = excess if excess > 0.0 else 0.0
        return cost + positive * positive
    return excess if excess > cost else cost


@compiled
def _compare(
    block: np.ndarray, top: np.ndarray, found: Found, b: int, members: Members, bounds: np.ndarray
) -> None:
    """Compare block b with the members. A tie goes to the member, since it is the newer."""
    columns, costs, rows = members.columns, found.costs[b], found.rows[b]
    for i in range(len(members.rows)):
        bound = 0.0 if SQUARED else -np.inf
        for s in range(M):
            bound = _joined(bound, columns[s, i] - top[s])
        bounds[i] = bound
    worst, stale = np.inf, True
    for i in range(len(members.rows)):
        if stale:
            worst, stale = -np.inf, False
            for t in range(BLOCK):
                worst = costs[t] if costs[t] > worst else worst
        if bounds[i] <= worst:
            row = members.rows[i]
            for t in range(block.shape[1]):
                cost = 0.0 if SQUARED else -np.inf
                for s in range(M):
                    cost = _joined(cost, columns[s, i] - block[s, t])
                nearer = cost <= costs[t]
                stale |= nearer & (costs[t] == worst)
                rows[t] = row if nearer else rows[t]
                costs[t] = cost if nearer else costs[t]


@compiled
def _update(
    blocks: np.ndarray,
    tops: np.ndarray,
    found: Found,
    new: Members,
    every: Members,
    present: np.ndarray,
    bounds: np.ndarray,
) -> None:
    for b in range(len(blocks)):
        afresh = len(new.rows) == len(every.rows)
        if not afresh:
            _compare(blocks[b], tops[b], found, b, new, bounds)
            for t in range(BLOCK):  # A cap may have taken a point that no other stands in for.
                afresh |= not present[found.rows[b, t]]
        if afresh:
            for t in range(BLOCK):
                found.costs[b, t] = np.inf
            _compare(blocks[b], tops[b], found, b, every, bounds)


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
