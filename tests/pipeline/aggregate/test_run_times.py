"""Run times in a study's tables."""

import shutil

import numpy as np
import pandas as pd
import pytest

from mosa_core import SAA, Job, Run, find_reference
from mosa_core.problems import ubqp
from mosa_core.scoring.hitting import run_times
from pipeline import open_study
from pipeline.aggregate.columns import RUN_TIME_FIGURES
from tests.pipeline.folder.test_format import FIXTURE

TIMES = ["t_pareto", "t_sigma", "t_found", "t_covered"]


def by_cell(desk, key):
    study = open_study(desk.path / "study")
    rows = {row[key]: row for _, row in study.summary.fillna({key: "none"}).iterrows()}
    return study, rows


def of(table, row):
    return table[table["cell"] == row["cell"]].reset_index(drop=True).drop(columns="cell")


def test_the_summary_follows_from_each_chains_times_and_drops_none(desk):
    desk.run("problem=ubqp problem.size=8 steps=300 chains=130")
    study = open_study(desk.path / "study")
    row, problem = study.summary.iloc[0], ubqp.build(8)
    reference = find_reference(problem)
    batch = Run(Job(problem, SAA(), 300), 0, 130, reference.points).batch()
    for name, times in run_times(batch, reference, problem).items():
        np.testing.assert_array_equal(study.chains[name].fillna(np.inf), times)
        arrived = np.isfinite(times)
        assert row[f"{name}_reached"] == arrived.mean()
        assert row[f"{name}_ert"] == pytest.approx(times.clip(max=300).sum() / arrived.sum())
        assert np.isnan(row[f"{name}_mean"]) != arrived.all()
    assert 0 < row["t_covered_reached"] < 1 == row["t_found_reached"]
    assert row["t_found_se"] == pytest.approx(study.chains["t_found"].sem())
    shares = [(study.chains["t_sigma"] <= k).mean() for k in study.curves["k"]]
    assert study.curves["p_hit_sigma"].tolist() == pytest.approx(shares)


def test_stop_ends_the_same_chains_and_empties_what_it_hides(desk):
    ran = desk.run("problem=lotz problem.size=6 steps=2000 chains=20 stop=null,pareto")
    study, rows = by_cell(desk, "stop")
    free, stopped = rows["none"], rows["pareto"]
    assert free["stream"] == stopped["stream"] and free["cell"] != stopped["cell"]
    ends = of(study.chains, stopped)["t_pareto"]
    pd.testing.assert_series_equal(ends, of(study.chains, free)["t_pareto"])
    assert of(study.chains, stopped)[["f1", "gap", "t_covered"]].isna().all(axis=None)
    before, after = of(study.curves, free), of(study.curves, stopped)
    early = before["k"] < ends.min()
    assert after["gap"][early].tolist() == before["gap"][early].tolist()
    assert after.loc[~early, ["p_pareto", "p_sigma_low", "gap", "gap_se"]].isna().all(axis=None)
    assert after["p_hit_pareto"].tolist() == before["p_hit_pareto"].tolist()
    assert free["t_covered_reached"] > 0 and np.isnan(stopped["t_covered_reached"])
    assert "No figures for t_covered" in stopped["notes"]
    assert stopped["steps_per_second"] * stopped["seconds"] == pytest.approx(ends.sum())
    assert pd.isna(stopped["disagreement"]) and "t_pareto_ert" in ran.out


def test_chains_that_start_at_their_target_take_no_step_and_raise_no_warning(desk):
    desk.run("problem=oneminmax algorithm=saa,semo chains=3 stop=found")
    summary = desk.summary()
    assert summary[["t_found_mean", "t_found_ert"]].eq(0).all(axis=None)
    assert summary[["warnings", "steps_per_second"]].isna().all(axis=None)


def test_a_stop_that_cannot_be_watched_skips_its_cell(desk):
    desk.run("problem=ubqp problem.size=8,40 algorithm=saa,front steps=50 chains=2 stop=pareto")
    summary = desk.summary()
    assert summary["status"].value_counts().to_dict() == {"skipped": 3, "done": 1}
    assert summary["error"].str.contains("needs the exact front").sum() == 1
    assert summary["error"].str.contains("front has no single state").sum() == 2
    assert "covered" in desk.run("stop=cover", expect=2).err


def test_against_a_best_known_front_every_chain_has_the_times_of_its_elite_set(desk):
    desk.run("problem=ubqp problem.size=26 steps=3000 chains=140 checkpoints=3")
    study, problem = open_study(desk.path / "study"), ubqp.build(26)
    row = study.summary.iloc[0]
    assert row["reference"] == "best_known" and "steps to the best_known front" in row["notes"]
    front = study.reference_front(row["instance"]).to_numpy() * problem.signs
    noted = Run(Job(problem, SAA(), 3000), 0, 140, front).batch().timing.times
    assert (noted[100:, 2] > 0).any()
    np.testing.assert_array_equal(study.chains[TIMES[2:]].fillna(-1), noted[:, 2:])
    assert study.chains[TIMES[:2]].isna().all(axis=None)
    assert row[["t_pareto_reached", "t_sigma_ert", "p_hit_pareto"]].isna().all()


def test_a_released_folder_has_the_new_columns_empty(desk):
    folder = shutil.copytree(FIXTURE, desk.path / "study")
    assert desk.mosa("report", folder).status == 0
    study = open_study(folder)
    assert study.summary[list(RUN_TIME_FIGURES)].isna().all(axis=None)
    assert study.chains[TIMES].isna().all(axis=None)
    assert study.curves[["p_hit_pareto", "p_hit_sigma_high"]].isna().all(axis=None)
    assert study.summary["p_pareto"].notna().any()
