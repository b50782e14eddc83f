"""The mirror on a real SQLite store, written both in bulk and through MLflow's client."""

import json
from pathlib import Path

import pytest
from mlflow.store.tracking.dbmodels import models

from pipeline.cli import main
from pipeline.folder.study import open_study
from pipeline.report.palette import OPTION_COLORS, ordered
from pipeline.session.colors import run_colors
from pipeline.tracking import mirror, mlflow_internals
from pipeline.tracking.bulk import DatabaseStore
from pipeline.tracking.index import RunIndex
from pipeline.tracking.runs import run_data
from pipeline.tracking.store import MlflowStore
from pipeline.tracking.view import saved_view

pytestmark = pytest.mark.slow

both_ways = pytest.mark.parametrize("kind", [DatabaseStore, MlflowStore])


@pytest.fixture
def uri(folder):
    return f"sqlite:///{folder.parent}/mlflow.db"


@pytest.fixture
def send(folder, uri, monkeypatch):
    """Level the store with the folder, and return how many cells that took."""

    def level(kind=DatabaseStore, experiment="lotz", study=folder):
        index = RunIndex("tag", uri, experiment)
        with monkeypatch.context() as patch:
            if kind is MlflowStore:
                patch.setattr(mlflow_internals, "tables", lambda: None)
            view = mirror.Mirror(uri, study, index, "lotz", alive=lambda: None)
        assert type(view.store) is kind
        list(view.sync(tables := open_study(study), run_colors(study)))
        view.close(tables, interrupted=False)
        return view.sent

    return level


def widen(words, status=0):
    fixed = "tracking.enabled=false output=study chains=20 steps=300"
    assert main(["run", "-m", "-q", *fixed.split(), *words.split()]) == status


@both_ways
def test_each_cell_has_a_run_with_its_settings_curves_and_front(
    kind, send, uri, folder, read_runs, assert_curves_equal
):
    assert send(kind) == 2
    client, parent, children = read_runs(uri)
    study = open_study(folder)
    assert_curves_equal(client, children, study, ["p_pareto", "p_sigma_exact", "hypervolume"])
    for row in study.summary.to_dict("records"):
        run = children[row["cell"]]
        assert (run.info.run_name, run.info.status) == (row["label"], "FINISHED")
        assert run.data.params.items() >= {"acceptance": row["acceptance"], "steps": "300"}.items()
        assert (run.data.metrics["gap"], run.data.metrics["front_size"]) == (row["gap"], 6)
        assert run.data.tags["mlflow.runColor"] == OPTION_COLORS[row["acceptance"]]
        front = Path(client.download_artifacts(run.info.run_id, "front.csv"))
        assert front.read_bytes() == (folder / "fronts" / f"{row['cell']}.csv").read_bytes()
    assert parent.info.status == "FINISHED"
    assert "report.html" in [file.path for file in client.list_artifacts(parent.info.run_id)]
    for name in ("commands/1/config.yaml", "commands/1/overrides.yaml"):
        kept = Path(client.download_artifacts(parent.info.run_id, name))
        assert kept.read_bytes() == (folder / name).read_bytes()
    found = client.search_runs([parent.info.experiment_id], "params.acceptance = 'weak'")
    assert [run.info.run_name for run in found] == ["acceptance=weak"]
    assert send(kind) == 0


def test_bulk_writes_give_the_runs_that_the_client_gives(send, uri, read_runs):
    def seen(kind):
        send(kind, kind.__name__)
        runs = read_runs(uri, kind.__name__)[2]
        return {
            cell: (
                (run.info.run_name, run.info.status, run.info.user_id, run.info.lifecycle_stage),
                (run.data.params, run.data.metrics, run.data.tags | {"mlflow.parentRunId": ""}),
            )
            for cell, run in runs.items()
        }

    assert seen(DatabaseStore) == seen(MlflowStore)


@both_ways
def test_half_written_doubled_and_deleted_runs_are_put_right(
    kind, send, uri, folder, read_runs, assert_curves_equal
):
    send(kind)
    client, parent, children = read_runs(uri)
    first, second = children.values()
    client.update_run(first.info.run_id, status="RUNNING")
    client.create_run(parent.info.experiment_id, tags=first.data.tags)
    client.delete_run(second.info.run_id)
    assert send(kind) == 2
    client, _, after = read_runs(uri)
    assert [run.info.status for run in after.values()] == ["FINISHED", "FINISHED"]
    assert after[first.data.tags["cell"]].info.run_id == first.info.run_id
    assert_curves_equal(client, after, open_study(folder))


def test_a_wider_grid_adds_its_runs_and_renames_the_old_ones(send, uri, read_runs):
    send()
    before = read_runs(uri)[2]
    widen("problem.size=4")
    assert send() == 1
    after = read_runs(uri)[2]
    assert all(after[cell].info.run_id == run.info.run_id for cell, run in before.items())
    assert "problem.size=5 acceptance=weak" in [run.info.run_name for run in after.values()]


@both_ways
def test_a_wider_grid_gives_the_old_runs_their_new_colours(kind, send, uri, read_runs):
    def colors():
        runs = read_runs(uri)[2].values()
        return {int(run.data.params["steps"]): run.data.tags["mlflow.runColor"] for run in runs}

    for steps in ([20, 40], [20, 40, 60]):
        widen(f"output=budgets problem.size=5 exact=false steps={','.join(map(str, steps))}")
        send(kind, study=Path("budgets").absolute())
        assert colors() == dict(zip(steps, ordered(len(steps)), strict=True))


def test_a_run_scored_against_an_older_reference_is_replaced(
    send, uri, folder, read_runs, assert_curves_equal
):
    instance = "problem=ubqp problem.size=40 exact=false"
    widen(f"{instance} steps=20")
    send()
    before = read_runs(uri)[2]
    widen(f"{instance} steps=5000")
    assert send() == 2
    client, _, after = read_runs(uri)
    (cell,) = [cell for cell, run in before.items() if after[cell].info.run_id != run.info.run_id]
    assert after[cell].data.metrics["gap"] > before[cell].data.metrics["gap"]
    assert "upper bounds" in after[cell].data.tags["mlflow.note.content"]
    assert_curves_equal(client, after, open_study(folder))


def test_a_failed_cell_has_a_failed_run_and_a_skipped_one_has_none(send, uri, read_runs):
    Path("my.py").write_text("def problem():\n    raise ValueError('not today')\n")
    widen("problem=python,lotz problem.file=my.py acceptance.weights=[1,2,3]", status=1)
    send()
    _, parent, children = read_runs(uri)
    (failed,) = [run for run in children.values() if run.info.status == "FAILED"]
    assert "not today" in failed.data.tags["error"]
    assert (len(children), parent.info.status) == (3, "FAILED")


def test_an_awkward_or_deleted_experiment_takes_the_study(send, uri, read_runs):
    name = "50%_a&b <i> 'x' = `y`"
    send(experiment=name)
    client, parent, _ = read_runs(uri, name)
    client.delete_experiment(parent.info.experiment_id)
    assert send(experiment=name) == 2 == len(read_runs(uri, f"{name} (2)")[2])


def test_a_link_in_a_shared_folder_is_not_uploaded(send, uri, folder, read_runs):
    (folder.parent / "private").write_text("private")
    (folder / "report.html").unlink()
    (folder / "report.html").symlink_to(folder.parent / "private")
    send()
    client, parent, _ = read_runs(uri)
    files = [file.path for file in client.list_artifacts(parent.info.run_id)]
    assert files == ["commands", "study.json", "summary.csv"]


def test_the_view_puts_first_what_a_study_is_about_and_cuts_no_exponent(folder):
    def view(**changes):
        study = open_study(folder)
        study.summary = study.summary.assign(**changes)
        state = json.loads(json.loads(saved_view(study, 0))["state"])
        return [key.split("`")[1] for key in state["columnOrder"][2:4]], state["columnWidths"]

    none = float("nan")
    assert view(p_pareto=none, gap=none)[0] == ["p_pareto_exact", "gap_exact"]
    empty = dict.fromkeys(["p_pareto", "gap", "p_pareto_exact", "gap_exact"], none)
    stopped = {"stop": "covered", "t_covered_reached": 1.0, "t_covered_ert": 50.0}
    assert view(**empty, **stopped)[0] == ["t_covered_reached", "t_covered_ert"]
    assert view(gap=1.2345678912e-9)[1]["metrics.`gap`"] > 2 * view(gap=0.0)[1]["metrics.`gap`"]


def test_thinning_keeps_both_ends_and_says_so(tmp_path):
    row = {"cell": "c1", "status": "done", "depth": float("inf"), "aperiodic": False}
    curves = {"k": list(range(50)), "gap": [k / 2 for k in range(50)], "epsilon": [None] * 50}
    thin = run_data(row, [], curves, tmp_path, budget=8)
    assert thin.metrics == {"gap": [(k, k / 2) for k in range(0, 50, 7)]}
    assert "8 of 50" in thin.tags["thinned"]
    assert (thin.tags["depth"], thin.tags["aperiodic"]) == ("inf", "false")


def test_if_mlflow_moves_one_of_its_private_tables_none_is_used(monkeypatch):
    assert mlflow_internals.tables() is not None
    monkeypatch.delattr(models, "SqlLatestMetric")
    assert mlflow_internals.tables() is None
