"""Check listed points against the instance: by their solutions, or else as far as one can."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mosa_core.elite import Elite
from mosa_core.elite.elite import UNCOVERED
from mosa_core.errors import InputError
from mosa_core.formats.listed import Layout, as_state, readings, shown
from mosa_core.formats.runs.listing import Sign
from mosa_core.model.problem import Problem
from mosa_core.model.ties import margins

Blame = Callable[[str, int], InputError]
"""The error for a cause and a row, which names the row's file and line."""

_ARITHMETIC = 1e-6
"""The share by which another program's real F may differ, as it does in single precision."""
_RANDOM_STATES, _COSTLY_RANDOM_STATES = 200, 20
_FEWEST_TO_JUDGE = 5


class KnownFront(NamedTuple):
    """A front that is known before any chain runs, minimised."""

    points: np.ndarray
    exact: bool
    source: str
    given: bool
    """Whether it rests on the user's word."""


def factors(problem: Problem, sign: Sign) -> np.ndarray:
    """What turns the values of a file with this sign into minimised ones."""
    ones = np.ones(problem.objectives)
    return {"user": problem.signs, "minimized": ones, "maximized": -ones}[sign]


def _other_signs(problem: Problem, sign: Sign) -> Iterator[tuple[str, np.ndarray]]:
    """Each other reading: how to ask for it, and what turns the minimised points into its own."""
    seen = [factors(problem, sign).tolist()]
    other: Sign
    for other in ("user", "minimized", "maximized"):
        if (theirs := factors(problem, other)).tolist() not in seen:
            seen.append(theirs.tolist())
            yield f"set algorithm.sign={other}", theirs * seen[0]


def evaluated(
    problem: Problem,
    layouts: list[Layout],
    slack_of: Callable[[np.ndarray], np.ndarray],
    sign: Sign,
    blame: Blame,
) -> tuple[np.ndarray, np.ndarray]:
    """F of each solution, minimised, and its state, under the reading in which all are right."""
    faults: list[tuple[int, int, str]] = []
    known: dict[bytes, tuple[np.ndarray | None, np.ndarray | None]] = {}
    turn, real = factors(problem, sign), problem.tolerance > 0
    for written, solutions in readings(problem, layouts):
        points = written * turn
        slack = slack_of(written) + real * _ARITHMETIC * np.abs(points)
        slack += problem.tolerance * problem.cancels  # another program may have 1e-17 for 0
        states = np.empty(solutions.shape, dtype=np.int32)
        for row, solution in enumerate(solutions):
            if (name := solution.tobytes()) not in known:
                state = as_state(problem, solution)
                f = None if state is None else problem.evaluate(problem.space.decode(state))
                known[name] = state, None if f is None else f * problem.signs
            state, f = known[name]
            if state is None:
                advice = "algorithm.solutions=false takes the points unverified"
                faults.append((row, 0, f"is not a state of {problem.space!r:.200}; {advice}"))
                break
            if f is None:
                faults.append((row, 1, "is not feasible: list only feasible solutions"))
                break
            if (np.abs(f - points[row]) > slack[row]).any():
                cause = f"gives {shown(f * turn + 0.0)}, not the listed {shown(written[row])}"
                if (np.abs(np.abs(f) - np.abs(points[row])) <= slack[row]).all():
                    cause += ": the sign is wrong"
                elif (np.abs(np.sort(f * turn) - np.sort(written[row])) <= slack[row].max()).all():
                    cause += ": the objectives are in another order. See algorithm.columns"
                elif row == 0:
                    cause += ": the runs may be on another instance"
                for advice, flip in _other_signs(problem, sign):
                    if (np.abs(f - points[row] * flip) <= slack[row]).all():
                        cause += f". If it is so throughout, {advice}"
                faults.append((row, 2, cause))
                break
            points[row], states[row] = f, state
        else:
            return points + 0.0, states
    row, _, cause = max(faults, key=lambda fault: fault[:2])  # the reading that got furthest
    raise blame(f"the solution {cause}", row)


def check_possible(
    problem: Problem, points: np.ndarray, slack: np.ndarray, sign: Sign, blame: Blame
) -> None:
    """Refuse a value outside the instance's bounds, or a fraction where values are whole."""
    turn = factors(problem, sign)
    for row, s in np.argwhere(_outside(problem, points, slack))[:1]:
        ends = sorted(turn[s] * bound[s] + 0.0 for bound in problem.bounds())
        cause = (
            f"{turn[s] * points[row, s] + 0.0:.12g} for {problem.objective_names[s]}, which "
            f"always lies between {ends[0]:.12g} and {ends[1]:.12g}"
        )
        for advice, flip in _other_signs(problem, sign):
            if not _outside(problem, points * flip, slack).any():
                raise blame(f"{cause}: the sign is wrong. If it is so throughout, {advice}", row)
        raise blame(f"{cause}: the runs may be on another instance, or have a wrong sign", row)
    # A user's function is only presumed to be whole, and has no bounds.
    whole = np.array(problem.objective_spec.integer) & np.isfinite(problem.bounds()[0])
    for row, s in np.argwhere(whole & (points != np.rint(points)))[:1]:
        value, name = turn[s] * points[row, s], problem.objective_names[s]
        raise blame(f"{value:.12g} for {name}, which takes whole values alone", row)


def _outside(problem: Problem, points: np.ndarray, slack: np.ndarray) -> np.ndarray:
    low, high = problem.bounds()
    slack = slack + problem.tolerance
    return (points + slack < low) | (points - slack > high)


def check_sign(
    problem: Problem, points: np.ndarray, late: np.ndarray, sign: Sign, blame: Blame
) -> None:
    """Refuse points that make sense only with another sign. `late` are rows at the ends of runs.

    Bounds cannot show this where F takes both signs, or has none. But a solver does not end
    behind random states, and seldom on the other side of 0 from all of them in every objective.
    """
    if len(late) < _FEWEST_TO_JUDGE:
        return
    random = np.random.RandomState(0)
    count = _COSTLY_RANDOM_STATES if problem.costly else _RANDOM_STATES
    states = (problem.space.decode(problem.space.sample(random, 0)) for _ in range(count))
    sample = [f * problem.signs for x in states if (f := problem.evaluate(x)) is not None]
    if len(sample) < _COSTLY_RANDOM_STATES / 2:
        return
    values, ends = np.array(sample), points[late]

    def behind(points: np.ndarray) -> float:
        return float((values[:, None] < points).all(axis=2).any(axis=0).mean())

    sides = np.sign(values[0]) * (np.sign(values) == np.sign(values[0])).all(axis=0)
    opposite = (points * sides < 0).all(axis=0)
    for advice, flip in _other_signs(problem, sign):
        crosses = (ends * flip * sides < 0).all(axis=0)[flip < 0].any()
        if crosses or _outside(problem, ends * flip, np.zeros(1)).any():
            continue  # The other sign makes no sense either.
        if behind(ends) >= 0.9 and behind(ends * flip) <= 0.25:
            why = "the runs end behind random solutions, and with the other sign ahead of them"
        elif opposite[flip < 0].all() and np.isinf(problem.bounds()[0]).all():
            why = "every value has the opposite sign to those of random solutions"
        else:
            continue
        cause = f"the sign seems wrong: {why}. If so, {advice}; if not, algorithm.sign={sign}"
        raise blame(cause, late[0])


def against_front(
    problem: Problem, points: np.ndarray, slack: np.ndarray, front: KnownFront, blame: Blame
) -> np.ndarray:
    """The points, without what rounding has gained or lost them against a known front.

    One that could be a rounded point of the front becomes that point. Of an exact front, one
    that is ahead by rounding alone is put level, and one that is further ahead is refused.
    """
    elite = Elite(problem)
    elite.extend(front.points)
    ahead = elite.locate(points - slack)
    near = (ahead == UNCOVERED) | (ahead >= 0)
    near &= elite.locate(points) < 0
    mended = points.copy()
    known: dict[bytes, np.ndarray] = {}
    for row in np.flatnonzero(near):
        point = points[row]
        if (name := point.tobytes()) not in known:
            room = slack[row] + margins(point, problem.objective_spec.exact_up_to)
            covering = front.points[(front.points <= point + room).all(axis=1)]
            if front.exact and not len(covering):
                raise blame(_beats(problem, point, front), int(row))
            same = covering[(covering >= point - room).all(axis=1)]
            if len(same):
                known[name] = same[np.abs(same - point).sum(axis=1).argmin()]
            elif len(covering):
                excess = (covering - point).clip(min=0).sum(axis=1)
                known[name] = np.maximum(point, covering[excess.argmin()])
            else:
                known[name] = point
        mended[row] = known[name]
    return mended


def _beats(problem: Problem, point: np.ndarray, front: KnownFront) -> str:
    cause = (
        f"the point {shown(point * problem.signs + 0.0)} beats the exact front, from "
        f"{front.source}: the runs may be on another instance, or have a wrong sign or order of "
        "objectives"
    )
    doubt = ". If it is that front that is wrong, list solutions, or give it as problem.reference"
    return cause + f"{doubt} with problem.reference_is=best_known" * front.given
