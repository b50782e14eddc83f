"""The simulated law of X_k against eq. 5's matrix product.

Each comparison rejects at 1e-6. There are under 1,000, so a correct kernel fails for fewer than
one choice of seeds in a thousand.
"""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from mosa_core import SAA, Constant, Geometric, Job, Linear, Logarithmic, Rule, Run
from mosa_core.algorithms.saa.cold import NEVER
from mosa_core.algorithms.saa.state import DRAWN
from mosa_core.model.rules import NAMES
from mosa_core.problems.oneminmax import OneMinMax
from mosa_core.problems.table import Table
from tests.core.by_hand import ROWS, DenseChain, small_problems

LEVEL = 1e-6
PROBLEMS = small_problems()


@dataclass(frozen=True)
class EagerSAA(SAA):
    """Skips from the end of the first block onwards."""

    def patience(self, problem):
        return 0


@dataclass(frozen=True)
class PlainSAA(SAA):
    def patience(self, problem):
        return NEVER


def least_p_value(job, dense, rule, temperature, chains=10_000):
    values = Run(job, 0, chains).batch().values
    laws = dense.laws(rule, temperature, job.ks.tolist())
    return min(dense.p_value(law, values[:, i]) for i, law in enumerate(laws))


def typical_change(dense):
    return np.abs(dense.d[dense.proposals > 0]).mean()


@pytest.mark.slow
@pytest.mark.parametrize("rule", NAMES)
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_rule_on_every_problem_follows_the_matrix_product(name, rule):
    problem, weights = PROBLEMS[name], (1.0, 1.5)
    dense = DenseChain(problem, np.array(weights))
    c = typical_change(dense)
    job = Job(problem, SAA(Rule(rule), Geometric(2 * c, c / 4), weights), 40, checkpoints=6)
    assert least_p_value(job, dense, rule, lambda k: 2 * c * 8 ** (-(k - 1) / 39)) > LEVEL


@pytest.mark.parametrize(
    ("schedule", "temperature"),
    [
        (Constant(1.5), lambda k: 1.5),
        (Logarithmic(3), lambda k: 3 / math.log(k + 1)),
        (Geometric(4, alpha=0.7, plateau=100), lambda k: 4 * 0.7 ** ((k - 1) // 100)),
        (Linear(4, 0.5), lambda k: 4 - 3.5 * (k - 1) / 599),
        (Linear(0.2, 4), lambda k: 0.2 + 3.8 * (k - 1) / 599),
    ],
)
def test_every_schedule_follows_the_matrix_product(schedule, temperature):
    problem = Table(ROWS, neighborhood="ring")
    job = Job(problem, SAA(Rule(), schedule), 600, checkpoints=8)
    assert least_p_value(job, DenseChain(problem), "product", temperature) > LEVEL


@pytest.mark.parametrize("rule", NAMES)
@pytest.mark.parametrize("name", ["knapsack", "nk", "table-ring"])
def test_skipping_refusals_keeps_the_law_under_a_falling_temperature(name, rule):
    problem = PROBLEMS[name]
    dense = DenseChain(problem)
    c = typical_change(dense)
    job = Job(problem, EagerSAA(Rule(rule), Linear(c, c / 8)), 500, checkpoints=2, elite=False)
    assert least_p_value(job, dense, rule, lambda k: c - c * 7 / 8 * (k - 1) / 499, 3000) > LEVEL


def test_a_cold_chain_takes_to_skipping_and_keeps_the_law():
    problem = Table([[0, 0], [4, 3], [1, 0], [3, 5], [0, 2], [6, 1]], neighborhood="ring")
    job = Job(problem, SAA(Rule(), Logarithmic(9)), 20_000, checkpoints=12)
    run = Run(job)
    run.advance()
    assert run._search.state.counts[DRAWN] > 0
    cooling = lambda k: 9 / math.log(k + 1)  # noqa: E731
    assert least_p_value(job, DenseChain(problem), "product", cooling, 4000) > LEVEL


@pytest.mark.parametrize(
    ("algorithm", "share", "steps"),
    [(PlainSAA, 1e-4, 10**8), (SAA, 1e-4, 10**8), (SAA, 1e-13, 10**17)],
)
def test_tiny_probabilities_are_met_at_their_rate(algorithm, share, steps):
    # Every move of OneMinMax costs `product` exactly 1, so the count accepted is binomial.
    chain = algorithm(Rule("product"), Constant(-1 / math.log(share)))
    accepted = Run(Job(OneMinMax(6), chain, steps, elite=False)).batch().accepted[0, -1]
    assert stats.poisson(share * steps).cdf(accepted) == pytest.approx(0.5, abs=0.5 - LEVEL)


def test_skipped_refusals_reach_the_elite_set_at_their_rate():
    # Row 0 is the one deep state, and every other row is new to the elite set when first proposed.
    rows = 400
    problem = Table([[-(10**6), 10**4], *([i, -i] for i in range(1, rows))])
    job = Job(problem, EagerSAA(Rule(), Constant(1e-3)), 700, checkpoints=2)
    history = Run(job, 0, 300).batch().history
    sizes = [len(history.at(chain, -1)) for chain in range(300)]
    # `product` refuses every move here, so the chain collects coupons from where it starts.
    expected = 1 + (rows - 1) * (1 - (1 - 1 / (rows - 1)) ** 700)
    assert stats.ttest_1samp(sizes, expected).pvalue > LEVEL


@pytest.mark.parametrize("rule", ["product", "sum"])
def test_sum_and_product_on_one_tracked_matrix_follow_the_matrix_product(rule):
    problem, weights = PROBLEMS["ubqp"], (2.0, 1.0)
    job = Job(problem, SAA(Rule(rule), Constant(150), weights), 300, checkpoints=5, elite=False)
    assert least_p_value(job, DenseChain(problem, np.array(weights)), rule, lambda k: 150) > LEVEL


@pytest.mark.parametrize("rule", NAMES)
@pytest.mark.parametrize("name", ["tsp", "lotz"])
def test_steps_in_integer_arithmetic_follow_the_matrix_product(name, rule):
    dense = DenseChain(PROBLEMS[name], np.array([1, 2]))
    c = typical_change(dense)
    job = Job(PROBLEMS[name], SAA(Rule(rule), Constant(c), (1, 2)), 40, checkpoints=4)
    assert least_p_value(job, dense, rule, lambda k: c) > LEVEL


def test_wrong_samplers_are_rejected():
    problem = PROBLEMS["knapsack"]
    dense = DenseChain(problem)
    c = typical_change(dense)
    job = Job(problem, SAA(Rule("product"), Constant(c)), 40, checkpoints=6)
    assert least_p_value(job, dense, "product", lambda k: c) > LEVEL
    assert least_p_value(job, dense, "strong", lambda k: c) < LEVEL
    assert least_p_value(job, dense, "product", lambda k: 1.2 * c) < LEVEL
    redrawing = DenseChain(problem, redraw_infeasible=True)
    assert least_p_value(job, redrawing, "product", lambda k: c) < LEVEL
