"""The 95% interval of a proportion."""

from typing import Any

import numpy as np

Z = 1.959963984540054
"""The normal quantile of a two-sided 95% interval."""


def wilson(successes: np.ndarray, trials: Any) -> tuple[np.ndarray, np.ndarray]:
    """The score interval (Wilson, 1927). `trials` is a number or an array. NaN gives NaN."""
    centre = (successes + Z * Z / 2) / (trials + Z * Z)
    half = Z * np.sqrt(successes * (trials - successes) / trials + Z * Z / 4) / (trials + Z * Z)
    low, high = centre - half, centre + half
    return np.where(successes <= 0, 0.0, low), np.where(successes >= trials, 1.0, high)
