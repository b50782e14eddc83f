"""A result by name, and choosing from it. The fronts are written out, so answers are known."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from mosa_core import (
    SAA,
    Annealed,
    Choice,
    FunctionProblem,
    InputError,
    Integer,
    Job,
    Real,
    Variables,
    anneal,
)
from mosa_core.problems.table import Table

SPACE = Variables(metal=Choice(["steel", "alu"]), size=Integer(0, 9), wall=Real(0.5, 12))
MASS, LIFE = [10, 11, 12, 16, 20], [100, 500, 900, 1000, 1100]


def result_of(problem, front, states):
    states = np.array(states)
    solutions, job = problem.space.decode(states), Job(problem, SAA(), 10)
    return Annealed(np.array(front, dtype=float), solutions, job, None, states, problem)


def of_table(front, **options):
    return result_of(Table(front, **options), front, np.arange(len(front))[:, None])


@pytest.fixture(scope="module")
def result():
    def objectives(x):
        return float(MASS[x.size % 5]), float(LIFE[x.size % 5])

    problem = FunctionProblem(
        SPACE, objectives, names=("mass", "life"), maximize="life", compile=False
    )
    states = [SPACE.encode((["steel", "alu"][i % 2], i, 1.765 + i)) for i in range(5)]
    return result_of(problem, np.c_[MASS, LIFE], states)


def test_the_frame_has_the_objectives_and_then_the_variables(result):
    frame = result.to_frame()
    assert list(frame) == ["mass", "life", "metal", "size", "wall"]
    assert frame.iloc[1].tolist() == [11, 500, "alu", 1, pytest.approx(2.765)]
    assert len(result) == 5


@pytest.mark.parametrize(
    ("by", "mass"),
    [("knee", 12), ("mass", 10), ("life", 20), ([5, 1], 10), ({"life": 9, "mass": 1}, 20)],
)
def test_a_pick_respects_signs_and_ranges(result, by, mass):
    assert result.pick(by).mass == mass


def test_a_pick_gives_its_values_by_name_even_where_pandas_would_hide_them(result):
    knee = result.pick()
    assert (knee.size, knee["metal"], knee.solution.metal) == (2, "steel", "steel")
    assert dict(knee) == result.to_frame().iloc[2].to_dict()


def test_a_front_that_bends_the_other_way_has_its_middle_as_knee():
    concave = [(0, 1.03), (0.001, 1), (0.3, 0.95), (0.7, 0.71), (0.95, 0.3), (1, 0)]
    assert of_table(concave).pick().f1 == 0.7


@pytest.mark.parametrize(
    ("bounds", "sizes"),
    [
        ({"mass": (None, 12), "metal": "steel"}, [0, 2]),
        ({"mass": 12, "life": 500}, [1, 2]),
        ({"size": 3}, [3]),
        ({"size": {0, 4}}, [0, 4]),
        ({"size": (1, 3), "metal": ["alu"]}, [1, 3]),
        ({"wall": 2.765}, [1]),
        ({"life": 2000}, []),
    ],
)
def test_bounds_keep_the_points_that_meet_them(result, bounds, sizes):
    for part in (result.within(**bounds), result.within(bounds)):
        assert part.to_frame()["size"].tolist() == [x.size for x in part.solutions] == sizes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.within(mas=3), "'mas' is no objective or variable: they are mass, life"),
        (lambda r: r.within(metal="stel"), "stel is none of steel, alu"),
        (lambda r: r.within(size=[1, 3]), "may be a range or two values"),
        (lambda r: r.within(mass=(12, 11)), "needs low ≤ high"),
        (lambda r: r.within(mass=float("nan")), "each a number or None"),
        (lambda r: r.within(mass=1).pick(), "no point to pick"),
        (lambda r: r.pick("wall"), "'wall' is no objective"),
        (lambda r: r.pick([1, -1]), "0 or more"),
        (lambda r: r.pick([1]), "a weight for each of mass, life"),
        (lambda r: r.thin(0), "n must be"),
        (lambda r: r.evaluations, 'keep="all"'),
    ],
)
def test_a_slip_is_refused_with_its_cause(result, call, message):
    with pytest.raises(InputError, match=message):
        call(result)


def test_thinning_keeps_the_ends_and_says_that_it_is_a_part(result):
    thin = result.thin(3)
    assert thin.to_frame()["size"].tolist() == [0, 2, 4]
    assert "3 of 5 points" in repr(thin)
    assert len(result.within(mass=1).thin(3)) == 0
    assert result.within(mass=10).pick().life == 100


def test_a_name_that_is_taken_loses_nothing():
    frame = of_table([(1, 2), (2, 1)], names=["x", "solution"]).to_frame()
    assert frame.to_dict("list") == {"x": [1, 2], "objective.solution": [2, 1], "x.x": [0, 1]}
    assert of_table([(1, 2), (2, 1)], labels=["A", "B"]).pick("f2").label == "B"


def test_plots_show_the_values_in_the_users_sign(result):
    def axes():
        return Figure().subplots()

    plane = result.plot(axes())
    assert np.array_equal(plane.collections[0].get_offsets(), result.front)
    assert plane.get_ylabel() == "life (maximised)"
    assert of_table([[3.0]]).plot(axes()).collections[0].get_offsets().tolist() == [[3, 0]]
    three = of_table([(1, 5, 0), (2, 9, 0), (3, 7, -4)], maximize=[False, True, False])
    drawn = three.thin(9).plot(axes())
    assert drawn.lines[0].get_ydata()[:3].tolist() == [1, 0, 0]
    assert [text.get_text() for text in drawn.texts] == ["1", "3", "9", "5", "-4", "0"]
    # A part that is drawn over the whole keeps the whole's scale.
    assert three.within(x=1).plot(drawn).lines[-1].get_ydata()[:3].tolist() == [0.5, 1, 0]
    assert not three.within(f1=0).plot(axes()).lines


def test_a_run_starts_from_a_selection_a_frame_a_row_or_a_file(result, tmp_path):
    part = result.within(metal="alu")
    part.to_frame().to_csv(path := tmp_path / "known.csv")
    rows = [part.pick("mass"), part.to_frame().iloc[1]]
    for start in (part, part.to_frame(), rows, path, str(path)):
        again = anneal(result.problem, steps=2, start=start)
        assert np.array_equal(again.job.problem.warm_start.states, part.states)
    with pytest.raises(InputError, match="lacks the columns wall"):
        anneal(result.problem, start=part.to_frame().drop(columns="wall"))
    with pytest.raises(InputError, match="start, row 0: size: 11 is not in"):
        anneal(result.problem, start=part.to_frame().assign(size=11))


def test_the_evaluations_tell_of_constraints_and_errors():
    def objectives(x):
        return x.wall, 1 / (x.size - 3)

    problem = FunctionProblem(
        SPACE, objectives, constraints=lambda x: [x.wall - 9], on_error="infeasible", compile=False
    )
    start = pd.DataFrame({"metal": "alu", "size": [4, 3, 4], "wall": [0.5, 0.5, 12]})
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        table = anneal(problem, steps=30, start=start, keep="all").evaluations
    assert list(table)[2:] == ["metal", "size", "wall", "constraints[0]", "feasible", "error"]
    assert table.iloc[0].tolist()[:-1] == [0.5, 1, "alu", 4, 0.5, -8.5, True]
    assert table.feasible[:3].tolist() == [True, False, False]
    assert table.error[:3].notna().tolist() == [False, True, False]
    assert np.isnan(table.f1[1])
    assert table["constraints[0]"][2] == 3


@pytest.mark.slow
def test_importing_anneal_loads_neither_pandas_nor_matplotlib():
    code = (
        "import sys; from mosa_core import anneal; print({'pandas', 'matplotlib'} & {*sys.modules})"
    )
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ran.stdout.strip() == "set()"
