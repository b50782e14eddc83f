"""Other solvers' runs in a study, and ours exported for IOHinspector and read back."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline import open_study
from pipeline.aggregate import imported as texts
from pipeline.compare.comparisons import compare
from pipeline.compare.results import Results
from pipeline.compute.earlier_cells import REPLACED
from pipeline.plan import imported as planning
from pipeline.report.document import build

LOTZ = "problem=lotz problem.size=3"
IMPORTED = f"{LOTZ} algorithm=imported algorithm.file=runs.csv"
RUNS = """run,evaluations,f1,f2,solution
1,1,0,0,0 1 1
1,5,3,0,1 1 1
1,6,2,1,1 1 0
1,20,1,2,1 0 0
1,41,0,3,0 0 0
2,1,1,2,1 0 0
2,100,0,0,0 0 1
"""
POINTS = "\n".join(line.rpartition(",")[0] for line in RUNS.splitlines())
SCORES = ["coverage", "p_covered", "hypervolume", "igd_plus", "epsilon"]
TIMES = ["t_found", "t_covered"]


def only_cell(desk, words, content=RUNS, output="study"):
    (desk.path / "runs.csv").write_text(content)
    desk.run(f"{IMPORTED} {words}", output)
    (row,) = desk.summary(output).replace({np.nan: None}).to_dict("records")
    return row, open_study(desk.path / output)


def test_each_run_is_a_chain_and_evaluation_e_is_step_e_minus_1(desk):
    row, study = only_cell(desk, "steps=99 checkpoints=100 seed=0,1")
    np.testing.assert_array_equal(study.chains[TIMES], [[4, 40], [0, np.nan]])
    coverage = study.curves.set_index("k")["coverage"]
    assert coverage[[0, 3, 4, 39, 40]].tolist() == [1 / 8, 1 / 8, 2 / 8, 4 / 8, 5 / 8]
    assert (row["chains"], row["t_covered_reached"], row["t_covered_ert"]) == (2, 0.5, 40 + 99)
    assert row["seconds"] is row["steps_per_second"] is row["warnings"] is row["p_pareto"] is None
    assert study.front(row["cell"])["solution"].tolist() == ["1 1 1", "1 1 0", "1 0 0", "0 0 0"]


def test_points_past_the_budget_are_left_out_with_a_note(desk):
    row, _ = only_cell(desk, "steps=39 chains=1")
    assert (row["coverage"], row["t_covered_reached"]) == (0.75, 0)
    assert "points past evaluation 40 are left out" in row["notes"]
    assert only_cell(desk, "steps=40 chains=1", output="more")[0]["t_covered_mean"] == 40


def test_runs_that_end_early_are_not_taken_to_have_failed_for_longer(desk):
    row, _ = only_cell(desk, "steps=1000")
    assert row["warnings"] == texts.SHORT and "after 100 evaluations" in row["notes"]
    assert (row["t_found_mean"], row["t_covered_reached"], row["t_covered_ert"]) == (2, None, None)
    row, _ = only_cell(desk, "steps=1000 algorithm.evaluations=1000", output="stated")
    assert (row["warnings"], row["t_covered_ert"]) == (None, 1040)


def test_final_sets_have_no_curves_and_say_what_was_not_verified(desk):
    row, study = only_cell(desk, "steps=500 chains=10", "3 0\n2 1\n\n0 3\n")
    assert (row["chains"], row["coverage"], row["t_found_reached"]) == (2, 3 / 8, None)
    assert study.curves.dropna(subset=SCORES, how="all")["k"].tolist() == [500]
    assert row["warnings"].splitlines() == [texts.UNVERIFIED, texts.UNKNOWN_BUDGET]
    assert study.front(row["cell"])["solution"].tolist() == [""] * 3
    document = build(study)
    assert [alert.headline for alert in document.alerts[:2]] == [
        "Imported points were not verified.",
        "The budget of imported runs was not verified.",
    ]
    keys = [f.key for section in document.sections for f in (*section.figures(), *section.tables())]
    assert "attainment" in keys
    assert not [key for key in keys if key in SCORES or key.startswith(("time-to", "steps-"))]

    words = f"{IMPORTED} algorithm.evaluations=1000 steps=500"
    assert "cannot be cut back to steps=500" in desk.run(words, "cut", expect=2).err
    row, _ = only_cell(desk, "time_limit=1", "3 0\n", "timed")
    assert (row["coverage"], row["steps"]) == (0.25, None)


def test_a_wrong_file_is_refused_before_any_work(desk):
    (desk.path / "runs.csv").write_text(RUNS.replace("2,1,1 1 0", "2,1,1 0 0"))
    words = f"{LOTZ} algorithm=saa,imported algorithm.file=runs.csv"
    assert "runs.csv, line 4: the solution gives (1, 2)" in desk.run(words, expect=2).err
    (desk.path / "runs.csv").write_text("3 0\n3 1\n")
    assert "runs.csv, line 2: the point (3, 1) beats the exact" in desk.run(words, expect=2).err
    assert not (desk.path / "study").exists()


def test_the_id_follows_the_contents_and_workers_need_no_file(desk):
    first, _ = only_cell(desk, "steps=99")
    (desk.path / "runs.csv").rename(desk.path / "moved.csv")
    desk.run(f"{LOTZ} algorithm=imported algorithm.file=moved.csv steps=99")
    assert desk.summary()["cell"].tolist() == [first["cell"]]
    edited, _ = only_cell(desk, "steps=99", RUNS.replace("41", "42"), "edited")
    assert edited["cell"] != first["cell"]
    (desk.path / "runs.csv").unlink()
    assert desk.mosa("report", "edited").status == 0
    assert desk.summary("edited")["t_covered_ert"].tolist() == [41 + 99]


def test_two_labels_are_two_contestants_beside_ours(desk):
    for stem, order in (("one", 1), ("two", -1)):
        rows = [*[(i, 9 - i) for i in range(10)][::order], (20, 20 + order)]
        (desk.path / f"{stem}.csv").write_text("a,b\n" + "\n".join(f"{a},{b}" for a, b in rows))
        for solver, shift in (("weak", 0), ("fair", 1)):
            runs = [f"{i} {9 - i}\n" + f"{i + 3} {6 - i}\n" * shift for i in range(7)] * 2
            (desk.path / solver / stem).mkdir(parents=True)
            for number, run in enumerate(runs):
                (desk.path / solver / stem / f"{number}.txt").write_text(run)
    grid = "problem=table problem.file=one.csv,two.csv steps=300"
    desk.run(f"{grid} chains=14 algorithm=saa,imported algorithm.file=weak/* algorithm.label='<b>'")
    desk.run(f"{grid} algorithm=imported algorithm.file=fair/* algorithm.label=Fair")
    summary = desk.summary()
    assert summary["coverage"][summary["algorithm"] == "imported"].tolist() == pytest.approx(
        [0.1, 0.1, 0.2, 0.2]
    )
    assert "algorithm=imported algorithm.label=Fair" in summary["label"].iloc[-1]
    document = build(open_study(desk.path / "study"))
    assert document.results.axes == ["algorithm"]
    assert set(document.results.options["algorithm"]) == {
        "saa",
        "<b> (imported)",
        "Fair (imported)",
    }
    assert "saa leads" in document.findings[0].headline
    assert "<b> (imported)" not in (desk.path / "study/report.html").read_text()
    crossed = f"{grid} algorithm=imported algorithm.file=weak/*,fair/* algorithm.label=A,B"
    assert "gives every file every label" in desk.run(crossed, expect=2).err


def test_the_same_runs_under_two_budgets_are_never_pooled(desk):
    (desk.path / "runs.csv").write_text(RUNS)
    desk.run(f"{LOTZ} algorithm=saa,imported algorithm.file=runs.csv steps=3,99 chains=2")
    study = open_study(desk.path / "study")
    contests = [c for c in compare(Results(study)).axes if c.metric.name == "hypervolume"]
    assert [contest.within.budget for contest in contests] == ["steps=3", "steps=99"]
    for contest, (_, rows) in zip(contests, study.summary.groupby("steps"), strict=True):
        (comparison,) = contest.comparisons
        assert comparison.sizes == (2, 2)
        assert sorted(comparison.means) == pytest.approx(sorted(rows["hypervolume"]))


def test_unverified_points_never_unseat_an_exact_reference(desk, monkeypatch):
    # As for a slow function, whose front is found only once the study runs.
    monkeypatch.setattr(planning, "find_reference", lambda *arguments: None)
    (desk.path / "runs.csv").write_text("3 3\n")
    desk.run(f"{LOTZ} algorithm=saa,imported algorithm.file=runs.csv steps=99 chains=2", expect=1)
    ours, theirs = desk.summary().to_dict("records")
    assert (ours["reference"], ours["front_size"]) == ("exact", 4)
    assert (theirs["status"], theirs["error"]) == ("failed", texts.BEATS_THE_FRONT)


def test_a_best_known_reference_says_when_it_rests_on_unverified_points(desk):
    grid = "problem=ubqp problem.size=30 chains=2"
    desk.run(f"{grid} steps=2000", "long")
    (front,) = (desk.path / "long/fronts").glob("*.csv")
    pd.read_csv(front)[["f1", "f2"]].to_csv(desk.path / "points.csv", index=False)
    for file, warned in ((front, False), ("points.csv", True)):
        desk.run(f"{grid} steps=50 algorithm=saa,imported algorithm.file={file}", f"{warned}")
        ours, theirs = desk.summary(f"{warned}").to_dict("records")
        assert theirs["coverage"] > 0.9 > ours["coverage"]
        assert (texts.UNVERIFIED_REFERENCE in str(ours["warnings"])) == warned


def test_a_stop_a_repeat_and_a_dry_run_take_imported_runs(desk):
    row, _ = only_cell(desk, "steps=99 stop=found")
    assert (row["t_found_mean"], row["coverage"]) == (2, 0.25)
    desk.run("study=study", "again")
    assert desk.summary("again")["cell"].tolist() == [row["cell"]]
    assert "2 chains" in desk.run(f"{IMPORTED} --dry-run", "dry").out


@pytest.fixture(scope="module")
def exported(shared_desk):
    grid = "problem=ubqp problem.size=8,9 steps=400 'problem.hypervolume_point=[-300,-400]'"
    shared_desk.run(f"{grid} acceptance=product,sum chains=6 exact=false")
    ran = shared_desk.mosa("report", "study", "--export", "--format", "ioh")
    assert ran.status == 0 and "Maximised objectives are negated" in ran.out
    return grid, open_study(shared_desk.path / "study")


def chains_of(study, **settings):
    rows = study.summary
    for key, value in settings.items():
        rows = rows[rows[key] == value]
    table = study.chains.merge(rows[["cell", "problem.size"]])
    return table.sort_values(["problem.size", "chain"]).reset_index(drop=True)


@pytest.mark.slow
def test_iohinspector_finds_the_same_final_hypervolumes(exported):
    iohinspector = pytest.importorskip("iohinspector")
    study, manager = exported[1], iohinspector.DataManager()
    manager.add_folder(str(study.path / "export/ioh"))
    assert manager.overview["evals"].to_list() == [401] * 24
    for rule in ("product", "sum"):
        data = manager.select(algorithms=[f"saa, {rule}"]).load(False, include_meta_data=True)
        indicator = iohinspector.indicators.HyperVolume(np.array([300.0, 400.0]))
        found = iohinspector.indicators.add_indicator(data, indicator, ["raw_y", "F2"], evals=[401])
        theirs = found.sort("dimension", "run_id")["HyperVolume"].to_list()
        assert theirs == chains_of(study, acceptance=rule)["hypervolume_raw"].tolist()
        assert len(set(theirs)) > 2


def test_importing_the_export_gives_the_same_scores(exported, shared_desk):
    grid, study = exported
    assert [path.name for path in (study.path / "export").iterdir()] == ["ioh"]
    shared_desk.run(f"{grid} algorithm=imported algorithm.file=study/export/ioh/saa_sum", "again")
    again, scores = open_study(shared_desk.path / "again"), [*SCORES, "hypervolume_raw"]
    ours, theirs = chains_of(study, acceptance="sum"), chains_of(again)
    columns = [name for name in [*scores, *TIMES] if name in ours]
    pd.testing.assert_frame_equal(theirs[columns], ours[columns], check_exact=True)
    assert ours["t_found"].nunique() > 3
    cells = study.summary.query("acceptance == 'sum'")
    figures = [name for name in cells if name.startswith(tuple(TIMES))]
    np.testing.assert_array_equal(again.summary[figures], cells[figures])
    curves = study.curves[study.curves["cell"].isin(cells["cell"])]
    np.testing.assert_array_equal(again.curves[scores], curves[scores])
    assert set(again.summary["warnings"]) == {texts.UNVERIFIED}


def test_an_older_folder_is_exported_at_its_checkpoints(desk):
    shutil.copytree(Path(__file__).parent / "folder/wide_ties/study", desk.path / "old")
    stale = desk.path / "old/export/ioh/gone/IOHprofiler_f1_x.json"
    stale.parent.mkdir(parents=True)
    stale.write_text("{}")
    (stale.parents[1] / ".written").write_text(f"gone/{stale.name}\n../../study.json")
    ran = desk.mosa("report", "old", "--export", "--format", "ioh")
    assert ran.status == 0 and "noted no steps" in ran.out
    (index,) = (desk.path / "old/export/ioh").glob("*/*.json")
    assert json.loads(index.read_text())["mosa"] == {"exact_steps": False}
    assert not stale.parent.exists() and (desk.path / "old/study.json").exists()
    assert desk.mosa("report", "old", "--format", "ioh").out == ran.out


def test_a_corrected_file_replaces_its_earlier_runs_under_every_budget(desk):
    (desk.path / "runs.csv").write_text(RUNS)
    desk.run(f"{IMPORTED} steps=50,99")
    row, study = only_cell(desk, "steps=99", RUNS.replace("1,41,", "1,31,"))
    assert study.chains["t_covered"][0] == 30 and REPLACED in row["notes"]
    assert [path.stem for path in (study.path / "fronts").iterdir()] == [row["cell"]]


def test_final_sets_of_several_runs_are_not_taken_for_one_in_silence(desk):
    rows = ["3,0", "2,1", "3,0", "2,0", "3,0", "1,1"]
    row, _ = only_cell(desk, "steps=9", "\n".join(["f1,f2", *rows]))
    assert texts.MERGED in row["warnings"]
    named = "\n".join(["run,f1,f2", *(f"1,{each}" for each in rows)])
    assert texts.MERGED not in only_cell(desk, "steps=9", named, "named")[0]["warnings"]
