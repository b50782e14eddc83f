"""When two values tie: the one rule for P*, Σ_opt, acceptance, d* and the elite set.

Two values tie when their own rounding could explain the difference between them. No other state's
value plays a part, so a penalty of 1e20 elsewhere does not merge 1.5 with 2.5.

`exact_up_to` is `ObjectiveSpec.exact_up_to` for the objective in question.
"""

import math

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import rarely
from mosa_core.model.hooks import CANCELS, M
from mosa_core.model.objectives import EXACT_INTEGERS, TIE

ROUNDOFF = 2.0**-53
"""The most that one operation on float64 values rounds, as a share of its result."""

HEAVY_CANCELLATION = 1e-4
"""A sum below this share of its terms may have rounded by more than `TIE` of itself."""


@inlined
def margin(value: float, exact_up_to: float) -> float:
    """How far another value may be from this one, and still tie with it.

    For an integer objective this stays under 1, so whole numbers tie only when they are equal.
    """
    size = abs(value)
    return min(TIE * size, 0.5) if size <= exact_up_to else TIE * size


def margins(values: np.ndarray, exact_up_to: np.ndarray | float) -> np.ndarray:
    """`margin` for each entry of an array."""
    sizes = np.abs(values)
    return np.minimum(TIE * sizes, np.where(sizes <= exact_up_to, 0.5, np.inf))


@inlined
def differs(value: float, change: float, exact_up_to: float) -> bool:
    """Whether `value + change` does not tie with `value`."""
    return abs(change) > margin(value, exact_up_to)


@inlined
def rounding(weight: float, value: float, change: float, exact_up_to: float) -> float:
    """How far rounding may have moved the term `weight * change` of a weighted sum.

    Two sums tie if they differ by no more than the total of this over the objectives that differ.
    """
    size, term = max(abs(value), abs(value + change)), abs(weight * change)
    if size > exact_up_to or change != np.floor(change):
        return TIE * weight * size
    if weight == np.floor(weight) and term <= 2 * EXACT_INTEGERS:
        return 0.0
    # The change is exact, but a fractional weight rounds it: 3 × 0.1 must tie with 1 × 0.3.
    return (M + 2) * ROUNDOFF * term


@inlined
def rounded_sum(total: float, terms: float) -> float:
    """A value of F, given the sum of the sizes of the terms that were added to get it.

    Where the terms cancel, the last digits of their total are noise. They are rounded away, so
    that 0.1 + 0.2 − 0.3 is 0, and `margin` needs no more than the value itself.
    """
    if not CANCELS or not rarely(abs(total) < HEAVY_CANCELLATION * terms) or _whole(total, terms):
        return total
    if abs(total) <= TIE * terms:
        return 0.0
    unit = 10.0 ** (np.floor(math.log10(terms)) - 13)
    return np.rint(total / unit) * unit if unit > 0 else total


@inlined
def rounded_change(total: float, terms: float) -> float:
    """A change in F, or 0 if its terms cancel to within a tie."""
    if CANCELS and rarely(abs(total) <= TIE * terms) and not _whole(total, terms):
        return 0.0
    return total


@inlined
def _whole(total: float, terms: float) -> bool:
    return terms <= EXACT_INTEGERS and terms == np.floor(terms) and total == np.floor(total)
