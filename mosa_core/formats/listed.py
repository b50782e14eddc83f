"""Check the solutions that a front file lists against the points that it gives for them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np

from mosa_core.errors import InputError
from mosa_core.formats.text import Text
from mosa_core.model.problem import Problem
from mosa_core.spaces import Grid, Permutation, Product, Space, Tour

_COSTLY_CHECKS = 20
"""Solutions that are checked where F is interpreted Python."""

Layout = tuple[np.ndarray, np.ndarray]
"""The points, and their solutions as written."""


def as_state(problem: Problem, written: np.ndarray) -> np.ndarray | None:
    """The state that a solution stands for, or None if it is not in the space."""
    return _state_in(problem.space, written)


def _state_in(space: Space, written: np.ndarray) -> np.ndarray | None:
    if isinstance(space, Product):
        pieces = np.split(written, np.cumsum([part.size for part in space.parts])[:-1])
        states = [_state_in(*pair) for pair in zip(space.parts, pieces, strict=True)]
        found = [state for state in states if state is not None]
        return np.concatenate(found) if len(found) == len(states) else None
    if isinstance(space, Tour):
        written = np.roll(written, -int(np.argmin(written)))
    if isinstance(space, Grid):
        place = (written - space.low) * space.intervals / np.maximum(space.high - space.low, 1e-300)
        written = np.where(abs(place - np.rint(place)) < 0.01, np.rint(place), -1)
    try:
        own = space.decodes and not isinstance(space, Grid)
        return space.encode(written) if own else space.checked(written)
    except InputError:
        return None


def confirmed(
    text: Text, problem: Problem, layouts: list[Layout], line_of: Callable[[int], int]
) -> np.ndarray:
    """The points, unrounded, under the one reading of the file in which every row is right."""
    each = (
        (points, (as_state(problem, written) for written in solutions))
        for points, solutions in readings(problem, layouts)
    )
    return _first_right(text, problem, each, line_of)


def confirmed_states(
    text: Text,
    problem: Problem,
    points: np.ndarray,
    states: np.ndarray,
    line_of: Callable[[int], int],
) -> np.ndarray:
    """As `confirmed`, for a file that can be read in one way only."""
    return _first_right(text, problem, [(points, states)], line_of)


def _first_right(
    text: Text,
    problem: Problem,
    ways: Iterable[tuple[np.ndarray, Iterable[np.ndarray | None]]],
    line_of: Callable[[int], int],
) -> np.ndarray:
    faults = []
    for points, states in ways:
        exact, slack = points.copy(), _rounding(problem, points)
        for row, state in enumerate(islice(states, _COSTLY_CHECKS if problem.costly else None)):
            if state is None:
                faults.append((row, 0, f"is not a state of {problem.space!r}"))
                break
            if (f := problem.evaluate(problem.space.decode(state))) is None:
                faults.append((row, 1, "is not feasible"))
                break
            if (abs(f - points[row]) > slack[row]).any():
                faults.append((row, 2, f"gives {shown(f)}, not the listed {shown(points[row])}"))
                break
            exact[row] = f
        else:
            return exact
    row, _, cause = max(faults, key=lambda fault: fault[:2])  # the reading that got furthest
    raise text.error(f"the solution {cause}: the file may be another instance's", line_of(row))


def readings(problem: Problem, layouts: list[Layout]) -> Iterator[Layout]:
    """Permutations count from 0 or 1, and an assignment is published either way round."""
    for points, solutions in layouts:
        if isinstance(problem.space, Permutation) and solutions[0].min() == 1:
            solutions = solutions - 1
        yield points, solutions
        if problem.name == "qap" and (np.sort(solutions) == np.arange(problem.size)).all():
            yield points, np.argsort(solutions)


def _rounding(problem: Problem, points: np.ndarray) -> np.ndarray:
    """How far printing may have moved each value: to fixed decimals, or to six digits."""
    with np.errstate(over="ignore", invalid="ignore"):
        decimals = next((d for d in range(12) if (points.round(d) == points).all()), 300)
    slack = 0.51 * 10.0**-decimals + 5e-6 * abs(points)
    if problem.cancels:  # whoever wrote the file may have 1e-17 for 0
        slack += problem.tolerance
    spec = problem.objective_spec
    return np.where(spec.integer & (abs(points) <= spec.exact_up_to), 0.0, slack)


def shown(point: np.ndarray) -> str:
    return "(" + ", ".join(f"{value:.15g}" for value in point) + ")"
