"""`front` finds whole fronts that are known by other means."""

import numpy as np
import pytest
from scipy.optimize import linprog

from mosa_core import FunctionProblem, Grid, Job, Run, find_reference, read_problem
from mosa_core.algorithms.front import Front
from mosa_core.problems import knapsack, tsp
from mosa_core.problems.knapsack import Knapsack


def found(problem, steps):
    return Run(Job(problem, Front(), steps)).batch().front.points


@pytest.mark.parametrize(
    ("problem", "steps"),
    [
        *((tsp.build(size), 100_000) for size in (3, 4, 5, 10)),
        *((knapsack.build(size), 1_000_000) for size in (1, 2, 3, 60)),
        (Knapsack([[5, -2, 0, 4, 1], [-1, 6, 0, 4, 1]], [0, 3, 2, 9, 1], [4]), 10_000),
        (Knapsack([[5, 2], [1, 6]], [1, 0], [0]), 1000),
    ],
    ids=repr,
)
def test_it_finds_the_exact_front(problem, steps):
    np.testing.assert_array_equal(found(problem, steps), find_reference(problem).points)


def test_it_reaches_the_points_that_no_weighted_sum_favours():
    def hollow(x):
        return x[0] + abs(x[1] - 70), 200**2 - x[0] ** 2 + 400 * abs(x[1] - 70)

    problem = FunctionProblem(Grid([(0, 200), (0, 200)]), hollow, compile=False)
    assert found(problem, 5000).tolist() == [[i, 200**2 - i**2] for i in range(201)]


def test_it_finds_a_published_front(public_data):
    loaded = read_problem("knapsack", public_data / "mobkp/random/2D/100_1.in")
    assert set(map(tuple, -found(loaded.problem, 10**7))) == set(map(tuple, loaded.front))


@pytest.mark.slow
def test_it_finds_most_of_the_front_of_two_tours(public_data):
    """With moves alone, and no children, these steps find about three fifths."""
    files = [public_data / f"tsplib/kro{letter}100.tsp" for letter in "AB"]
    wanted = set(map(tuple, np.loadtxt(public_data / "btsp/EPF-Lust-1.txt")[:, 1:]))
    points = found(read_problem("tsp", files).problem, 2 * 10**7)
    assert len(wanted & set(map(tuple, points))) > 0.88 * len(wanted)


def test_its_prices_for_capacities_near_those_of_the_linear_relaxation():
    random = np.random.RandomState(0)
    profits, loads = random.randint(10, 101, (2, 400)), random.randint(10, 101, (3, 400))
    capacities = loads.sum(axis=1) * [0.3, 0.33, 0.7]
    run = Run(Job(Knapsack(profits, loads, capacities), Front(), 2 * 10**6))
    run.advance(until=2 * 10**6 - 1)
    prices = run.snapshot()["search.walker.workspace.prices"]
    weighted = -(profits / profits.mean(axis=1, keepdims=True)).sum(axis=0)
    duals = -linprog(weighted, loads, capacities, bounds=(0, 1)).ineqlin.marginals * capacities
    np.testing.assert_allclose(prices[len(prices) // 2], duals / duals.max(), atol=0.1)
