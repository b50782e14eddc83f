"""How far printing may have moved the values of a file, told from the digits that they have."""

import numpy as np

from mosa_core.model.objectives import TIE, ObjectiveSpec

_MOST_DIGITS = 13
"""With more, rounding is within a tie."""
_FEWEST_WHOLE_DIGITS = 5
"""Whole values with fewer significant digits are round by nature, since %g prints six."""


def rounding(points: np.ndarray, spec: ObjectiveSpec, exponents: bool) -> np.ndarray:
    """For each value, half a unit in its last place, or 0 if it is not rounded.

    A program prints a column to so many decimals, or to so many significant digits. The fewest of
    each that give every value are found, and the coarser of the two counts.
    """
    slack = np.zeros_like(points)
    for s, column in enumerate(np.abs(points).T):
        known = column[column > 0]
        if not known.size or (spec.integer[s] and not exponents):
            continue
        powers = np.floor(np.log10(known)).clip(-290, 290)
        digits = next((d for d in range(1, _MOST_DIGITS + 1) if _fits(known, powers - d + 1)), 0)
        if not digits or (spec.integer[s] and digits < _FEWEST_WHOLE_DIGITS):
            continue
        slack[column > 0, s] = 0.5 * 10.0 ** (powers - digits + 1)
        if spec.integer[s]:
            slack[:, s] = np.floor(slack[:, s])
            continue
        decimals = next((d for d in range(30) if _fits(known, -d)), None)
        if decimals is not None:
            # 300 and 2000 show one digit each, but nobody prints so few.
            most = np.inf if digits >= _FEWEST_WHOLE_DIGITS else 0.5
            slack[:, s] = np.clip(slack[:, s], 0.5 * 10.0**-decimals, most)
    return np.where(slack > TIE * np.abs(points), slack * (1 + 1e-3 * ~np.array(spec.integer)), 0.0)


def _fits(values: np.ndarray, powers: np.ndarray | int) -> bool:
    """Whether each value is a whole multiple of 10 to its power."""
    with np.errstate(over="ignore", invalid="ignore"):
        units = values / 10.0**powers
        return bool((np.abs(units - np.rint(units)) <= 1e-15 * units).all())
