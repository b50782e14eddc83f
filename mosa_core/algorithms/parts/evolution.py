"""The loop of SEMO and GSEMO: a uniform member of the archive has a child, which may enter it."""

from typing import NamedTuple

import numpy as np

from mosa_core.algorithms.parts.members import MOVE, START
from mosa_core.algorithms.parts.own_archive import ArchiveDriver, has_room
from mosa_core.elite import TOP, Elite, Store, add, at_step
from mosa_core.elite.elite import DOMINATED, UNCOVERED
from mosa_core.elite.store import clear, insert
from mosa_core.elite.tree import covers, find_cover
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import copy_entries, int64, local_vector
from mosa_core.jit.streams import STREAMS, Key, below, branch, key_of, uniform
from mosa_core.model.hooks import DRIFTS, M, change, evaluate, prepare, shift
from mosa_core.model.problem import Model, Problem, apply, count_proposals, draw_start
from mosa_core.model.running import loses_precision
from mosa_core.runs.driver import COUNTERS, FULL, OWN, PAUSED, K, copy_keys
from mosa_core.runs.search import Search

BORN, WAITING = range(OWN, OWN + 2)
"""The children of this generation so far, and those of them that wait to enter the archive."""

HINT_BITS = 10


class Parameters(NamedTuple):
    tails: np.ndarray
    """[r]: the probability that a child makes more than r moves, all different. If it is empty,
    every child makes one."""
    offspring: int
    incremental: int
    """A child that makes more moves than this is evaluated in full."""


class Solutions(NamedTuple):
    x: np.ndarray
    memo: np.ndarray


class State(NamedTuple):
    counts: np.ndarray
    keys: np.ndarray
    archive: Store
    slots: Solutions
    children: Solutions
    memo: np.ndarray
    """The one memo of all solutions, where their own are empty."""
    values: np.ndarray
    places: np.ndarray
    """[child]: its F, and its place in the archive as that was when it was made."""
    moves: np.ndarray
    """A child's moves stand first. With `tails` it holds all the moves, in some order."""
    hints: np.ndarray
    """By a hash of a point, the slot that last covered such a point."""


def evolve(problem: Problem, elite: Elite, tails: np.ndarray, offspring: int) -> Search:
    """A search whose children make the number of moves that `tails` gives."""
    # Changes can be added up only if no state on the way is infeasible and no sum rounds.
    adds_up = not (problem.constrained or problem.drifts)
    incremental = 0 if problem.evaluates_in_full else problem.moves if adds_up else 1
    archive, memo = Elite(problem), problem.new_memo()
    own = memo[:0] if problem.memo_is_constant else memo

    def solutions(count: int) -> Solutions:
        x = np.zeros((count, problem.size), dtype=np.int64)
        return Solutions(x, np.zeros((count, *own.shape), dtype=memo.dtype))

    state = State(
        counts=np.zeros(COUNTERS, dtype=np.int64),
        keys=np.zeros((STREAMS, 2), dtype=np.uint64),
        archive=archive.store,
        slots=solutions(1),
        children=solutions(offspring),
        values=np.zeros((offspring, problem.objectives)),
        memo=memo,
        places=np.zeros(offspring, dtype=np.int64),
        moves=np.zeros(problem.moves if tails.size else 1, dtype=np.int64),
        hints=np.zeros(2**HINT_BITS, dtype=np.int32),
    )
    parameters = Parameters(tails, offspring, incremental)
    return _Driver(problem, elite, _run, parameters, state, archive, offspring)


@inlined
def _solution(state: State, solutions: Solutions, row: int) -> tuple[np.ndarray, np.ndarray]:
    return solutions.x[row], solutions.memo[row] if solutions.memo.size else state.memo


@inlined
def _uniform_member(archive: Store, key: Key) -> int:
    attempt = -1
    while True:
        slot = below(key, attempt, archive.counts[TOP])
        if archive.serials[slot]:
            return slot
        attempt -= 1


@inlined
def _draw_moves(model: Model, tails: np.ndarray, moves: np.ndarray, key: Key) -> int:
    """Put a child's moves at the start of `moves`, and count them."""
    if not tails.size:
        moves[0] = below(key, np.int64(1), model.moves)
        return 1
    u, count = uniform(key, np.int64(0)), 0
    while u < tails[count]:
        other = count + below(key, count + 1, moves.size - count)
        moves[count], moves[other] = moves[other], moves[count]
        count += 1
    return count


@inlined
def _locate(archive: Store, hints: np.ndarray, f: np.ndarray) -> int:
    """The place of `f`: the slot of the member that ties with it, or DOMINATED, or UNCOVERED."""
    tree, bits, mixed = archive.tree, f.view(np.uint64), np.uint64(0)
    for s in range(M):
        mixed = (mixed ^ bits[s] ^ (bits[s] >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    hint = mixed >> np.uint64(64 - HINT_BITS)
    slot = int64(hints[hint])
    if not (archive.serials[slot] and covers(tree, tree.points[slot], f)):
        slot = find_cover(tree, f)
        if slot < 0:
            return UNCOVERED
        hints[hint] = slot
    return slot if covers(tree, f, tree.points[slot]) else DOMINATED


@inlined
def _locate_child(state: State, parent: int, f: np.ndarray) -> int:
    """`_locate`. Often a child's own parent decides it."""
    tree = state.archive.tree
    if covers(tree, tree.points[parent], f):
        return parent if covers(tree, f, tree.points[parent]) else DOMINATED
    return _locate(state.archive, state.hints, f)


@inlined
def _bear(model: Model, parameters: Parameters, state: State, parent: int, count: int) -> int:
    """Make a child with `count` moves in the next free row. Returns its place in the archive.

    An infeasible child counts as DOMINATED, and such a child's row may be left unfinished.
    """
    row, moves = state.counts[WAITING], state.moves
    (y, kept), f = _solution(state, state.children, row), state.values[row]
    x, memo = _solution(state, state.slots, parent)
    place = int64(UNCOVERED)
    if count > parameters.incremental:
        copy_entries(y, x)
        feasible = True
        for turn in range(count):
            feasible &= shift(model.shape, y, moves[turn])
    else:
        delta = local_vector(M, f)
        for s in range(M):
            f[s] = state.archive.tree.points[parent, s]
        for turn in range(count):
            if not change(model.data, x, memo, moves[turn], delta):
                count_proposals(model, np.int64(0), np.int64(1))
                return DOMINATED
            imprecise = loses_precision(model, f, delta)
            for s in range(M):
                f[s] += delta[s]
            if turn == count - 1 and not imprecise:
                place = _locate_child(state, parent, f)
                if place == DOMINATED:
                    return DOMINATED
            if turn == 0:  # only now is a copy needed
                copy_entries(y, x)
                copy_entries(state.children.memo[row], state.slots.memo[parent])
                x, memo = y, kept
            apply(model, x, memo, moves[turn])
        if not DRIFTS:
            return place
        feasible = True
    if not (feasible and evaluate(model.data, y, f)):
        count_proposals(model, np.int64(0), np.int64(1))
        return DOMINATED
    place = _locate_child(state, parent, f)
    if place != DOMINATED and parameters.incremental:
        prepare(model.data, y, kept)
    return place


@inlined
def _end_generation(state: State) -> None:
    """Each child that no member strictly dominates replaces those that it weakly dominates."""
    archive, changed = state.archive, False
    for row in range(state.counts[WAITING]):
        slot = _locate(archive, state.hints, state.values[row]) if changed else state.places[row]
        if slot == UNCOVERED:
            slot, changed = insert(archive, state.values[row], archive.draft), True
        if slot >= 0:
            copy_entries(state.slots.x[slot], state.children.x[row])
            copy_entries(state.slots.memo[slot], state.children.memo[row])
    state.counts[BORN] = state.counts[WAITING] = 0


@compiled
def _run(model: Model, parameters: Parameters, state: State, store: Store, until: int) -> int:
    counts = state.counts
    for k in range(counts[K] + 1, until + 1):
        if not has_room(state, store, parameters.offspring):
            return FULL
        counts[K] = k
        count_proposals(model, np.int64(1), np.int64(0))
        key = branch(key_of(state.keys, MOVE), k)
        count = _draw_moves(model, parameters.tails, state.moves, key)
        # A child that makes no move is its parent, and would take its parent's place.
        if count:
            row, parent = counts[WAITING], _uniform_member(state.archive, key)
            place = state.places[row] = _bear(model, parameters, state, parent, count)
            counts[WAITING] += place != DOMINATED
            if place == UNCOVERED:
                at_step(store, k)
                add(store, state.values[row], state.children.x[row])
        counts[BORN] += 1
        if counts[BORN] == parameters.offspring:
            _end_generation(state)
    return PAUSED


@inlined
def _start(
    model: Model, parameters: Parameters, state: State, store: Store, keys: np.ndarray
) -> bool:
    """The archive starts as X_0 alone, in slot 0."""
    copy_keys(state, keys)
    for counter in range(COUNTERS):
        state.counts[counter] = 0
    for move in range(state.moves.size):
        state.moves[move] = move
    for hint in range(state.hints.size):
        state.hints[hint] = 0
    (x, memo), f = _solution(state, state.slots, np.int64(0)), state.values[0]
    if not draw_start(model, x, f, branch(key_of(keys, START), np.int64(0))):
        return False
    if parameters.incremental:
        prepare(model.data, x, memo)
    clear(state.archive)
    insert(state.archive, f, state.archive.draft)
    add(store, f, x)
    return True


class _Driver(ArchiveDriver):
    start = _start
