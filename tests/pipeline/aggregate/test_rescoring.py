"""Scoring shows its progress, keeps what it has done, and survives a faulty metric."""

import os
import signal
import time

import pytest

from mosa_core.scoring.metrics.coverage import COVERAGE
from pipeline.aggregate import rescoring
from pipeline.display.progress import Progress
from pipeline.session import scoring

# Its reference is the best known, so its elite sets are scored after all the chains have run.
STUDY = "problem=ubqp problem.size=40 checkpoints=8 steps=1000 chains=6 seed=0,1"


def test_a_batch_scored_chain_by_chain_has_the_same_numbers(desk, monkeypatch):
    words = STUDY.replace("chains=6 seed=0,1", "chains=103")
    desk.run(words, "whole")
    monkeypatch.setattr(rescoring, "_PART_COMPARISONS", 1)
    desk.run(words)
    desk.assert_same_numbers("whole", "study")


def test_sigterm_ends_scoring_and_the_next_run_goes_on_from_the_same_chain(desk, monkeypatch):
    desk.run(STUDY, "plain")
    score, scored, shown = COVERAGE.score, [], []

    def stops_once(chains):
        scored.append(len(chains.values))
        if len(scored) == 10:
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(600)
        return score(chains)

    monkeypatch.setitem(vars(COVERAGE), "score", stops_once)
    monkeypatch.setattr(rescoring, "_PART_COMPARISONS", 1)
    monkeypatch.setattr(rescoring, "_WORTH_KEEPING_SECONDS", 0.0)
    monkeypatch.setattr(scoring, "FINISHING_SECONDS", 0.05)
    monkeypatch.setattr(Progress, "show", lambda self, text, share=None: shown.append(text))
    assert "Report (partial)" in desk.run(STUDY, expect=130).out
    assert desk.summary()["status"].tolist() == ["done", "pending"]
    assert "Scoring: 1 of 2 cells, and 3 of the next one's 6 chains" in shown

    desk.run(STUDY)
    assert scored == [1] * 13  # Only the chain that was cut short is scored twice.
    assert not desk.files("scores/*/*")
    desk.assert_same_numbers("plain", "study")


def test_a_metric_that_raises_fails_its_cells_until_it_is_mended(desk, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setitem(vars(COVERAGE), "score", lambda chains: {}["area"])
        ran = desk.run(STUDY, expect=1)
    assert "the metric coverage raised KeyError: 'area' (test_rescoring.py, line" in ran.err
    assert desk.summary()["status"].tolist() == ["failed", "failed"]
    batches = desk.files("chains/*/batch-*")
    desk.run(STUDY)
    assert desk.files("chains/*/batch-*") == batches


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["raise", "crash", "spin"])
def test_mosa_report_leaves_the_tables_alone_if_a_metric_fails_or_hangs(desk, monkeypatch, fault):
    desk.run(STUDY.removesuffix(",1"))
    tables, driver = (desk.path / "study" / "summary.csv").read_bytes(), os.getpid()

    def faulty(chains):
        assert os.getpid() != driver
        if fault == "crash":
            os.abort()
        if fault == "spin":
            os.kill(driver, signal.SIGTERM)
            sum(range(10**18))  # a loop in C, during which no signal handler runs
        return 1 / 0

    monkeypatch.setitem(vars(COVERAGE), "score", faulty)
    monkeypatch.setattr(scoring, "FINISHING_SECONDS", 0.05)
    ran = desk.mosa("report", "study")
    status, message = {
        "raise": (1, "mosa: Scoring failed: the metric coverage raised ZeroDivisionError"),
        "crash": (1, "mosa: Scoring failed: the process crashed with SIGABRT"),
        "spin": (130, "mosa: interrupted"),
    }[fault]
    assert ran.status == status and message in ran.err
    assert (desk.path / "study" / "summary.csv").read_bytes() == tables
