"""Pareto local search (Paquete, Chiarandini and Stützle, 2004), restarted whenever it ends."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosa_core.algorithms.parts.members import CHANCE, MOVE, START
from mosa_core.algorithms.parts.own_archive import ArchiveDriver, has_room
from mosa_core.elite import Elite, Store, add, at_step, offer
from mosa_core.elite.store import clear, insert
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import fill_zeros, local_vector
from mosa_core.jit.streams import STREAMS, Key, below, branch, key_of
from mosa_core.model.hooks import M, change, draw, evaluate, prepare
from mosa_core.model.problem import Model, count_proposals, draw_start
from mosa_core.runs.driver import COUNTERS, FULL, OWN, PAUSED, K, copy_keys
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.search import Search

NEXT, LEFT, LISTED = range(OWN, OWN + 3)
"""The next move to try, how many are left, and the length of the list of unexplored slots."""

CURRENT, FIRST = range(2)
"""Rows of `State.x` and `State.f`: the solution being explored, and X_0."""


@dataclass(frozen=True)
class Pls(Algorithm):
    """A uniform unexplored member of the archive tries every distinct move, one a step.

    A neighbour enters, unexplored, unless a member weakly dominates it. When none is left to
    explore, the archive starts again from a uniform state, or from X_0 if that is infeasible.
    """

    name = "pls"
    single_chain = False

    def depends_on_steps(self) -> bool:
        return False

    def search(self, job: Job, elite: Elite) -> Search:
        problem = job.problem
        archive = Elite(problem, problem.size)
        state = State(
            counts=np.zeros(COUNTERS, dtype=np.int64),
            keys=np.zeros((STREAMS, 2), dtype=np.uint64),
            archive=archive.store,
            slots=Unexplored(*np.zeros((2, 256), dtype=np.int64)),
            x=np.zeros((2, problem.size), dtype=np.int64),
            f=np.zeros((2, problem.objectives)),
            memo=problem.new_memo(),
        )
        return _Driver(problem, elite, _run, problem.space.distinct_moves(), state, archive)


class Unexplored(NamedTuple):
    listed: np.ndarray
    """The slots that have had a new point since they were explored. Some are empty again."""
    is_listed: np.ndarray


class State(NamedTuple):
    counts: np.ndarray
    keys: np.ndarray
    archive: Store
    slots: Unexplored
    x: np.ndarray
    f: np.ndarray
    memo: np.ndarray


@inlined
def _list(state: State, slot: int) -> None:
    if not state.slots.is_listed[slot]:
        state.slots.is_listed[slot] = 1
        state.slots.listed[state.counts[LISTED]] = slot
        state.counts[LISTED] += 1


@inlined
def _take_unexplored(state: State, key: Key) -> int:
    """The slot of a uniform unexplored member, or −1."""
    counts, listed = state.counts, state.slots.listed
    while counts[LISTED]:
        place = below(key, counts[LISTED], counts[LISTED])
        counts[LISTED] -= 1
        slot, listed[place] = listed[place], listed[counts[LISTED]]
        state.slots.is_listed[slot] = 0
        if state.archive.serials[slot]:
            return slot
    return -1


@compiled
def _start_archive(state: State, store: Store, row: int) -> None:
    clear(state.archive)
    _list(state, insert(state.archive, state.f[row], state.x[row]))
    add(store, state.f[row], state.x[row])


@compiled
def _run(model: Model, moves: int, state: State, store: Store, until: int) -> int:
    counts, archive, x, f = state.counts, state.archive, state.x[CURRENT], state.f[CURRENT]
    delta = local_vector(M, f)
    for k in range(counts[K] + 1, until + 1):
        if not has_room(state, store, np.int64(1)):
            return FULL
        counts[K] = k
        at_step(store, k)
        if not counts[LEFT]:
            slot = _take_unexplored(state, branch(key_of(state.keys, CHANCE), k))
            if slot < 0:
                draw(model.shape, x, branch(key_of(state.keys, START), k))
                feasible = evaluate(model.data, x, f)
                count_proposals(model, np.int64(1), np.int64(not feasible))
                _start_archive(state, store, np.int64(CURRENT if feasible else FIRST))
                continue
            for i in range(x.size):
                x[i] = archive.solutions[slot, i]
            for s in range(M):
                f[s] = archive.tree.points[slot, s]
            prepare(model.data, x, state.memo)
            counts[NEXT] = below(key_of(state.keys, MOVE), k, moves)
            counts[LEFT] = moves
        move = counts[NEXT]
        counts[NEXT], counts[LEFT] = move + 1 if move + 1 < moves else 0, counts[LEFT] - 1
        feasible = change(model.data, x, state.memo, move, delta)
        count_proposals(model, np.int64(1), np.int64(not feasible))
        slot = offer(model, archive, x, f, delta, move) if feasible else -1
        if slot >= 0:
            _list(state, slot)
            add(store, archive.tree.points[slot], archive.draft)
    return PAUSED


@inlined
def _start(model: Model, parameters: int, state: State, store: Store, keys: np.ndarray) -> bool:
    copy_keys(state, keys)
    fill_zeros(state.slots)
    for counter in range(COUNTERS):
        state.counts[counter] = 0
    key = branch(key_of(keys, START), np.int64(0))
    if not draw_start(model, state.x[FIRST], state.f[FIRST], key):
        return False
    _start_archive(state, store, np.int64(FIRST))
    return True


class _Driver(ArchiveDriver):
    start = _start
