"""Points and evaluations as named columns, and the rows that lie within bounds."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mosa_core.annealing.choosing import between
from mosa_core.errors import InputError
from mosa_core.model.naming import Ambiguous, plain, titles
from mosa_core.model.problem import Problem
from mosa_core.user.calls import Evaluations

Columns = dict[str, np.ndarray]


def named_columns(
    problem: Problem, points: np.ndarray, states: np.ndarray, taken: Iterable[str] = ()
) -> Columns:
    """The objectives and then the variables."""
    variables = problem.columns(states)
    own, others = titles(problem.objective_names, variables, ["solution", *taken])
    return dict(zip([*own, *others], [*points.T, *variables.values()], strict=True))


def evaluation_columns(problem: Problem, kept: Evaluations) -> Columns:
    """What a call did not give is NaN."""
    calls = list(kept.calls.values())

    def padded(rows: Sequence[Sequence[Any] | None], width: int) -> np.ndarray:
        filled = [row if row else [np.nan] * width for row in rows]
        return np.array(filled, dtype=float).reshape(len(rows), width)

    count = max((len(call.constraints) for call in calls), default=0)
    limits = padded([call.constraints for call in calls], count)
    last = {f"constraints[{c}]": column for c, column in enumerate(limits.T)}
    last["feasible"] = np.array([call.feasible for call in calls], dtype=bool)
    last["error"] = np.array([call.error or None for call in calls], dtype=object)
    points = padded([call.values for call in calls], problem.objectives)
    return named_columns(problem, points, kept.states(problem.size), last) | last


def rows_within(problem: Problem, columns: Columns, bounds: Mapping[str, Any]) -> np.ndarray:
    """Which rows of `named_columns` meet all the bounds of `Annealed.within`."""
    names, m = list(columns), problem.objectives
    kept = np.ones(len(columns[names[0]]), dtype=bool)
    for name, bound in bounds.items():
        if name not in columns:
            raise InputError(
                f"{name!r:.80} is no objective or variable: they are {', '.join(names):.400}"
            )
        place, values = names.index(name), columns[name]
        if place >= m:
            kept &= _variable_within(problem, place - m, name, values, bound)
        elif isinstance(bound, tuple | list):
            kept &= between(name, values, bound)
        else:
            kept &= between(
                name, values, (bound, None) if problem.maximize[place] else (None, bound)
            )
    return kept


def _variable_within(
    problem: Problem, place: int, name: str, values: np.ndarray, bound: Any
) -> np.ndarray:
    numeric = values.dtype.kind in "iuf"
    if numeric and isinstance(bound, list) and len(bound) == 2:
        raise InputError(
            f"{name}={bound!r:.80} may be a range or two values: write (low, high) or {{a, b}}"
        )
    if numeric and isinstance(bound, tuple):
        return between(name, values, bound)
    first = [column[0] for column in problem.columns(problem.space.first()).values()]

    def as_held(value: Any) -> Any:
        """A real number becomes the nearest on its lattice, and a misspelt option is refused."""
        try:
            state = problem.from_columns([*first[:place], value, *first[place + 1 :]])
        except InputError as error:
            # One entry of a permutation cannot change alone.
            if isinstance(error, Ambiguous) or (numeric and type(plain(value)) in (int, float)):
                return plain(value)
            raise
        held = list(problem.columns(state).values())[place][0]
        # A Subset sorts its entries, so another may have taken this place.
        return plain(value if values.dtype.kind in "iu" and not isinstance(value, str) else held)

    try:
        wanted = [as_held(bound)]  # an option may itself be a tuple
    except (InputError, TypeError, ValueError):
        if not isinstance(bound, set | frozenset | list | tuple | range):
            raise
        wanted = list(map(as_held, bound))
    return np.array([plain(value) in wanted for value in values], dtype=bool)
