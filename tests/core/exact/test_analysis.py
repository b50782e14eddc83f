"""What a cell's analysis includes, leaves out and refuses, and users' own functions in it."""

import math

import numpy as np
import pytest

from mosa_core import (
    SAA,
    Bits,
    Constant,
    FunctionProblem,
    Geometric,
    Hajek,
    Incompatible,
    Job,
    Logarithmic,
    Rule,
)
from mosa_core.exact import Analysis, ExactChain, analyse, assess, leaps, transitions
from mosa_core.exact.cache import Recent
from mosa_core.problems import lotz, oneminmax, tsp, ubqp
from mosa_core.problems.knapsack import Knapsack
from mosa_core.problems.table import Table
from mosa_core.user import UserRule, UserSchedule

FOUR = Table([(0, 4), (4, 0), (3, 3), (4, 4)])


def job(problem, rule="product", schedule=None, steps=100, weights=None):
    rule = Rule(rule) if isinstance(rule, str) else rule
    return Job(problem, SAA(rule, schedule or Constant(1), weights), steps)


def said(analysis):
    return " ".join(analysis.notes)


def test_a_sound_chain_has_every_figure_and_no_note():
    analysis = analyse(job(FOUR, "sum"), "auto", 10)
    law = np.exp([-4, -4, -6, -8]) / np.exp([-4, -4, -6, -8]).sum()
    assert analysis.notes == []
    assert analysis.figures == pytest.approx(
        {
            "states": 4,
            "pareto_states": 3,
            "sigma_states": 2,
            "sigma_min": 4,
            "irreducible": True,
            "aperiodic": True,
            "reversible": True,
            "depth": 0,
            "p_pareto_stationary": law[:3].sum(),
            "p_pareto_limit": 1,
            "hitting_pareto": 0.25,
            "hitting_sigma": 0.75,
            "t_pareto_exact": 0.25,
            "t_sigma_exact": 0.75,
            "k90_pareto_exact": 1,
            "k90_sigma_exact": 3,
            "spectral_gap": (2 + math.exp(-2) + math.exp(-4)) / 3,
        }
    )
    assert analysis.curves["gap_exact"][[0, -1]] == pytest.approx([1.5, law @ [0, 0, 2, 4]])


def test_cells_of_one_instance_get_their_own_results():
    jobs = [
        job(FOUR),
        job(FOUR, "weak"),
        job(FOUR, weights=[1, 2]),
        job(FOUR, schedule=Constant(2)),
        job(FOUR, steps=99),
        job(Table([(0, 4), (4, 0), (3, 3), (4, 4)], maximize=[True, False])),
    ]
    first = [analyse(each, "true").to_json() for each in jobs]
    assert len(set(first)) == len(jobs)
    spoilt = analyse(jobs[0], "true")
    spoilt.curves["gap_exact"][:], spoilt.figures["depth"] = 0, 7
    spoilt.notes.append("spoilt")
    assert [analyse(each, "true").to_json() for each in jobs] == first


def test_the_cache_drops_what_was_used_longest_ago():
    recent, made = Recent(25_000), []
    for key in "abacab":
        recent.get(key, lambda key=key: made.append(key), size=10_000)
    assert made == ["a", "b", "c", "b"]


def test_an_analysis_survives_json_with_its_infinities():
    analysis = analyse(job(FOUR, schedule=Geometric(1, alpha=0.5), steps=2000), "true")
    back = Analysis.from_json(analysis.to_json())
    assert back.figures == analysis.figures
    assert back.figures["hitting_sigma"] == math.inf
    assert back.figures["p_pareto_stationary"] == 1
    assert back.curves["p_sigma_exact"].tolist() == analysis.curves["p_sigma_exact"].tolist()
    assert "Σ_opt is infinite" in said(back)


def test_no_steps_leave_x0_alone():
    analysis = analyse(job(FOUR, schedule=Geometric(2, 1), steps=0), "true")
    assert analysis.curves["p_pareto_exact"].tolist() == [0.75]


def test_a_flat_instance_is_always_in_the_pareto_set():
    analysis = analyse(job(Table([(1, 1)] * 3), schedule=Geometric()), "true")
    assert set(analysis.curves["p_pareto_exact"]) == {1}
    assert set(analysis.curves["gap_exact"]) == {0}


def test_failed_hypotheses_are_explained():
    assert "not aperiodic" in said(analyse(job(oneminmax.build(4), "sum")))
    assert "not with the law of eq. 8" in said(analyse(job(lotz.build(4), "weak")))
    weak = analyse(job(FOUR, "weak"))
    assert "not reversible" in said(weak)
    assert "depth" not in weak.figures


@pytest.fixture(scope="module")
def cut():
    """Constraints leave {000, 001, 010, 100} and, out of their reach, the optimum 111."""
    return FunctionProblem(Bits(3), lambda x: (-x.sum(), -x.sum()), feasible=lambda x: x.sum() != 2)


@pytest.mark.parametrize("rule", ["product", "weak"])
def test_a_reducible_chain_has_no_one_equilibrium(cut, rule):
    analysis = analyse(job(cut, rule, steps=1e15))
    figures = analysis.figures
    assert not figures["irreducible"]
    assert (figures["spectral_gap"], figures["hitting_pareto"]) == (0, math.inf)
    assert not {"p_pareto_stationary", "p_pareto_limit"} & set(figures)
    assert analysis.curves["p_pareto_exact"] == pytest.approx(0.2, abs=1e-14)
    assert "2 sets of states" in said(analysis)
    assert "P* is 0.2." in said(analysis)
    law, classes = ExactChain(cut, rule).long_run(2 if rule == "product" else 1)
    piece = np.array([1, math.e, math.e, math.e])
    assert (law, classes) == (pytest.approx([*(0.8 * piece / piece.sum()), 0.2]), 2)


def test_hajek_needs_a_finite_depth_above_zero(cut):
    assert ExactChain(cut).depth == math.inf
    for problem, reason in ((cut, "inf"), (lotz.build(4), "d. = 0"), (lotz.build(30), "limit")):
        with pytest.raises(Incompatible, match=reason):
            Hajek().resolve(problem, Rule())


@pytest.mark.parametrize(
    ("problem", "schedule", "steps", "words"),
    [
        (lotz.build(23), Constant(1), 1, "8,388,608 states, and the limit is 4,194,304"),
        (tsp.build(300), Constant(1), 1, "1.02e612 states"),
        (Table(np.arange(20_000)), Constant(1), 1, "399,980,000 edges"),
        (lotz.build(20), Geometric(), 1e6, "20,971,520 edges .* = 2.1e13, and the limit is 2e12"),
        (lotz.build(11), Constant(1), 1e15, "1,024 states"),
        (lotz.build(9), Logarithmic(1), 1e15, "256"),
        (lotz.build(4), Geometric(1, alpha=0.9, plateau=10), 1e15, "plateaus"),
        (lotz.build(4), Constant(1), 1e16, "1e15"),
    ],
)
def test_past_the_limits_true_refuses_and_auto_says_why(problem, schedule, steps, words):
    cell = job(problem, schedule=schedule, steps=steps)
    with pytest.raises(Incompatible, match=words):
        assess(cell, "true", 10)
    assert "No exact" in said(assess(cell, "auto", 10))


def test_the_limits_are_reached():
    for size, schedule, steps in (
        (22, Geometric(), 1e4),
        (10, Constant(), 1e15),
        (8, Hajek(), 1e15),
    ):
        assert assess(job(lotz.build(size), schedule=schedule, steps=steps), "true", 0).notes == ()


def test_infeasible_states_do_not_count_against_the_leaps():
    half, more = (Knapsack(np.ones((2, 11)), np.ones((1, 11)), [room]) for room in (5, 6))
    assert assess(job(half, steps=1e15), "true", 0).wanted
    with pytest.raises(Incompatible, match="1,486 states"):
        assess(job(more, steps=1e15), "true", 0)


def test_auto_spends_in_proportion_to_the_simulation_and_says_what_it_left_out():
    cell = job(lotz.build(13), schedule=Geometric(), steps=1e5)
    assert assess(cell, "auto", 10_000).notes == ()
    analysis = analyse(cell, "auto", 10)
    assert analysis.curves == {}
    assert "No exact curves" in said(analysis)
    assert "at the last temperature or spectral gap: the chain has 8,192 states" in said(analysis)
    assert analysis.figures["p_pareto_limit"] == 1
    assert not assess(job(lotz.build(20)), "auto", 100).wanted


def test_no_chains_and_no_analysis_is_nothing_to_do():
    assert not assess(job(FOUR), False, 10).wanted
    with pytest.raises(Incompatible, match="exact=false"):
        assess(job(FOUR), False, 0)


def test_only_leaps_under_cooling_report_an_error():
    assert 0 < analyse(job(FOUR, schedule=Hajek(3), steps=1e15)).figures["exact_error"] < 1e-4
    assert "exact_error" not in analyse(job(FOUR, steps=1e15)).figures
    assert "exact_error" not in analyse(job(FOUR, schedule=Hajek(), steps=1e4)).figures


def test_leaps_that_are_stopped_before_they_settle_say_so(monkeypatch):
    monkeypatch.setattr(leaps, "_MOST_STRETCHES", 1)
    analysis = analyse(Job(FOUR, SAA(schedule=Logarithmic(20)), 1e12, checkpoints=20))
    assert analysis.figures["exact_error"] > 1e-4
    assert "did not settle" in said(analysis)


def test_auto_calls_an_interpreted_function_no_more_than_the_chains_do():
    def objectives(x):
        return float(format(x.sum(), "d")), int("".join(map(str, x)), 2)

    problem = FunctionProblem(Bits(12), objectives)
    assert problem.costly
    assert "interpreted" in said(assess(job(problem), "auto", 10))
    assert assess(job(problem), "auto", 100).wanted


def strong(d, c):
    return min(1.0, math.exp(-max(d.max(), 0) / c))


def plateaus(k, steps):
    return 99 * 0.9 ** ((k - 1) // 4)


def threshold(d, c):
    return 1.0 if d.sum() < c else 0.0


@pytest.fixture(scope="module")
def own_parts():
    return UserRule(strong), UserSchedule(plateaus)


@pytest.mark.parametrize("most_kinds", [1, 1 << 16])
def test_a_users_rule_and_schedule_have_the_law_of_their_built_in_twins(
    own_parts, most_kinds, monkeypatch
):
    rule, schedule = own_parts
    monkeypatch.setattr(transitions, "MAX_KINDS", most_kinds)
    problem, ks = ubqp.build(4, instance=2), [0, 3, 50]
    own = ExactChain(problem, rule, [1, 2])
    twin = ExactChain(problem, "strong", [1, 2])
    expected = twin.curves(Geometric(99, alpha=0.9, plateau=4), ks).gap
    assert own.curves(schedule, ks).gap == pytest.approx(expected, abs=1e-10)
    assert own.stationary(3) == pytest.approx(twin.stationary(3), rel=1e-10, abs=0)
    assert own.hitting_time(own.sigma, 3) == pytest.approx(twin.hitting_time(own.sigma, 3))
    assert own.hypotheses(50) == twin.hypotheses()
    assert own.law(Constant(50), 1e12) == pytest.approx(twin.stationary(50))


def test_a_rule_that_never_accepts_some_moves_is_analysed_as_it_is():
    rule = UserRule(threshold)
    analysis = analyse(job(FOUR, rule, Constant(1)))
    assert not analysis.figures["irreducible"]
    assert analysis.figures["p_pareto_stationary"] == 1
    assert "left for good" in said(analysis)
    assert "No cold limit" in said(analysis)
    wells = ExactChain(Table([0, 9, 1, 9, 9], neighborhood="ring"), rule)
    law, classes = wells.long_run(1)
    assert (law, classes) == (pytest.approx([0.5, 0, 0.5, 0, 0]), 2)
    # The probabilities jump at k = e^10, and the leaps must find the jump.
    cooling, ks = Logarithmic(20), [22_020, 22_028, 10**5]
    leapt, stepped = (
        ExactChain(FOUR, rule).curves(cooling, ks, method=m) for m in ("leaps", "steps")
    )
    assert leapt.p_sigma == pytest.approx(stepped.p_sigma, abs=1e-4)
