"""Children of the current tour and an elite one, by edge assembly (Nagata and Kobayashi, 2013).

The edges that only one of the two tours has fall into cycles, which alternate between them. A child
is the elite tour with the other's edges on one or two of these cycles. So a good stretch of a worse
tour is kept, and distant changes are made together, which no short sequence of moves would do.
"""

from typing import Any, NamedTuple

import numpy as np

from mosa_core.algorithms.front.moves.move_set import Walker
from mosa_core.elite import TOP, Store, covered
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.jit.streams import Key, below, branch, word
from mosa_core.model.hooks import M
from mosa_core.problems.tsp import length
from mosa_core.spaces.pairs import pair

MATES, DRAWS, CHILDREN = 16, 32, 2
"""A tour meets so many mates. Each is the nearest of up to DRAWS random elite points, and they have
CHILDREN children for each of their cycles."""

LEFT, CYCLES, TRIED = range(3)
"""Entries of `Cycles.counts`: the mates left, this one's cycles, and the children tried."""

NONE = -1


class Cycles(NamedTuple):
    counts: np.ndarray
    f: np.ndarray
    """F of the elite tour."""
    links: np.ndarray
    """[city]: its two neighbours there."""
    own: np.ndarray
    """[0 or 1, city]: the neighbours that it has only there, or only in the current tour."""
    path: np.ndarray
    visits: np.ndarray
    """[parity, city]: where the city is on the path."""
    cities: np.ndarray
    starts: np.ndarray
    """Cycle c is cities[starts[c] : starts[c + 1]], and its first edge is the elite tour's."""
    changes: np.ndarray
    """[cycle, objective]"""
    child: np.ndarray


def new_cycles(n: int, m: int) -> Cycles:
    def whole(*shape: int) -> np.ndarray:
        return np.zeros(shape, dtype=np.int32)

    return Cycles(
        counts=np.zeros(3, dtype=np.int64),
        f=np.zeros(m),
        links=whole(n, 2),
        own=whole(2, n, 2),
        path=whole(2 * n + 1),
        visits=whole(2, n),
        cities=whole(2 * n),
        starts=whole(n // 2 + 1),
        changes=np.zeros((n // 2, m)),
        child=whole(n),
    )


@inlined
def start_breeding(cycles: Cycles) -> None:
    cycles.counts[LEFT] = MATES + 1


@inlined
def is_breeding(cycles: Cycles) -> bool:
    return cycles.counts[LEFT] != 0


@compiled
def breed(
    lengths: np.ndarray,
    cycles: Cycles,
    walker: Walker,
    store: Store,
    weights: np.ndarray,
    bits: Any,
) -> bool:
    """Propose the next child, if it is a tour and may be new; or else turn to the next mate."""
    count, tried, key = cycles.counts[CYCLES], cycles.counts[TRIED], (bits, bits)
    if tried >= min(count * (count + 1) // 2, CHILDREN * count):
        cycles.counts[LEFT] -= 1
        cycles.counts[CYCLES] = 0
        slot = _choose_mate(store, walker.f, weights, key, 1 + below(key, int64(-1), int64(DRAWS)))
        if slot != NONE and cycles.counts[LEFT]:
            _find_cycles(lengths, cycles, walker.x, store.solutions[slot], branch(key, int64(-2)))
            for s in range(M):
                cycles.f[s] = store.tree.points[slot, s]
        return False
    cycles.counts[TRIED] += 1
    first, second = (tried, tried) if tried < count else pair(tried - count, count)
    for s in range(M):
        walker.trial[s] = cycles.f[s] + cycles.changes[first, s]
        walker.trial[s] += cycles.changes[second, s] * (second != first)
    return not covered(store, walker.trial, tried) and _make_child(cycles, first, second)


@inlined
def _choose_mate(store: Store, f: np.ndarray, weights: np.ndarray, key: Key, draws: int) -> int:
    """The nearest to `f` of some random elite points, or −1."""
    best, least = int64(NONE), np.inf
    for draw in range(draws):
        slot, gap = below(key, draw, store.counts[TOP]), 0.0
        for s in range(M):
            gap += weights[s] * abs(store.tree.points[slot, s] - f[s])
        if store.serials[slot] and 0 < gap < least * (1 - 1e-9):
            best, least = slot, gap
    return best


@inlined
def _replace(two: np.ndarray, old: int, new: int) -> None:
    two[int64(two[0] != old)] = new


@compiled
def _find_cycles(
    lengths: np.ndarray, cycles: Cycles, x: np.ndarray, mate: np.ndarray, key: Key
) -> None:
    """Split the edges that the tours do not share into alternating cycles, at random."""
    links, own, path, visits, n = cycles.links, cycles.own, cycles.path, cycles.visits, x.size
    for i in range(n):
        after = i + 1 if i + 1 < n else 0
        links[mate[i], 1], links[mate[after], 0] = mate[after], mate[i]
        own[1, x[i], 1], own[1, x[after], 0] = x[after], x[i]
    for city in range(n):
        a, b, c, d = links[city, 0], links[city, 1], own[1, city, 0], own[1, city, 1]
        own[0, city, 0] = NONE if (a == c) | (a == d) else a
        own[0, city, 1] = NONE if (b == c) | (b == d) else b
        own[1, city, 0] = NONE if (c == a) | (c == b) else c
        own[1, city, 1] = NONE if (d == a) | (d == b) else d
        visits[0, city] = visits[1, city] = NONE
    count = used = turns = 0
    for first in range(n):
        depth, path[0], visits[0, first] = 0, first, 0
        while depth or max(own[0, first, 0], own[0, first, 1]) != NONE:
            city, edges = int64(path[depth]), own[depth & 1]
            turns += 1
            side = int64(word(key, turns) & np.uint64(1))
            other = int64(edges[city, side if edges[city, side] != NONE else 1 - side])
            _replace(edges[city], other, int64(NONE))
            _replace(edges[other], city, int64(NONE))
            depth += 1
            path[depth], back = other, visits[depth & 1, other]
            if back == NONE:
                visits[depth & 1, other] = depth
                continue
            for s in range(M):
                cycles.changes[count, s] = 0.0
            for place in range(back, depth):
                cycles.cities[used], used = path[place + (back & 1)], used + 1
                for s in range(M):
                    edge = length(lengths, path[place], path[place + 1], s)
                    cycles.changes[count, s] += edge if place & 1 else -edge
                if place > back:
                    visits[place & 1, path[place]] = NONE
            count, depth = count + 1, int64(back)
            cycles.starts[count] = used
        visits[0, first] = NONE
    cycles.counts[CYCLES], cycles.counts[TRIED] = count, 0


@inlined
def _exchange(cycles: Cycles, cycle: int, back: bool) -> None:
    """Put the current tour's edges of a cycle into `links`, or take them `back` out."""
    cities = cycles.cities[cycles.starts[cycle] : cycles.starts[cycle + 1]]
    for i in range(cities.size):
        before, after = int64(cities[i - 1]), int64(cities[i + 1 if i + 1 < cities.size else 0])
        old, new = (before, after) if (i & 1) != back else (after, before)
        _replace(cycles.links[cities[i]], old, new)


@compiled
def _make_child(cycles: Cycles, first: int, second: int) -> bool:
    """Write the child with two cycles, or with one if they are the same. False if it is no tour."""
    links, child = cycles.links, cycles.child
    for cycle in range(first, second + 1, max(second - first, 1)):
        _exchange(cycles, cycle, np.False_)
    previous, city, size = np.uint32(0), np.uint32(links[0, 1]), 1
    while city:
        child[size], size = city, size + 1
        previous, city = city, np.uint32(links[city, 0] ^ links[city, 1] ^ previous)
    for cycle in range(first, second + 1, max(second - first, 1)):
        _exchange(cycles, cycle, np.True_)
    return size == child.size
