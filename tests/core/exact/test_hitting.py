"""The law of a hitting time, and the step at which a curve crosses 0.9, against dense matrices."""

import math

import numpy as np
import pytest

from mosa_core import (
    SAA,
    Bits,
    Constant,
    ExactChain,
    FunctionProblem,
    Geometric,
    Incompatible,
    Job,
    Logarithmic,
    Piecewise,
    Rule,
    anneal,
)
from mosa_core.exact import analyse, disagreement
from mosa_core.exact.chain import LIKELY
from mosa_core.model.rules import NAMES
from mosa_core.problems import cocz, knapsack, lotz, ubqp
from mosa_core.scoring.table import METRICS
from tests.core.by_hand import DenseChain

WELLS = ubqp.build(6, instance=4)


def survival(dense, rule, temperatures, target):
    """P(T > k) for each k, from the matrix without the target's rows and columns."""
    law, found = dense.initial[~target], []
    for c in temperatures:
        found.append(law.sum())
        law = law @ dense.matrix(rule, c)[np.ix_(~target, ~target)]
    return np.array([*found, law.sum()])


@pytest.mark.parametrize("rule", NAMES)
@pytest.mark.parametrize("problem", [lotz.build(4), knapsack.build(4)], ids=["lotz", "knapsack"])
def test_every_method_gives_the_law_of_the_absorbing_chain(problem, rule):
    chain, dense, ks = ExactChain(problem, rule), DenseChain(problem), [0, 1, 2, 30, 1500]
    c, means = 2 * np.abs(dense.d).mean(), []
    for schedule, methods in (
        (Logarithmic(8 * c), ("steps", "leaps")),
        (Piecewise([2, 17, 1500], [c / 4, 3 * c, c]), ("steps", "powers")),
    ):
        temperatures = schedule.temperatures(np.arange(1, 1501), 1500)
        outside = survival(dense, rule, temperatures, chain.sigma)
        for method in methods:
            law = chain.hitting_law(chain.sigma, schedule, ks, method=method)
            assert law.p_hit == pytest.approx(1 - outside[ks], abs=1e-10)
            if outside[-1] < 1e-9:
                assert law.mean == pytest.approx(outside[:-1].sum(), rel=1e-10)
            means.append(law.mean)
    assert any(means)


def test_lotz_takes_longer_under_its_own_cooling_than_at_its_last_temperature():
    for schedule, mean in ((Geometric(), 57.6), (Logarithmic(), 24.8)):
        figures = analyse(Job(lotz.build(10), SAA(schedule=schedule), 10**5)).figures
        assert figures["t_pareto_exact"] == pytest.approx(mean, abs=0.05)
        assert figures["hitting_pareto"] == pytest.approx(20.0, abs=0.05)


def test_the_mean_is_given_only_once_nearly_every_chain_has_arrived():
    chain, dense = ExactChain(lotz.build(4)), DenseChain(lotz.build(4))
    enough = int(np.argmax(survival(dense, "product", [1] * 400, chain.pareto) < 1e-9))
    assert chain.hitting_law(chain.pareto, Constant(1), [enough - 1]).mean is None
    assert chain.hitting_law(chain.pareto, Constant(1), [enough]).mean > 0


def test_a_mean_that_rare_chains_keep_raising_says_so():
    """Two starts in 2^40 end in a well that they never leave."""
    free = analyse(Job(cocz.build(20), SAA(schedule=Constant(1e-3)), 10**12), "true")
    assert free.figures["t_sigma_exact"] and not any("would grow" in note for note in free.notes)
    heights = {0: -100, 1: 0}
    trap = FunctionProblem(
        Bits(40), lambda x: heights.get(x.sum(), -200), blocks=[40], compile=False
    )
    analysis = analyse(Job(trap, SAA(schedule=Constant(1e-3)), 10**12), "true")
    assert analysis.figures["t_sigma_exact"] == pytest.approx(2 * 10**12 / 2**40, rel=1e-6)
    assert any("t_sigma_exact would grow with steps" in note for note in analysis.notes)


def test_long_waits_by_powers_and_leaps_match_elimination_and_single_steps():
    chain = ExactChain(WELLS)
    law = chain.hitting_law(chain.sigma, Constant(7), [10**15])
    assert law.mean == pytest.approx(chain.hitting_time(chain.sigma, 7), rel=1e-7)
    assert law.mean > 10**7
    ks, slow = [10**4, 10**5, 10**6], Logarithmic(215)
    stepped, leapt = (
        chain.hitting_law(chain.sigma, slow, ks, method=m) for m in ("steps", "leaps")
    )
    assert 0 < leapt.error < 1e-4 and stepped.error is None
    assert leapt.p_hit == pytest.approx(stepped.p_hit, abs=leapt.error)
    assert leapt.mean == pytest.approx(stepped.mean, rel=leapt.error)


def test_under_stop_the_law_of_the_time_needs_no_law_of_the_whole_run():
    algorithm = SAA(schedule=Logarithmic(1))
    endless = analyse(Job(cocz.build(60), algorithm, 10**14, stop="pareto"), "auto", 10)
    short = analyse(Job(cocz.build(60), algorithm, 10**4), "auto", 10)
    assert "p_pareto_exact" not in endless.curves
    assert endless.figures["t_pareto_exact"] == pytest.approx(short.figures["t_pareto_exact"])
    chain = ExactChain(WELLS)
    with pytest.raises(Incompatible, match="may not have arrived after 500 steps"):
        chain.hitting_law(chain.sigma, Logarithmic(1), [10**14], patience=500)


def test_the_study_checks_simulated_run_times_and_notices_one_that_is_a_step_late():
    """False alarms: 1 in 1,000."""
    run = anneal(lotz.build(4), SAA(schedule=Logarithmic(1)), steps=40, chains=4000)
    law, late = analyse(run.job), run.curves | {"p_hit_pareto": run.curves["p_hit_pareto"].copy()}
    assert disagreement(law, run.curves, 4000) is None
    late["p_hit_pareto"][1:] = run.curves["p_hit_pareto"][:-1]
    assert "p_hit_pareto is" in disagreement(law, late, 4000)


@pytest.mark.parametrize(("rule", "step"), [("product", 50), ("sum", 49)])
def test_the_crossing_does_not_depend_on_the_checkpoints(rule, step):
    for checkpoints in (2, 50):
        job = Job(lotz.build(10), SAA(Rule(rule), Logarithmic()), 1000, checkpoints)
        assert analyse(job).figures["k90_pareto_exact"] == step
    assert {metric.target for metric in METRICS if metric.crossing} == {LIKELY}


def test_a_crossing_that_no_checkpoint_shows_is_found():
    problem, reheated = lotz.build(4), Piecewise([40, 100], [0.01, 50])
    chain, curves = (
        ExactChain(problem),
        ExactChain(problem).curves(reheated, [0, 100], 100, "steps"),
    )
    laws = DenseChain(problem).laws("product", lambda k: 0.01, range(41))
    assert curves.p_pareto.max() < 0.5
    assert curves.k90_pareto == np.argmax(np.array(laws) @ chain.pareto >= 0.9) > 0
    assert chain.curves(Constant(50), [100]).k90_pareto is None


@pytest.mark.parametrize(
    ("schedule", "method", "within"),
    [(Constant(11), "powers", 0), (Logarithmic(130), "leaps", 2e-3)],
)
def test_powers_and_leaps_narrow_the_crossing_down(schedule, method, within):
    chain, ks = ExactChain(WELLS), [0, 10**6]
    true = chain.curves(schedule, ks, method="steps").k90_pareto
    assert 10**4 < true < 10**6
    assert math.isclose(chain.curves(schedule, ks, method=method).k90_pareto, true, rel_tol=within)
