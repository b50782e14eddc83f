"""The price at which `front` may cross infeasible states.

It rises while the walk is infeasible, and falls while it is feasible. So the walk keeps crossing
the boundary, where the best solutions of a constrained problem lie, whatever their units.
"""

import numpy as np

from mosa_core.jit.compiled import inlined

CURRENT, TRIAL, PRICE = range(3)
"""Entries of `walker.violation`: the solution's, the proposal's, and the energy for one unit."""

PACE = 2.0
"""The price changes by a factor of e^PACE in a sweep."""


@inlined
def surcharge(violation: np.ndarray) -> float:
    """What the proposal's violation adds to its rise in energy."""
    if violation[PRICE] == 0 and violation[TRIAL] > 0:
        violation[PRICE] = 1 / violation[TRIAL]
    return violation[PRICE] * (violation[TRIAL] - violation[CURRENT])


@inlined
def adjust_price(violation: np.ndarray, sweep: int) -> None:
    factor = 1 + min(PACE / sweep, 0.1)
    if violation[CURRENT] > 0:
        violation[PRICE] = min(violation[PRICE] * factor, 1e300)
    elif violation[TRIAL] > 0:  # with no boundary in sight, there is nothing to learn
        violation[PRICE] /= factor
