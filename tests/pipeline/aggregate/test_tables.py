import csv
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from mosa_core import exact
from mosa_core.problems import knapsack
from pipeline.aggregate import parquet, tallying
from pipeline.compute import queue
from pipeline.folder.study import open_study
from pipeline.session.rebuild import rebuild

CELL = "problem=knapsack problem.size=10 steps=300 checkpoints=12"


@pytest.fixture(scope="module")
def study(shared_desk):
    shared_desk.run(f"{CELL} chains=150,0 problem.hypervolume_point=[0,0]")
    return open_study(shared_desk.path / "study")


def test_the_summary_holds_the_last_checkpoint_and_the_chains_agree_with_it(study):
    row = study.summary.iloc[0]
    curves = study.curves[study.curves["cell"] == row["cell"]].set_index("k").drop(columns="cell")
    assert (curves.index[0], curves.index[-1], len(curves)) == (0, 300, 12)
    assert curves.iloc[-1].to_dict() == row[curves.columns].to_dict()
    assert curves.loc[0, ["temperature", "acceptance_rate"]].isna().all()
    assert curves["temperature"][[1, 300]].tolist() == [row.temperature_start, row.temperature_end]
    chains = study.chains
    assert chains["chain"].tolist() == list(range(150))
    assert (chains["gap"] == -chains["f1"] - chains["f2"] - row["sigma_min"]).all()
    for name in ("gap", "coverage", "hypervolume", "igd_plus", "epsilon", "hypervolume_raw"):
        assert chains[name].mean() == pytest.approx(row[name])
    front = {tuple(point) for point in study.reference_front(row["instance"]).to_numpy()}
    assert np.mean([end in front for end in zip(chains.f1, chains.f2, strict=True)]) == row.p_pareto


def test_every_solution_in_a_front_file_evaluates_to_its_point(study):
    problem = knapsack.build(size=10)
    front = pd.read_csv(study.path / "fronts" / f"{study.summary['cell'][0]}.csv")
    assert len(front) == study.summary["elite_size"][0]
    for f1, f2, solution in front.to_numpy():
        assert problem.evaluate([int(bit) for bit in solution.split()]).tolist() == [f1, f2]


def test_no_chains_gives_the_exact_law_alone_and_leaves_the_rest_empty(study):
    both, alone = (row for _, row in study.summary.iterrows())
    assert alone["status"] == "done"
    assert alone["p_pareto_exact"] == pytest.approx(both["p_pareto_exact"], abs=1e-12)
    assert alone[["p_pareto", "gap", "coverage", "seconds", "elite_chains"]].isna().all()
    assert study.front(alone["cell"]).empty
    assert study.summary["disagreement"].isna().all()


def test_a_simulation_that_contradicts_the_law_is_shown_prominently(desk, monkeypatch):
    analyse = exact.analyse

    def wrong(*arguments):
        analysis = analyse(*arguments)
        curves = {**analysis.curves, "p_pareto_exact": 1 - analysis.curves["p_pareto_exact"]}
        return exact.Analysis(**{**vars(analysis), "curves": curves})

    monkeypatch.setattr(exact, "analyse", wrong)
    assert "WARNING: do not trust 1 cell" in desk.run(f"{CELL} chains=100 --quiet").err
    assert "disagrees with the exact law" in desk.summary()["disagreement"][0]


def test_the_report_needs_no_instance_file_and_text_stays_text(desk):
    (desk.path / "=1+1.csv").write_text("<script>,50%_a&b\n0,4\n4,0\n5,5\n")
    desk.run("problem=table problem.file==1+1.csv steps=20")
    before = {path: path.read_bytes() for path in (desk.path / "study").glob("*.[cp]*")}
    for path in (desk.path / "=1+1.csv", *before):
        path.unlink()
    assert desk.mosa("report", "study").status == 0
    assert len(before) == 4 and before == {path: path.read_bytes() for path in before}
    (row,) = csv.DictReader((desk.path / "study" / "summary.csv").read_text().splitlines())
    assert row["problem.file"] == "'=1+1.csv"
    assert open_study(desk.path / "study").summary["problem.file"][0] == "=1+1.csv"


def test_a_capped_front_is_thinned_and_says_so(desk):
    desk.run("problem=lotz problem.size=8 steps=2000 chains=5 elite_cap=4")
    row = desk.summary().iloc[0]
    assert row["elite_size"] == 4 and "thinned to its cap of 4" in row["notes"]


def test_sizes_past_every_integer_type_do_not_break_the_tables(desk):
    desk.run(
        "problem=lotz problem.size=8,100,20000 steps=5 chains=1 schedule.start=1 schedule.end=1"
    )
    assert desk.summary()["states"].fillna(0).tolist() == [256, 2.0**100, 0]


@pytest.mark.slow
def test_the_memory_for_aggregating_does_not_grow_with_the_chains(desk, monkeypatch):
    # Buffers are scaled down, so that thousands of chains show what millions would.
    monkeypatch.setattr(tallying, "_PART_CHAINS", 1000)
    monkeypatch.setattr(parquet, "_GROUP_ROWS", 1000)
    monkeypatch.setattr(queue, "_TASK_BYTES", 500 * 8 * 12 * 10)
    peaks = []
    for chains in (3000, 30_000):
        desk.run(f"{CELL} elite=false exact=false chains={chains}", f"n{chains}")
        # Growth would show every time. Python's table of interned strings, to which paths add,
        # takes megabytes when it is resized, but that happens only now and then.
        tries = []
        for _ in range(3):
            tracemalloc.start()
            study = rebuild(desk.path / f"n{chains}")
            tries.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        peaks.append(min(tries))
        assert study.chains["chain"].tolist() == list(range(chains))
    assert peaks[1] - peaks[0] < 8 * (30_000 - 3000)


@pytest.mark.parametrize("order", [1, -1])
def test_a_problems_own_moves_are_named_whichever_command_compares_others(desk, order):
    shared = "problem=knapsack problem.size=5 steps=20 chains=2 exact=false"
    commands = ["problem.instance=0,1 algorithm=saa,front", "problem.neighborhood=flip_swap"]
    for words in commands[::order]:
        desk.run(f"{shared} {words}")
    summary = desk.summary().fillna({"problem.neighborhood": ""})
    moves = summary.groupby("algorithm")["problem.neighborhood"].agg(sorted).to_dict()
    assert moves == {"saa": ["flip", "flip", "flip_swap"], "front": ["", ""]}


def test_later_cells_take_their_instances_hypervolume_point(desk):
    desk.run("problem.size=4 steps=200 chains=3 problem.hypervolume_point=[-1,-1]")
    desk.run("problem.size=4 steps=2000 chains=120")
    assert desk.summary()["hypervolume_raw"].iloc[-1] == 15
