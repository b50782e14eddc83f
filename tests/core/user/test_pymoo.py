import itertools
import pickle

import moocore
import numpy as np
import pytest

from mosa_core import InputError, anneal, find_reference
from mosa_core.user import from_pymoo, load_pymoo

problems = pytest.importorskip("pymoo.problems")


def front_of(problem):
    return np.array(sorted(find_reference(problem).points.tolist()))


def test_a_named_problem_has_the_front_of_its_feasible_grid_points():
    theirs = problems.get_problem("tnk")
    grid = np.array(list(itertools.product(*np.linspace(theirs.xl, theirs.xu, 25).T)))
    f, g = theirs.evaluate(grid)
    expected = sorted(moocore.filter_dominated(f[(g <= 0).all(axis=1)]).tolist())
    ours = pickle.loads(pickle.dumps(load_pymoo("TNK", points=25)))
    assert front_of(ours) == pytest.approx(np.array(expected))
    solutions = anneal(ours, "saa", steps=200).solutions
    assert (theirs.evaluate(solutions)[1] <= 0).all()


def test_arguments_and_points_make_other_instances():
    made = [load_pymoo("zdt1", args={"n_var": n}, points=p) for n, p in ((3, 5), (4, 5), (3, 6))]
    assert [each.space_size for each in made] == [125, 625, 216]
    assert len({each.fingerprint for each in made}) == 3


MIXED = """\
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real

class Mixed(ElementwiseProblem):
    def __init__(self, total=3):
        self.total = total
        own = {"b": Binary(), "c": Choice(options=["a", "bbb"]), "i": Integer(bounds=(1, 3)),
               "r": Real(bounds=(0, 1))}
        super().__init__(vars=own, n_obj=2, n_eq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x["r"] + len(x["c"]), -x["r"] - x["b"]]
        out["H"] = [len(range(x["i"])) + x["b"] - self.total]
"""


def test_a_file_with_mixed_variables_and_an_equality(tmp_path):
    (tmp_path / "mixed.py").write_text(MIXED)
    sent = pickle.dumps(load_pymoo(file=tmp_path / "mixed.py", points=3, args={"total": 1}))
    (tmp_path / "mixed.py").unlink()
    assert front_of(pickle.loads(sent)).tolist() == [[1, 0], [1.5, -0.5], [2, -1]]


def test_real_variables_can_be_continuous_and_keep_their_names(tmp_path):
    (tmp_path / "mixed.py").write_text(MIXED)
    result = anneal(load_pymoo(file=tmp_path / "mixed.py", points="real"), steps=400)
    assert {(x.b, x.c, x.i) for x in result.solutions} == {(True, "a", 2)}
    assert len({x.r for x in result.solutions}) > 101


def test_the_size_of_an_equality_leads_to_its_feasible_states():
    from pymoo.core.problem import ElementwiseProblem

    class Shares(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["H"] = [x[0], x[1:] @ x[1:]], x.sum() - 1

    problem = from_pymoo(Shares(n_var=12, n_obj=2, n_eq_constr=1, xl=0, xu=1))
    with pytest.warns(UserWarning, match="No chain moved"):
        (start,) = anneal(problem, "saa", steps=100).solutions
    assert start.sum() == pytest.approx(1)


def test_bits_and_permutations_keep_their_own_spaces():
    from pymoo.problems.single.knapsack import create_random_knapsack_problem
    from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

    assert repr(from_pymoo(create_random_knapsack_problem(8)).space) == "Bits(8)"
    assert repr(from_pymoo(create_random_tsp_problem(5)).space) == "Permutation(5, move='reverse')"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either problem.name"),
        ({"name": "zdt99"}, "cannot make the problem 'zdt99'"),
        ({"name": "zdt1", "args": {"nvar": 3}}, "takes no argument 'nvar'"),
        ({"name": "zdt1", "points": "reals"}, "a whole number or real"),
        ({"name": "zdt1", "points": 1}, "points must be from 2"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        load_pymoo(**options)
