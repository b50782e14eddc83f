"""The chain at the ends of its settings."""

import numpy as np
import pytest

from mosa_core import (
    SAA,
    Bits,
    Constant,
    FunctionProblem,
    Geometric,
    Job,
    Linear,
    Logarithmic,
    Rule,
    Run,
    anneal,
)
from mosa_core.model.rules import NAMES
from mosa_core.problems import knapsack, ubqp
from mosa_core.problems.oneminmax import OneMinMax
from mosa_core.problems.table import Table
from tests.core.by_hand import ROWS


@pytest.mark.parametrize("rule", NAMES)
def test_steps_are_greedy_and_ties_accepted_once_the_temperature_underflows(rule):
    problem = Table([[0, 0], [0, 0], [1, 1], [2, 2]])
    result = anneal(problem, SAA(Rule(rule), Geometric(1, alpha=0.5)), steps=100_000, chains=20)
    assert result.curves["temperature"][-1] == 0
    assert result.curves["p_pareto"][-1] == 1
    assert result.curves["acceptance_rate"][-1] == pytest.approx(1 / 3, abs=0.01)
    assert all(np.isfinite(curve[1:]).all() for curve in result.curves.values())


@pytest.mark.parametrize("schedule", [Constant(2), Geometric(2, 1), Linear(2, 1), Logarithmic(2)])
def test_no_step_or_one_step(schedule):
    none, one = (anneal(Table(ROWS), SAA(Rule(), schedule), steps=k, chains=3) for k in (0, 1))
    assert none.curves["k"].tolist() == [0]
    assert all(len(none.batch.history.at(chain, 0)) == 1 for chain in range(3))
    first = 2 / np.log(2) if schedule.name == "logarithmic" else 2
    assert one.curves["temperature"][1] == pytest.approx(first)


def test_reals_that_differ_by_rounding_tie():
    problem = Table([[0.1 + 0.2, 1.0], [0.3, 1.0]])
    result = anneal(problem, SAA(Rule(), Constant(1e-30)), steps=1000, chains=10)
    assert len(result.front) == 1
    assert result.reference.pareto_states == 2
    assert (result.curves["acceptance_rate"][1:] == 1).all()
    assert (result.curves["p_sigma"] == 1).all()
    assert not result.curves["gap"].any()


def test_fractional_weights_tie_under_sum():
    problem = Table([[3, 0], [0, 1]])
    result = anneal(problem, SAA(Rule("sum"), Constant(1e-30), (0.1, 0.3)), steps=1000, chains=4)
    assert (result.curves["acceptance_rate"][1:] == 1).all()
    assert result.reference.sigma_states(result.job.energy) == 2


def test_oneminmax_under_sum_accepts_every_move():
    result = anneal(OneMinMax(8), SAA(Rule("sum"), Constant(0.01)), steps=5000)
    assert (result.curves["acceptance_rate"][1:] == 1).all()


def test_a_knapsack_starts_empty():
    assert not Run(Job(knapsack.build(4), SAA(), 10), 0, 5).batch().values[:, 0].any()


def test_one_objective_is_classical_annealing():
    problem = Table([[5], [3], [4], [1], [2]], neighborhood="ring")
    result = anneal(problem, SAA(Rule(), Geometric(5, 0.02)), steps=20_000, chains=20)
    assert result.front.tolist() == [[1]]
    assert result.solutions.tolist() == [[3]]
    assert result.curves["p_pareto"][-1] == result.curves["hypervolume"][-1] == 1


def test_fields_too_large_for_sixteen_bits_are_carried_exactly():
    matrices = ubqp.build(120).matrices + 150
    problem = ubqp.Ubqp(matrices)
    assert problem.model.data.period > 0
    job = Job(problem, SAA(Rule(), Constant(30_000)), 20_000)
    front = Run(job, 0, 2).batch().front
    x = front.solutions
    assert (np.einsum("pi,sij,pj->ps", x, matrices, x) == -front.points).all()


def test_a_large_ubqp_is_evaluated_across_its_stretches():
    matrices = np.random.default_rng(0).integers(-100, 101, (2, 1100, 1100))
    x = np.random.default_rng(1).integers(0, 2, 1100)
    assert (ubqp.Ubqp(matrices).evaluate(x) == matrices @ x @ x).all()


def test_a_huge_penalty_on_the_way_hides_no_point_from_the_elite_set():
    # From the penalised start, a running sum would round both neighbours' values to (0, 0).
    values = np.array([[1e30, 1e30], [-1.5, -2.5], [-2.5, -1.5], [-0.5, -0.5]])
    problem = FunctionProblem(
        Bits(2), lambda x: values[x[0] + 2 * x[1]], start=[0, 0], compile=False
    )
    history = Run(Job(problem, SAA(Rule(), Constant(100)), 200), 0, 20).batch().history
    for chain in range(20):
        assert sorted(history.at(chain, -1).tolist()) == [[-2.5, -1.5], [-1.5, -2.5]]
