"""One folder, one Ray and one MLflow run for several grids."""

import signal
from pathlib import Path

import pytest
from mlflow import MlflowClient

from mosa_core import SAA, InputError, Logarithmic, Rule
from mosa_core.algorithms.psa import Psa
from pipeline import open_session, open_study, run_grid
from pipeline.compute.ray import cluster
from pipeline.folder.lock import holder
from pipeline.plan.build import Draft
from pipeline.plan.catalog import Catalog
from pipeline.session.session import Session

SMALL = {"problem.size": 6, "chains": 5, "steps": 200}
LOCAL = {**SMALL, "executor": "inline", "tracking.enabled": False, "output": "study"}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(**keys):
    return Draft({key: [value] for key, value in (LOCAL | keys).items()}, Catalog()).plan("mosa")


def test_grids_in_turn_give_the_numbers_of_one_grid(desk):
    with open_session(LOCAL, quiet=True) as session:
        assert len(session.run_grid(acceptance="sum").summary) == 1
        assert holder(Path("study"))
        study = session.run_grid(acceptance=["sum", "weak"], chains=[5, 9])
    assert not holder(Path("study"))
    assert [entry["computed"] for entry in study.meta["commands"]] == [1, 3]
    assert "4 cells" in Path("study/report.html").read_text()
    desk.run("problem.size=6 chains=5,9 steps=200 acceptance=sum,weak", output="once")
    desk.assert_same_numbers("once", "study")


def test_cells_added_while_it_runs_are_run_before_the_tables_are_written():
    with Session(plan(), quiet=True) as session:

        def next_seed(cell):
            if cell.seed < 3:
                session.add(plan(seed=cell.seed + 1))

        rows = session.run(on_done=next_seed)
        assert session.finish() == 0
    assert [(row["seed"], row["status"]) for row in rows] == [(s, "done") for s in range(4)]


@pytest.mark.slow
def test_ray_starts_once_and_every_cell_is_under_one_mlflow_run(monkeypatch):
    starts, start = [], cluster.local_ray
    monkeypatch.setattr(cluster, "local_ray", lambda cpus: starts.append(cpus) or start(cpus))
    with open_session(SMALL, executor="ray", name="turns", quiet=True) as session:
        for seed in range(3):
            session.run_grid(seed=seed)
    assert len(starts) == 1 and not cluster.already_running()
    client = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("turns").experiment_id])
    (parent,) = [run for run in runs if "cell" not in run.data.tags]
    children = [
        run for run in runs if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id
    ]
    assert sorted(run.data.params["seed"] for run in children) == ["0", "1", "2"]
    assert {run.info.status for run in runs} == {"FINISHED"}


def test_an_error_between_grids_keeps_the_tables_and_frees_the_folder_and_the_signals():
    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(ZeroDivisionError), open_session(LOCAL, quiet=True) as session:
        session.run_grid()
        assert signal.getsignal(signal.SIGINT) is before
        raise ZeroDivisionError
    assert not holder(Path("study"))
    assert open_study("study").summary["status"].tolist() == ["done"]
    with pytest.raises(InputError, match="has ended"):
        session.run_grid()


def test_a_grid_with_bad_input_leaves_the_session_open():
    with open_session(LOCAL, quiet=True) as session:
        session.run_grid()
        with pytest.raises(InputError, match="give it to open_session"):
            session.run_grid(output="elsewhere")
        with pytest.raises(InputError, match="steps must be"):
            session.run_grid(steps=-1)
        assert len(session.run_grid(seed=1).summary) == 2


def test_an_algorithm_object_is_the_cell_that_its_settings_name():
    keys = {key: value for key, value in LOCAL.items() if key != "chains"} | {"quiet": True}
    made = [SAA(Rule("sum"), Logarithmic()), Psa(rule=Rule("sum"), schedule=Logarithmic())]
    objects = run_grid(**keys, algorithm=made).summary
    named = run_grid(
        **keys | {"output": "named"},
        algorithm=["saa", "psa"],
        acceptance="sum",
        schedule="logarithmic",
    ).summary
    assert objects["cell"].tolist() == named["cell"].tolist()
    assert objects["algorithm"].tolist() == [
        "saa(rule=sum, schedule=logarithmic)",
        "psa(schedule=logarithmic, rule=sum)",
    ]
    assert objects["stretches"].tolist() == [False, True]
    with pytest.raises(InputError, match="no cell uses acceptance: algorithm=saa is an object"):
        run_grid(**keys, algorithm=SAA(), acceptance="sum")


def test_an_option_behaves_in_the_report_as_it_does_under_its_parents_name(desk):
    Path("my/schedule").mkdir(parents=True)
    Path("my/schedule/slow.yaml").write_text("defaults: [geometric, _self_]\nalpha: 0.99\n")
    tables = []
    for name, words in {"own": "schedule=slow -cd my", "parent": "schedule.alpha=0.99"}.items():
        desk.run(f"problem.size=6 chains=0 steps=5000 {words}", output=name)
        page = Path(name, "report.html").read_text()
        tables.append(page.partition('id="table-steps-needed"')[2].partition("</table>")[0])
    assert tables[0] == tables[1] and "data-v=" in tables[0] and "at most" not in tables[0]
