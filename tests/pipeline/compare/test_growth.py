"""The fit of a power, on samples whose truth is known."""

import numpy as np
import pytest
from scipy import stats

from pipeline.compare.growth import Sample, fit_power, lack_of_fit, lies_above

SIZES = [8, 16, 32, 64]


def samples(generator, mean, chains, shape=1.0, sizes=SIZES):
    """Gamma run times. Shape 1 is the exponential law, as of a chain that waits for one jump."""
    return [Sample(n, generator.gamma(shape, mean(n) / shape, chains)) for n in sizes]


def instances(generator, count):
    return [Sample(n, n**2 * generator.lognormal(5, 1, count), geometric=True) for n in SIZES]


def test_the_exponent_is_the_least_squares_slope_and_its_interval_repeats():
    drawn = samples(np.random.default_rng(0), lambda n: 3 * n**2.5, 50)
    line = stats.linregress(np.log(SIZES), np.log([each.values.mean() for each in drawn]))
    fit = fit_power(drawn)
    assert (fit.exponent, np.log(fit.factor)) == pytest.approx((line.slope, line.intercept))
    assert fit.low < fit.exponent < fit.high and fit == fit_power(drawn)


@pytest.mark.parametrize(
    "draw",
    [
        lambda generator: samples(generator, lambda n: 9 * n**2, 5),
        lambda generator: samples(generator, lambda n: 9 * n**2, 30),
        lambda generator: instances(generator, 3),
    ],
    ids=["5 chains", "30 chains", "3 instances"],
)
def test_the_interval_covers_the_true_exponent_95_times_in_100(draw):
    """A right interval fails with a chance of about 1 in 500."""
    generator = np.random.default_rng(1)
    fits = [fit_power(draw(generator)) for _ in range(400)]
    assert 0.915 <= np.mean([fit.low <= 2 <= fit.high for fit in fits]) <= 0.985


def test_a_large_samples_interval_is_the_normal_one():
    fit = fit_power(samples(np.random.default_rng(2), lambda n: 9 * n**2, 40_000))
    error = 1 / np.sqrt(40_000 * 5 * np.log(2) ** 2)
    assert fit.high - fit.low == pytest.approx(2 * 1.96 * error, rel=0.08)


@pytest.mark.parametrize(
    ("draw", "most"),
    [
        (lambda generator: samples(generator, lambda n: 9 * n**2, 10, shape=10), 0.018),
        (lambda generator: samples(generator, lambda n: 9 * n**2, 30), 0.028),
        (lambda generator: instances(generator, 3), 0.018),
    ],
    ids=["narrow", "exponential", "instances"],
)
def test_a_true_power_is_seldom_rejected(draw, most):
    """The level is 1%. Skewed times come to about 2%."""
    generator = np.random.default_rng(3)
    p = np.array([lack_of_fit(np.log(SIZES), draw(generator)) for _ in range(2000)])
    assert 0.002 <= (p <= 0.01).mean() <= most


@pytest.mark.parametrize(
    ("mean", "chains", "sizes", "rising"),
    [
        (lambda n: 10 * n * np.log(n), 400, [4, 16, 64, 256], False),
        (lambda n: 2.0**n, 10, [6, 10, 14, 18], True),
    ],
    ids=["n log n", "2^n"],
)
def test_other_growth_is_rejected_and_its_slope_is_seen_to_change(mean, chains, sizes, rising):
    generator = np.random.default_rng(4)
    for _ in range(20):
        fit = fit_power(samples(generator, mean, chains, 10, sizes))
        assert not fit.fits and (fit.slopes[1] > fit.slopes[0]) == rising
    assert fit.base == (pytest.approx(2, abs=0.1) if rising else None)


def test_times_without_spread_are_judged_too():
    exact = fit_power([Sample(n, np.full(5, n**2.0)) for n in SIZES])
    assert exact.fits and (exact.low, exact.high) == pytest.approx((2, 2))
    assert not fit_power([Sample(n, np.full(5, n**2 + 100.0)) for n in SIZES]).fits


def test_a_lower_bound_contradicts_a_power_only_from_clearly_above():
    drawn = samples(np.random.default_rng(5), lambda n: n**2, 50)
    verdicts = [lies_above(Sample(128, np.full(50, k * 128.0**2)), drawn) for k in (0.1, 1, 3)]
    assert verdicts == [False, False, True]
