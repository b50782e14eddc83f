"""Bring a promising but infeasible proposal to the boundary, by the secant method on one variable.

The best designs lie on their constraints, and an equality leaves no room beside it, so few
proposals get there by chance. Each try is an evaluation like any other.
"""

import math

import numpy as np

from mosa_core.algorithms.front.continuous.operators import Operators, any_of, chance, displace
from mosa_core.jit.compiled import compiled

TRIES, VARIABLE, MOVED, VIOLATION, ENTRIES = range(5)
"""Of `repair`: the tries on this VARIABLE, how far the last MOVED it, and the VIOLATION before."""

SHARE = 0.9
"""Of the promising proposals. The others give way to a new one at once."""
PROBE = 1e-4
"""The first try only measures the slope, over this share of the variable's range."""
MOST_TRIES, MOST_EVALUATIONS = 4, 8
"""On one variable; and after which no other variable is begun."""


@compiled
def go_on(
    repair: np.ndarray,
    operators: Operators,
    counts: np.ndarray,
    y: np.ndarray,
    violation: float,
    evaluations: int,
) -> bool:
    """Change `y` for the next try, unless the repair is given up."""
    tries, before = repair[TRIES] if evaluations > 1 else 0, repair[VIOLATION]
    if (tries == 1 and violation != before) or (1 < tries < MOST_TRIES and violation < before / 2):
        # A little too far, so that rounding does not leave it outside.
        distance = 1.0001 * repair[MOVED] * violation / (before - violation)
        i, distance = int(repair[VARIABLE]), distance + math.copysign(1.0, distance)
    elif tries and (evaluations >= MOST_EVALUATIONS or violation > 1.01 * before):
        return False
    elif chance(operators) < SHARE:
        i, tries = any_of(operators, y.size), 0
        distance = math.copysign(max(PROBE * counts[i], 1.0), counts[i] / 2 - y[i])
    else:
        return False
    start = y[i]
    displace(y, counts, i, distance)
    repair[TRIES], repair[VARIABLE] = tries + 1, i
    repair[MOVED], repair[VIOLATION] = y[i] - start, violation
    return bool(y[i] != start)
