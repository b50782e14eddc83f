"""The test of a simulation against the exact law.

Chains are independent, so at a checkpoint the number in a set is binomial, and its tails are
computed exactly. The mean gap is held to Bennett's inequality, from the law's own variance and
range. Neither needs a normal approximation, so both hold for rare events and few chains.
Bonferroni's correction covers checkpoints, metrics and cells, however they depend on each other.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.exact.results import Analysis

FALSE_ALARM_RATE = 1e-3  # for a whole study
TESTED = ("p_pareto", "p_sigma", "gap", "p_hit_pareto", "p_hit_sigma")
_ROUNDING = 1e-9


def disagreement(
    analysis: Analysis, simulated: Mapping[str, ArrayLike], chains: int, cells: int = 1
) -> str | None:
    """A sentence on where the simulation contradicts the law, or None if it does not.

    `simulated` holds the curves of `TESTED`, or some of them, scored against an exact reference.
    `cells` is the number of cells in the study that are tested: a correct simulation raises an
    alarm in any of them with probability at most `FALSE_ALARM_RATE`.
    """
    if not analysis.curves or chains < 1:
        return None
    # The error of a leaping law is an estimate, so it counts double.
    slack = _ROUNDING + 2 * analysis.figures.get("exact_error", 0.0)
    found = []
    names = [name for name in TESTED if name in simulated and f"{name}_exact" in analysis.curves]
    for name in names:
        seen, exact = np.asarray(simulated[name], float), analysis.curves[f"{name}_exact"]
        if name == "gap":
            chances = _mean_chances(seen, exact, analysis, chains, slack)
        else:
            chances = _share_chances(seen, exact, chains, slack)
        worst = int(np.argmin(np.where(np.isnan(seen), 1.0, chances)))
        if not np.isnan(seen[worst]):
            found.append((chances[worst], name, analysis.ks[worst], seen[worst], exact[worst]))
    comparisons = len(TESTED) * len(analysis.ks) * max(cells, 1)
    if not found or min(found)[0] > FALSE_ALARM_RATE / comparisons:
        return None
    _, name, k, seen_value, exact_value = min(found)
    return (
        f"The simulation disagrees with the exact law: at k = {k:,}, {name} is {seen_value:.4g} "
        f"over {chains:,} chains, where the law gives {exact_value:.4g}. Allowing for "
        f"{comparisons:,} comparisons, chance does this in under 1 study in "
        f"{1 / FALSE_ALARM_RATE:,.0f}."
    )


def _share_chances(seen: np.ndarray, exact: np.ndarray, chains: int, slack: float) -> np.ndarray:
    """Two-sided binomial p-values."""
    from scipy.special import bdtr, bdtrc

    count = np.rint(np.nan_to_num(seen) * chains).astype(np.int64)
    as_few = bdtr(count, chains, np.clip(exact - slack, 0, 1))
    as_many = bdtrc(count - 1, chains, np.clip(exact + slack, 0, 1))
    return 2 * np.minimum(as_few, as_many)


def _mean_chances(
    seen: np.ndarray, exact: np.ndarray, analysis: Analysis, chains: int, slack: float
) -> np.ndarray:
    """Bounds on two-sided p-values for the mean of gaps, which lie in [0, gap_max]."""
    if analysis.gap_max == 0:
        return np.ones(len(seen))
    seen, exact = seen / analysis.gap_max, exact / analysis.gap_max
    variance = np.array(analysis.gap_variance) + slack
    distance = np.maximum(np.abs(seen - exact) - slack, 0)
    reach = np.where(seen > exact, 1 - exact, exact) + slack
    u = distance * reach / variance
    return 2 * np.exp(-chains * variance / reach**2 * ((1 + u) * np.log1p(u) - u))
