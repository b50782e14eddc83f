"""Keep a chain's new points at once, and write their solutions later, if they are still kept.

On a large instance nearly every new point is displaced within a few steps, and copying its solution
would cost far more than those steps. So the chain notes its moves from the first new point on, and
`settle` makes them again in a copy. Real values are evaluated in full only then, too.
"""

from typing import NamedTuple

import numpy as np

from mosa_core.elite.offer import draft_neighbour
from mosa_core.elite.store import Store, insert, release
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.model.hooks import CANCELS, DRIFTS, M, evaluate, shift
from mosa_core.model.objectives import TIE
from mosa_core.model.problem import Model, Problem
from mosa_core.model.running import MAX_FALL, loses_precision

LONG_SOLUTION = 1024
"""Entries from which a copy costs more than keeping a point does."""

MOVE, SLOT, SERIAL = range(3)


class Journal(NamedTuple):
    x: np.ndarray
    """The chain's state before the first row."""
    rows: np.ndarray
    """A MOVE that the chain made, with SERIAL 0; or one to a neighbour that it kept in SLOT."""
    used: np.ndarray


def needs_journal(problem: Problem, capped: bool) -> bool:
    """A running sum of reals may stand in for F until `settle` only where it surely ties with F.

    A cap compares distances, with no allowance for ties, so then a pause could change its choice.
    """
    rough = problem.drifts and (capped or not problem.sums_its_terms)
    return problem.size >= LONG_SOLUTION and not (rough or problem.evaluates_in_full)


@inlined
def may_wait(model: Model, f: np.ndarray, delta: np.ndarray) -> bool:
    """Whether f + delta is precise enough to stand for a neighbour's F until `settle`.

    Terms of both signs round by their own sizes, so their sum must not be small beside all of them.
    """
    rough = loses_precision(model, f, delta)
    for s in range(M if CANCELS else 0):
        rough |= MAX_FALL * TIE * abs(f[s] + delta[s]) < model.tolerance[s]
    return not rough


def new_journal(size: int = 0, rows: int = 0) -> Journal:
    shapes = size, (rows, 3), 1
    return Journal(*(np.zeros(shape, dtype=np.int64) for shape in shapes))


@inlined
def _write(journal: Journal, move: int, slot: int, serial: int) -> None:
    row = journal.rows[journal.used[0]]
    row[MOVE], row[SLOT], row[SERIAL] = move, slot, serial
    journal.used[0] += 1


@inlined
def note_move(journal: Journal, move: int) -> None:
    """Say that the chain has made this move."""
    if journal.used[0]:
        _write(journal, move, np.int64(0), np.int64(0))


@compiled
def note_neighbour(journal: Journal, store: Store, x: np.ndarray, move: int) -> None:
    """Like `keep_neighbour`, except that the solution is missing until `settle`."""
    slot = insert(store, store.probe, x[:0])
    if slot >= 0:
        for i in range(0 if journal.used[0] else x.size):
            journal.x[i] = x[i]
        _write(journal, move, slot, store.serials[slot])


@compiled
def settle(model: Model, journal: Journal, store: Store) -> None:
    """Write the solutions of the noted points that are still in the set, and start afresh."""
    for row in journal.rows[: journal.used[0]]:
        if not row[SERIAL]:
            shift(model.shape, journal.x, row[MOVE])
        elif store.serials[row[SLOT]] == row[SERIAL]:
            draft_neighbour(model, store, journal.x, row[MOVE])
            solution = store.solutions[row[SLOT]]
            for i in range(solution.size):
                solution[i] = store.draft[i]
            if DRIFTS and not evaluate(model.data, store.draft, store.probe):
                release(store, row[SLOT])
            for s in range(M if DRIFTS else 0):
                store.tree.points[row[SLOT], s] = store.probe[s] + 0.0
    journal.used[0] = 0
