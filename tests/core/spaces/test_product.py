"""Spaces side by side, and a user's own space, under a `FunctionProblem`."""

import itertools
import pickle
import shutil

import moocore
import numpy as np
import pytest

from mosa_core import (
    SAA,
    Bits,
    EvaluationError,
    ExactChain,
    FunctionProblem,
    Grid,
    InputError,
    Job,
    Permutation,
    Product,
    Run,
    Space,
)
from mosa_core.algorithms.serafini import Serafini
from mosa_core.jit.compiled import inlined
from mosa_core.spaces.bits import flip
from mosa_core.user import load_problem

SPACE = Product(Bits(2), Permutation(3), Grid([(0.0, 1.0, 3)]))
COSTS = np.array([5, 1, 3])


def objectives(x):
    chosen, order, level = x
    return COSTS[order[0]] * (1 + chosen[0]) + level[0], chosen[1] - order[0] - 4 * level[0]


@pytest.mark.slow
def test_a_compiled_function_of_a_product_has_the_front_of_all_combinations():
    problem = FunctionProblem(SPACE, objectives)
    assert problem.notes == ("The objective function is compiled.",)
    every = itertools.product(
        itertools.product((0, 1), repeat=2), itertools.permutations(range(3)), [[0], [0.5], [1]]
    )
    points = np.array([objectives(x) for x in every])
    chain = ExactChain(problem)
    np.testing.assert_array_equal(chain.values, points)
    assert (chain.pareto == moocore.is_nondominated(points, keep_weakly=True)).all()


def test_a_start_is_given_and_a_solution_is_written_part_by_part():
    start = ([1, 0], [2, 0, 1], [0.5])
    problem = FunctionProblem(SPACE, objectives, start=start, compile=False)
    front = Run(Job(problem, SAA(), 0)).batch().front
    assert front.points.tolist() == [[6.5, -4.0]]
    assert problem.format_solution(front.solutions[0]) == "1 0 | 2 0 1 | 0.5"


def test_change_is_told_the_moves_number_and_is_not_asked_about_a_move_that_leaves_the_space():
    def change(x, move):
        assert 0 <= x[1][0] + {2: -1, 3: 1}.get(move, 0) <= 2
        return (1 - 2 * x[0][move], 0) if move < 2 else (0, 2 * move - 5)

    space = Product(Bits(2), Grid([(0, 2)]))
    whole, quick = (
        FunctionProblem(space, lambda x: (x[0].sum(), x[1][0]), change=given, compile=False)
        for given in (None, change)
    )
    values = [Run(Job(each, Serafini(), 300), 0, 3).batch().values for each in (whole, quick)]
    np.testing.assert_array_equal(*values)


def test_an_error_shows_each_part():
    with pytest.raises(EvaluationError, match=r"at x = \(\[[01] [01]\], \[\d \d \d\], \[.+\]\)"):
        FunctionProblem(SPACE, lambda x: 1 / 0)


@pytest.mark.parametrize("parts", [(), (Bits(2),), (Bits(2), 3), ([Bits(2), Bits(2)],)])
def test_a_product_needs_two_spaces(parts):
    with pytest.raises(InputError, match="two spaces or more"):
        Product(*parts)


def test_a_solution_with_a_part_missing_is_refused():
    with pytest.raises(InputError, match="has 3 parts"):
        FunctionProblem(SPACE, objectives, start=([1, 0], [2, 0, 1]))


class Signs(Space):
    """Entries of ±1. It has no `__repr__`, no `encode` and no `compiled_decode`."""

    functions = Bits.functions._replace(shift=flip)

    def __init__(self, size):
        self.size = self.moves = size
        self.shape = ()

    @property
    def states(self):
        return 2**self.size

    def holds(self, x):
        return bool(np.isin(x, (0, 1)).all())

    def decode(self, x):
        return 2 * x - 1


def test_equal_spaces_without_a_repr_have_one_id_and_others_another():
    a, b, c = (FunctionProblem(Signs(n), lambda x: x.sum()).fingerprint for n in (4, 4, 5))
    assert a == b != c


def test_a_spaces_id_holds_no_address_and_all_of_its_arrays():
    class Table:
        def __init__(self, middle):
            self.rows = [np.zeros(5000)]
            self.rows[0][2500] = middle

    def space(middle):
        made = Signs(4)
        vars(made).update(table=Table(middle), cost=lambda x: x, tags={"a", "b"}, me=[made])
        made.random = np.random.default_rng(0)
        return made

    a, b, c = space(1), space(1), space(2)
    assert a.identity == b.identity != c.identity


def test_a_space_that_decodes_in_python_alone_is_never_shown_its_raw_states():
    problem = FunctionProblem(Signs(4), lambda x: (x.sum(), x[0]))
    assert "plain Python" in problem.notes[0] and "compiled_decode" in problem.notes[0]
    assert Run(Job(problem, SAA(), 500)).batch().front.points.tolist() == [[-4, -1]]
    with pytest.raises(InputError, match="needs an `encode`"):
        problem.evaluate([1, 1, 1, 1])


OWN = """
from mosa_core import Bits, FunctionProblem, Product, Space
from mosa_core.jit.compiled import inlined

@inlined
def shift(shape, x, move):
    x[move] ^= 1
    x[0] ^= {}
    return True

class Own(Space):
    functions = Bits.functions._replace(shift=shift)
    size, moves, shape, states = 3, 3, (), 8
    def holds(self, x):
        return bool(((x == 0) | (x == 1)).all())

def problem():
    return FunctionProblem(Product(Own(), Bits(2)), lambda x: (x[0].sum(), -x[1].sum()))
"""


@pytest.mark.slow
def test_a_space_in_a_users_file_travels_to_a_machine_without_the_file(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "own.py").write_text(OWN.format("move == 1"))
    problem = load_problem(tmp_path / "mine" / "own.py")
    here, sent = Run(Job(problem, Serafini(), 200), 0, 3).batch(), pickle.dumps(problem)
    shutil.rmtree(tmp_path / "mine")
    there = Run(Job(pickle.loads(sent), Serafini(), 200), 0, 3).batch()
    np.testing.assert_array_equal(here.values, there.values)


@pytest.mark.slow
def test_editing_the_moves_of_a_space_in_a_notebook_changes_the_id():
    def fingerprint(edit):
        cell = {"__name__": "__main__"}
        exec(compile(OWN.format(edit), "<cell>", "exec"), cell)
        return cell["problem"]().fingerprint

    assert fingerprint("move == 1") == fingerprint("move == 1") != fingerprint("move == 2")


@inlined
def switch_on(shape, x, move):
    x[move] = 1
    return True


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"holds": lambda self, x: bool(x.any())}, r"`first\(\)` must give a state"),
        ({"states": 15}, "does not end after its 15 `states`"),
        ({"states": 17}, "does not end after its 17 `states`"),
        ({"first": lambda self: np.array([0, 0, 0, 1])}, "at place 0, but has `rank` 1"),
        ({"functions": Bits.functions._replace(shift=switch_on)}, "must be symmetric"),
        ({"functions": Bits.functions._replace(shift=lambda *_: True)}, "`shift`.*@inlined"),
    ],
)
def test_a_faulty_space_is_refused_alone_and_in_a_product(members, message):
    space = type("Faulty", (Signs,), {"__module__": __name__, **members})(4)
    for each in (space, Product(Bits(2), space)):
        with pytest.raises(InputError, match=message):
            FunctionProblem(each, lambda x: 0, compile=False)
