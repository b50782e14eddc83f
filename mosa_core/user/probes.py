"""The few fixed states on which a user's function is tried before any chain runs.

They give the number and the scale of the objectives, go into the problem's fingerprint, and show
whether the function is deterministic and the same compiled, incremental, or on another machine.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mosa_core.errors import EvaluationError
from mosa_core.spaces import Space, Subset, Variables
from mosa_core.spaces.coordinates import Coordinates
from mosa_core.spaces.space import solution_text
from mosa_core.user.calls import Call
from mosa_core.user.definition import Counts, Definition
from mosa_core.user.jit import attempt
from mosa_core.user.machine import compile_feasible

WANTED = 8
"""Feasible states: few, because F may be expensive."""
ENOUGH_TRIES, MOST_TRIES = 64, 1000
SURVEYED = 4
"""As `WANTED`, for a problem that release 0.1.0 could not state, and whose id so needs no more."""
_AGREEMENT = 1e-9
"""Sums taken in another order differ by less than this share of the objective's scale."""


class Probe(NamedTuple):
    state: np.ndarray
    values: Sequence[Any] | None
    """The objectives and then any constraints, or None where there are none to be had."""


def as_probe(state: np.ndarray, call: Call) -> Probe:
    return Probe(state, None if call.values is None else [*call.values, *call.constraints])


def is_released(definition: Definition) -> bool:
    """Whether release 0.1.0 could state the problem. Its id then hashes the states of `probe`."""
    new = isinstance(definition.space, Coordinates | Subset | Variables)
    return not (new or definition.constraints or definition.on_error != "raise")


def _candidates(space: Space, start: np.ndarray | None, found: list[Probe]) -> Iterator[np.ndarray]:
    """Random states and, since few of those may be feasible, neighbours of the last that was."""
    random = np.random.RandomState(0)
    if start is not None:
        yield start
    for turn in range(MOST_TRIES):
        known = [probe.state for probe in found if probe.values is not None]
        if turn >= WANTED and known and turn % 2:
            yield space.sample_move(known[-1], random)[2]
        else:
            yield space.sample(random, turn)


class FirstLook(NamedTuple):
    probes: list[Probe]
    calls: list[tuple[np.ndarray, Call]]
    """The probes' whole answers."""
    samples: list[Call]
    """Answers that have objectives. There is at least one."""
    cut_short: bool = False
    """Whether release 0.1.0 would have tried more states."""


def first_look(definition: Definition, start: np.ndarray | None) -> FirstLook:
    """Probe with few calls, unless `feasible` can be compiled and so is surely cheap."""
    if not is_released(definition):
        calls = survey(definition, start)
        found = [as_probe(*each) for each in calls]
    else:
        found = probe(definition, start, ENOUGH_TRIES)
        if not any(each.values for each in found):
            costly = attempt(lambda: compile_feasible(definition))[0] is None
            samples = _values_anyway(definition, found) if costly else []
            if samples:
                return FirstLook(found, [(x, Call()) for x, _ in found], samples, True)
            found = probe(definition, start)
        calls = [(x, Call(values)) for x, values in found]
    # Even if no probe is feasible, a chain may find a state that is.
    samples = [call for _, call in calls if call.values] or _values_anyway(definition, found)
    if samples:
        return FirstLook(found, calls, samples)
    if errors := [call.error for _, call in calls if call.error]:
        raise EvaluationError(
            f"the objectives could be evaluated at none of {len(calls)} states; if few states have "
            f"them, give a start that does. The first failed with: {errors[0]}"
        )
    raise EvaluationError(
        f"no feasible state was found in {MOST_TRIES if is_released(definition) else len(calls):,} "
        "draws: check the constraints, or give a feasible start"
    )


def constraint_scales(samples: Sequence[Call]) -> tuple[float, ...]:
    """Each constraint's usual size, so that one in pascals does not drown one in metres."""
    columns = np.abs(np.array([call.constraints for call in samples], dtype=float)).T
    sizes = [column[(column > 0) & (column < np.inf)] for column in columns]
    return tuple(float(np.median(each)) if each.size else 1.0 for each in sizes)


def probe(
    definition: Definition,
    start: np.ndarray | None,
    tries: int = MOST_TRIES,
    call: Callable[[np.ndarray], Call] | None = None,
) -> list[Probe]:
    """Up to `WANTED` feasible states with their objectives, and as many infeasible ones."""
    found: list[Probe] = []
    seen, feasible, counts = set(), 0, Counts()
    for turn, state in enumerate(_candidates(definition.space, start, found)):
        if feasible == WANTED or turn >= (ENOUGH_TRIES if feasible else tries):
            break
        if (key := hash(state.tobytes())) in seen:
            continue
        seen.add(key)
        answer = call(state) if call else definition.call(state, counts)
        if answer.feasible and answer.values is not None:
            found.append(Probe(state, list(answer.values)))
            feasible, counts = feasible + 1, Counts(len(answer.values))
        elif state is start:
            raise _infeasible_start(definition, state)
        elif len(found) - feasible < WANTED:
            found.append(Probe(state, None))
    return found


def survey(definition: Definition, start: np.ndarray | None) -> list[tuple[np.ndarray, Call]]:
    """`SURVEYED` states, feasible or not. More are tried only until one has given objectives."""
    found: dict[bytes, tuple[np.ndarray, Call]] = {}
    counts = Counts()
    for turn, state in enumerate(_candidates(definition.space, start, [])):
        if turn >= (SURVEYED if counts.objectives else ENOUGH_TRIES):
            break
        if state.tobytes() not in found:
            call = definition.call(state, counts, anyway=True)
            found[state.tobytes()] = state, call
            if call.values is not None:
                counts = Counts(len(call.values), len(call.constraints))
            elif state is start and not call.violates:
                raise _infeasible_start(definition, state, call.error)
    return list(found.values())


def _infeasible_start(definition: Definition, state: np.ndarray, why: str = "") -> EvaluationError:
    text = f"the start {solution_text(definition.seen(state))} is not feasible"
    return EvaluationError(f"{text}: {why}" if why else text)


def _values_anyway(definition: Definition, refused: Sequence[Probe]) -> list[Call]:
    """The objectives where `feasible` is false, to learn their number if no probe has any."""
    found: list[Call] = []
    for state, _ in refused[:WANTED] if definition.feasible else ():
        with suppress(EvaluationError):
            counts = Counts(len(found[0].values or ())) if found else Counts()
            call = definition._replace(feasible=None).call(state, counts, anyway=True)
            found += [call] * (call.values is not None)
    return found


def differ(a: Sequence[Any] | None, b: Sequence[Any] | None, scale: Sequence[float]) -> bool:
    if a is None or b is None or len(a) != len(b):
        return a is not b
    one, other = np.array(a, float), np.array(b, float)
    with np.errstate(invalid="ignore"):  # a constraint may be infinite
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
        if before is None or (x == y).all() or any(value > 0 for value in before[len(scale) :]):
            continue
        if not (call := definition.call(y, Counts(len(scale)))).feasible:
            continue
        before, after = before[: len(scale)], np.array(call.values, float)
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
