"""Fronts in a user's own names, and studies that start from known designs."""

import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

from mosa_core import InputError, from_pymoo, read_front
from mosa_core.user import closure
from pipeline import open_study
from pipeline.report.document import build

MODEL = """
from mosa_core import Choice, FunctionProblem, Integer, Real, Variables

def problem():
    space = Variables(metal=Choice(["mild steel", "=alu"]), f3=Integer(2, 9), mass=Real(0.5, 12))
    def objectives(x):
        return x.mass * x.f3, x.mass * x.f3 / len(x.metal)
    names = ("mass", "solution")
    return FunctionProblem(space, objectives, names=names, maximize="solution", compile=False)
"""
JOINT = """
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice

class Joint(ElementwiseProblem):
    def __init__(self):
        named = {"bolts": Choice(options=[4, 8, 12]), "the metal": Choice(options=["al", "steel"])}
        super().__init__(vars=named, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [size := x["bolts"] * len(x["the metal"]), 100 / size]
"""
OWN = "problem=python problem.file=model.py algorithm=front steps=60"
COLUMNS = ["f1", "f2", "solution", "mass", "objective.solution", "metal", "x.f3", "x.mass"]


@pytest.fixture(scope="module")
def own(shared_desk):
    (shared_desk.path / "model.py").write_text(MODEL)
    shared_desk.run(f"{OWN} chains=3")
    study = open_study(shared_desk.path / "study")
    (path,) = (study.path / "fronts").iterdir()
    return study, path, runpy.run_path(str(shared_desk.path / "model.py"))["problem"]()


def test_each_row_has_the_variables_that_give_its_objectives(own):
    study, path, _ = own
    front, written = study.front(path.stem), pd.read_csv(path, dtype=str)
    assert list(front) == list(written) == COLUMNS
    written = written.assign(
        **{name: written[name].map(float) for name in ("mass", "x.f3", "x.mass")}
    )
    assert front["f1"].tolist() == front["mass"].tolist() == written["mass"].tolist()
    assert front["f1"].tolist() == (written["x.mass"] * written["x.f3"]).tolist()
    assert front["f2"].tolist() == (front["f1"] / front["metal"].str.len()).tolist()
    assert written["metal"].tolist() == front["metal"].replace("=alu", "'=alu").tolist()
    assert "=alu" in set(front["metal"])


def test_the_file_is_rebuilt_without_the_users_code(own, desk):
    study, path, _ = own
    copy = shutil.copytree(study.path, desk.path / "copy")
    for part in ("fronts", "store/results"):
        shutil.rmtree(copy / part)
    assert desk.mosa("report", copy).status == 0
    assert (copy / "fronts" / path.name).read_bytes() == path.read_bytes()


def test_the_file_reads_as_a_front_and_its_solutions_are_checked(own, tmp_path):
    study, path, problem = own
    front = study.front(path.stem)
    assert np.array_equal(read_front(path, problem), front[["f1", "f2"]])
    front.iloc[:, :3].to_csv(bare := tmp_path / "bare.csv", index=False)
    assert np.array_equal(read_front(bare, problem), front[["f1", "f2"]])
    front.assign(**{"x.mass": 7.77}).to_csv(edited := tmp_path / "edited.csv", sep=";")
    with pytest.raises(InputError, match="line 2: the solution gives"):
        read_front(edited, problem)


def test_a_lone_cell_leads_with_its_front_and_shows_solutions_by_name(own):
    study, path, _ = own
    document, front = build(study), study.front(path.stem)
    assert document.sections[0].key == "fronts"
    assert document.answer.text == f"The front that was found has {len(front)} points."
    (elite,) = [s for s in document.sections[0].figures()[0].panels[0].series if s.solutions]
    assert elite.solutions[0].startswith(
        f"metal={front.metal[0]}, x.f3={front['x.f3'][0]}, x.mass="
    )


def test_a_study_starts_from_an_earlier_front_and_says_so(own, shared_desk):
    study, path, _ = own
    given = study.front(path.stem)
    shared_desk.run(
        f"{OWN} steps={len(given)} problem.start={path}".replace("steps=60", ""), "warm"
    )
    warm = open_study(shared_desk.path / "warm")
    front = warm.front(warm.summary.cell[0])
    assert all(((front.f1 <= f1) & (front.f2 >= f2)).any() for f1, f2 in given[["f1", "f2"]].values)
    assert f"starts with {len(given)} given solutions" in warm.summary.notes[0]
    assert "include solutions that were given" in (warm.path / "report.html").read_text()
    refused = shared_desk.run(f"{OWN.replace('60', '1')} problem.start={path}", "few", expect=2)
    assert "more evaluations than steps=1" in refused.err


def test_a_table_gives_its_labels_and_a_problem_without_names_nothing_new(desk):
    (desk.path / "plans.csv").write_text("plan,cost,time\nA,1,9\nB,5,2\nC,6,9\n")
    (desk.path / "plain.csv").write_text("f1,f2\n1,8\n5,2\n")
    desk.run("problem=table problem.file=plans.csv,plain.csv chains=2 steps=200 exact=false")
    table, plain = (desk.path / f"study/fronts/{cell}.csv" for cell in desk.summary()["cell"])
    assert table.read_text() == "f1,f2,solution,cost,time,plan\n1,9,0,1,9,A\n5,2,1,5,2,B\n"
    assert plain.read_text() == "f1,f2,solution\n1,8,0\n5,2,1\n"
    words = "problem=table problem.file=plans.csv"
    desk.run(
        f"{words} problem.reference={table} algorithm=imported algorithm.file={table}", "again"
    )
    assert desk.summary("again")["coverage"].tolist() == [1]


def test_pymoos_options_appear_as_themselves_and_change_no_id(tmp_path):
    pytest.importorskip("pymoo")
    (tmp_path / "joint.py").write_text(JOINT)
    problem = from_pymoo(runpy.run_path(str(tmp_path / "joint.py"))["Joint"]())
    assert repr(problem.space) == "Grid([(0, 2, 3), (0, 1, 2)])"
    columns = {name: column.tolist() for name, column in problem.columns([[2, 1]]).items()}
    assert columns == {"bolts": [12], "the metal": ["steel"]}
    assert problem.from_columns([12.0, "steel"]).tolist() == [2, 1]
    named = closure.digest(problem)  # as for a function that refers to the problem
    del problem.naming
    assert closure.digest(problem) == named
