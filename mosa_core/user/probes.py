"""The few fixed states on which a user's function is tried before any chain runs.

They give the number and the scale of the objectives, go into the problem's fingerprint, and show
whether the function is deterministic and the same compiled, incremental, or on another machine.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mosa_core.errors import EvaluationError
from mosa_core.spaces import Space
from mosa_core.spaces.space import solution_text
from mosa_core.user.interpreter import Definition

WANTED = 8
"""Feasible states: few, because F may be expensive."""
_ENOUGH_TRIES, _MOST_TRIES = 64, 1000
_AGREEMENT = 1e-9
"""Sums taken in another order differ by less than this share of the objective's scale."""


class Probe(NamedTuple):
    state: np.ndarray
    values: Sequence[Any] | None
    """None for an infeasible state."""


def _candidates(space: Space, start: np.ndarray | None, found: list[Probe]) -> Iterator[np.ndarray]:
    """Random states and, since few of those may be feasible, neighbours of the last that was."""
    random = np.random.RandomState(0)
    if start is not None:
        yield start
    for turn in range(_MOST_TRIES):
        known = [probe.state for probe in found if probe.values is not None]
        if turn >= WANTED and known and turn % 2:
            yield space.sample_move(known[-1], random)[2]
        else:
            yield space.sample(random, turn)


def probe(definition: Definition, start: np.ndarray | None) -> list[Probe]:
    """Up to `WANTED` feasible states with their values, and as many infeasible ones."""
    found: list[Probe] = []
    seen, feasible, count = set(), 0, None
    for turn, state in enumerate(_candidates(definition.space, start, found)):
        if feasible == WANTED or (feasible and turn >= _ENOUGH_TRIES):
            break
        if (key := hash(state.tobytes())) in seen:
            continue
        seen.add(key)
        if definition.allows(state):
            values = list(definition.values(state, count))
            found.append(Probe(state, values))
            feasible, count = feasible + 1, len(values)
        elif state is start:
            raise EvaluationError(
                f"the start {solution_text(definition.seen(state))} is not feasible"
            )
        elif len(found) - feasible < WANTED:
            found.append(Probe(state, None))
    return found


def sample_values(definition: Definition, probes: list[Probe]) -> list[Sequence[Any]]:
    """The probes' values. If none is feasible, a chain may still find a state that is."""
    rows = [probe.values for probe in probes if probe.values is not None]
    for each in () if rows else probes:
        with suppress(EvaluationError):
            rows.append(definition.values(each.state, len(rows[0]) if rows else None))
    if not rows:
        raise EvaluationError(
            f"no feasible state was found in {_MOST_TRIES:,} draws: "
            "check the constraints, or give a feasible start"
        )
    return rows


def differ(a: Sequence[Any] | None, b: Sequence[Any] | None, scale: Sequence[float]) -> bool:
    if a is None or b is None or len(a) != len(b):
        return a is not b
    one, other = np.array(a, float), np.array(b, float)
    return bool((abs(one - other) > _AGREEMENT * np.maximum(abs(one), scale)).any())


def values_text(values: Sequence[Any] | None) -> str:
    if values is None:
        return "infeasible"
    return "(" + ", ".join(f"{float(value):.15g}" for value in values) + ")"


def check_change(
    definition: Definition, probes: list[Probe], scale: Sequence[float]
) -> list[tuple[np.ndarray, np.ndarray, int, int, Sequence[Any]]]:
    """Hold `change` against two full evaluations. Returns each move tried, and its change."""
    random, tried = np.random.RandomState(1), []
    for x, before in islice(probes * 3, 3 * WANTED) if definition.change else ():
        i, j, y = definition.space.sample_move(x, random)
        if before is None or (x == y).all() or not definition.allows(y):
            continue
        after = np.array(definition.values(y, len(before)), float)
        told = definition.changes(x, i, j, len(before))
        reach = np.maximum(scale, np.maximum(abs(after), np.abs(np.array(before, float))))
        if differ(true := (after - before).tolist(), told, reach.tolist()):
            a, b = solution_text(definition.seen(x)), solution_text(definition.seen(y))
            raise EvaluationError(
                f"`change` gives {values_text(told)} from x = {a} to {b}, but the objectives "
                f"change by {values_text(true)}"
            )
        tried.append((x, y, i, j, told))
    return tried
