"""What `mosa run`, its dry run and `mosa status` tell the user."""

import io
import json
import re
from pathlib import Path

import pytest

from pipeline.compute.ray import job as ray_job
from pipeline.display.progress import Progress

CELL = "problem=knapsack problem.size=10 steps=300 checkpoints=12 chains=20"


def test_a_run_ends_with_its_results_and_the_way_to_the_report(desk):
    out = desk.run(f"{CELL} acceptance=product,sum").out
    for row in desk.summary().itertuples():
        assert re.search(rf"^{row.acceptance} +{row.p_pareto:.3f} .* {row.cell}$", out, re.M)
        assert (desk.path / "study" / "fronts" / f"{row.cell}.csv").is_file()
    assert f"Fronts: {desk.path}/study/fronts/<cell>.csv" in out
    assert out.splitlines()[-2:] == ["2 cells: 2 done", f"Report: {desk.path}/study/report.html"]


def test_a_quiet_run_prints_nothing(desk):
    ran = desk.run(f"{CELL} --quiet")
    assert (ran.out, ran.err) == ("", "")


def test_figures_against_a_best_known_reference_are_shown_as_bounds(desk):
    out = desk.run("problem=ubqp problem.size=40 steps=300 chains=5").out
    assert re.search(r"<=\d\.\d{3} +<=\d\.\d{3} +>=", out) and "best_known" in out


def test_study_json_tells_how_the_study_came_about(desk):
    desk.run(f"{CELL} executor=auto")
    desk.run(f"{CELL} seed=1")
    meta = json.loads((desk.path / "study" / "study.json").read_text())
    assert [("seed=1" in c["command"], c["executor"]) for c in meta["commands"]] == [
        (False, "process"),
        (True, "inline"),
    ]
    assert (meta["format"], meta["partial"], meta["axes"]) == (1, False, ["seed"])
    assert meta["versions"]["numba"] and meta["hardware"]["cores"]


def test_a_dry_run_lists_and_estimates_but_writes_nothing(desk):
    out = desk.run(f"{CELL} acceptance=product,sum --dry-run").out
    assert len(re.findall(r"to run +acceptance=\w+ +20 chains", out)) == 2
    assert "Estimated time" in out and "Estimated disk" in out
    assert not list(desk.path.iterdir())


def test_a_dry_run_counts_only_what_the_folder_lacks(desk):
    desk.run(CELL)
    before = desk.files("**/*")
    out = desk.run(f"{CELL},50 --dry-run").out
    assert re.search(r"done +chains=20", out) and re.search(r"to run +chains=50 +30 chains", out)
    assert desk.files("**/*") == before


def test_a_dry_run_of_a_huge_study_runs_none_of_it(desk):
    out = desk.run("problem=knapsack problem.size=10 steps=1e12 chains=1e7 --dry-run").out
    assert re.search(r"Estimated time: [\d,.]+ years", out)
    assert re.search(r"Estimated disk: [\d,.]+ GB", out)


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("schedule=hajek", 2),  # It is refused only when its temperatures are chosen.
        ("schedule=hajek chains=0", 2),
        ("problem.size=40 exact=true", 2),
        ("schedule=hajek,constant", 0),
    ],
)
def test_a_dry_run_exits_2_if_no_cell_can_run(desk, words, status):
    ran = desk.run(f"problem=lotz problem.size=6 steps=50 {words} --dry-run", expect=status)
    assert "skipped" in ran.out and ("no cell can run" in ran.err) == bool(status)


def test_status_counts_cells_and_chains(desk):
    desk.run(f"{CELL} acceptance=product,sum 'acceptance.weights=[1,2],[1,2,3]'")
    min(desk.files("chains/*/batch-0-*")).unlink()
    ran = desk.mosa("status", "study")
    assert ran.status == 0
    assert "not running\n4 cells: 1 done, 2 skipped, 1 pending" in ran.out
    assert re.search(r"pending .* 1?\d of 20", ran.out) and "mosa run -m" in ran.out


def test_a_terminal_gets_a_bar_with_the_time_left(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr("sys.stderr", screen := Terminal())
    with Progress(quiet=False) as progress:
        progress.cells = 8
        progress.update({"done": 1, "failed": 1}, spent=200, left=600, cores=2)
    assert "25%  2 of 8 cells (1 failed), about 5.0 min left on 2 cores" in screen.getvalue()
    assert "━" in screen.getvalue()


def test_only_paths_inside_a_ray_jobs_copy_are_moved_home():
    copy = Path("/tmp/ray/session_1/runtime_resources/working_dir_files/_ray_pkg_1")
    assert ray_job._lasting(copy / "outputs" / "a") == Path.home() / "outputs" / "a"
    assert ray_job._lasting(Path("/data/outputs/a")) == Path("/data/outputs/a")
