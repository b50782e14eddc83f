"""The baselines against published figures, closed forms, and plain Python versions of them."""

import math
import random

import numpy as np
import pytest
from scipy import stats

from mosa_core import Bits, FunctionProblem, Incompatible, Job, Run, find_reference
from mosa_core.algorithms.gsemo import Gsemo
from mosa_core.algorithms.pls import Pls
from mosa_core.algorithms.random_search import RandomSearch
from mosa_core.algorithms.semo import Semo
from mosa_core.problems import cocz, lotz, ojzj, oneminmax, tsp
from mosa_core.problems.table import Table
from mosa_core.scoring.hitting import run_times

LEVEL = 1e-6
NEEDLE = Table([[1.5]] * 7 + [[0.5]], neighborhood="hypercube")


def times_to_cover(problem, algorithm, chains, steps=10**8):
    job, reference = Job(problem, algorithm, steps, 2, stop="covered"), find_reference(problem)
    batch = Run(job, 0, chains, reference.points).batch()
    return run_times(batch, reference, problem)["t_covered"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "mean", "error"),
    [(oneminmax, 68_375, 2_050), (lotz, 340_072, 7_700), (cocz, 30_049, 1_100)],
)
def test_gsemo_covers_the_front_in_the_published_mean_times(module, mean, error):
    """The means of 100 runs, and their standard errors, are from Ye and others (GECCO 2024)."""
    times = times_to_cover(module.build(100), Gsemo(at_least_one=True, offspring=10), 100)
    assert times.mean() == pytest.approx(mean, abs=3 * math.hypot(error, stats.sem(times)))


def test_semo_covers_lotz_in_cubic_time():
    sizes = [20, 40, 80, 160]  # below these, the n² steps to reach the front still count
    means = [times_to_cover(lotz.build(n), Semo(), 40).mean() for n in sizes]
    assert np.polyfit(np.log(sizes), np.log(means), 1)[0] == pytest.approx(3, abs=0.12)


def test_semo_never_crosses_a_valley_that_gsemo_does():
    assert np.isinf(times_to_cover(ojzj.build(10), Semo(), 20, 10**5)).all()
    assert np.isfinite(times_to_cover(ojzj.build(10), Gsemo(), 20, 10**5)).all()


def by_hand(problem, mutate, offspring, generator):
    """The step at which a plain SEMO has evaluated the whole front."""
    value = {}
    missing = set(map(tuple, find_reference(problem).points * problem.signs))

    def offer(x):
        if x not in value:
            value[x] = tuple(problem.evaluate(x))
        missing.discard(value[x])
        return x

    def covers(x, y):
        return all(a >= b for a, b in zip(value[x], value[y], strict=True))

    archive, k = [offer(tuple(generator.choices((0, 1), k=problem.size)))], 0
    while True:
        children = []
        for _ in range(offspring):
            k += 1
            children.append(offer(mutate(generator.choice(archive), generator)))
            if not missing:
                return k
        for child in children:
            if not any(covers(x, child) and not covers(child, x) for x in archive):
                archive = [x for x in archive if not covers(child, x)] + [child]


def one_flip(x, generator):
    i = generator.randrange(len(x))
    return (*x[:i], 1 - x[i], *x[i + 1 :])


def each_bit(rate, at_least_one=False):
    def mutate(x, generator):
        y = tuple(bit ^ (generator.random() < rate / len(x)) for bit in x)
        return mutate(x, generator) if at_least_one and y == x else y

    return mutate


@pytest.mark.parametrize(
    ("algorithm", "mutate", "wrong"),
    [
        (Semo(), one_flip, Gsemo(at_least_one=True)),
        (Gsemo(), each_bit(1), Gsemo(at_least_one=True)),
        (Gsemo(rate=0.5, at_least_one=True), each_bit(0.5, True), Gsemo(rate=0.5)),
        (Gsemo(offspring=30), each_bit(1), Gsemo()),
    ],
)
def test_run_times_are_those_of_a_plain_python_version(algorithm, mutate, wrong):
    problem, generator = lotz.build(4), random.Random(0)
    offspring = getattr(algorithm, "offspring", 1)
    plain = [by_hand(problem, mutate, offspring, generator) for _ in range(1000)]
    assert stats.ks_2samp(plain, times_to_cover(problem, algorithm, 3000)).pvalue > LEVEL
    assert stats.ks_2samp(plain, times_to_cover(problem, wrong, 3000)).pvalue < LEVEL


def test_an_equal_child_replaces_its_parent_and_so_crosses_a_plateau():
    assert np.isfinite(times_to_cover(NEEDLE, Semo(), 50, 2000)).all()


def test_random_sampling_waits_a_geometric_time_for_one_row():
    times = times_to_cover(NEEDLE, RandomSearch(), 4000).astype(int)
    expected = np.append(stats.geom(1 / 8).pmf(np.arange(1, 21)), (7 / 8) ** 20) * 4000
    assert stats.chisquare(np.bincount(times.clip(max=20)), expected).pvalue > LEVEL


def test_pls_explores_each_member_once_and_in_full_and_then_starts_again():
    seen = []

    def change(x, i):
        seen.append((tuple(x), i))
        return np.array([1, 1]) * (1 - 2 * x[i])

    options = {"maximize": (True, False), "change": change, "compile": False, "start": [0] * 6}
    problem = FunctionProblem(Bits(6), lambda x: (x.sum(), x.sum()), **options)
    seen.clear()
    Run(Job(problem, Pls(), 7 * 6 + 1 + 6)).batch()
    rounds = [seen[at : at + 6] for at in range(0, len(seen), 6)]
    assert len(rounds) == 8  # the restart took one step
    assert [{sum(x) for x, _ in tried} for tried in rounds[:7]] == [{u} for u in range(7)]
    assert all(sorted(i for _, i in tried) == list(range(6)) for tried in rounds)


def test_restarts_take_pls_out_of_a_local_optimum():
    trap = Table([[bin(row).count("1")] for row in range(15)] + [[-0.5]], neighborhood="hypercube")
    times = times_to_cover(trap, Pls(), 50, 5000)
    assert np.isfinite(times).all()
    assert times.max() > 20  # more than one descent takes


@pytest.mark.parametrize(
    ("problem", "algorithm", "message"),
    [(tsp.build(5), Gsemo(), "gsemo flips bits"), (lotz.build(4), Gsemo(rate=5), "only 4 bits")],
)
def test_gsemo_says_where_it_is_not_defined(problem, algorithm, message):
    with pytest.raises(Incompatible, match=message):
        Run(Job(problem, algorithm))
