"""The gradient of the exact law, the schedule that it leads to, and chains under that schedule."""

import itertools
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosa_core import (
    SAA,
    Constant,
    ExactChain,
    Geometric,
    Incompatible,
    InputError,
    Job,
    Linear,
    Optimal,
    Piecewise,
    Rule,
    UserRule,
    anneal,
)
from mosa_core.algorithms.umosa import Umosa
from mosa_core.exact import analyse, disagreement, optimal, transitions
from mosa_core.exact.gradient import PiecewiseLaw
from mosa_core.model.calibration import calibrate
from mosa_core.model.piecewise import MOST_PIECES, graded_ends
from mosa_core.model.rules import NAMES
from mosa_core.problems import cocz, knapsack, nk, ojzj, oneminmax, ubqp
from mosa_core.problems.table import Table

WELLS = ubqp.build(6, instance=4)


def assert_gradient_matches(chain, ends, levels):
    pieces, final = PiecewiseLaw(chain.transitions, chain.initial, ends), 1.0 * chain.sigma
    tangents = np.empty((len(ends), chain.states))

    def mean(temperatures):  # by the engine, which shares no kernel with the gradient
        return chain.curves(Piecewise(ends, temperatures), [ends[-1]]).p_sigma[0]

    assert pieces.law(levels, tangents) @ final == pytest.approx(mean(levels), abs=1e-12)
    nudges = np.exp(1e-5 * np.eye(len(ends)))
    differences = [(mean(levels * nudge) - mean(levels / nudge)) / 2e-5 for nudge in nudges]
    assert np.abs(differences).max() > 1e-4
    assert pieces.gradient(levels, tangents, final) == pytest.approx(differences, abs=1e-8)


@pytest.mark.parametrize("rule", NAMES)
@pytest.mark.parametrize("shared", [True, False], ids=["shared probabilities", "one an edge"])
def test_the_gradient_matches_finite_differences(rule, shared, monkeypatch):
    monkeypatch.setattr(transitions, "MAX_KINDS", 2**16 if shared else 1)
    ends, levels = [1, 4, 20, 21, 25], np.array([2, 0.3, 1, 5, 0.6])
    assert_gradient_matches(ExactChain(WELLS, rule), ends, 40 * levels)
    lumped = ExactChain(cocz.build(8).with_moves("flip_swap"), rule, (1, 2), lumped=True)
    assert_gradient_matches(lumped, ends, levels)


def test_it_also_does_across_pieces_of_a_trillion_steps():
    ends = [10**12, 2 * 10**12, 2 * 10**12 + 10**6, 2 * 10**12 + 10**6 + 3]
    assert_gradient_matches(ExactChain(WELLS), ends, np.array([5, 4.6, 9, 20]))


@pytest.mark.parametrize(
    ("rule", "steps", "known"),
    [("product", 100, 0.396), ("product", 1000, 0.639), ("sum", 100, 0.803), ("sum", 1000, 0.986)],
)
def test_it_reaches_the_optima_of_a_separate_search_over_every_step(rule, steps, known):
    assert ExactChain(WELLS, rule).curves(Optimal(), [steps]).p_sigma[0] > known - 0.005


@pytest.mark.parametrize(
    ("problem", "rule", "target", "steps"),
    [
        (ubqp.build(5, instance=11), "product", "p_sigma", 60),
        (nk.build(5, instance=12), "sum", "gap", 300),
        (knapsack.build(6, instance=13), "strong", "p_pareto", 100),
        (ubqp.build(5, instance=14), "weak", "gap", 40),
        (nk.build(5, instance=15), "composite", "p_sigma", 80),
        (ojzj.build(12, 3), "sum", "gap", 90),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_no_schedule_of_a_fine_grid_does_better(problem, rule, target, steps):
    weights = (1, 1.3)
    chain, auto = ExactChain(problem, rule, weights), calibrate(problem, weights)

    def value(schedule):
        found = getattr(chain.curves(schedule, [steps]), target)[0]
        return -found if target == "gap" else found

    levels = np.geomspace(auto.end / 10, auto.start * 100, 16)
    grid = [*map(Constant, levels), *(Linear(c, 0) for c in levels)]
    grid += [
        kind(*ends) for ends in itertools.permutations(levels, 2) for kind in (Geometric, Linear)
    ]
    assert value(Optimal(target)) >= max(map(value, grid)) - 1e-9


def test_a_lumped_problem_has_a_gradient_where_its_target_is_all_but_out_of_reach():
    chain = ExactChain(oneminmax.build(1000), "sum", (1, 2), lumped=True)
    best, greedy = (chain.curves(each, [200]).p_sigma[0] for each in (Optimal(), Constant(1e-3)))
    assert 0 < greedy < 1e-160
    assert best == pytest.approx(greedy, rel=1e-4, abs=0)


def test_it_goes_on_while_a_miss_is_all_but_ruled_out():
    chain = ExactChain(cocz.build(20), lumped=True)
    best, greedy = (chain.curves(each, [2000]).gap[0] for each in (Optimal("gap"), Constant(1e-3)))
    assert 0 < best <= greedy * (1 + 1e-6) < 1e-40


def test_a_schedule_that_froze_early_is_thawed_where_no_gradient_leads():
    search = optimal._Search(ExactChain(WELLS, "sum"), "p_sigma", 1000)
    frozen = np.where(np.array(search.ends) > 700, search.coldest, 13.0)
    stuck = search._descend(frozen, 30)
    assert (stuck[frozen < 1] < 1).all()
    assert min(map(search._loss_of, search._later(stuck))) < search._loss_of(stuck) - 0.2


def test_a_penalty_does_not_hide_the_temperatures_that_matter():
    rows = np.random.default_rng(2).random((16, 2))
    values = []
    for penalty in (1e4, 1e20):
        rows[5] = penalty
        chain = ExactChain(Table(rows, neighborhood="hypercube"))
        values.append(chain.curves(Optimal(), [50]).p_sigma[0])
    assert values[1] == pytest.approx(values[0], abs=1e-3)


@pytest.mark.parametrize("steps", [0, 1, 5])
def test_with_nothing_to_choose_it_is_still_a_schedule(steps):
    for problem in (oneminmax.build(4), Table([(1, 2)]), WELLS):
        assert Job(problem, SAA(Rule("sum"), Optimal()), steps).resolved.schedule.levels[0] > 0


def test_chains_follow_a_schedule_that_rises_and_falls_and_one_that_goes_cold():
    """False alarms: 2 in 1,000."""
    for schedule, shifted in (
        (Optimal(), Geometric()),
        (Piecewise([300, 700, 701, 1000], [40, 15, 8, 1]), Piecewise([300, 1000], [15, 1])),
    ):
        run = anneal(WELLS, SAA(Rule("product"), schedule), steps=1000, chains=4000)
        assert disagreement(analyse(run.job), run.curves, 4000) is None
        assert disagreement(analyse(Job(WELLS, SAA(schedule=shifted), 1000)), run.curves, 4000)


def test_a_job_takes_its_schedule_along_and_is_given_one_without_changing_its_streams():
    job = Job(WELLS, SAA(Rule("sum"), Optimal()), 100)
    found = job.resolved.schedule
    assert vars(pickle.loads(pickle.dumps(job)))["resolved"].schedule == found
    given = job.with_found(Constant(3))
    assert (given.stream, given.temperatures()[-1]) == (job.stream, 3)


@given(st.integers(1, 10**15))
def test_pieces_are_few_and_cover_the_run(steps):
    lengths = np.diff(graded_ends(steps), prepend=0)
    assert lengths.sum() == steps and lengths.min() == lengths[0] == lengths[-1] == 1
    assert min(steps, 100) <= len(lengths) <= MOST_PIECES


def test_a_gradient_keeps_no_array_that_grows_with_the_steps():
    chain, peaks = ExactChain(ubqp.build(11)), []
    for steps in (20, 20, 2000):
        pieces = PiecewiseLaw(chain.transitions, chain.initial, [steps // 2, steps])
        levels, tangents = np.array([50.0, 5.0]), np.empty((2, chain.states))
        tracemalloc.start()
        pieces.law(levels, tangents)
        pieces.gradient(levels, tangents, 1.0 * chain.sigma)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_what_it_cannot_do_is_refused_from_sizes_alone():
    def seconds(problem, steps, rule=None):
        return Job(problem, SAA(rule or Rule(), Optimal()), steps).search_seconds()

    assert 0 < seconds(WELLS, 100) < seconds(cocz.build(100), 10**4)
    with pytest.raises(Incompatible, match="262,144 states, and the limit is 131,072"):
        seconds(ubqp.build(18), 10)
    with pytest.raises(Incompatible, match=r"past the limit .* steps=20000 is within it"):
        seconds(ubqp.build(12), 10**6)
    with pytest.raises(Incompatible, match=r"31,457,280 edges .* the limit is 16,777,216"):
        seconds(ubqp.build(16).with_moves("flip_swap"), 10)
    with pytest.raises(Incompatible, match="only the built-in rules"):
        seconds(WELLS, 10, UserRule(lambda d, c: 0.5))
    with pytest.raises(Incompatible, match="which umosa does not run"):
        Job(WELLS, Umosa(schedule=Optimal()))
    with pytest.raises(Incompatible, match="not a time_limit"):
        anneal(WELLS, SAA(schedule=Optimal()), time_limit=1)
    with pytest.raises(InputError, match="target must be p_sigma, p_pareto or gap, not 'hv'"):
        Optimal("hv")


@pytest.mark.parametrize(
    ("ends", "levels"), [([], []), ([2, 2], [1, 1]), ([1, 2], [1]), ([0], [1]), ([3], [-1])]
)
def test_a_bad_table_of_temperatures_is_refused(ends, levels):
    with pytest.raises(InputError):
        Piecewise(ends, levels)
