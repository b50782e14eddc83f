"""The ways to make a proposal from a member. Each is used in proportion to its recent gains.

Those with a step size widen it when they gain, and narrow it when they fail. So the search goes
from coarse to fine by itself, for each variable apart. Steps are shares of a variable's range.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mosa_core.algorithms.front.continuous.population import Population
from mosa_core.jit.compiled import Hook, compiled, inlined
from mosa_core.jit.streams import branch, key_of, uniform
from mosa_core.model.hooks import M, draw
from mosa_core.model.problem import Model
from mosa_core.spaces.variations import KINDS

vary: Any = Hook("vary")

STEP, JUMP, JUMPS, DIFFERENCE, SOME_DIFFERENCES, LINE, CROSSING, CLOUD, PATHS, OPERATORS = range(10)
"""One variable by its own step; one, or several, by any distance; all, or some, by the difference
of two nearby members; along the line to one; another member's values; all by one step; and along
the paths of recent gains."""

LEAST_SHARES = np.array([0.03, 0.33, 0.08, 0.03, 0.03, 0.03, 0.03, 0.03, 0.03])
"""Beside the 1 that gains divide. Jumps seldom gain, but only they leave a local optimum."""
FILLING = 0.5
"""The further share of LINE at the end, when it fills the gaps between the members."""
MEMORY = 0.99
FIRST_STEP, WIDEST_STEP, NARROWEST_STEP = 0.2, 0.4, 1e-8

TRIES, GAINS = range(2)


class Operators(NamedTuple):
    keys: np.ndarray
    drawn: np.ndarray
    """[0] counts the random numbers used."""
    record: np.ndarray
    """[operator, TRIES or GAINS], both fading."""
    steps: np.ndarray
    """Of each variable, and then of CLOUD and of PATHS."""
    tried: np.ndarray
    """The place in `steps` that the last proposal used, and the step that it took."""
    paths: np.ndarray
    """The directions of the last gains, of length 1."""
    cursors: np.ndarray
    """The variable that STEP last changed, and the number of paths so far."""


def blank(keys: np.ndarray, size: int) -> Operators:
    paths = np.zeros((max(min(2 * size + 4, 64, 2**22 // size), 1), size))
    drawn, cursors = np.zeros(1, np.int64), np.zeros(2, np.int64)
    record, steps = np.zeros((OPERATORS, 2)), np.zeros(size + 2)
    return Operators(keys, drawn, record, steps, np.zeros(2), paths, cursors)


@compiled
def chance(operators: Operators) -> float:
    operators.drawn[0] += 1
    return uniform(key_of(operators.keys, 0), operators.drawn[0])


@inlined
def any_of(operators: Operators, count: int) -> int:
    return int(chance(operators) * count)


@compiled
def _normal(operators: Operators) -> float:
    return math.sqrt(-2 * math.log1p(-chance(operators))) * math.cos(math.tau * chance(operators))


@compiled
def displace(y: np.ndarray, counts: np.ndarray, i: int, distance: float) -> None:
    """Move an entry that has an order, stopping at the edge."""
    if counts[i]:
        y[i] = int(min(max(np.rint(y[i] + distance), 0.0), counts[i] - 1.0))


@compiled
def choose(operators: Operators, progress: float) -> int:
    record, total = operators.record, 0.0
    for operator in range(OPERATORS):
        total += (record[operator, GAINS] + 1e-9) / (record[operator, TRIES] + 1e-9)
    filling = FILLING * progress**4
    left = chance(operators) * (1 + LEAST_SHARES.sum() + filling)
    for operator in range(OPERATORS):
        rate = (record[operator, GAINS] + 1e-9) / (record[operator, TRIES] + 1e-9)
        left -= rate / total + LEAST_SHARES[operator] + filling * (operator == LINE)
        if left < 0:
            return operator
    return JUMP


@compiled
def _neighbour(operators: Operators, population: Population, members: int, parent: int) -> int:
    """The nearest other point among a few members, or among many."""
    best, least = any_of(operators, members), np.inf
    for _ in range(min(int(3 * members ** chance(operators)), 24)):
        member, distance = any_of(operators, members), 0.0
        for s in range(M):
            distance += abs(population.f[member, s] - population.f[parent, s]) / population.span[s]
        if 0 < distance < least:
            best, least = member, distance
    return best


@compiled
def _step(operators: Operators, place: int) -> float:
    if operators.steps[place] < NARROWEST_STEP:
        operators.steps[place] = FIRST_STEP
    step: float = operators.steps[place] * math.exp(0.7 * _normal(operators))
    operators.tried[0], operators.tried[1] = place, step
    return step


@compiled
def _change(
    model: Model,
    operators: Operators,
    counts: np.ndarray,
    y: np.ndarray,
    mate: np.ndarray,
    i: int,
    step: float,
) -> None:
    """One variable by this step, either way. An entry with no order is left to its space."""
    if counts[i]:
        displace(y, counts, i, math.copysign(max(step * counts[i], 1.0), chance(operators) - 0.5))
    else:
        key = branch(key_of(operators.keys, 1), operators.drawn[0])
        vary(model.shape, model.moves, y, mate, any_of(operators, KINDS), i, key)


@compiled
def anywhere(model: Model, operators: Operators, y: np.ndarray) -> None:
    operators.drawn[0] += 1
    draw(model.shape, y, branch(key_of(operators.keys, 1), -operators.drawn[0]))


@compiled
def apply(
    model: Model,
    operators: Operators,
    operator: int,
    population: Population,
    members: int,
    parent: int,
    counts: np.ndarray,
    y: np.ndarray,
) -> None:
    """Change `y`, which is a copy of the parent. `counts` are the space's `values_in_order`."""
    n, x, share = y.size, population.x, chance(operators)
    mate, certain = x[any_of(operators, members)], any_of(operators, y.size)
    if operator == STEP:
        i = operators.cursors[0] = (operators.cursors[0] + 1) % n
        _change(model, operators, counts, y, mate, i, _step(operators, i))
    elif operator == JUMPS and chance(operators) < 0.15:
        anywhere(model, operators, y)
    elif operator <= JUMPS:
        for _ in range(1 if operator == JUMP else 2 + int(n * share**3)):
            step = 200.0 ** -chance(operators)
            _change(model, operators, counts, y, mate, any_of(operators, n), step)
    elif operator <= LINE:
        towards = x[_neighbour(operators, population, members, parent)]
        away = x[parent if operator == LINE else _neighbour(operators, population, members, parent)]
        factor = 0.2 + 0.8 * share
        if operator == LINE:
            factor = 1.5 * share - 0.5 if chance(operators) < 0.7 else -2 * share
        rate = chance(operators) / 2 if operator == SOME_DIFFERENCES else 1.0
        for i in range(n):
            if i == certain or rate == 1 or chance(operators) < rate:
                displace(y, counts, i, factor * (towards[i] - away[i]))
    elif operator == CROSSING:
        for i in range(n):
            if counts[i] and (i == certain or chance(operators) < 0.7 * share):
                y[i] = mate[i]
        if not counts[certain]:
            _change(model, operators, counts, y, mate, certain, share)
    elif operator == CLOUD:
        step = _step(operators, n) / math.sqrt(n)
        for i in range(n):
            displace(y, counts, i, step * _normal(operators) * counts[i])
    else:
        step, known = _step(operators, n + 1), min(operators.cursors[1], len(operators.paths))
        for _ in range(3):
            path, length = operators.paths[any_of(operators, known)], step * _normal(operators)
            for i in range(n):
                displace(y, counts, i, length * path[i] * counts[i])


@compiled
def learn(operators: Operators, operator: int, evaluations: int, gain: float, worse: bool) -> None:
    """`worse` says that the proposal did not merely trade one objective for another."""
    record, steps = operators.record, operators.steps
    record[operator, TRIES] = MEMORY * record[operator, TRIES] + evaluations
    record[operator, GAINS] = MEMORY * record[operator, GAINS] + math.sqrt(gain)
    if operator == STEP or operator >= CLOUD:
        place = int(operators.tried[0])
        if gain > 0:
            steps[place] = min(1.6 * math.sqrt(steps[place] * operators.tried[1]), WIDEST_STEP)
        elif operator != STEP or worse:
            steps[place] *= 0.8 if operator == STEP else 0.88


@compiled
def note_path(operators: Operators, counts: np.ndarray, before: np.ndarray, y: np.ndarray) -> None:
    length = 0.0
    for i in range(y.size):
        length += ((y[i] - before[i]) / counts[i]) ** 2 if counts[i] else 0.0
    if length > 0:
        path = operators.paths[operators.cursors[1] % len(operators.paths)]
        for i in range(y.size):
            path[i] = (y[i] - before[i]) / counts[i] / math.sqrt(length) if counts[i] else 0.0
        operators.cursors[1] += 1
