"""Problems under other moves than their own, against plain Python.

Each pair of problem and move compiles anew. On bits, `flip_swap` runs all the code that `swap`
does but its numbering, so `swap` is tried on few problems. Each statistical test rejects at 1e-6.
"""

import math
import pickle
from collections import Counter
from functools import partial

import numpy as np
import pytest

from mosa_core import SAA, Bits, Constant, FunctionProblem, Job, Linear, Permutation, Rule, Run
from mosa_core.algorithms.front import Front
from mosa_core.algorithms.saa.state import DRAWN
from mosa_core.errors import Incompatible
from mosa_core.exact import ExactChain, analyse, critical_depth
from mosa_core.jit.compiled import inlined
from mosa_core.limits import MAX_MOVES
from mosa_core.model.calibration import calibrate
from mosa_core.problems import knapsack, lotz, nk, tsp, ubqp
from mosa_core.problems.knapsack import Knapsack
from mosa_core.problems.nk import NkLandscape
from mosa_core.problems.table import Table
from mosa_core.spaces import Tour
from mosa_core.spaces.bits import MOST_BITS, flip_or_swap_places, swap_places
from tests.core.algorithms.saa.test_law import LEVEL, EagerSAA, least_p_value, typical_change
from tests.core.by_hand import (
    ROWS,
    DenseChain,
    neighbours_of,
    signed_problems,
    small_problems,
    states_of,
)
from tests.core.problems.test_moves import walked

SMALL = small_problems()
SPACES = [
    space.with_moves(name)
    for space in (Bits(2), Bits(4), Bits(5), Permutation(4), Tour(3), Tour(6))
    for name in space.neighborhoods()
]


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_the_moves_are_the_documented_ones_in_their_shares_and_symmetric(space):
    shape, links = np.array(space.shape, dtype=np.int64), Counter()
    for x in states_of(space):
        ends = [np.array(x) for _ in range(space.moves)]
        moved = [space.functions.shift(shape, y, move) for move, y in enumerate(ends)]
        ends, wanted = list(map(tuple, ends)), neighbours_of(space, x)
        assert moved == [y != x for y in ends]
        assert Counter(ends * len(wanted)) == Counter(wanted * len(ends))
        assert set(ends[: space.distinct_moves()]) == set(ends)
        links.update((x, y) for y in ends)
    assert all(links[y, x] == count for (x, y), count in links.items())


def test_the_largest_neighbourhoods_are_numbered_exactly_and_larger_ones_refused():
    for name, n in MOST_BITS.items():
        assert Bits(n, name).moves <= MAX_MOVES
        with pytest.raises(Incompatible, match=f"{name} takes from 2 to {n:,} bits"):
            lotz.build(n + 1).with_moves(name)
    n = MOST_BITS["swap"]
    assert swap_places(Bits(n, "swap").moves - 1, n) == (n // 2 - 1, n - 1)
    n = MOST_BITS["flip_swap"]
    last_swap, last = n * n - 1, Bits(n, "flip_swap").moves - 1
    assert flip_or_swap_places(last_swap, n) == (n // 2 - 1, n - 1)
    assert [flip_or_swap_places(m, n) for m in (last_swap + 1, last)] == [(0, 0), (n - 1, n - 1)]


random = np.random.default_rng(0)
WALKED = {
    "cocz": SMALL["cocz"].with_moves("flip_swap"),
    "ojzj": SMALL["ojzj"].with_moves("flip_swap"),
    "lotz": lotz.build(6).with_moves("flip_swap"),
    "ubqp": ubqp.build(20).with_moves("flip_swap"),
    "two capacities": Knapsack(
        random.integers(1, 9, (2, 8)), random.integers(1, 9, (2, 8)), [14, 12.5]
    ).with_moves("flip_swap"),
    "repeated links": NkLandscape(
        random.integers(0, 6, (2, 6, 3)), random.random((2, 6, 8))
    ).with_moves("flip_swap"),
    "tsp swap": tsp.build(7).with_moves("swap"),
    "tsp insert": tsp.build(7).with_moves("insert"),
    "three cities swap": tsp.build(3).with_moves("swap"),
    "three cities insert": tsp.build(3).with_moves("insert"),
    "qap, in full": SMALL["qap"].with_moves("insert"),
}


@pytest.mark.parametrize("name", WALKED)
def test_a_moves_change_equals_full_evaluation(name):
    delta, before, after = walked(WALKED[name])
    assert len(delta) > 500
    assert (abs(delta - (after - before)) <= WALKED[name].tolerance / 100).all()


def test_a_full_knapsack_swaps_although_adding_first_would_not_fit():
    full = Knapsack([[1, 2, 4], [4, 2, 1]], [[5, 5, 6]], [5]).with_moves("flip_swap")
    delta, _, after = walked(full)
    assert {tuple(-f) for f in after} == {(0, 0), (1, 4), (2, 2)}
    assert [-1, 2] in delta.tolist()


@pytest.mark.slow
def test_real_changes_are_zero_where_terms_cancel_and_survive_a_huge_coupling():
    delta, before, after = walked(signed_problems(0.1)[0].with_moves("flip_swap"))
    assert (delta == 0).any()
    np.testing.assert_array_equal(delta == 0, abs(after - before) < 1e-9)
    matrices = np.random.default_rng(1).normal(size=(2, 6, 6))
    matrices[:, 1, 4] = -1e20
    delta, before, after = walked(ubqp.Ubqp(matrices).with_moves("flip_swap"))
    assert (abs(delta - (after - before)) <= 1e-12 * np.maximum(abs(before), abs(after))).all()


def test_a_subclass_with_its_own_objectives_does_not_inherit_the_changes():
    @inlined
    def evaluate(data, x, f):
        f[0], f[1] = x[0] + 2 * x[1], x[2] - 3 * x[3]
        return True

    class Other(lotz.Lotz):
        functions = lotz.Lotz.functions._replace(evaluate=evaluate)

    assert Other(4).with_moves("swap").evaluates_in_full
    assert not lotz.Lotz(4).with_moves("swap").evaluates_in_full


@pytest.mark.parametrize(
    ("name", "moves"), [("knapsack", "flip_swap"), ("lotz", "swap"), ("tsp", "insert")]
)
def test_the_exact_matrix_is_the_one_by_hand_and_not_that_of_the_own_moves(name, moves):
    own = ExactChain(SMALL[name]).matrix(30.0)
    problem = SMALL[name].with_moves(moves)
    matrix = ExactChain(problem).matrix(30.0)
    np.testing.assert_allclose(matrix, DenseChain(problem).matrix("product", 30.0), atol=1e-14)
    assert abs(matrix - own).max() > 0.01


def test_swaps_leave_a_class_for_each_number_of_ones_and_the_analysis_says_so():
    problem = SMALL["lotz"].with_moves("swap")
    analysis = analyse(Job(problem, SAA(schedule=Constant(1)), 10), "true")
    assert not analysis.figures["irreducible"]
    assert "it has 5 sets of states that it cannot leave" in analysis.notes[0]
    assert analysis.notes[1].startswith("A swap keeps the number of ones")


def test_the_critical_depth_is_that_of_the_chosen_moves():
    # Only one item fits. To trade the worse for the better, flips must give up 3 + 3 first.
    problem = Knapsack([[3, 4], [3, 4]], [[1, 1]], [1])
    assert critical_depth(problem) == 6
    assert critical_depth(problem.with_moves("flip_swap")) == 0
    assert critical_depth(problem.with_moves("swap")) == math.inf


@pytest.mark.slow
def test_the_chain_follows_the_law_of_its_moves_warm_and_cold():
    problem = knapsack.build(6).with_moves("flip_swap")
    dense = DenseChain(problem)
    c = typical_change(dense)
    warm = Job(problem, SAA(Rule(), Constant(c)), 40, checkpoints=6)
    assert least_p_value(warm, dense, "product", lambda k: c) > LEVEL
    assert least_p_value(warm, DenseChain(knapsack.build(6)), "product", lambda k: c) < LEVEL
    cold = Job(problem, EagerSAA(Rule(), Linear(c, c / 8)), 500, checkpoints=2)
    cooling = lambda k: c - c * 7 / 8 * (k - 1) / 499  # noqa: E731
    assert least_p_value(cold, dense, "product", cooling, 3000) > LEVEL
    run = Run(cold)
    run.advance()
    assert run._search.state.counts[DRAWN] > 0


def test_a_users_change_is_left_aside_and_a_step_calls_the_function_at_most_once():
    calls = Counter()

    def counted(role, x, *move):
        calls[role] += 1
        flipped = np.where(np.isin(np.arange(40), move), 1 - 2 * x, 0) if move else x
        return flipped @ np.arange(40), flipped @ np.arange(40)[::-1]

    objectives, change = partial(counted, "objectives"), partial(counted, "change")
    own = FunctionProblem(Bits(40), objectives, change=change, compile=False)
    calls.clear()
    delta, before, after = walked(own.with_moves("flip_swap"), 300)
    np.testing.assert_array_equal(delta, after - before)
    assert calls["change"] == 0
    assert 150 < calls["objectives"] <= 301


def test_other_moves_share_the_instance_and_its_temperatures_but_not_the_streams():
    own = nk.build(6)
    moved = own.with_moves("swap")
    assert own.with_moves("flip") is moved.with_moves("flip") is moved.with_moves(None) is own
    assert moved.fingerprint == own.fingerprint
    assert calibrate(moved) == calibrate(own)
    problems = own, moved, moved.with_moves("flip_swap"), pickle.loads(pickle.dumps(moved))
    streams = [Job(problem, SAA()).stream for problem in problems]
    assert len(set(streams)) == 3
    assert streams[1] == streams[3]
    assert Job(moved, Front()).problem is own


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (SMALL["tsp"], r"Tour\(5\) has the neighborhoods reverse, swap, insert, so it cannot take"),
        (Table(ROWS), "has no choice of moves"),
    ],
)
def test_a_neighbourhood_that_the_space_lacks_is_refused(problem, message):
    with pytest.raises(Incompatible, match=message):
        problem.with_moves("flip")
