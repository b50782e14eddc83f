"""Runs and artifacts stay beside the database, whatever its folder is called or moved to."""

import shutil
import uuid
from pathlib import Path

import pytest
from mlflow import MlflowClient
from mlflow.tracking._tracking_service import utils as tracking_service

from pipeline.cli import main
from pipeline.folder.study import open_study
from pipeline.tracking.artifacts import local_folder
from pipeline.tracking.index import RunIndex
from pipeline.tracking.mirror import Mirror
from pipeline.tracking.sqlite import ensure_store
from pipeline.tracking.sync import store_of

pytestmark = pytest.mark.slow

TAG = "0123456789abcdef0123"


def send(file, study, experiment="lotz"):
    tracking_service._artifact_repos_cache.clear()  # each study has a process of its own
    uri = f"sqlite:///{file}"
    mirror = Mirror(uri, study, RunIndex(TAG, uri, experiment), "lotz", alive=lambda: None)
    list(mirror.sync(tables := open_study(study)))
    mirror.close(tables, interrupted=False)
    assert mirror.store.artifact_error is None
    return mirror.store.client


def add_a_cell(study):
    words = "run -q problem.size=5 acceptance=sum chains=20 steps=300 tracking.enabled=false"
    assert main([*words.split(), "executor=inline", f"output={study}"]) == 0


def assert_artifacts_in(home, client, count, experiment="lotz"):
    ids = [client.get_experiment_by_name(experiment).experiment_id]
    runs = client.search_runs(ids, "tags.`mlflow.source.name` = 'mosa'")
    assert len(runs) == count
    for run in runs:
        place = local_folder(run.info.artifact_uri)
        assert place.is_relative_to(home / "mlruns")
        assert (place / ("front.csv" if "cell" in run.data.tags else "report.html")).is_file()


@pytest.mark.parametrize("name", ["My%20Project", "a b#c", "why?x=1", "100%", "Übung 研究"])
def test_a_folders_name_is_taken_as_it_is(name, folder):
    # In one process, MLflow takes two stores of the same relative address for the same one.
    file = folder.parent / name / f"{uuid.uuid4().hex}%41.db"
    client = send(file, folder)
    assert_artifacts_in(file.parent, client, 3)
    assert {path.name for path in folder.parent.iterdir()} == {"study", name}
    assert {path.name for path in file.parent.iterdir()} == {file.name, "mlruns"}
    assert open_study(folder).summary["cell"][0].encode() in file.read_bytes()


def test_a_working_folder_that_is_moved_takes_its_store_along(untracked, tmp_path, monkeypatch):
    old, new = tmp_path / "My%20Project #1? é", tmp_path / "renamed"
    shutil.copytree(untracked, old / "outputs/lotz")
    monkeypatch.chdir(old)
    assert main(["sync", "outputs/lotz", "tracking.uri=sqlite:///db/runs.db"]) == 0
    old.rename(new)
    monkeypatch.chdir(tmp_path)
    add_a_cell(new / "outputs/lotz")
    assert main(["sync", "renamed/outputs/lotz"]) == 0
    assert list(tmp_path.iterdir()) == [new]
    client = MlflowClient(f"sqlite:///{new}/db/runs.db")
    assert_artifacts_in(new / "db", client, 4)
    location = client.get_experiment_by_name("lotz").artifact_location
    assert local_folder(location).parent == new / "db/mlruns"

    copy = shutil.copytree(new, tmp_path / "copy")
    assert store_of(copy / "outputs/lotz", None) == f"sqlite:///{copy}/db/runs.db"
    alone = shutil.copytree(new / "outputs/lotz", tmp_path / "far/away/lotz")
    assert store_of(alone, None) == f"sqlite:///{new}/db/runs.db"


def test_a_copy_of_a_store_writes_nothing_into_the_original(folder):
    first, second = Path("first").absolute(), Path("second").absolute()
    send(first / "mlflow.db", folder)
    shutil.copytree(first, second)
    before = {path: path.read_bytes() for path in first.rglob("*") if path.is_file()}
    add_a_cell(folder)
    assert_artifacts_in(second, send(second / "mlflow.db", folder), 4)
    assert {path: path.read_bytes() for path in first.rglob("*") if path.is_file()} == before


def test_a_users_own_experiment_keeps_its_rows_and_its_old_folder_stays_away(folder):
    home = folder.parent
    ensure_store(home / "mlflow.db")
    client = MlflowClient(f"sqlite:///{home}/mlflow.db")
    moved = client.create_experiment("moved", f"{home}/gone/mlruns/1")
    theirs = client.create_run(moved).info
    send(home / "mlflow.db", folder, "moved")
    assert_artifacts_in(home, client, 3, "moved")
    assert client.get_experiment(moved).artifact_location == f"{home}/gone/mlruns/1"
    assert client.get_run(theirs.run_id).info == theirs and not (home / "gone").exists()

    (home / "disk").mkdir()
    client.create_experiment("chosen", f"{home}/disk/mlruns/2")
    assert_artifacts_in(home / "disk", send(home / "mlflow.db", folder, "chosen"), 3, "chosen")
