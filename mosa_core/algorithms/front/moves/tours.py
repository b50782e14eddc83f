"""Moves for a tour: sequential 2-opt and 3-opt moves, which include all of Or-opt.

Each new edge but the last joins a city to one of its nearest, and must keep Lin and Kernighan's
running gain above minus a slack. The slack lets through the moves that annealing and a front need.
Nearness depends on the weights. Lists are made for a lattice of weights, each when first needed.
After each lap of the tour come some children of it, as `crossover.py` makes them.
"""

from typing import Any, NamedTuple

import numpy as np

from mosa_core.algorithms.front.moves.crossover import (
    Cycles,
    breed,
    is_breeding,
    new_cycles,
    start_breeding,
)
from mosa_core.algorithms.front.moves.move_set import CHILD, MoveFunctions, MoveSet, Walker
from mosa_core.algorithms.front.moves.near_cities import (
    NEAREST,
    candidates_for,
    distance,
    find_nearest,
)
from mosa_core.algorithms.parts.lattice import finest, lattice, nearest_vector
from mosa_core.elite import Store
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import int64, rarely
from mosa_core.jit.streams import Key, below
from mosa_core.model.hooks import M
from mosa_core.model.problem import Model, Problem
from mosa_core.problems.tsp import Cities, Tsp, length

SWEEP = 16
"""Moves for each city in one lap of the tour. The slack adapts until there are about this many."""
VECTORS = 48
"""The most weight vectors, for each objective past the first."""

TWO_OPT, TWICE, SWAP, TURN_BOTH = range(4)
"""The kinds of move: one reversal, two, an exchange of two segments, and a reversal of both."""

EXCHANGES = np.array(
    [
        [(1, 2, 3, 4), (0, 0, 0, 0), (0, 0, 0, 0)],
        [(1, 2, 3, 4), (1, 4, 5, 6), (0, 0, 0, 0)],
        [(1, 2, 3, 4), (1, 3, 5, 6), (3, 5, 2, 4)],
        [(1, 2, 5, 6), (2, 5, 3, 4), (0, 0, 0, 0)],
    ]
)
"""[kind]: the pairs of edges to exchange in turn, by the numbers of their cities t1 … t6."""

VECTOR, EDGE, LEFT, LISTED = range(4)
"""Entries of `cursor`: the lists in use, the edge t1–t2, its moves LEFT, and those of this lap."""

SCANNED = 2000
"""A new tour goes on to the nearest of about this many cities, when all the near ones are taken."""


class Tables(NamedTuple):
    units: np.ndarray
    """Each objective's mean distance."""
    vectors: np.ndarray
    sweep: int
    candidates: np.ndarray


class Workspace(NamedTuple):
    places: np.ndarray
    """Where each city is in the tour."""
    spare: np.ndarray
    cursor: np.ndarray
    weights: np.ndarray
    slack: np.ndarray
    queue: np.ndarray
    near: np.ndarray
    """[vector, city, rank]"""
    made: np.ndarray
    gaps: np.ndarray
    cycles: Cycles


@compiled
def set_weights(model: Model, tables: Tables, walker: Walker, weights: np.ndarray) -> None:
    best = nearest_vector(tables.vectors, weights, tables.units)
    workspace = walker.workspace
    workspace.cursor[VECTOR], workspace.slack[0] = best, max(workspace.slack[0], 0.01)
    if not workspace.made[best]:
        for s in range(M):
            workspace.weights[s] = tables.vectors[best, s] / tables.units[s]
        find_nearest(
            model.data, tables.candidates, workspace.weights, workspace.near[best], workspace.gaps
        )
        workspace.made[best] = True
    # Scaled so that the mean distance to the last near city is 1, which is the unit of the slack.
    near, unit, n = workspace.near[best], 0.0, walker.x.size
    for city in range(n):
        unit += abs(distance(model.data, weights, city, int64(near[city, -1]))) / n
    for s in range(M):
        workspace.weights[s] = weights[s] / unit if unit > 0 else weights[s]


@compiled
def construct(model: Model, tables: Tables, walker: Walker, x: np.ndarray, key: Key) -> None:
    """From a random city, always go on to the nearest that is left."""
    n, vector, visit = x.size, walker.workspace.cursor[VECTOR], walker.workspace.spare
    for city in range(n):
        visit[city] = -1
    city = below(key, int64(0), n)
    for step in range(n):
        visit[city], following, least = step, int64(-1), np.inf
        for near in walker.workspace.near[vector, city]:
            if following < 0 and visit[near] < 0:
                following = int64(near)
        stride = (n + SCANNED - 1) // SCANNED
        while following < 0 < stride and step < n - 1:
            for other in range(step % stride, n, stride):
                if visit[other] < 0:
                    gap = distance(model.data, walker.workspace.weights, city, other)
                    if gap < least:
                        following, least = other, gap
            stride //= 2
        city = following
    for city in range(n):
        x[(visit[city] - visit[0] + n) % n] = city


@inlined
def load(model: Model, tables: Tables, walker: Walker) -> None:
    for place in range(walker.x.size):
        walker.workspace.places[walker.x[place]] = place
    walker.workspace.cursor[LEFT] = 0


@inlined
def _wrap(place: int, n: int) -> Any:
    place = place + n if place < 0 else place
    return np.uint64(place - n if place >= n else place)


@inlined
def _put(queue: np.ndarray, row: int, t3: Any, t4: Any, t5: Any, t6: Any, kind: int) -> int:
    queue[row, 0], queue[row, 1], queue[row, 2], queue[row, 3], queue[row, 4] = t3, t4, t5, t6, kind
    return row + 1


@inlined
def _list(lengths: np.ndarray, walker: Walker, t1: Any, way: int) -> int:
    """Queue the moves that begin by cutting t1 from the next city along `way`. Returns how many."""
    x, workspace, n = walker.x, walker.workspace, walker.x.size
    places, queue, weights = workspace.places, workspace.queue, workspace.weights
    near, count = workspace.near[np.uint64(workspace.cursor[VECTOR])], int64(0)
    t2 = np.uint64(x[_wrap(places[t1] + way, n)])
    credit = distance(lengths, weights, t1, t2) + workspace.slack[0]
    for rank in range(near.shape[1]):
        t3 = np.uint64(near[t2, rank])
        gain = credit - distance(lengths, weights, t2, t3)
        if gain <= 0:
            break
        third = int64(_wrap(way * (places[t3] - places[t2]), n))  # steps from t2 to t3
        if third == 1 or t3 == t1:
            continue
        for side in (-way, way):
            t4 = np.uint64(x[_wrap(places[t3] + side, n)])
            if side != way:
                count = _put(queue, count, t3, t4, t1, t1, int64(TWO_OPT))
            allowed = gain + distance(lengths, weights, t3, t4)
            for later in range(near.shape[1]):
                t5 = np.uint64(near[t4, later])
                if distance(lengths, weights, t4, t5) >= allowed:
                    break
                fifth = int64(_wrap(way * (places[t5] - places[t2]), n))
                after = np.uint64(x[_wrap(places[t5] + way, n)])
                before = np.uint64(x[_wrap(places[t5] - way, n)])
                if side != way:
                    if t5 != t1 and not third - 2 <= fifth <= third:
                        t6 = after if fifth < third else before
                        count = _put(queue, count, t3, t4, t5, t6, int64(TWICE))
                elif fifth < third:
                    count = _put(queue, count, t3, t4, t5, after, int64(SWAP))
                    if fifth > 0:
                        count = _put(queue, count, t3, t4, t5, before, int64(TURN_BOTH))
    walker.move[0], walker.move[1] = t1, t2
    return count


@inlined
def propose(
    model: Model, tables: Tables, walker: Walker, store: Store, turn: int, bits: Any
) -> bool:
    """The edges t1–t2, t3–t4 and t5–t6 give way to t2–t3, t4–t5 and t6–t1."""
    lengths, workspace, cursor, n = (
        model.data,
        walker.workspace,
        walker.workspace.cursor,
        walker.x.size,
    )
    walker.move[CHILD] = is_breeding(workspace.cycles)
    if rarely(walker.move[CHILD] != 0):
        return breed(lengths, workspace.cycles, walker, store, workspace.weights, bits)
    for _ in range(2 * n if cursor[LEFT] == 0 else 0):
        cursor[EDGE] += 1
        if cursor[EDGE] == 2 * n:
            workspace.slack[0] *= min(max((tables.sweep / (cursor[LISTED] + 1)) ** 0.25, 0.8), 1.25)
            workspace.slack[0] = min(max(workspace.slack[0], 0.01), 100.0)
            cursor[EDGE] = cursor[LISTED] = 0
            start_breeding(workspace.cycles)
        city, way = np.uint64(cursor[EDGE] % n), 1 if cursor[EDGE] < n else -1
        cursor[LEFT] = _list(lengths, walker, city, way)
        cursor[LISTED] += cursor[LEFT]
        if cursor[LEFT]:
            break
    if cursor[LEFT] == 0:
        return False
    cursor[LEFT] -= 1
    row = workspace.queue[np.uint64(cursor[LEFT])]
    t1, t2 = np.uint64(walker.move[0]), np.uint64(walker.move[1])
    t3, t4, t5, t6 = row[0], row[1], row[2], row[3]
    for s in range(M):
        change = np.float64(length(lengths, t2, t3, s)) - length(lengths, t1, t2, s)
        change = change + length(lengths, t4, t5, s) - length(lengths, t3, t4, s)
        change = change + length(lengths, t6, t1, s) - length(lengths, t5, t6, s)
        walker.trial[s] = walker.f[s] + change
    return True


@compiled
def _make(x: np.ndarray, places: np.ndarray, move: np.ndarray, row: np.ndarray) -> None:
    """Make a move as up to three exchanges of two edges. None of them moves city 0."""
    t = (move[0], move[1], int64(row[0]), int64(row[1]), int64(row[2]), int64(row[3]))
    for e, f, g, h in EXCHANGES[row[4]]:
        if e == f:
            return
        a, b, c, d = places[t[e - 1]], places[t[f - 1]], places[t[g - 1]], places[t[h - 1]]
        i = min(a, b) if abs(a - b) == 1 else x.size - 1
        j = min(c, d) if abs(c - d) == 1 else x.size - 1
        low, high = np.uint64(min(i, j) + 1), np.uint64(max(i, j))
        while low < high:
            left, right = np.uint64(x[low]), np.uint64(x[high])
            x[low], x[high], places[right], places[left] = right, left, low, high
            low += np.uint64(1)
            high -= np.uint64(1)


@inlined
def apply_to_copy(model: Model, tables: Tables, walker: Walker, copy: np.ndarray) -> None:
    if walker.move[CHILD]:
        for place in range(copy.size):
            copy[place] = walker.workspace.cycles.child[place]
        return
    for city in range(copy.size):
        walker.workspace.spare[city] = walker.workspace.places[city]
    _make(
        copy,
        walker.workspace.spare,
        walker.move,
        walker.workspace.queue[walker.workspace.cursor[LEFT]],
    )


@inlined
def commit(model: Model, tables: Tables, walker: Walker) -> None:
    workspace = walker.workspace
    _make(walker.x, workspace.places, walker.move, workspace.queue[workspace.cursor[LEFT]])
    workspace.cursor[LEFT] = 0


def moves_for(problem: Problem, steps: int) -> MoveSet | None:
    if not isinstance(problem, Tsp) or type(problem) not in (Tsp, Cities):
        return None
    n, m = problem.size, problem.objectives
    count = min(NEAREST, n - 1)
    vectors = lattice(m, finest(m, VECTORS * min(m - 1, 4) // (1 + n // 20_000)))
    units = problem.mean_distances()
    near = np.zeros((len(vectors), n, count), dtype=np.int32)
    made = np.zeros(len(vectors), dtype=bool)
    sweep = SWEEP * n
    places, spare, cursor = (np.zeros(size, dtype=np.int64) for size in (n, n, 4))
    queue = np.zeros((count * (1 + 3 * count), 5), dtype=np.uint32)
    return MoveSet(
        sweep=sweep,
        functions=MoveFunctions(set_weights, construct, load, propose, apply_to_copy, commit),
        tables=Tables(np.where(units > 0, units, 1.0), vectors, sweep, candidates_for(problem)),
        workspace=Workspace(
            places,
            spare,
            cursor,
            np.zeros(m),
            np.zeros(1),
            queue,
            near,
            made,
            np.zeros(count),
            new_cycles(n, m),
        ),
        builds=True,
        breeds=True,
    )
