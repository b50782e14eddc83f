"""`mosa tune` as a user runs it."""

import contextlib
import itertools
import shlex
import signal
import socket
import sqlite3
import sys

import pandas as pd
import pytest
import yaml

from pipeline import open_study, run_tuning
from pipeline.report.document import build
from pipeline.report.render.typesetting import markdown_findings
from pipeline.session.session import Session
from pipeline.tracking.groups import groups_in

START = "schedule.start_factor=tag(log,interval(0.01,10))"
SMALL = "problem=ubqp problem.size=8 steps=100 chains=20 checkpoints=2 problem.instance=0,1,2"
# Too large for an exact front, so the reference moves with every cell.
LARGE = "problem=ubqp problem.size=40 steps=150 chains=3 checkpoints=2 problem.instance=0,1,2"


def tune(desk, text, output="study", expect=0):
    ran = desk.mosa("tune", *desk.words(text, output)[2:])
    assert ran.status == expect, ran.err
    return ran


@pytest.fixture(scope="module")
def searched(shared_desk):
    """A constant schedule ignores end_factor."""
    ranges = f"schedule=geometric,constant {START} schedule.end_factor=tag(log,interval(0.1,100))"
    keys = "tune.metric=gap tune.trials=11 tune.test=range(3,9) exact=false tracking.enabled=true"
    ran = tune(shared_desk, f"{SMALL} {ranges} {keys} acceptance=strong,sum")
    return ran, open_study(shared_desk.path / "study")


def test_the_winner_meets_the_defaults_on_unseen_instances_with_fresh_chains(searched):
    ran, study = searched
    tuning, summary = study.tuning, study.summary.set_index("cell")
    ours, theirs = (
        summary.loc[[result.cell for result in results]]
        for results in (tuning.test.winner, tuning.test.defaults)
    )
    search = summary.drop(tuning.test_cells)
    assert set(search["problem.instance"]) == {0, 1, 2} and set(search["seed"]) == {0}
    assert list(ours["problem.instance"]) == list(range(3, 9)) and 0 not in set(ours["seed"])
    assert set(theirs["acceptance"]) == {"product"} and theirs["schedule.start_factor"].isna().all()
    pairs = zip(ours["gap"], theirs["gap"], strict=True)
    gains = [(b - a) / max(a, b) if a != b else 0 for a, b in pairs]
    assert tuning.test.gain == pytest.approx(sum(gains) / 6)
    assert "on 6 unseen instances" in ran.out and len(study.meta["commands"]) == 1


def test_trials_are_cells_and_hold_no_setting_that_they_ignore(searched):
    _, study = searched
    trials, summary = pd.read_csv(study.path / "trials.csv"), study.summary.set_index("cell")
    assert list(trials["trial"]) == list(range(11)) and trials["best"].sum() == 1
    for trial in trials[1:].to_dict("records"):
        cells = summary.loc[trial["cells"].split()]
        assert trial["gap"] == pytest.approx(cells["gap"].mean())
        assert set(cells["schedule.start_factor"]) == {trial["schedule.start_factor"]}
        assert pd.isna(trial["schedule.end_factor"]) == (trial["schedule"] == "constant")
    assert set(trials["schedule"]) == {"geometric", "constant"}


def test_mlflow_has_each_cell_under_its_trial(searched, shared_desk):
    _, study = searched
    with contextlib.closing(sqlite3.connect(shared_desk.path / "mlflow.db")) as database:
        tags = pd.read_sql("select * from tags", database)
        scores = pd.read_sql("select * from latest_metrics where key = 'score'", database)
    runs = tags.pivot(index="run_uuid", columns="key", values="value")
    parents = runs.dropna(subset="cell").set_index("cell")["mlflow.parentRunId"]
    for trial in study.tuning.trials:
        (run,) = {parents[result.cell] for result in trial.results}
        assert runs.loc[run, "trial"] == str(trial.number)
        assert runs.loc[runs.loc[run, "mlflow.parentRunId"], "mosa.role"] == "study"
        assert scores.set_index("run_uuid").loc[run, "value"] == pytest.approx(trial.score)
    assert set(runs.loc[parents[study.tuning.test_cells], "mosa.role"]) == {"test"}


def test_best_yaml_runs_the_winner(searched, shared_desk):
    again = "study=study/best.yaml problem=ubqp problem.size=8 problem.instance=0"
    shared_desk.run(again, output="best")
    (cell,) = shared_desk.summary("best")["cell"]
    assert cell in [result.cell for result in searched[1].tuning.winner.results]


def test_the_folder_keeps_a_config_that_repeats_the_search(searched, shared_desk):
    _, study = searched
    tune(shared_desk, "study=study/commands/1/search.yaml tune.trials=3", "repeated")
    repeated = open_study(shared_desk.path / "repeated").tuning
    assert [t.results for t in repeated.trials] == [t.results for t in study.tuning.trials[:3]]
    assert "mosa tune study=" in shared_desk.run("study=study", "again", expect=2).err


def test_the_usual_findings_and_figures_leave_out_what_a_search_chose(searched, shared_desk):
    _, study = searched
    document = build(study)
    assert [section.key for section in document.sections] == ["result", "search", "cells", "repeat"]
    assert document.findings == []
    assert "on 6 unseen instances" in markdown_findings(document)

    shared_desk.run(f"{SMALL} acceptance=weak,composite exact=false")
    sections = build(open_study(study.path)).sections
    curves = next(section for section in sections if section.key == "convergence").figures()
    drawn = {series.cell for f in curves for panel in f.panels for series in panel.series}
    assert drawn - {None} and drawn.isdisjoint(study.tuning.cells)


def test_a_second_search_keeps_the_first_and_has_its_own_runs(desk):
    folder, words = desk.path / "twice", f"{SMALL} acceptance=product,sum tune.trials=2 exact=false"
    tune(desk, f"{words} tune.metric=gap", "twice")
    groups = groups_in(folder)
    first = {n: (folder / n).read_bytes() for n in ("trials.csv", "best.yaml", "tuning.json")}
    for _ in range(2):
        assert "kept in searches/1." in tune(desk, words, "twice").out
    assert {file.name: file.read_bytes() for file in folder.glob("searches/*/*")} == first

    study = open_study(folder)
    repeat = str(build(study).sections[-1].blocks[0].rows)
    assert "mosa tune study=FOLDER/commands/2/search.yaml" in repeat and "optuna" in repeat
    assert "mosa run" not in repeat
    runs = [group.data for group in (*groups, *groups_in(folder))]
    assert len({run.cell for run in runs}) == len({run.name for run in runs}) == len(runs) >= 4


@pytest.mark.slow
def test_a_stopped_and_extended_search_has_the_trials_of_a_straight_one(desk, monkeypatch):
    words = f"{LARGE} {START} acceptance=product,sum tune.batch=4"
    ran = tune(desk, f"{words} tune.trials=15", "straight")
    assert "This figure is optimistic" in " ".join(ran.out.split())
    assert open_study(desk.path / "straight").tuning.test.p is None

    # Another command's cells hold much better points, which the search must not be scored against.
    desk.run(f"{LARGE} steps=5000 acceptance=sum")
    with monkeypatch.context() as patch:
        calls, score = itertools.count(), Session.score

        def interrupted(*arguments):
            if next(calls) == 2:
                signal.raise_signal(signal.SIGINT)
            return score(*arguments)

        patch.setattr(Session, "score", interrupted)
        assert "has not ended" in tune(desk, f"{words} tune.trials=7", expect=130).out
    assert "The search has not ended" in desk.mosa("status", "study").out
    tune(desk, f"{words} tune.trials=7")
    before = desk.files("chains/*/batch*")
    tune(desk, f"{words} tune.trials=15")
    assert before.items() < desk.files("chains/*/batch*").items()
    for name in ("trials.csv", "best.yaml"):
        ours, theirs = ((desk.path / each / name).read_text() for each in ("study", "straight"))
        assert ours == theirs


def test_one_call_from_python_goes_past_trials_that_fail_and_contacts_nothing(desk, monkeypatch):
    monkeypatch.chdir(desk.path)
    (desk.path / "odd_plateaus.py").write_text(
        "from mosa_core import EvaluationError, Geometric\n"
        "def cooling(plateau: int = 1):\n"
        "    if plateau % 2 == 0: raise EvaluationError('even')\n"
        "    return Geometric(alpha=0.9, plateau=plateau)\n"
    )
    (desk.path / "schedule").mkdir()
    (desk.path / "schedule/own.yaml").write_text("_target_: odd_plateaus.cooling\nplateau: 1\n")
    monkeypatch.syspath_prepend(desk.path)
    contacts = []
    monkeypatch.setattr(socket.socket, "connect", lambda _, address: contacts.append(address))
    study = run_tuning(
        {"problem.size": 8, "schedule.plateau": "interval(1,5)", "tracking.enabled": False},
        problem="ubqp",
        schedule="own",
        tune={"metric": "gap", "trials": 9},
        **{"steps": 100, "chains": 20, "exact": False, "executor": "inline"},
        config_dir=desk.path,
        quiet=True,
    )
    del sys.modules["odd_plateaus"]
    statuses = study.trials.set_index("schedule.plateau")["status"].to_dict()
    assert statuses == {1: "complete", 2: "failed", 3: "complete", 4: "failed", 5: "complete"}
    assert study.tuning.winner.status == "complete" and contacts == []


def test_an_experiment_file_gives_the_ranges(desk):
    params = {"problem.instance": "range(0,4)", "acceptance": "sum,product"}
    params["schedule.end_factor"] = "tag(log, interval(0.1, 100))"
    config = {"defaults": [{"override /problem": "ubqp"}], "problem": {"size": 8}}
    config["tune"] = {"metric": "gap", "test": "range(4,7)"}
    config["hydra"] = {"sweeper": {"params": params}}
    (desk.path / "my/experiment").mkdir(parents=True)
    (desk.path / "my/experiment/cool.yaml").write_text(f"# @package _global_\n{yaml.dump(config)}")
    for words in ("--config-dir my +experiment=cool", "study=my/experiment/cool.yaml"):
        ran = desk.mosa("tune", *words.split(), "tune.trials=9", "--dry-run")
        assert "cool: up to 9 trials for the lowest gap on 4 training instances" in ran.out, ran.err
        assert "schedule.end_factor: 0.1 to 100, by logarithm" in ran.out
        assert "needs 6 instances" in ran.out


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("", "nothing to search"),
        ("schedule.start_factor=interval(2,1)", "the first below the second"),
        ("schedule.start_factor=tag(log,interval(0,1))", "must be above 0"),
        ("schedule.start_factor=interval(-1,1)", "above 0, not -1"),
        ("schedule.alpha=interval(0.5,2)", "at most 1"),
        ("schedule.factor=interval(1,2)", "no cell uses schedule.factor"),
        (f"{START} problem.size=interval(5,9)", "problem.size cannot be searched"),
        (f"{START} tune.test=range(2,9)", "overlaps the training set in ubqp n=8 instance=2"),
        (f"{START} tune.metric=temperature", "tune.metric"),
        (f"{START} tune.trials=1", "tune.trials"),
        (f"{START} tune.trials=5,6", "takes one value"),
        (f"{START} seed=range(1,30)", "raise chains"),
        (f"{START} problem.size=30 tune.metric=hitting_pareto", "the limit is 4,194,304"),
        (f"{START} elite=false", "elite=false"),
        ("algorithm=saa,front tune.metric=gap", "algorithm=front has no single state"),
        ("algorithm=saa,semo tune.metric=t_pareto", "algorithm=semo has no single state"),
        ("acceptance.weights=[1,2],[2,1] tune.metric=gap", "the weights define gap"),
    ],
)
def test_bad_input_is_refused_before_any_work(desk, words, said):
    assert said in tune(desk, f"{SMALL} {words}", expect=2).err
    assert list(desk.path.iterdir()) == []


def test_test_files_are_told_from_training_files_by_their_numbers(desk):
    for name, cost in {"train1": 4, "train2": 5, "test1": 6, "copy": 5}.items():
        (desk.path / f"{name}.csv").write_text(f"cost,time\n0,{cost}\n4,0\n5,9\n")
    words = shlex.split(f"tune --dry-run problem=table problem.file=train*.csv {START}")
    assert "2 training instances" in desk.mosa(*words, "tune.test=test*.csv").out
    assert "overlaps the training set" in desk.mosa(*words, "tune.test=test1.csv,copy.csv").err
    (desk.path / "test2.csv").write_text((desk.path / "test1.csv").read_text())
    assert "numbers of another: test2.csv" in desk.mosa(*words, "tune.test=test*.csv").out
    assert "Only * is expanded" in desk.mosa(*words, "tune.test=test[12].csv").err
    assert "belongs to `mosa tune`" in desk.mosa("run", "tune.trials=5").err
