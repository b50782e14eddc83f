"""The lowest versions that pyproject.toml declares. `make test-lowest` runs this file in them."""

import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from mlflow import MlflowClient
from packaging.version import Version

from pipeline import open_study

ROOT = Path(__file__).parents[2]
STUDY = "run -m problem.size=5 acceptance=product,weak chains=20 steps=300"


def mosa(command, folder, python=sys.executable):
    words = [python, "-m", "pipeline", *command.split()]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=600)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The working folder of a tracked study that has run on Ray."""
    path = tmp_path_factory.mktemp("lowest")
    ran = mosa(f"{STUDY} executor=ray", path)
    assert ran.returncode == 0 and "MLflow: 2 runs" in ran.stdout, ran.stderr
    assert "Starting Ray" in ran.stderr and "Traceback" not in ran.stderr
    return path


def test_the_lowest_versions_are_the_ones_installed():
    pins = subprocess.check_output([sys.executable, ROOT / ".ci/lowest.py"], text=True).split()
    wanted = {name: Version(version) for name, version in (pin.split("==") for pin in pins)}
    assert "mlflow" in wanted
    assert {name: Version(metadata.version(name)) for name in wanted} == wanted


def test_a_study_on_ray_arrives_in_mlflow(folder):
    study = open_study(folder / "outputs/lotz")
    client = MlflowClient(f"sqlite:///{folder}/mlflow.db")
    found = client.search_runs([client.get_experiment_by_name("lotz").experiment_id])
    assert [run.info.status for run in found] == ["FINISHED"] * 3
    runs = {run.data.tags.get("cell"): run.info.run_id for run in found}
    for cell in study.summary["cell"]:
        curves = study.curves[study.curves["cell"] == cell]
        points = sorted((m.step, m.value) for m in client.get_metric_history(runs[cell], "gap"))
        assert points == list(zip(curves["k"], curves["gap"], strict=True)) != []
        front = Path(client.download_artifacts(runs[cell], "front.csv"))
        assert front.read_bytes() == (study.path / "fronts" / f"{cell}.csv").read_bytes()
    report = Path(client.download_artifacts(runs[None], "report.html"))
    assert report.read_bytes() == (study.path / "report.html").read_bytes()


def test_a_search_gets_past_its_random_trials(tmp_path):
    ranges = "schedule=geometric,constant schedule.end_factor=tag(log,interval(0.1,100))"
    ran = mosa(f"tune problem.size=5 steps=300 {ranges} tune.trials=16 executor=inline", tmp_path)
    assert ran.returncode == 0 and "Warning" not in ran.stderr, ran.stderr
    assert len(open_study(tmp_path / "outputs/lotz-tuning").trials) == 16


def test_the_figures_are_exported(folder):
    ran = mosa("report outputs/lotz --export", folder)
    assert ran.returncode == 0, ran.stderr
    assert list((folder / "outputs/lotz").rglob("*.pdf"))


def test_the_pinned_mlflow_leaves_the_lowest_ones_store_alone(folder):
    before = {path: path.read_bytes() for path in folder.glob("mlflow.db*")}
    ran = mosa("sync outputs/lotz", folder, python=ROOT / ".venv/bin/python")
    assert ran.returncode == 1 and "older MLflow" in ran.stderr, ran.stderr
    assert {path: path.read_bytes() for path in folder.glob("mlflow.db*")} == before
