"""The solutions that `anneal` is given to start from."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mosa_core.annealing.picked import Picked
from mosa_core.annealing.result import Annealed
from mosa_core.errors import InputError
from mosa_core.model.naming import find_variables
from mosa_core.model.problem import Problem
from mosa_core.user.problem import FunctionProblem


def started(problem: Problem, start: Any, most_calls: float) -> Problem:
    """The problem with this warm start. An earlier result of this very problem costs no call."""
    own = problem.with_moves(None)
    if isinstance(start, Annealed) and start.problem is problem and start.states is not None:
        if not (isinstance(own, FunctionProblem) and own.rounds):
            return problem.starting_from(start.states, start.front * problem.signs)
        most_calls = np.inf  # the answers are kept
    states = _states(problem, start.solutions if isinstance(start, Annealed) else start)
    if len(states) > most_calls:
        raise InputError(
            f"evaluating the {len(states):,} solutions of `start` would take more than the "
            f"{most_calls:,} steps: give more steps, or fewer solutions, as in result.thin(20)"
        )
    made = problem.starting_from(states)
    if (warm := made.warm_start) and 0 < len(warm.points) < warm.calls:
        left_out = f"{warm.calls - len(warm.points):,} of the {warm.calls:,} solutions of `start`"
        warnings.warn(f"{left_out} are not feasible, and are left out.", stacklevel=3)
    return made


def _states(problem: Problem, given: Any) -> np.ndarray:
    """From one solution, several, a DataFrame or a file."""
    if hasattr(given, "columns") and hasattr(given, "itertuples"):
        return _of_frame(problem, given)
    if isinstance(given, os.PathLike) or (isinstance(given, str) and _is_path(problem, given)):
        return _of_file(problem, given)
    try:
        return _state(problem, given)[np.newaxis]
    except (InputError, TypeError, ValueError):
        named = isinstance(given, Mapping | str) or hasattr(given, "_fields")
        if named or hasattr(given, "keys") or not isinstance(given, Iterable):
            raise
        several = list(given)
        if problem.size > 1 and several and all(map(np.isscalar, several)):
            raise
    return np.array([_state(problem, solution) for solution in several], dtype=np.int64)


def _state(problem: Problem, given: Any) -> np.ndarray:
    """A solution, or a row that has the variables' columns."""
    if isinstance(given, Picked):
        return problem.space.encode(given.solution)
    if hasattr(given, "keys"):
        keys = list(given.keys())
        places = [place for place in _places(problem, keys).values() if place is not None]
        if len(places) == len(problem.columns(problem.space.first())):
            return problem.from_columns([given[keys[place]] for place in places])
    return problem.space.encode(given)


def _places(problem: Problem, header: Sequence[Any]) -> dict[str, int | None]:
    names = list(problem.columns(problem.space.first()))
    places = find_variables(list(map(str, header)), names, problem.objective_names)
    return dict(zip(names, places, strict=True))


def _of_frame(problem: Problem, frame: Any) -> np.ndarray:
    places = _places(problem, frame.columns)
    lacking = [name for name, place in places.items() if place is None]
    # `Study.front` has no other columns for a built-in problem.
    as_text = len(lacking) == len(places) and "solution" in frame.columns
    if lacking and not as_text:
        raise InputError(f"the DataFrame of `start` lacks the columns {', '.join(lacking):.200}")
    used = frame[["solution"]] if as_text else frame.iloc[:, list(places.values())]
    states = []
    for label, *row in used.itertuples(name=None):
        try:
            states.append(
                problem.space.parse(str(row[0])) if as_text else problem.from_columns(row)
            )
        except InputError as error:
            raise InputError(f"start, row {label}: {error}") from None
    return np.array(states, dtype=np.int64)


def _is_path(problem: Problem, text: str) -> bool:
    """Not if it is a solution, or was more likely meant as one."""
    try:
        problem.space.encode(text)
    except (InputError, TypeError, ValueError):
        of_text = isinstance(problem.space.decode(problem.space.first()), str)
        return not of_text or bool(os.path.splitext(text)[1]) or os.path.exists(text)
    return False


def _of_file(problem: Problem, path: str | os.PathLike[str]) -> np.ndarray:
    from mosa_core.formats import designs
    from mosa_core.formats.text import Text

    text = Text(path)
    states = designs.read(text, problem)
    for note in text.notes:
        warnings.warn(note, stacklevel=5)
    return states
