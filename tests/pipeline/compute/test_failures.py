"""A cell that fails, or cannot run, leaves the others alone."""

import socket
import sys
import threading
import types

import pytest

from pipeline.compute import executors, pieces
from pipeline.compute.ray import cluster
from pipeline.compute.task import Lost

CELL = "problem=knapsack problem.size=10 steps=300 checkpoints=6"


@pytest.mark.slow
def test_one_cell_raises_the_others_finish_and_only_it_runs_again(paced):
    desk, words = paced.desk, paced.study("fragile", fragile=True)
    with paced.switched("raise"):
        ran = desk.run(words, "raised", expect=1)
    summary = desk.summary("raised")
    assert summary["status"].tolist() == ["done", "done", "done", "failed"]
    for text in (ran.err, summary["error"][3], desk.mosa("status", "raised").out):
        assert "too many ones" in text and "paced.py" in text
    desk.assert_same_numbers("plain", "raised")

    before = desk.files("chains/*/batch-*", "raised")
    assert "3 already done" in desk.run(words, "raised").err
    assert len(desk.files("chains/*/batch-*", "raised").items() - before.items()) == 1
    assert desk.summary("raised")["error"].isna().all()


def test_a_chain_that_fails_spares_the_cell_that_has_fewer_chains(desk, monkeypatch):
    run = pieces.Anneal.run

    def fragile(piece, stop):
        return 1 / 0 if piece.span.end > 20 else run(piece, stop)

    monkeypatch.setattr(pieces.Anneal, "run", fragile)
    desk.run(f"{CELL} chains=50,20", expect=1)
    assert desk.summary()["status"].tolist() == ["failed", "done"]
    assert desk.summary()["error"][0].startswith("ZeroDivisionError")


def test_pieces_that_share_a_task_with_a_killer_do_not_fail_with_it(desk, monkeypatch):
    submit, shared = executors.Inline.submit, []

    def deadly(executor, task, seconds):
        if any(item.need and item.family.example.seed == 5 for item in task):
            shared.append(len(task))
            executor._finished.append((task, Lost("killed")))
        else:
            submit(executor, task, seconds)

    monkeypatch.setattr(executors.Inline, "submit", deadly)
    monkeypatch.setattr(executors.Inline, "task_seconds", lambda self, left: 1000.0)
    desk.run(f"{CELL} chains=2 exact=false seed=range(8)", expect=1)
    assert shared[0] > 1 and shared[1:] == [1] * 4
    assert desk.summary().query("status != 'done'")["seed"].tolist() == [5]


def test_a_cell_that_proves_impossible_is_skipped_with_its_reason(desk):
    ran = desk.run("problem=lotz problem.size=6 steps=50 chains=5 schedule=hajek,constant")
    assert desk.summary()["status"].tolist() == ["skipped", "done"]
    assert desk.summary()["error"][0] in " ".join(ran.err.split())


def test_a_study_in_which_no_cell_can_run_is_bad_input(desk):
    ran = desk.run("problem=lotz problem.size=6 steps=50 schedule=hajek", expect=2)
    assert "no cell can run" in ran.err


def test_a_cell_that_failed_in_planning_gives_way_once_its_file_is_mended(desk):
    source = "from mosa_core import Bits, FunctionProblem\n\ndef problem():\n    return {}\n"
    words = "problem=python problem.file=my.py steps=10 chains=2 exact=false"
    (desk.path / "my.py").write_text(source.format("1 / 0"))
    desk.run(words, expect=1)
    assert desk.summary()["status"].tolist() == ["failed"]
    mended = "FunctionProblem(Bits(30), lambda x: (x.sum(), x[0]), compile=False)"
    (desk.path / "my.py").write_text(source.format(mended))
    desk.run(words)
    assert desk.summary()["status"].tolist() == ["done"]


def test_a_cluster_that_cannot_be_reached_is_an_error_that_costs_nothing(desk):
    desk.run(f"{CELL} chains=2")
    before = desk.files("chains/*/*")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        words = f"{CELL} chains=2 rerun=true executor=auto ray.address={address}"
        ran = desk.run(words, expect=2)
    assert f"cannot reach a Ray cluster at ray.address={address}: Connection refused" in ran.err
    assert desk.files("chains/*/*") == before


def test_a_cluster_that_never_answers_is_given_up_on(desk, monkeypatch):
    never = threading.Event()
    silent = types.SimpleNamespace(init=lambda **_: never.wait(), is_initialized=lambda: False)
    monkeypatch.setitem(sys.modules, "ray", silent)
    assert cluster.JOIN_SECONDS <= 25
    monkeypatch.setattr(cluster, "JOIN_SECONDS", 0.05)
    assert "no answer" in desk.run(f"{CELL} executor=ray ray.address=auto", expect=2).err
    never.set()
