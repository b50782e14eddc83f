"""`Real`, `Integer`, `Choice`, `Subset` and `Variables`, beyond what every space owes."""

import pickle
from collections import Counter

import numpy as np
import pytest

from mosa_core import Choice, FunctionProblem, InputError, Integer, Real, Subset, Variables, anneal

MIXED = Variables(
    sites=Subset(5, 2),
    metal=Choice(["steel", "alu"]),
    ribs=Integer(2, 9),
    wall=Real(0.5, 12, size=2),
)


def moved(space, x, move):
    y = x.copy()
    return y if space.functions.shift(np.array(space.shape), y, move) else None


def test_a_solution_has_its_variables_by_name_in_their_own_types():
    given = {"sites": {3, 1}, "metal": "alu", "ribs": 9, "wall": [0.5, 1.765]}
    x = pickle.loads(pickle.dumps(MIXED.decode(state := MIXED.encode(given))))
    assert (x.sites.tolist(), x.metal, x.ribs, type(x.ribs)) == ([1, 3], "alu", 9, int)
    assert x.wall.tolist() == [0.5, 1.765]
    assert MIXED.format(state).startswith("sites=[1 3] metal=alu ribs=9 wall=[0.5 1.76")


def test_a_function_of_mixed_variables_is_compiled():
    def objectives(x):
        return x.sites.sum() + x.wall[1], x.ribs * (3 if x.metal == "steel" else 1)

    problem = FunctionProblem(MIXED, objectives)
    assert not problem.costly
    assert problem.evaluate(([0, 4], "steel", 5, [1, 12])).tolist() == [16, 15]


def test_options_may_be_any_objects_and_numbers_keep_their_fractions():
    options = [None, (1, 2), {"a": 1}]
    assert [Choice(options).decode(Choice(options).encode(each)) for each in options] == options
    assert Choice([4, 4.5]).compiled_decode()(np.array([1])) == 4.5
    assert Choice([4, 8]).encode(8.0) == Choice([4.5, 8]).encode(8) == [1]


def test_a_reals_moves_come_in_every_scale_and_each_has_a_way_back():
    space = Real(0, 1)
    x = space.encode(0.4)
    ends = [y for move in range(space.moves) if (y := moved(space, x, move)) is not None]
    distances = np.unique([abs(space.decode(y) - 0.4) for y in ends])
    assert (
        distances[0] < 2e-9 and distances[-1] > 0.5 and (distances[1:] < 2.1 * distances[:-1]).all()
    )
    assert all(sum(moved(space, y, move) == x for move in range(space.moves)) == 1 for y in ends)


def test_a_choice_among_reals_gets_its_share_of_the_moves():
    space = Variables(a=Real(0, 1), b=Choice(["p", "q", "r"]), c=Real(0, 1))
    x = space.encode((0.5, "p", 0.5))
    ends = (moved(space, x, move) for move in range(space.moves))
    counts = Counter(space.decode(y).b for y in ends if y is not None)
    assert counts["q"] == counts["r"] == space.moves / 6


def test_a_logarithmic_real_is_uniform_in_its_logarithm():
    space = Real(1e-3, 1e3, log=True)
    states = np.array([[0], [space.states // 2], [space.states - 1]])
    assert space.decode(states) == pytest.approx([1e-3, 1, 1e3])


@pytest.mark.parametrize("ends", [(1, 10), (0.1, 2), (-0.29, np.pi), (-3e6, 5e5), (1.2, 1.3)])
def test_the_bounds_and_numbers_with_few_decimals_come_back_as_they_were_typed(ends):
    space = Real(*ends)
    for value in (*ends, 1.27):
        assert space.decode(space.encode(value)) == value
    assert 2e8 < space.states < 2**31


def test_front_refines_reals_to_an_optimum_that_no_grid_has():
    def objectives(x):
        away = ((x[1:] - np.sqrt([0.1, 0.2, 0.3])) ** 2).sum()
        return x[0] + away, 1 - x[0] ** 2 + away

    result = anneal(FunctionProblem(Real(0, 1, size=4), objectives, compile=False), steps=6000)
    assert np.median(abs(result.solutions[:, 1:] - np.sqrt([0.1, 0.2, 0.3]))) < 0.01
    assert np.diff([0, *np.sort(result.solutions[:, 0]), 1]).max() < 0.02


def test_the_chain_mixes_on_a_subset_and_change_is_told_who_leaves_and_enters():
    values = np.random.RandomState(0).randint(1, 50, (2, 40))
    problem = FunctionProblem(Subset(40, 15), lambda x: values[:, x].sum(axis=1), compile=False)
    best = np.sort(values.sum(axis=0))[:15].sum()
    assert anneal(problem, "saa", steps=5000).front.sum(axis=1).min() <= 1.05 * best

    def change(x, leaving, entering):
        return values[:, entering] - values[:, leaving]

    FunctionProblem(problem.space, problem.user_functions[0], change=change, compile=False)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(2, 1), "low ≤ high"),
        (lambda: Real(0, np.inf), "finite"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Real([0, 0], 1, size=3), "agree in length"),
        (lambda: Real(0, 1).encode(1.1), r"1.1 is not in Real\(0.0, 1.0\)"),
        (lambda: Integer(0.5, 3), "whole bounds"),
        (lambda: Integer(0, 10**10), "use a Real"),
        (lambda: Choice("ab"), "a list of options"),
        (lambda: Choice({"a", "b"}), "a list of options"),
        (lambda: Choice([]), "from 1 to"),
        (lambda: Choice(["a", "a"]), "the option a 2 times"),
        (lambda: Subset(3, 4), "from 1 to 3"),
        (lambda: Subset(5, 2).encode([1, 1]), "2 different indices"),
        (lambda: Variables(**{"wall mm": Real(0, 1)}), "cannot name a variable"),
        (lambda: Variables(wall=(0, 1)), "must be a space"),
        (lambda: MIXED.encode({"sites": [0, 1], "metal": "tin"}), "metal: tin is none of steel"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
