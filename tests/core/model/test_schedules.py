from dataclasses import replace

import numpy as np
import pytest

from mosa_core import SAA, Constant, Geometric, InputError, Linear, Logarithmic, Rule, anneal
from mosa_core.problems import knapsack, lotz
from mosa_core.problems.table import Table


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        (Constant(3), [3] * 5),
        (Logarithmic(2), 2 / np.log([2, 3, 4, 5, 6])),
        (Geometric(16, 1), [16, 8, 4, 2, 1]),
        (Geometric(8, alpha=0.5, plateau=2), [8, 8, 4, 4, 2]),
        (Linear(4, 0), [4, 3, 2, 1, 0]),
    ],
)
def test_temperatures(schedule, expected):
    assert schedule.temperatures([1, 2, 3, 4, 5], 5) == pytest.approx(expected)


@pytest.mark.parametrize("kind", [Geometric, Linear])
def test_both_ends_are_met_exactly(kind):
    assert kind(0.7, 1e-5).temperatures([1, 10**15], 10**15).tolist() == [0.7, 1e-5]


@pytest.mark.parametrize("settings", [{"start": 0}, {"end": -1}, {"start": np.inf}, {"alpha": 1.1}])
def test_invalid_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Geometric(**settings)


def test_automatic_temperatures_follow_the_weights_and_not_the_rule():
    problem = knapsack.build(12)
    plain = Geometric().resolve(problem, Rule("product"))
    assert plain == Geometric().resolve(knapsack.build(12), Rule("weak"))
    assert plain.start > plain.end > 0
    heavy = Geometric().resolve(problem, Rule(), (8, 8))
    assert (heavy.start, heavy.end) == pytest.approx((8 * plain.start, 8 * plain.end))


def test_an_automatic_end_never_heats_the_chain():
    assert Geometric(1e-6).resolve(lotz.build(), Rule()).end < 1e-6
    assert Linear(end=1e6).resolve(lotz.build(), Rule()).start > 1e6


def test_a_trial_finds_the_few_moves_that_matter_on_a_long_string():
    assert 0.5 < Logarithmic().resolve(lotz.build(5000), Rule()).scale < 5


@pytest.mark.parametrize("rows", [[[2, 5]] * 4, [[0, 0]] * 4, [[1, 2]]])
def test_a_flat_landscape_gets_a_usable_temperature(rows):
    curves = anneal(Table(rows), "saa", steps=100, chains=5).curves
    assert (curves["temperature"][1:] > 0).all()
    assert (curves["p_pareto"] == 1).all()
    assert (curves["hypervolume"] == 1).all()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("rule", ["product", "sum"])
def test_units_change_only_the_temperature_and_the_gap(unit, rule):
    values = np.random.default_rng(1).integers(0, 30, (64, 2))
    plain, scaled = (
        anneal(Table(v, neighborhood="hypercube"), SAA(Rule(rule)), steps=3000, chains=50).curves
        for v in (values, values * unit)
    )
    for name, curve in plain.items():
        factor = unit if name in ("temperature", "gap", "gap_se") else 1
        np.testing.assert_allclose(scaled[name] / factor, curve, 1e-9, 1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("plain", "factors", "ratios"),
    [
        (Constant(), {"start_factor": 3}, [3, 3]),
        (Logarithmic(), {"factor": 0.5}, [0.5, 0.5]),
        (Geometric(), {"start_factor": 0.001, "end_factor": 4}, [0.001, 4]),
        (Geometric(alpha=0.9), {"start_factor": 2}, [2, 2]),
        (Linear(end=0.25), {"start_factor": 2}, [2, 1]),
        (Linear(), {"end_factor": 7}, [1, 7]),
    ],
)
def test_a_factor_multiplies_the_automatic_temperature(plain, factors, ratios):
    def ends(schedule):
        resolved = schedule.resolve(lotz.build(6), Rule())
        return resolved.resolve(lotz.build(6), Rule()).temperatures([1, 9], 9)

    scaled = replace(plain, **factors)
    assert ends(scaled) / ends(plain) == pytest.approx(ratios)
    assert scaled.identity != plain.identity


def test_a_factor_of_one_stays_out_of_what_seeds_the_chains():
    assert Geometric(start_factor=1, end_factor=1).identity == "geometric None None None 1"
    assert Logarithmic(factor=1).identity == "logarithmic None"


@pytest.mark.parametrize("settings", [{"start": 2}, {"alpha": 0.9}, {"start_factor": 0}])
def test_a_factor_that_cannot_apply_is_refused(settings):
    with pytest.raises(InputError, match="_factor"):
        Geometric(**{"start_factor": 2, "end_factor": 2} | settings)
