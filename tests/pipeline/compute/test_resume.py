"""The numbers depend on the cells and the seed, and on nothing about how they came to be run."""

from dataclasses import replace

import pandas as pd
import pytest

from mosa_core.version import __version__
from pipeline.compute import backlog, executors, pieces
from pipeline.folder.store import FolderStore

CELL = "problem=knapsack problem.size=10 steps=300 checkpoints=12"
STUDY = f"{CELL} acceptance=product,weak chains=130"


@pytest.fixture(scope="module")
def plain(shared_desk):
    shared_desk.run(STUDY, "plain")
    return shared_desk.path / "plain"


def chains_run(desk):
    store = FolderStore(desk.path / "study")
    return sum(span.chains for f in {c.family for c in store.cells()} for span in store.spans(f))


@pytest.mark.slow
def test_batches_of_one_chain_give_the_same_numbers(desk, plain, monkeypatch):
    monkeypatch.setattr(executors.Inline, "task_seconds", lambda self, left: 0.0)
    desk.run(STUDY)
    assert len(desk.files("chains/*/batch-*")) == 260
    desk.assert_same_numbers(plain, "study")


def test_a_cell_has_the_same_numbers_inside_a_larger_grid(desk, plain):
    desk.run(f"{CELL} acceptance=sum,weak,product chains=130,7 problem.instance=1,0")
    desk.assert_same_numbers(plain, "study")


def test_the_same_command_computes_nothing_again(desk):
    desk.run(STUDY)
    before, summary = desk.files("chains/*/*") | desk.files("outcomes/*"), desk.summary()
    assert "2 already done" in desk.run(STUDY).err
    assert desk.files("chains/*/*") | desk.files("outcomes/*") == before
    assert desk.summary().equals(summary)


def test_raising_chains_runs_only_the_new_ones(desk, plain):
    desk.run(f"{CELL} acceptance=product,weak chains=50")
    before = desk.files("chains/*/batch-*")
    desk.run(STUDY)
    assert before.items() < desk.files("chains/*/batch-*").items()
    assert chains_run(desk) == 260
    assert sorted(desk.summary()["chains"]) == [50, 50, 130, 130]
    desk.assert_same_numbers(plain, "study")


def test_lowering_chains_gives_what_a_fresh_study_would(desk):
    desk.run(STUDY)
    for output in ("study", "fresh"):
        desk.run(f"{CELL} acceptance=product,weak chains=37", output)
    desk.assert_same_numbers("fresh", "study")


@pytest.mark.slow
def test_rerun_computes_its_own_cells_again_and_spoils_no_other(desk, plain):
    desk.run(f"{CELL} acceptance=sum chains=5")
    others = desk.files("chains/*/batch-*")
    desk.run(STUDY)
    desk.run(f"{CELL} acceptance=product,weak chains=20")
    before = desk.files("chains/*/batch-*")
    desk.run(f"{STUDY} rerun=true")
    assert dict(before.items() & desk.files("chains/*/batch-*").items()) == others
    assert set(desk.summary()["status"]) == {"done"}
    desk.assert_same_numbers(plain, "study")


def test_chains_that_are_saved_as_they_go_give_the_same_numbers(desk, monkeypatch):
    study = f"{CELL} chains=3 exact=false".replace("steps=300", "steps=3e5")
    desk.run(study, "plain")
    run, restored = pieces.Anneal.run, []

    def hurried(piece, stop):
        restored.append(piece.saved is not None)
        return run(replace(piece, seconds=0.0), stop)

    monkeypatch.setattr(pieces, "_LISTEN_SECONDS", 0.0)
    monkeypatch.setattr(pieces, "_SAVING_SHARE", float("inf"))
    monkeypatch.setattr(pieces.Anneal, "run", hurried)
    desk.run(study)
    assert sum(restored) > 10
    assert not desk.files("chains/*/paused-*")
    desk.assert_same_numbers("plain", "study")


def test_no_two_chains_of_a_cell_share_a_stream(desk):
    desk.run(
        "problem=knapsack problem.size=60 steps=60 chains=50 schedule=constant schedule.start=1e9"
    )
    ends = pd.read_parquet(desk.path / "study" / "chains.parquet")
    assert len(ends) == 50 and not ends.duplicated(["f1", "f2"]).any()


def test_batches_of_two_releases_are_never_mixed(desk, plain, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(backlog, "__version__", "0.0.1")
        desk.run(f"{CELL} acceptance=product,weak chains=50")
    old = desk.files("chains/*/batch-*")
    desk.run(f"{CELL} acceptance=product,weak chains=50,130")
    assert old.items() < desk.files("chains/*/batch-*").items()
    assert chains_run(desk) == 2 * (50 + 130)
    releases = desk.summary().groupby("chains")["release"].agg(set)
    assert releases.to_dict() == {50: {"0.0.1"}, 130: {__version__}}
    assert "come from releases 0.0.1" in (desk.path / "study" / "study.json").read_text()
    desk.assert_same_numbers(plain, "study")


def test_a_time_limit_keeps_its_steps_and_is_repeated_exactly_by_them(desk):
    timed = "problem=knapsack problem.size=10 exact=false time_limit=0.002"
    desk.run(f"{timed} chains=2")
    (steps,) = desk.summary()["steps"]
    for job in desk.files("chains/*/job"):
        job.write_bytes(b"")
    desk.run(f"{timed} chains=4")
    assert desk.summary()["steps"].tolist()[-1] == steps
    desk.run(f"{timed} chains=2,4 rerun=true")
    assert desk.summary()["steps"].tolist() == [steps, steps]
    desk.run(f"problem=knapsack problem.size=10 exact=false steps={steps} chains=2,4", "again")
    columns = ["gap", "gap_se", "acceptance_rate", "stream"]
    assert desk.summary("again")[columns].equals(desk.summary()[columns])
