"""The law at values of k that no chain reaches."""

import math

import numpy as np
import pytest

from mosa_core.exact import ExactChain
from mosa_core.exact.hajek import Hajek
from mosa_core.exact.leaps import power_laws
from mosa_core.model.schedules import Constant, Geometric, Linear, Logarithmic
from mosa_core.problems import nk, oneminmax, ubqp
from mosa_core.problems.table import Table

RUGGED = ubqp.build(5, instance=2)


@pytest.mark.parametrize("rule", ["product", "composite"])
def test_powers_match_steps(rule):
    chain, ks = ExactChain(RUGGED, rule), [0, 1, 6, 1023, 5000]
    powers, steps = (chain.curves(Constant(40), ks, method=way) for way in ("powers", "steps"))
    assert powers.p_sigma == pytest.approx(steps.p_sigma, abs=1e-11)
    assert powers.error is None


def test_powers_follow_a_slow_escape_to_1e15_and_lose_no_mass():
    # Two states that swap with chance e^-33 a step from the first and e^-34 from the second.
    chain = ExactChain(Table([(0, 34), (33, 0)]))
    there, back = math.exp(-33), math.exp(-34)
    ks = np.array([1e9, 1e13, 1e14, 1e15])
    rest = there / (there + back)
    expected = rest + (0.5 - rest) * np.exp(-(there + back) * ks)
    assert chain.curves(Constant(1), ks).p_sigma == pytest.approx(expected, abs=1e-12)


def test_powers_keep_a_periodic_chain_periodic():
    matrix = ExactChain(oneminmax.build(3), "sum").matrix(1)
    even, odd = power_laws(np.eye(8)[0], matrix, np.array([10**15 - 2, 10**15 - 1]))
    assert even == pytest.approx(np.array([1, 0, 0, 1, 0, 1, 1, 0]) / 4, abs=1e-14)
    assert odd == pytest.approx(0.25 - even, abs=1e-14)


@pytest.mark.parametrize("ks", [[0, 200_000], np.unique(np.geomspace(1, 2e5, 30).round())])
@pytest.mark.parametrize(
    ("problem", "rule", "schedule"),
    [
        (RUGGED, "product", Hajek(0.6)),
        (RUGGED, "product", Hajek(2)),
        (RUGGED, "composite", Logarithmic(300)),
        (nk.build(5), "strong", Logarithmic(0.3)),
        (RUGGED, "product", Geometric(200, 0.5)),
        (RUGGED, "sum", Geometric(200, alpha=0.999)),
        (RUGGED, "product", Linear(100, 0)),
    ],
)
def test_leaps_are_within_their_estimate_of_the_stepwise_law(problem, rule, schedule, ks):
    chain = ExactChain(problem, rule)
    leaps, steps = (chain.curves(schedule, ks, method=way) for way in ("leaps", "steps"))
    assert leaps.error < 1e-4
    assert leaps.p_pareto == pytest.approx(steps.p_pareto, abs=leaps.error + 1e-10)
    assert leaps.p_sigma == pytest.approx(steps.p_sigma, abs=leaps.error + 1e-10)
    assert leaps.gap == pytest.approx(steps.gap, abs=(leaps.error + 1e-10) * steps.gap[0])


@pytest.mark.parametrize("scale", [0.9, 1.0, 1.05])
def test_leaps_follow_a_well_solved_by_hand_to_1e15(scale):
    # The well (depth 1) is left with chance (k + 1)^(−1/scale) / 20, and never entered again.
    values = [(0, 1000), (1, 0)] + [(2000, 2000)] * 19
    chain = ExactChain(Table(values))
    curves = chain.curves(Logarithmic(scale), [1e6, 1e10, 1e15])
    power, ends = 1 - 1 / scale, curves.ks + 1.5
    exits = np.log(ends / ends[0]) if power == 0 else (ends**power - ends[0] ** power) / power
    expected = (1 - curves.p_sigma[0]) * np.exp(-exits / 20)
    assert 1 - curves.p_sigma == pytest.approx(expected, abs=1e-4)
    assert expected[0] - expected[-1] > 0.01
