"""What the search for X_0 may spend, and what that leaves for the steps.

Where F is plain Python, `steps` bounds the calls. X_0 is still k = 0, so a run whose start was
costly makes no proposals in its last steps.
"""

from typing import NamedTuple

from mosa_core.jit.compiled import inlined
from mosa_core.model.problem import Problem
from mosa_core.model.start import START_ATTEMPTS

FREE_CALLS = 8
"""These cost no step, so that compiled and plain functions mostly give the same run."""


class Allowance(NamedTuple):
    start: int
    """The most evaluations in search of X_0."""
    steps: int
    """The proposals that are left if that search is short."""
    charged: bool
    """Whether a long search costs steps."""


def allowance(problem: Problem, steps: int) -> Allowance:
    attempts = problem.model.attempts
    if not problem.costly:
        return Allowance(attempts, steps, False)
    left = max(steps - (problem.warm_start.calls if problem.warm_start else 0), 0)
    most = left + FREE_CALLS
    return Allowance(
        min(most, START_ATTEMPTS if problem.measures_violation else attempts), left, True
    )


@inlined
def charge(allowed: Allowance, calls: int) -> int:
    """The steps that a search of so many evaluations has cost."""
    return max(calls - FREE_CALLS, 0) if allowed.charged else 0
