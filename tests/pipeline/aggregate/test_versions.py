"""A stored score names its metric's version, and is computed again when that changes."""

import contextlib

import pandas as pd
import pytest

from mosa_core.scoring.metrics.coverage import COVERAGE
from mosa_core.scoring.metrics.gap import GAP
from pipeline import open_study

GRID = "problem=ubqp problem.size=8 steps=100 checkpoints=5 exact=false"


@contextlib.contextmanager
def halved(metric):
    """As if the metric's file had been corrected."""
    score = metric.score
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(vars(metric), "version", metric.version + 1)
        patch.setitem(vars(metric), "score", lambda chains: score(chains) / 2)
        yield


@pytest.mark.parametrize("command", ["run", "report"])
@pytest.mark.parametrize(("metric", "chains"), [(GAP, 150), (COVERAGE, 100)])
def test_a_changed_metric_is_scored_again_from_the_records(desk, command, metric, chains):
    desk.run(f"{GRID} chains={chains}")
    before = desk.summary().iloc[0]
    with halved(metric):
        words = desk.words(f"{GRID} chains={chains}", "study")
        assert desk.mosa(*(words if command == "run" else ["report", "study"])).status == 0
    after = desk.summary().iloc[0]
    assert after[metric.name] == pytest.approx(before[metric.name] / 2) and before[metric.name] > 0
    assert after["result_id"] != before["result_id"]  # so MLflow's run is replaced
    assert (after["seconds"], after["hypervolume"]) == (before["seconds"], before["hypervolume"])


def test_a_score_that_old_records_cannot_give_is_empty_for_the_whole_cell_until_a_rerun(desk):
    desk.run(f"{GRID} chains=150")
    with halved(COVERAGE):
        desk.run(f"{GRID} chains=200")
        study = open_study(desk.path / "study")
        for table in (study.summary, study.curves, study.chains):
            assert table["coverage"].isna().all() and table["hypervolume"].notna().all()
        assert study.summary["notes"].str.contains("coverage is empty.*rerun=true").all()
        desk.run(f"{GRID} chains=150,200 rerun=true")
    assert pd.notna(desk.summary()["coverage"]).all()
