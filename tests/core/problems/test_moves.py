"""What every problem must satisfy. A new module with a `build` is picked up by itself."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mosa_core.exact.states import state_graph
from mosa_core.jit.compiled import compiled
from mosa_core.model.hooks import change, evaluate, prepare, shift
from mosa_core.model.problem import apply
from mosa_core.problems import tsp, ubqp
from mosa_core.problems.knapsack import Knapsack
from mosa_core.problems.nk import NkLandscape
from mosa_core.problems.qap import Qap
from mosa_core.problems.tsp import Tsp
from mosa_core.spaces.permutation import Tour, pair, reverse
from tests.core.by_hand import DenseChain, neighbours_of, signed_problems, small_problems

random = np.random.default_rng(0)
edges = random.random((2, 6, 6))
PROBLEMS = small_problems() | {
    "asymmetric qap": Qap(random.integers(-9, 99, (5, 5)), random.integers(-9, 99, (2, 5, 5))),
    "real tsp": Tsp(edges + edges.transpose(0, 2, 1)),
    "real ubqp": ubqp.Ubqp(random.normal(size=(2, 6, 6))),
    "two capacities": Knapsack(
        random.integers(1, 9, (2, 6)), random.integers(1, 9, (2, 6)), [14, 12.5]
    ),
    "repeated links": NkLandscape(random.integers(0, 4, (2, 4, 3)), random.random((2, 4, 8))),
}
names = pytest.mark.parametrize("name", PROBLEMS)


@compiled
def walk(model, x, y, memo, moves, claimed, found):
    """Rows of (feasible, ΔF…) as `change` claims them and as two full evaluations find them."""
    prepare(model.data, x, memo)
    for t in range(moves.size):
        for i in range(x.size):
            y[i] = x[i]
        claimed[t, 0] = change(model.data, x, memo, moves[t], claimed[t, 1:])
        evaluate(model.data, x, found[0, t, 1:])
        moved = shift(model.shape, y, moves[t])
        found[1, t, 0] = moved and evaluate(model.data, y, found[1, t, 1:])
        if claimed[t, 0]:
            apply(model, x, memo, moves[t])


@names
@settings(max_examples=25)
@given(data=st.data())
def test_a_moves_change_equals_full_evaluation(name, data):
    problem = PROBLEMS[name]
    graph = state_graph(problem)
    x = graph.solutions([data.draw(st.integers(0, len(graph.values) - 1))])[0]
    moves = np.array(
        data.draw(st.lists(st.integers(0, problem.moves - 1), min_size=1, max_size=40))
    )
    claimed, found = np.zeros((len(moves), 3)), np.zeros((2, len(moves), 3))
    problem.call(walk, x, x.copy(), np.zeros_like(problem.new_memo()), moves, claimed, found)
    feasible = claimed[:, 0] > 0
    assert (feasible == found[1, :, 0]).all()
    error = claimed[feasible, 1:] - (found[1] - found[0])[feasible, 1:]
    assert (np.abs(error) <= problem.tolerance / 100).all()


def walked(problem, steps=3000):
    """On a random walk: each change as `change` claims it, and F before and after in full."""
    x, moves = problem.space.first(), np.random.default_rng(0).integers(0, problem.moves, steps)
    claimed, found = np.zeros((steps, 3)), np.zeros((2, steps, 3))
    problem.call(walk, x, x.copy(), problem.new_memo(), moves, claimed, found)
    feasible = claimed[:, 0] > 0
    assert (feasible == found[1, :, 0]).all()
    return claimed[feasible, 1:], *found[:, feasible, 1:]


def test_a_huge_coupling_that_is_switched_off_again_leaves_the_changes_precise():
    matrices = np.random.default_rng(1).normal(size=(2, 6, 6))
    matrices[:, 1, 4] = -1e20
    delta, before, after = walked(ubqp.Ubqp(matrices))
    assert (abs(delta - (after - before)) <= 1e-12 * np.maximum(abs(before), abs(after))).all()


@pytest.mark.slow
def test_a_change_whose_terms_cancel_is_exactly_zero():
    for problem in signed_problems(0.1):
        delta, before, after = walked(problem)
        assert (delta == 0).any()
        np.testing.assert_array_equal(delta == 0, abs(after - before) < 1e-9)


@names
def test_moves_are_symmetric_and_are_the_documented_ones(name):
    problem = PROBLEMS[name]
    graph, dense = state_graph(problem), DenseChain(problem)
    assert [tuple(x) for x in graph.solutions(range(len(graph.values)))] == dense.states
    links = Counter((i, j) for i, row in enumerate(graph.neighbours) for j in row if i != j)
    assert all(links[j, i] == count for (i, j), count in links.items())
    wanted = np.rint(dense.proposals * problem.moves)
    assert links == {(i, j): wanted[i, j] for i, j in np.argwhere(wanted)}


@pytest.mark.parametrize("size", [256, 257])
def test_long_tours_change_as_full_evaluation_says(size):
    problem = tsp.build(size)
    x, moves = np.arange(size), np.random.default_rng(0).integers(0, problem.moves, 3000)
    claimed, found = np.zeros((len(moves), 3)), np.zeros((2, len(moves), 3))
    problem.call(walk, x, x.copy(), problem.new_memo(), moves, claimed, found)
    assert (claimed[:, 1:] == (found[1] - found[0])[:, 1:]).all()


@pytest.mark.parametrize("size", [3, 8, 9, 10, 23, 24])
def test_a_tour_reverses_every_stretch_once(size):
    tour = tuple(range(size))
    moved = [np.array(tour) for _ in range(Tour(size).moves)]
    for move, x in enumerate(moved):
        reverse(np.array([1]), x, move)
    assert sorted(map(tuple, moved)) == sorted(neighbours_of(Tour(size), tour))


@pytest.mark.parametrize("n", [19_997, 19_999, 20_000])
def test_pairs_are_numbered_exactly_at_the_largest_size(n):
    for laps in (0, 1, 4999, n // 2 - 1):
        assert pair(laps * n, n) == (0, laps + 1)
        assert laps == 0 or pair(laps * n - 1, n) == (laps - 1, n - 1)


@names
def test_bounds_and_magnitude_hold_every_value(name):
    problem = PROBLEMS[name]
    values, (low, high) = state_graph(problem).values, problem.bounds()
    assert (low - problem.tolerance <= values).all()
    assert (values <= high + problem.tolerance).all()
    assert (np.abs(values) <= problem.objective_spec.magnitude + problem.tolerance).all()
