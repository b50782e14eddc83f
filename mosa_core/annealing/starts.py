"""The solutions that `anneal` is given to start from."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mosa_core.annealing.result import Annealed
from mosa_core.errors import InputError
from mosa_core.model.problem import Problem
from mosa_core.spaces import Space
from mosa_core.user.problem import FunctionProblem


def started(problem: Problem, start: Any, most_calls: float) -> Problem:
    """The problem with this warm start. An earlier result of this very problem costs no call."""
    own = problem.with_moves(None)
    if isinstance(start, Annealed) and start.problem is problem and start.states is not None:
        if not (isinstance(own, FunctionProblem) and own.rounds):
            return problem.starting_from(start.states, start.front * problem.signs)
        most_calls = np.inf  # the answers are kept
    states = _states(problem.space, start.solutions if isinstance(start, Annealed) else start)
    if len(states) > most_calls:
        raise InputError(
            f"evaluating the {len(states):,} solutions of `start` would take more than the "
            f"{most_calls:,} steps: give more steps, or fewer solutions, as in result.thin(20)"
        )
    return problem.starting_from(states)


def _states(space: Space, given: Any) -> np.ndarray:
    """From one solution, or from several."""
    try:
        return space.encode(given)[np.newaxis]
    except (InputError, TypeError, ValueError):
        named = isinstance(given, Mapping | str) or hasattr(given, "_fields")
        if named or not isinstance(given, Iterable):
            raise
        several = list(given)
        if space.size > 1 and several and all(map(np.isscalar, several)):
            raise
    return np.array([space.encode(solution) for solution in several], dtype=np.int64)
