"""A study says when its result means nothing, and a sound one raises no alarm."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from mosa_core import anneal
from mosa_core.user import load_problem
from pipeline import open_study
from pipeline.report.document import build

OWN = """\
import numpy as np
from mosa_core import Bits, FunctionProblem

gain = np.arange(60)

def problem(counted=60, start=False):
    '''Exactly 29 of the first `counted` bits are set, so only the others can be flipped.'''
    return FunctionProblem(
        Bits(60), lambda x: (gain @ x, gain[::-1] @ x), maximize=True, compile=False,
        feasible=lambda x: x[:counted].sum() == 29, start=(gain < 29) * 1 if start else None,
    )

def line():
    return FunctionProblem(Bits(30), lambda x: (5 + x.sum(), 40 - x.sum()), compile=False)

def bowl():
    return FunctionProblem(Bits(6), lambda x: (x.sum(), x.sum()), start=[0] * 6, compile=False)
"""
MINE = "problem=python problem.file=own.py chains=3 checkpoints=6"
LARGE = "problem=ubqp problem.size=40 checkpoints=5 steps=100"
ITSELF = "Results are measured against themselves"


@pytest.fixture(autouse=True)
def own(desk):
    (desk.path / "own.py").write_text(OWN)


def headlines(desk):
    texts = open_study(desk.path / "study").summary["warnings"].fillna("")
    return [[line.partition(".")[0] for line in text.splitlines()] for text in texts]


@pytest.mark.slow
def test_chains_that_cannot_move_are_named_wherever_results_are_shown(desk):
    ran = desk.run(f"-q {MINE} steps=300 +problem.args.start=false,true")
    assert headlines(desk) == [["No chain moved", ITSELF]] * 2
    assert desk.summary()["infeasible_share"].tolist() == [1, 1]
    study = open_study(desk.path / "study")
    first = build(study).alerts[0]
    assert first.headline == "No chain moved." and "Try algorithm=front" in first.text
    page = (study.path / "report.html").read_text()
    for text in (ran.err, desk.mosa("report", "study").out, study.warnings[0], page):
        assert text.count("No chain moved.") == 1 and "Every proposal was infeasible" in text
    with pytest.warns(UserWarning, match="No chain moved"):
        anneal(load_problem(desk.path / "own.py"), "saa", steps=300)


@pytest.mark.slow
def test_the_share_of_infeasible_proposals_is_counted_for_every_kind_of_algorithm(desk):
    desk.run(f"{MINE} +problem.args.counted=59,45 algorithm=saa,psa steps=2000")
    summary = desk.summary()
    expected = summary["problem.args.counted"] / 60
    assert summary["infeasible_share"].tolist() == pytest.approx(expected.tolist(), abs=0.02)
    assert headlines(desk) == [
        ["Nearly every proposal was infeasible"] * (s > 0.95) for s in expected
    ]


@pytest.mark.slow
def test_a_cold_chain_is_warned_of_only_if_it_never_left_its_start(desk):
    cold = "schedule=constant schedule.start=1e-9"
    desk.run(f"{MINE} steps=300 problem.function=bowl {cold}")
    assert headlines(desk) == [["No chain moved"]]
    assert "higher temperature" in desk.summary()["warnings"][0]
    ran = desk.run(f"problem=knapsack problem.size=10 chains=0,5 steps=0,3000 {cold}", "sound")
    assert "WARNING" not in ran.err and open_study(desk.path / "sound").warnings == []


def test_a_cell_is_measured_against_itself_until_another_joins_it(desk):
    assert ITSELF in desk.run(f"{LARGE} chains=1,2").err  # The two share their first chain.
    assert headlines(desk) == [[ITSELF]] * 2
    desk.run(f"{LARGE} chains=1 seed=1")  # Another seed only repeats them.
    assert headlines(desk) == [[ITSELF]] * 3
    assert "WARNING" not in desk.run(f"{LARGE} chains=1 acceptance=sum").err
    assert headlines(desk) == [[]] * 4


def penalised_table(desk, rows):
    pd.DataFrame(rows, columns=["a", "b"]).to_csv(desk.path / "t.csv", index=False)
    return "problem=table problem.file=t.csv checkpoints=4"


@pytest.mark.parametrize(("other", "warned"), [(0.25, True), (1e20, False)])
def test_a_penalty_on_the_front_is_said_to_spoil_the_indicators(desk, other, warned):
    table = penalised_table(desk, [(1.5, 3.5), (2.5, 2.5), (3.5, 0.5), (1e20, other)])
    desk.run(f"{table} chains=5 steps=30 schedule=constant schedule.start=1")
    assert headlines(desk) == [["A few extreme points set the scale of the front"] * warned]


def test_automatic_temperatures_that_a_penalty_keeps_hot_are_named(desk):
    rows = [(0.5 + i, 40.5 - i + 9 * (i > 0)) for i in range(40)] + [(1e20, 1e20)] * 1500
    study = f"{penalised_table(desk, rows)} chains=10 steps=200 exact=false"
    desk.run(f"{study} schedule.end=auto,0.1")
    desk.run(f"{study} schedule=constant schedule.start=1e20")
    assert headlines(desk) == [["The automatic temperatures never get cold"], [], []]


@pytest.mark.parametrize(("starts", "tied"), [("0.1,10", False), ("0.01,0.02", True)])
def test_a_penalty_hides_no_difference_between_exact_gaps(desk, starts, tied):
    table = penalised_table(desk, [(1.5, 1.5), (1.0, 3.5), (3.5, 0.5), (1e20, 1e20)])
    desk.run(f"{table} chains=0 steps=300 schedule=constant schedule.start={starts}")
    page = (desk.path / "study" / "report.html").read_text()
    assert ("Gap: equal by the exact law" in re.sub("<.*?>", "", page)) == tied


@pytest.mark.slow
def test_a_given_front_is_used_whole_under_pandas_header_and_a_wrong_one_is_named(desk):
    def run(name, points, words="problem.function=line"):
        pd.DataFrame(points).to_csv(desk.path / f"{name}.csv", index=False)
        given = f"problem=python problem.file=own.py {words} problem.reference={name}.csv"
        return desk.run(f"{given} algorithm=front steps=2000", name)

    front = [(5 + ones, 40 - ones) for ones in range(31)]
    ran = run("true", front)
    assert "'0,1' is taken as pandas' header" in ran.out and "WARNING" not in ran.err
    row = desk.summary("true").iloc[0]
    assert (row["reference"], row["front_size"], row["coverage"]) == ("exact", 31, 1)
    assert "The front that was given as exact is not." in run("part", front[:20]).err
    assert "No chain came near" in run("negated", [(-a, -b) for a, b in front]).err
    loose = "problem.function=line problem.reference_is=best_known"
    assert ITSELF in run("outdone", [(50, 50)], loose).err
    assert "WARNING" not in run("matched", front[:20], loose).err
    small = "problem.function=bowl"
    assert "does not belong to this instance" in run("foreign", [(-3, -3)], small).err
    assert "The front that was given as exact is not." in run("beaten", [(0, 0.5)], small).err


@pytest.mark.slow
def test_cells_from_before_and_after_an_edit_are_not_pooled_in_silence(desk):
    for power in (1, 2):
        (desk.path / "cool.py").write_text(f"def schedule(k, steps):\n    return 9 / k**{power}\n")
        ran = desk.run("problem=ubqp problem.size=8 schedule=python schedule.file=cool.py steps=50")
        assert ("come from different code" in ran.err) == (power == 2)


@pytest.mark.slow
def test_an_edited_problem_is_said_to_be_there_in_two_versions(desk):
    for cost in (1, 2):
        (desk.path / "own.csv").write_text(f"cost,time\n{cost},9\n5,4\n")
        ran = desk.run("problem=table problem.file=own.csv steps=50")
        assert ("files were edited" in ran.err) == (cost == 2)
    assert "(version 2)" in (desk.path / "study/report.html").read_text()


def test_a_sound_folder_of_release_0_1_0_has_no_warning_of_its_chains(desk):
    shutil.copytree(Path(__file__).parents[1] / "folder" / "format1", desk.path / "study")
    assert open_study(desk.path / "study").warnings == []
    assert desk.mosa("report", "study").status == 0
    assert desk.summary()["infeasible_share"].isna().all()
    assert not any(set(each) - {ITSELF} for each in headlines(desk))
