"""Simulated run times against the law of the absorbing chain, which is computed here.

Each comparison rejects at 1e-6. There are under 1,000, so a correct kernel fails for fewer than
one choice of seeds in a thousand.
"""

import math
from dataclasses import replace

import moocore
import numpy as np
import pytest
from scipy import stats

from mosa_core import SAA, Constant, Geometric, Job, Linear, Logarithmic, Rule, Run, find_reference
from mosa_core.algorithms.saa.state import DRAWN
from mosa_core.model.rules import NAMES
from mosa_core.problems import lotz, ubqp
from mosa_core.problems.table import Table
from mosa_core.scoring.hitting import run_times
from tests.core.algorithms.saa.test_law import LEVEL, PROBLEMS, EagerSAA, typical_change
from tests.core.by_hand import DenseChain, acceptance

NEIGHBOURHOODS = PROBLEMS | {
    f"{name}-{moves}": PROBLEMS[name].with_moves(moves)
    for name, moves in (("knapsack", "flip_swap"), ("cocz", "swap"), ("tsp", "insert"))
}


def simulated(job, chains):
    reference = find_reference(job.problem)
    return run_times(Run(job, 0, chains, reference.points).batch(), reference, job.problem)


def laws(dense, rule, temperature, steps, weights=1.0):
    """P(T = k) for k = 0 … steps, for each run time."""
    values = dense.values.round(9)
    pareto = moocore.is_nondominated(values, keep_weakly=True)
    energy = (values * weights).sum(axis=1).round(9)
    front = np.unique(values[pareto], axis=0).tolist()
    # The chain on pairs of a state and the subset of the front that has been proposed so far.
    bits = np.array([1 << front.index(v) if v in front else 0 for v in values.tolist()])
    subsets, states = np.arange(2 ** len(front)), np.arange(len(values))
    pairs = np.zeros((len(subsets), len(states)))
    pairs[bits, states] = dense.initial
    targets = {"t_pareto": pareto, "t_sigma": energy == energy.min()}
    waiting = {name: dense.initial * ~target for name, target in targets.items()}
    tails = []
    for k in range(steps + 1):
        if k:
            matrix = dense.matrix(rule, temperature(k))
            waiting = {name: waiting[name] @ matrix * ~targets[name] for name in targets}
            taken = dense.proposals * acceptance(rule, dense.d, temperature(k))
            before, pairs = pairs, pairs * (1 - dense.proposals.sum(axis=1))
            for bit in np.unique(bits):
                to = bits == bit
                refused = (dense.proposals - taken) @ to
                np.add.at(pairs, subsets | bit, before @ (taken * to) + before * refused)
        tails.append([*(law.sum() for law in waiting.values()), pairs[0].sum(), pairs[:-1].sum()])
    masses = -np.diff(tails, axis=0, prepend=1.0).T
    return dict(zip([*targets, "t_found", "t_covered"], masses, strict=True))


def p_value(law, times):
    """Pearson's test, in which the chains that never got there are one more class."""
    expected = np.append(law, 1 - law.sum()).clip(min=0) * len(times)
    seen = np.bincount(np.minimum(times, len(law)).astype(int), minlength=len(expected))
    if seen[expected < 1e-9].any():
        return 0.0
    classes = [[0.0, 0]]
    for wanted, got in zip(expected, seen, strict=True):
        if classes[-1][0] >= 20:
            classes.append([0.0, 0])
        classes[-1] = [classes[-1][0] + wanted, classes[-1][1] + got]
    if len(classes) > 1 and classes[-1][0] < 20:
        classes[-2:] = [np.add(*classes[-2:])]
    wanted, got = np.array(classes).T
    return stats.chisquare(got, wanted).pvalue if len(classes) > 1 else 1.0


@pytest.mark.slow
@pytest.mark.parametrize("name", NEIGHBOURHOODS)
def test_every_rule_and_neighbourhood_follows_the_absorbing_chain(name):
    problem, weights = NEIGHBOURHOODS[name], (1.0, 1.5)
    dense = DenseChain(problem, np.array(weights))
    c = typical_change(dense)
    for rule in NAMES:
        job = Job(problem, SAA(Rule(rule), Geometric(2 * c, c / 4), weights), 40, checkpoints=2)
        exact = laws(dense, rule, lambda k: 2 * c * 8 ** (-(k - 1) / 39), 40, weights)
        times = simulated(job, 3000)
        assert times.keys() == exact.keys()
        for time, law in exact.items():
            assert p_value(law, times[time]) > LEVEL, (rule, time)


def test_times_that_are_off_by_one_are_rejected():
    problem = PROBLEMS["table-complete"]
    job = Job(problem, SAA(Rule(), Constant(2), (1.0, 1.5)), 40, checkpoints=2)
    dense = DenseChain(problem, np.array([1, 1.5]))
    times = simulated(job, 3000)
    for time, law in laws(dense, "product", lambda k: 2, 40, (1, 1.5)).items():
        right = times[time]
        assert p_value(law, right) > LEVEL
        assert p_value(law, np.where(right > 0, right + 1, 0)) < LEVEL
        assert p_value(law, np.where(right > 1, right - 1, right)) < LEVEL


WELLS = Table(
    [[0, 6], [9, 9], [4, 4], [8, 9], [1, 1], [9, 8], [6, 0], [10, 9]], neighborhood="ring"
)


@pytest.mark.parametrize("rule", NAMES)
def test_a_chain_that_skips_its_refusals_follows_it_too(rule):
    c = {"weak": 0.7, "composite": 0.7, "strong": 1.2}.get(rule, 2.2)
    job = Job(WELLS, EagerSAA(Rule(rule), Linear(c, 0.8 * c)), 1500, checkpoints=2)
    run = Run(job)
    run.advance()
    assert run._search.state.counts[DRAWN] > 0
    exact = laws(DenseChain(WELLS), rule, lambda k: c - 0.2 * c * (k - 1) / 1499, 1500)
    assert exact["t_sigma"][257:].sum() > 0.02  # skipping starts after the first 256 steps
    times = simulated(job, 3000)
    for time, law in exact.items():
        assert p_value(law, times[time]) > LEVEL, time


def test_a_skipping_chains_times_are_those_of_its_own_trajectory():
    job = Job(WELLS, EagerSAA(Rule(), Constant(2.0)), 999, checkpoints=1000)
    reference = find_reference(WELLS)
    batch = Run(job, 0, 200, reference.points).batch()
    times = run_times(batch, reference, WELLS)
    at_optimum = (batch.values == [1, 1]).all(axis=2)
    expected = np.where(at_optimum.any(axis=1), at_optimum.argmax(axis=1), np.inf)
    assert (np.isfinite(expected) & (expected > 256)).sum() > 10
    np.testing.assert_array_equal(times["t_sigma"], expected)
    np.testing.assert_array_equal(batch.timing.arrivals, batch.history.spans[:, 1])


@pytest.mark.parametrize(("schedule", "mean"), [(Geometric(), 57.6), (Logarithmic(), 24.8)])
def test_lotz_reaches_the_pareto_set_in_its_known_mean_time(schedule, mean):
    job = Job(lotz.build(10), SAA(Rule(), schedule), 10**5, checkpoints=2, stop="pareto")
    times = simulated(job, 10_000)["t_pareto"]
    assert times.mean() == pytest.approx(mean, abs=5 * times.std() / math.sqrt(len(times)))


def test_sum_without_an_elite_set_has_its_times_and_is_the_chain_that_follows_e_alone():
    problem = ubqp.build(12)
    job = Job(problem, EagerSAA(Rule("sum"), Constant(90)), 2000, 2, elite=False)
    summed, whole = simulated(job, 200), simulated(replace(job, elite=True), 200)
    assert list(summed) == ["t_pareto", "t_sigma"]
    np.testing.assert_equal(summed, {name: whole[name] for name in summed})
    times = summed["t_sigma"][np.isfinite(summed["t_sigma"])]
    assert times.min() < 256 < times.max()
    watched = Run(job, 0, 50, find_reference(problem).points).batch()
    np.testing.assert_array_equal(watched.values, Run(job, 0, 50).batch().values)
