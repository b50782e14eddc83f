"""Whether two values tie depends on those two alone, however large or small the others are."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mosa_core import (
    SAA,
    Bits,
    Constant,
    ExactChain,
    FunctionProblem,
    Grid,
    Incompatible,
    Job,
    Rule,
    Run,
    anneal,
    find_reference,
)
from mosa_core.elite import Elite
from mosa_core.model.energy import Energy
from mosa_core.problems.knapsack import Knapsack
from mosa_core.problems.table import Table
from mosa_core.problems.tsp import Tsp
from mosa_core.scoring.reference import given_reference
from tests.core.by_hand import DenseChain, signed_problems

GOOD = [[1.5, 0.9], [2.5, 0.5], [3.5, 0.1], [4.5, 0.7]]
HOT = SAA(schedule=Constant(1e30))


@st.composite
def wide_values(draw, shape):
    """Real values from 1e-20 to 1e20, of which any share are penalties."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    exponents = draw(st.lists(st.integers(-20, 19), min_size=1, max_size=4))
    values = random.uniform(1, 10, shape) * 10.0 ** random.choice(exponents, shape)
    penalised = random.random(shape[1:]) < draw(st.sampled_from([0, 0.1, 0.5, 0.9]))
    values[:, penalised] = draw(st.sampled_from([1e6, 1e15, 1e20]))
    values.flat[:: values[0].size] = 0.75  # so that each objective is a real one
    return values


def assert_is_the_front(found, values):
    """Against brute force. Values within three ties of each other may count either way."""
    found, values = np.asarray(found)[:, None], np.asarray(values)[None]
    ties = 3e-12 * np.abs(values)
    assert (np.abs(found - values) <= ties).all(axis=2).any(axis=1).all(), "no state has this point"
    assert (found <= values + ties).all(axis=2).any(axis=0).all(), "a point is missing"
    beaten = (values <= found).all(axis=2) & (values < found - ties).any(axis=2)
    assert not beaten.any(), "a point is dominated"


def assert_every_route_finds(problem, values, algorithms):
    assert_is_the_front(find_reference(problem).points, values)
    chain = ExactChain(problem)
    assert_is_the_front(chain.values[chain.pareto], values)
    assert chain.sigma.any() and not (chain.sigma & ~chain.pareto).any()
    assert_is_the_front(given_reference(problem, values, True, "a file").points, values)
    for algorithm in algorithms:
        assert_is_the_front(anneal(problem, algorithm, steps=4000).batch.front.points, values)


@pytest.mark.slow
@settings(max_examples=60)
@given(wide_values((2, 24)), st.booleans())
def test_a_tables_front_is_that_of_brute_force(values, negative):
    rows = (-values if negative else values).T
    assert_every_route_finds(Table(rows), rows, [HOT])


@pytest.mark.slow
@settings(max_examples=60)
@given(wide_values((2, 5, 5)))
def test_the_front_of_tours_is_that_of_brute_force(values):
    values[:, 0, 1] = 0.75
    distances = np.triu(values, 1) + np.triu(values, 1).transpose(0, 2, 1)
    lengths = [
        [math.fsum(matrix[tour, np.roll(tour, 1)]) for matrix in distances]
        for tour in itertools.permutations(range(5))
    ]
    assert_every_route_finds(Tsp(distances), lengths, [HOT])


@pytest.mark.slow
@settings(max_examples=40)
@given(wide_values((2, 32)))
def test_a_functions_front_is_that_of_brute_force(values):
    places = 2 ** np.arange(5)
    problem = FunctionProblem(Bits(5), lambda x: values[:, x @ places], compile=False)
    assert_every_route_finds(problem, values.T, [HOT, "front"])


def test_the_check_against_brute_force_rejects_wrong_fronts():
    rows = [*GOOD, [1e20, 1e20]]
    assert_is_the_front(GOOD[:3], rows)
    for wrong in (GOOD, GOOD[:2], GOOD[3:], [*GOOD[:3], [0.0, 9.0]]):
        with pytest.raises(AssertionError):
            assert_is_the_front(wrong, rows)


@pytest.mark.parametrize(
    ("rows", "front"),
    [
        ([*GOOD, [1e20, 1e20]], 3),
        ([[1e-15, 90], [1e-14, 50], [1e-13, 20], [0.5, 1]], 4),
        ([[0.1 + 0.2, 1], [0.3, 2]], 1),
        ([[10**13, 2], [10**13 + 1, 1], [1e20, 1e20]], 2),
        # A point that is far away moves the origin of the two-objective shortcut.
        ([[-1e20, 1e20], [2.5, 1.0], [1.5, 2.0], [-0.5, 3.0], [-1.5, 4.0]], 5),
    ],
)
def test_a_front_keeps_what_differs_and_merges_what_only_rounded(rows, front):
    problem = Table(rows)
    assert len(find_reference(problem).points) == ExactChain(problem).pareto.sum() == front


def test_an_elite_set_with_a_fixed_tolerance_knows_no_other_ties():
    elite = Elite(np.zeros(2))
    elite.extend(np.array([[0.1 + 0.2, 1], [0.3, 2]]))
    assert len(elite) == 2


@pytest.mark.slow
@pytest.mark.parametrize("penalty", [100, 1e12, 1e20])
def test_front_finds_the_same_points_under_any_penalty(penalty):
    def objectives(x):
        return (x[0], x[1]) if x[0] + x[1] >= 1.2499 else (penalty, penalty)

    problem = FunctionProblem(Grid([(0.0, 1.0, 33)] * 2), objectives, compile=False)
    points = anneal(problem, steps=3000).batch.front.points
    assert points.tolist() == [[i / 32, 1.25 - i / 32] for i in range(8, 33)]


@pytest.mark.parametrize("rule", ["product", "sum", "weak", "strong", "composite"])
def test_a_penalised_state_changes_nothing_among_the_others(rule):
    plain, penalised = (ExactChain(Table(rows), rule) for rows in (GOOD, [*GOOD, [1e20, 1e20]]))
    np.testing.assert_array_equal(penalised.gaps[:4], plain.gaps)
    assert penalised.depth == plain.depth
    assert penalised.hypotheses().reversible == plain.hypotheses().reversible
    for c in (0.7, 0.001, 0.0):
        np.testing.assert_allclose(penalised.stationary(c), [*plain.stationary(c), 0], atol=1e-12)


def test_a_well_is_as_deep_beside_a_penalty():
    assert ExactChain(Table([0.5, 2.75, 1.5, 1e20], neighborhood="ring")).depth == 1.25


def test_an_equilibrium_that_rounding_would_decide_is_refused():
    wells = Table([[0.5, 0.5], [1e20, 1e20], [1.5, 1.5], [1e20, 1e20]], neighborhood="ring")
    assert ExactChain(wells, "product").cold_limit().tolist() == [1, 0, 0, 0]
    with pytest.raises(Incompatible, match="rounding"):
        ExactChain(wells, "strong").cold_limit()


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["product", "sum", "weak"])
@pytest.mark.parametrize(("c", "steps"), [(0.7, 30), (0.05, 6000)])
def test_chains_that_start_at_a_penalty_follow_the_law(rule, c, steps):
    """Each case raises a false alarm once in 10,000. At c = 0.05 most chains skip refusals."""
    problem = Table([*GOOD, [1e20, 1e20], [1e15, 0.2]], neighborhood="ring")
    dense = DenseChain(problem)
    law = dense.initial @ np.linalg.matrix_power(dense.matrix(rule, c), steps)
    batch = Run(Job(problem, SAA(Rule(rule), Constant(c)), steps, 2), 0, 4000).batch()
    assert dense.p_value(law, batch.values[:, -1]) > 1e-4


def test_sums_are_compared_objective_by_objective():
    chain = ExactChain(Table([[1e20, 2.5], [1e20, 1.5], [1.5, 1e20], [2.5, 1e20]]), "sum")
    assert chain.sigma.tolist() == [False, True, True, False]
    assert chain.matrix(0.0)[1, 0] == 0 < chain.matrix(0.0)[0, 1]


def test_fractional_weights_round_a_sum_of_integers_by_its_own_terms():
    rows = np.array([[3.0, 0], [0, 1], [4, 0], [10**15, 10**15]])
    energy = Energy(Table(rows), [0.1, 0.3])
    assert energy.gaps(rows, energy.optimum(rows))[:3] == pytest.approx(
        [0, 0, 0.1], rel=1e-12, abs=0
    )


@pytest.mark.slow
@pytest.mark.parametrize("unit", [0.1, 1e-20 / 3])
def test_terms_that_cancel_tie_as_whole_numbers_do(unit):
    for real, whole in zip(signed_problems(unit), signed_problems(1), strict=True):
        ours, theirs = ExactChain(real, "sum"), ExactChain(whole, "sum")
        assert (theirs.values == 0).any()
        np.testing.assert_allclose(ours.values, unit * theirs.values, rtol=1e-13)
        np.testing.assert_array_equal(ours.matrix(0.0), theirs.matrix(0.0))
        assert ours.depth == pytest.approx(unit * theirs.depth, rel=1e-9, abs=0)


def test_large_terms_that_cancel_leave_their_decimal_remainder():
    problem = Knapsack([[1_000_000.1, -1_000_000, 0.1], [0, 0, 0.5]], np.ones((1, 3)), [3])
    exact = Fraction("1000000.1") - 1_000_000
    assert problem.evaluate([1, 1, 0])[0] == pytest.approx(float(exact), rel=1e-15)
