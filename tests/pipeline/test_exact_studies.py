"""Lumped problems and `schedule=optimal`, from the command to the folder and the report."""

import shutil

import pandas as pd
import pytest

from mosa_core import ExactChain, Piecewise
from mosa_core.exact.optimal import Optimal
from mosa_core.problems import ubqp
from pipeline import open_study
from pipeline.report.document import build

WELLS = "problem=ubqp problem.size=6 problem.instance=4 checkpoints=8 elite=false"
BEST = f"{WELLS} steps=100 acceptance=product,sum schedule=optimal,geometric"
OWN = """\
from mosa_core import Bits, FunctionProblem

def problem(split=20):
    objectives = lambda x: (x.sum(), x[:20].sum() - x[20:].sum())
    return FunctionProblem(Bits(40), objectives, blocks=[split, 40 - split], compile=False)
"""


def section(study, key):
    return next(each for each in build(study).sections if each.key == key)


@pytest.fixture(scope="module")
def best(shared_desk):
    shared_desk.run(f"{BEST} chains=200")
    return open_study(shared_desk.path / "study")


@pytest.fixture
def no_search(monkeypatch):
    def refuse(*arguments):
        raise AssertionError("searched")

    monkeypatch.setattr(Optimal, "fit", refuse)


def test_the_folder_keeps_the_schedule_that_the_chains_and_the_law_followed(best):
    rows = best.summary[best.summary["schedule"] == "optimal"]
    assert rows["p_sigma_exact"].round(3).tolist() == [0.396, 0.803]
    assert best.summary["disagreement"].isna().all()
    assert rows["notes"].str.contains("local optimum of p_sigma").all()
    assert len(list((best.path / "schedules").iterdir())) == 2
    for row in rows.itertuples():
        table = pd.read_csv(best.path / "schedules" / f"{row.cell}.csv")
        pd.testing.assert_frame_equal(table, best.schedule(row.cell))
        chain = ExactChain(ubqp.build(6, instance=4), row.acceptance)
        found = chain.curves(Piecewise(table.k, table.temperature), [100])
        assert found.p_sigma[0] == pytest.approx(row.p_sigma_exact, abs=1e-12)


def test_the_report_draws_it_beside_the_others_with_their_shortfalls(best):
    headline, tabs, table = section(best, "optimal").blocks
    assert "ends at 0.396. The nearest is geometric, short by 0.049" in headline.details[0]
    assert "local optimum" in headline.caveats[0]
    assert [row[5] and round(row[5], 3) for row in table.rows] == [None, 0.049, None, 0.07]
    for figure in tabs.figures:
        assert [[s.label for s in p.series] for p in figure.panels] == [
            ["geometric", "optimal"]
        ] * 2
    # Unlike most schedules, it has a curve for each rule.
    figure = next(f for f in section(best, "convergence").figures() if f.key == "temperature")
    assert sum(len(panel.series) for panel in figure.panels) == 4


def test_a_schedule_that_does_better_is_said_to(best):
    study = best.only(best.summary["cell"])
    study.summary.loc[study.summary["schedule"] == "geometric", "p_sigma_exact"] = 0.5
    assert (
        "geometric, which does better, with 0.5" in section(study, "optimal").blocks[0].details[0]
    )


def test_more_chains_use_the_kept_schedule_and_rerun_searches_again(best, desk, no_search):
    shutil.copytree(best.path, desk.path / "study")
    desk.run(f"{BEST} chains=300")
    desk.assert_same_numbers(best.path, "study")
    assert "searched" in desk.run(f"{BEST} chains=200,300 rerun=true", expect=1).err


def test_a_dry_run_counts_the_search_without_making_it(desk, no_search):
    ran = desk.run("problem=ubqp problem.size=10 steps=1e5 chains=0 schedule=optimal --dry-run")
    assert "1 to run" in ran.out and " min of CPU" in ran.out


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("problem.size=30", "1,073,741,824 states, and the limit is 131,072"),
        ("problem.size=14 steps=1e6", "steps=5000 is within it"),
        ("time_limit=1", "needs steps, and not a time_limit"),
        ("algorithm=psa", "which psa does not run"),
        ("schedule.target=hypervolume", "must be p_sigma, p_pareto or gap"),
    ],
)
def test_what_it_cannot_do_is_refused_before_any_work(desk, words, reason, no_search):
    assert reason in desk.run(f"problem=ubqp schedule=optimal {words}", expect=2).err
    assert not (desk.path / "study").exists()


def test_exact_run_times_reach_the_tables_and_the_report_at_any_size(desk):
    desk.run("problem=cocz problem.size=20,70,140 schedule=logarithmic chains=0 steps=2e4")
    study = open_study(desk.path / "study")
    summary = study.summary
    assert summary["classes"].tolist() == [121, 1296, 5041]
    assert summary["states"].tolist() == [2.0**20, 2.0**70, 2.0**140]
    assert summary["t_pareto_exact"].is_monotonic_increasing and summary["k90_pareto_exact"].all()
    assert study.curves.groupby("cell")["p_hit_pareto_exact"].last().tolist() == [1, 1, 1]
    figure = section(study, "run-times").figures()[0]
    assert list(figure.panels[0].series[0].y) == summary["t_pareto_exact"].tolist()


def test_a_users_blocks_give_an_exact_reference_and_law_and_false_ones_fail_their_cell(desk):
    (desk.path / "own.py").write_text(OWN)
    words = "problem=python problem.file=own.py +problem.args.split=20,21 steps=300 chains=100"
    assert "does not depend only on the ones" in desk.run(words, expect=1).err
    right, wrong = desk.summary().to_dict("records")
    assert (right["reference"], right["classes"], right["pareto_states"]) == ("exact", 441, 2**20)
    assert right["p_hit_pareto_exact"] > 0 and pd.isna(right["disagreement"])
    assert wrong["status"] == "failed"


def test_alone_or_with_several_targets_it_is_reported_and_never_averaged(desk):
    desk.run(f"{WELLS} steps=20 chains=0 schedule=optimal")
    study = open_study(desk.path / "study")
    assert "No other schedule ran there" in section(study, "optimal").blocks[0].details[0]
    desk.run(f"{WELLS} steps=20 chains=0 schedule=optimal,linear schedule.target=p_pareto,gap")
    tests = open_study(desk.path / "study").comparisons.query("metric == 'gap'")
    assert set(tests["axis"]) == {"schedule"}
    assert (tests["winner"] == "optimal for gap").sum() == 3


def test_stop_gives_the_exact_time_without_chains_and_no_verdict_on_other_targets(desk):
    words = "problem=cocz problem.size=60 schedule=logarithmic stop=pareto steps=1e12 chains=0,3"
    assert "3 chains, at most " in desk.run(f"{words} --dry-run").out
    assert "t_pareto_exact" in desk.run(words).out
    study = open_study(desk.path / "study")
    assert study.summary["t_pareto_exact"].notna().all()
    tables = [table for each in build(study).sections for table in each.tables()]
    assert "not reached" not in str([table.rows for table in tables])


def test_tuning_refuses_it_and_takes_a_lumped_problem(desk):
    common = ["tune", "chains=0", "steps=100", "tune.metric=gap", "tracking.enabled=false"]
    ran = desk.mosa(*common, "problem=ubqp", "schedule=geometric,optimal", "--dry-run")
    assert ran.status == 2 and "no test instance would be unseen" in ran.err
    lumped = ["problem=cocz", "problem.size=100", "acceptance=sum,weak", "--dry-run"]
    assert desk.mosa(*common, *lumped).status == 0
