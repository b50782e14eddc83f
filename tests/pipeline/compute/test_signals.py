"""Stopping an inline study, gently or not."""

import contextlib
import json
import signal
import sqlite3

import pytest

from pipeline.folder.packet import decode

pytestmark = pytest.mark.slow


def test_sigterm_saves_a_chain_half_way_and_ends_the_runs(paced, survivors):
    from mlflow import MlflowClient

    desk, words = paced.desk, paced.study("long", chains=1, steps=100_000, temperature=30)
    uri = f"sqlite:///{desk.path}/store.db"

    def saved_progress():
        return [decode(p.read_bytes()).data["progress"] for p in desk.files("*/*/paused-*", "term")]

    def has_a_run():
        with contextlib.suppress(sqlite3.Error):
            store = sqlite3.connect(f"file:{desk.path}/store.db?mode=ro", uri=True)
            with contextlib.closing(store):
                return store.execute("select count(*) from runs").fetchone()[0]

    with paced.switched("slow"):
        process = desk.start(f"{words} tracking.enabled=true tracking.uri={uri}", "term")
        (first,) = desk.until(saved_progress, process)
        desk.until(has_a_run, process)
        status = desk.mosa("status", "term").out
        assert "running as" in status and "2 done, 1 pending" in status and "1 under way" in status
        children = process.children(recursive=True)
        process.send_signal(signal.SIGTERM)
        ran = desk.wait(process, expect=130)
    assert saved_progress() > [first]
    assert "Interrupted" in ran.err and "Report (partial)" in ran.out
    assert children and not survivors(children)
    assert desk.summary("term")["status"].tolist() == ["done", "done", "pending"]
    assert json.loads((desk.path / "term" / "study.json").read_text())["partial"]
    assert "partial" in (desk.path / "term" / "report.html").read_text().lower()
    client = MlflowClient(uri)
    runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
    assert runs and "RUNNING" not in {run.info.status for run in runs}

    desk.run(words, "term")
    desk.run(words, "undisturbed")
    desk.assert_same_numbers("undisturbed", "term")
