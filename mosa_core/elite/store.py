"""The elite set's arrays, and the compiled operations on them.

A point keeps its slot for as long as it stays. Nothing here allocates: a kernel checks `room` and
returns to Python, where `Elite.reserve` makes more. No result depends on the capacity.
"""

from typing import NamedTuple

import numpy as np

from mosa_core.elite.crowding import OWNER_SERIAL, Crowd, most_crowded
from mosa_core.elite.stair import Stair, empty, fit, hides, lower
from mosa_core.elite.targets import NEITHER, PARETO, Targets, may_be_in, no_targets, set_of
from mosa_core.elite.tree import (
    Tree,
    at_most,
    covers,
    find_cover,
    find_covered,
    grow,
    link,
    make_leaf,
    unlink,
)
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import call_routine, int64, rarely
from mosa_core.model.hooks import M

SIZE, TOP, SERIAL, NODES, WEAR, CAP, THINNED = range(7)
"""Entries of `counts`. Slots below TOP have been used; SERIAL counts the points ever kept."""
NOW, HELD, SOUGHT, STOP, ENDED = range(7, 12)
"""The step in hand; how many targets the set holds; the set of targets that X_k has yet to reach;
the entry, if any, of the run time that ends a chain; and 1 once it has."""
T_PARETO, T_SIGMA, T_FOUND, T_COVERED, COUNTERS = range(12, 17)
"""The chain's run times, or −1 until it gets there."""

WITNESSES = 1024


class Store(NamedTuple):
    tree: Tree
    """`tree.points[slot]` is F, minimised."""
    solutions: np.ndarray
    serials: np.ndarray
    """0 for a free slot; otherwise the point's place in order of arrival, from 1."""
    tags: np.ndarray
    """A number for the recorder's use, −1 when a point arrives."""
    free: np.ndarray
    """A stack of the TOP − SIZE free slots below TOP."""
    counts: np.ndarray
    stair: Stair
    witnesses: np.ndarray
    """A cache of points that covered earlier proposals. The set always covers what they cover."""
    crowd: Crowd
    probe: np.ndarray
    draft: np.ndarray
    """Room for the point and the solution of a proposal."""
    arrival: np.ndarray
    admit: int
    """The argument of `admit`, and its address."""
    arrivals: np.ndarray = np.zeros(0, dtype=np.int64)
    """The step at which each point came."""
    targets: Targets = no_targets(1)


@inlined
def room(store: Store) -> int:
    """How many points can be added for certain: none once the chain has ended at its target."""
    return 0 if store.counts[ENDED] else store.serials.size - store.counts[SIZE]


@inlined
def at_step(store: Store, k: int) -> None:
    """Say that the points which are offered from now on are those of step k."""
    store.counts[NOW] = k


@inlined
def has_ended(store: Store) -> bool:
    """Whether the chain has reached the target at which it stops."""
    return store.counts[ENDED] != 0


@inlined
def reach(store: Store, time: int) -> None:
    """Note that the chain is now at the target of this run time, unless it has been before."""
    if store.counts[time] < 0:
        store.counts[time] = store.counts[NOW]
        store.counts[ENDED] |= store.counts[STOP] == time


@compiled
def clear(store: Store) -> None:
    for slot in range(store.counts[TOP]):
        store.serials[slot] = store.crowd.fellows[slot, OWNER_SERIAL] = 0
    for counter in (SIZE, TOP, SERIAL, WEAR, THINNED, NOW, HELD, SOUGHT, ENDED):
        store.counts[counter] = 0
    for counter in range(T_PARETO, COUNTERS):
        store.counts[counter] = -1
    store.counts[NODES] = 1
    make_leaf(store.tree, int64(0))
    empty(store.stair)
    for row in range(WITNESSES):
        store.witnesses[row, 0] = np.inf
    for s in range(M):
        store.crowd.scales[s] = 0.0


@inlined
def covered(store: Store, point: np.ndarray, hint: int) -> bool:
    """Whether the set dominates `point` or holds it. `hint` chooses the cached point to try."""
    if M == 2 and not rarely(not hides(store.stair, point[0], point[1])):
        return True
    witness = store.witnesses[hint & (WITNESSES - 1)]
    if at_most(witness, point) or covers(store.tree, witness, point):
        return True
    slot = find_cover(store.tree, point)
    if slot >= 0:
        for s in range(M):
            witness[s] = store.tree.points[slot, s]
    return slot >= 0


@inlined
def release(store: Store, slot: int) -> None:
    """Take the point in `slot` out of the set."""
    unlink(store.tree, slot)
    store.serials[slot] = 0
    store.free[store.counts[TOP] - store.counts[SIZE]] = slot
    store.counts[SIZE] -= 1


@inlined
def _is_target(store: Store, slot: int) -> bool:
    targets, point = store.targets, store.tree.points[slot]
    if not may_be_in(targets, np.int64(PARETO), point):
        return False
    return set_of(targets.rows, point, store.tree.exact_up_to, np.float64(0.0)) != NEITHER


@compiled
def admit(store: Store) -> int:
    """Keep `store.arrival`, and drop what it dominates. Returns its slot, or −1 if capped."""
    tree, counts, point = store.tree, store.counts, store.arrival
    beaten = store.free[counts[TOP] - counts[SIZE] :]
    for i in range(find_covered(tree, point, beaten)):
        release(store, int64(beaten[i]))
    if counts[TOP] > counts[SIZE]:
        slot = int64(store.free[counts[TOP] - counts[SIZE] - 1])
    else:
        slot = counts[TOP]
        counts[TOP] += 1
    counts[SIZE] += 1
    counts[SERIAL] += 1
    store.serials[slot], store.tags[slot] = counts[SERIAL], -1
    if store.arrivals.size:
        store.arrivals[slot] = counts[NOW]
    for s in range(M):
        tree.points[slot, s] = point[s] + 0.0  # never −0.0
    counts[NODES], depth = link(tree, slot, counts[NODES])

    # Rebuilding costs about as much as the work since the last time, and bounds the nodes in use.
    serials = store.serials[: counts[TOP]]
    counts[WEAR] += depth + 8
    worn = counts[WEAR] > 16 * (counts[SIZE] + 32)
    if worn:
        live = tree.stack[tree.stack.size - counts[SIZE] :]
        found = 0
        for other in range(serials.size):
            if serials[other]:
                live[found] = other
                found += 1
        counts[NODES], counts[WEAR] = grow(tree, int64(0), int64(1), live), 0
    if M == 2 and (worn or not lower(store.stair, point[0], point[1], tree.exact_up_to[0])):
        fit(store.stair, tree.points, serials, tree.exact_up_to[0])
    counts[HELD] += _is_target(store, slot)
    if 0 < counts[CAP] < counts[SIZE]:
        crowded = int64(most_crowded(store.crowd, tree.points, serials))
        counts[HELD] -= _is_target(store, crowded)
        release(store, crowded)
        counts[THINNED] = 1
    if counts[HELD] > 0:
        reach(store, np.int64(T_FOUND))
        if counts[HELD] >= len(store.targets.rows):
            reach(store, np.int64(T_COVERED))
    return slot if store.serials[slot] else -1


@inlined
def insert(store: Store, point: np.ndarray, solution: np.ndarray) -> int:
    """Keep a fully evaluated point that is not covered. Returns its slot, or −1."""
    for s in range(M):
        store.arrival[s] = point[s]
    slot = call_routine(store.admit, store)
    for i in range(solution.size if slot >= 0 else 0):
        store.solutions[np.uint64(slot), i] = solution[i]
    return slot


@inlined
def add(store: Store, point: np.ndarray, solution: np.ndarray) -> int:
    """Keep a fully evaluated point unless it is covered. Returns its slot, or −1."""
    return insert(store, point, solution) if find_cover(store.tree, point) < 0 else -1
