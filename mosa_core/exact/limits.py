"""How large a chain each computation takes, and what it costs.

Work is counted in edges of the stepwise law, each about a nanosecond. It comes from sizes alone,
so a study computes the same things on every machine.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from mosa_core.errors import Incompatible
from mosa_core.model.lumping import most_classes
from mosa_core.model.problem import Problem
from mosa_core.model.rules import Rule
from mosa_core.model.schedules import Schedule

MAX_STATES = 2**22
MAX_EDGES = 170_000_000  # enough for the swaps of 10! permutations
MAX_WORK = 2 * 10**12
MAX_POWER_STATES = 1024
MAX_LEAP_STATES = 256
MAX_LEAP_STEPS = 10**15
MAX_DENSE_STATES = 4096
MAX_UNSYMMETRIC_STATES = 2048

_STEP_OVERHEAD = 32
_PATIENCE = 10**10  # up to this much work, exact steps are preferred to approximate leaps

Method = Literal["steps", "powers", "leaps"]


class Route(NamedTuple):
    """A way to compute the law."""

    method: Method
    work: float


def count(number: int) -> str:
    """A size in words that stay short, even for 1000! states."""
    return f"{number:,}" if number < 10**10 else _scientific(math.log10(number))


def _scientific(logarithm: float) -> str:
    exponent = math.floor(logarithm + 1e-9)
    return f"{10 ** (logarithm - exponent):.3g}e{exponent}"


def graph_size(problem: Problem, lumped: bool) -> tuple[int, int]:
    """Its states, the infeasible ones included, and the edges from each; or the same in classes."""
    if lumped and (blocks := problem.lumping()):
        return blocks.count, blocks.directions(problem.space)
    return problem.space_size, problem.moves


def lumps(problem: Problem) -> bool:
    """Whether the problem declares classes, and they make its graph smaller."""
    return math.prod(graph_size(problem, True)) < math.prod(graph_size(problem, False))


def too_large(problem: Problem, lumped: bool = False) -> str | None:
    """Why the problem's graph of states, or of classes, cannot be built, if it cannot."""
    states, moves = graph_size(problem, lumped)
    noun, most = "states", MAX_STATES
    if lumped:
        noun, most = "classes of states", most_classes(problem)
    if states > most:
        at = f" at {problem.size:,} bits" if most < MAX_STATES else ""
        return f"the problem has {count(states)} {noun}, and the limit{at} is {most:,}"
    if states * moves > MAX_EDGES:
        return (
            f"the problem has {count(states * moves)} edges ({states:,} {noun} × "
            f"{moves:,} moves), and the limit is {MAX_EDGES:,}"
        )
    return None


def require_dense(what: str, states: int, limit: int = MAX_DENSE_STATES) -> None:
    if states > limit:
        raise Incompatible(f"{what} is computed for up to {limit:,} states, not {states:,}")


def call_work(function: Rule | Schedule) -> int:
    """The work of one call of a user's rule or schedule."""
    return 3000 if getattr(function, "costly", False) else 20


def table_work(rule: Rule, kinds: int) -> float:
    """The work of calling a user's rule at one temperature; 0 for a built-in rule."""
    built_in = rule.terms(np.zeros((1, 1))) is not None
    return 0 if built_in else 8000 + kinds * call_work(rule)


def step_work(states: int, moves: int, table: float = 0) -> float:
    return states * moves + _STEP_OVERHEAD + table


def squaring_work(states: int) -> float:
    return 0.05 * states**3 + 3 * states**2 + 10_000


def direct_steps(states: int, moves: int, table: float) -> int:
    """The longest run of steps that costs less than leaping over it."""
    return int(min(100 * squaring_work(states) / step_work(states, moves, table), 2**20)) + 16


def routes(
    states: int, moves: int, table: float, schedule: Schedule, steps: int, checkpoints: int
) -> list[Route]:
    """The ways to the law that are within the limits, the best first.

    `table` is the work of calling a user's rule at one temperature.
    """
    ends = schedule.piece_ends(steps)
    each = step_work(states, moves, table if ends is None else 0) + call_work(schedule)
    found = [Route("steps", steps * each)] if steps * each <= MAX_WORK else []
    bits = max(steps, 2).bit_length()
    if steps > MAX_LEAP_STEPS:
        return found
    if ends is not None and states <= MAX_POWER_STATES:
        squarings = sum(max(length, 2).bit_length() for length in np.diff(ends, prepend=0).tolist())
        work = squarings * squaring_work(states) + bits * 0.1 * checkpoints * states**2
        return sorted([*found, Route("powers", work)], key=lambda route: route.work)
    if schedule.is_smooth() and states <= MAX_LEAP_STATES:
        pieces = max(checkpoints, bits) + (0 if schedule.is_logarithmic() else 100)
        leaps = Route("leaps", pieces * 24 * (bits / 2 * squaring_work(states) + 50_000 + table))
        if found and found[0].work <= max(leaps.work, _PATIENCE):
            return [*found, leaps]
        return [leaps, *found]
    return found


def no_route(states: int, moves: int, steps: int, lumped: bool = False) -> str:
    """Why `routes` found none."""
    edges = states * moves
    cost = (
        f"{edges:,} edges ({states:,} {'classes' if lumped else 'states'} × {moves:,} moves) × "
        f"{count(steps)} steps = {count(edges * steps)}"
    )
    if edges * steps <= MAX_WORK:
        cost += ", with the cost of each step's temperature and probabilities on top"
    return (
        f"the law takes {cost}, and the limit is {count(MAX_WORK)}. Up to "
        f"{count(MAX_LEAP_STEPS)} steps are reached for {MAX_POWER_STATES:,} states at a constant "
        f"temperature, and for {MAX_LEAP_STATES} under a built-in schedule without plateaus"
    )
