"""Does a mean grow as a power of n, and with what exponent?

Each size has its own independent sample. Everything is computed on the logarithms of their means,
where a power is a straight line.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pipeline.compare.statistics import LEVEL, Floats

FEWEST_SIZES = 3
"""A line passes through any two points, so two could never show that a power does not fit."""
MISFIT_LEVEL = 0.01
"""The level of the test of one fit. A report holds many, and they are not corrected."""
RESAMPLES = 2000
MOST_DRAWN = 100
"""A resample of a larger sample has this many values, and its deviation is scaled down."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Positive on average. If `geometric`, every value is, and their geometric mean is taken."""

    size: float
    values: Floats
    geometric: bool = False

    @cached_property
    def log_mean(self) -> float:
        return float(np.log(self.values).mean() if self.geometric else np.log(self.values.mean()))

    @cached_property
    def variance(self) -> float:
        """Of `log_mean`. A few whole numbers may all agree, so it is at least that of rounding."""
        if self.geometric:
            return max(float(np.log(self.values).var(ddof=1)), 1e-12) / len(self.values)
        spread = max(float(self.values.var(ddof=1)), 1 / 12)
        return spread / len(self.values) / float(self.values.mean()) ** 2

    @property
    def freedom(self) -> float:
        """The degrees of freedom of `variance`."""
        return len(self.values) - 1

    @property
    def interval(self) -> tuple[float, float]:
        """Student's 95% interval for the mean, on the scale of logarithms; NaN for one value."""
        if len(self.values) < 2:
            return np.nan, np.nan
        half = special.stdtrit(self.freedom, 1 - LEVEL / 2) * np.sqrt(self.variance)
        return float(np.exp(self.log_mean - half)), float(np.exp(self.log_mean + half))

    def resampled(self, generator: np.random.Generator) -> Floats:
        """How far `log_mean` moves in each resample.

        Drawing one value fewer than there are gives the mean its unbiased variance.
        """
        values = np.log(self.values) if self.geometric else self.values
        drawn, mean = min(len(values) - 1, MOST_DRAWN), values.mean()
        means = values[generator.integers(len(values), size=(RESAMPLES, drawn))].mean(axis=1)
        moved = (means - mean) * np.sqrt(drawn / (len(values) - 1))
        # A resample may hold nothing but zeros, which have no logarithm.
        return moved if self.geometric else np.log(np.maximum(1 + moved / mean, 1 / len(values)))


@dataclass(frozen=True)
class PowerFit:
    """The least-squares line through the logarithms: mean ≈ `factor` · n^`exponent`."""

    exponent: float
    low: float
    high: float
    factor: float
    p: float
    """Of the hypothesis that the true means lie on some power."""
    slopes: tuple[float, float]
    """Between the two smallest sizes, and between the two largest."""
    base: float | None
    """If the means also pass for a multiple of b^n, then b."""

    @property
    def fits(self) -> bool:
        return self.p > MISFIT_LEVEL

    def at(self, size: float) -> float:
        return float(np.exp(np.log(self.factor) + self.exponent * np.log(size)))


def fit_power(samples: Sequence[Sample]) -> PowerFit:
    """For `FEWEST_SIZES` sizes or more, in rising order, each with two values or more.

    The 95% interval is the bootstrap's percentile interval, within each size. Small samples would
    make it too short, so it is widened by the ratio of Student's quantile to the normal one.
    """
    x, y = np.log([s.size for s in samples]), np.array([s.log_mean for s in samples])
    weights = _slope_weights(x)
    exponent = float(weights @ y)
    generator = np.random.default_rng(0)
    moved = weights @ np.array([sample.resampled(generator) for sample in samples])
    _, freedom = _combined(weights, samples)
    wider = special.stdtrit(freedom, 1 - LEVEL / 2) / special.ndtri(1 - LEVEL / 2)
    low, high = (exponent + wider * np.quantile(moved, [LEVEL / 2, 1 - LEVEL / 2])).tolist()
    first, *_, last = (np.diff(y) / np.diff(x)).tolist()
    factor = float(np.exp(np.clip(y.mean() - exponent * x.mean(), -700, 700)))
    n = np.exp(x)
    exponential = exponent > 0 and lack_of_fit(n, samples) > MISFIT_LEVEL
    base = float(np.exp(_slope_weights(n) @ y)) if exponential else None
    return PowerFit(exponent, low, high, factor, lack_of_fit(x, samples), (first, last), base)


def lack_of_fit(x: Floats, samples: Sequence[Sample]) -> float:
    """The p-value of the hypothesis that the logarithms of the true means are linear in `x`.

    It weighs the means' distances from the best line against the spread within each size. Sizes
    differ in spread, so this is the F test in Welch's form, with Johansen's degrees of freedom.
    """
    scale = np.array([sample.variance for sample in samples]) ** -0.5
    y = scale * [sample.log_mean for sample in samples]
    basis, _ = np.linalg.qr(np.column_stack([scale, scale * (x - x.mean())]))
    distance = ((y - basis @ (basis.T @ y)) ** 2).sum()
    q, leverage = len(samples) - 2, (basis**2).sum(axis=1)
    a = ((1 - leverage) ** 2 / [sample.freedom for sample in samples]).sum()
    statistic = distance / (q + 2 * a - 6 * a / (q + 2))
    return float(special.fdtrc(q, q * (q + 2) / (3 * a), statistic))


def lies_above(bound: Sample, samples: Sequence[Sample]) -> bool:
    """Whether a lower bound at another size is clearly above the power fitted to `samples`."""
    x = np.log([sample.size for sample in samples])
    predicting = 1 / len(x) + (np.log(bound.size) - x.mean()) * _slope_weights(x)
    weights, every = np.append(-predicting, 1), [*samples, bound]
    variance, freedom = _combined(weights, every)
    excess = weights @ [sample.log_mean for sample in every]
    return bool(excess > special.stdtrit(freedom, 1 - MISFIT_LEVEL / 2) * np.sqrt(variance))


def _slope_weights(x: Floats) -> Floats:
    return (x - x.mean()) / ((x - x.mean()) ** 2).sum()


def _combined(weights: Floats, samples: Sequence[Sample]) -> tuple[float, float]:
    """The variance of a weighted sum of log means, and Satterthwaite's degrees of freedom."""
    terms = weights**2 * [sample.variance for sample in samples]
    total = float(terms.sum())
    return total, 1 / float(((terms / total) ** 2 / [s.freedom for s in samples]).sum())
