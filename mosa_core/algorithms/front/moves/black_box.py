"""Moves for a function that is evaluated in full, so that any change costs the same.

Each space has several kinds of variation, used in proportion to their recent success. A state that
has been evaluated before is drawn again, so an expensive function is seldom asked twice.
"""

from typing import Any, NamedTuple

import numpy as np

from mosa_core.algorithms.front.moves.move_set import MoveFunctions, MoveSet, Walker
from mosa_core.algorithms.front.penalty import TRIAL
from mosa_core.elite import TOP, Store
from mosa_core.jit.compiled import Hook, inlined
from mosa_core.jit.intrinsics import high_product, int64
from mosa_core.jit.streams import branch, uniform, word
from mosa_core.model.hooks import M, relaxed
from mosa_core.model.problem import Model, Problem
from mosa_core.spaces.variations import KINDS

vary: Any = Hook("vary")

MAX_REMEMBERED = 2**18
MEMORY = 0.998
"""Each try of a kind of variation multiplies its old counts by this, so recent ones matter most."""

TRIES, WINS = range(2)


class Tables(NamedTuple):
    salts: np.ndarray
    """A random word for each entry, for hashing."""
    attempts: int
    """Draws made in search of a state that is new."""


class Workspace(NamedTuple):
    y: np.ndarray
    """The proposal."""
    record: np.ndarray
    """[kind, TRIES or WINS]"""
    cursors: np.ndarray
    """[kind]: the entry that it changed last."""
    seen: np.ndarray


@inlined
def _remember(tables: Tables, seen: np.ndarray, y: np.ndarray) -> bool:
    """Remember a state, in place of any other with its slot. Returns whether it was new."""
    total = np.uint64(0)
    for i in range(y.size):
        total += np.uint64(y[i]) * tables.salts[i]
    mixed = word((total, total), int64(1))
    slot, tag = high_product(mixed, np.uint64(seen.size)), np.uint32(mixed | np.uint64(1))
    new = seen[slot] != tag
    seen[slot] = tag
    return new


@inlined
def _kind(record: np.ndarray, chance: float) -> int:
    total = 0.0
    for kind in range(KINDS):
        total += (record[kind, WINS] + 0.5) / (record[kind, TRIES] + 2.0)
    left = chance * total
    for kind in range(KINDS - 1):
        left -= (record[kind, WINS] + 0.5) / (record[kind, TRIES] + 2.0)
        if left < 0:
            return kind
    return KINDS - 1


@inlined
def _member(serials: np.ndarray, bits: Any) -> int:
    """The first slot in use from a random one on."""
    slot = int64(high_product(bits, np.uint64(serials.size)))
    while not serials[slot]:
        slot = slot + 1 if slot + 1 < serials.size else 0
    return slot


@inlined
def _mate(store: Store, f: np.ndarray, bits: Any) -> int:
    """The nearer to f of two random elite points, judged in each objective apart."""
    serials, points = store.serials[: store.counts[TOP]], store.tree.points
    a, b = _member(serials, bits), _member(serials, bits << np.uint64(32))
    lead = 0.0
    for s in range(M):
        from_a, from_b = abs(points[a, s] - f[s]), abs(points[b, s] - f[s])
        lead += (from_b - from_a) / (from_a + from_b) if from_a + from_b > 0 else 0.0
    return a if lead > -1e-6 else b


@inlined
def load(model: Model, tables: Tables, walker: Walker) -> None:
    _remember(tables, walker.workspace.seen, walker.x)


@inlined
def propose(
    model: Model, tables: Tables, walker: Walker, store: Store, turn: int, bits: Any
) -> bool:
    x, (y, record, cursors, seen) = walker.x, walker.workspace
    kind = 0
    for attempt in range(tables.attempts):
        key = branch((bits, bits), attempt)
        if attempt <= tables.attempts // 2:  # after that the changes add up, to get further away
            for i in range(x.size):
                y[i] = x[i]
        kind = _kind(record, uniform(key, int64(-1)))
        cursors[kind] = cursors[kind] + 1 if cursors[kind] + 1 < x.size else 0
        mate = store.solutions[_mate(store, walker.f, word(key, int64(-2)))]
        vary(model.shape, model.moves, y, mate, kind, cursors[kind], key)
        if _remember(tables, seen, y):
            break
    walker.move[0] = kind
    record[kind, TRIES] = MEMORY * record[kind, TRIES] + 1.0
    record[kind, WINS] *= MEMORY
    walker.violation[TRIAL] = relaxed(model.data, y, walker.trial)
    return bool(walker.trial[0] < np.inf)


@inlined
def apply_to_copy(model: Model, tables: Tables, walker: Walker, copy: np.ndarray) -> None:
    for i in range(copy.size):
        copy[i] = walker.workspace.y[i]


@inlined
def commit(model: Model, tables: Tables, walker: Walker) -> None:
    apply_to_copy(model, tables, walker, walker.x)


@inlined
def reward(walker: Walker) -> None:
    walker.workspace.record[walker.move[0], WINS] += 1.0


def moves_for(problem: Problem, steps: int) -> MoveSet | None:
    if not (problem.evaluates_in_full or problem.measures_violation):
        return None
    n, space = problem.size, problem.space
    salts = np.random.RandomState(0).randint(0, 2**64, n, dtype=np.uint64) | np.uint64(1)
    return MoveSet(
        sweep=space.sweep_length(),
        functions=MoveFunctions(
            load=load,
            propose=propose,
            apply_to_copy=apply_to_copy,
            commit=commit,
            reward=reward,
            vary=space.variations(),
        ),
        # Redrawing takes time. A small budget suggests a costly function, for which it pays.
        tables=Tables(salts, 32 if steps <= 100_000 else 4),
        workspace=Workspace(
            y=np.zeros(n, dtype=np.int64),
            record=np.zeros((KINDS, 2)),
            cursors=np.zeros(KINDS, dtype=np.int64),
            seen=np.zeros(min(16 * steps + 16, MAX_REMEMBERED), dtype=np.uint32),
        ),
        exhaustive=False,
        in_full=True,
        crosses=problem.measures_violation,
    )
