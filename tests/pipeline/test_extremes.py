"""Studies at the stated limits run to the end, and numpy has nothing to warn of."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from pipeline.report.figure import Axis, Figure, Panel, Series
from pipeline.report.render.drawing import images

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning")]


def write_table(desk, rows):
    pd.DataFrame(rows).add_prefix("f").to_csv(desk.path / "rows.csv", index=False)
    return "problem=table problem.file=rows.csv chains=6 checkpoints=4"


def test_huge_and_tiny_weights_scale_the_gap_and_its_error(desk):
    table = write_table(desk, np.random.default_rng(0).random((30, 2)))
    weights = "'acceptance.weights=[1,1],[1e300,1e300],[1e-250,1e-250]'"
    desk.run(f"{table} steps=5 {weights} acceptance=product,sum")
    figures = desk.summary().query("acceptance == 'sum'").sort_values("gap")
    assert len(figures) == 3
    assert (figures["gap_se"] / figures["gap"]).between(0.01, 1.01).all()
    exact = figures["gap_exact"] / [1e-250, 1, 1e300]
    assert exact.tolist() == pytest.approx([exact.iloc[1]] * 3)


def test_a_log_axis_up_to_1e300_is_exported():
    line = Series([1, 2], [1e-250, 1e300])
    panel = Panel("", Axis("k"), Axis("gap", log=True), [line])
    assert images(Figure("gap", "", "", [panel], 1))["pdf"].startswith(b"%PDF")


@pytest.mark.parametrize(
    "rows", [[[0.5, 0.5], [1.5, 2.5]], [[0.5, 0.0]] * 3, [[0.5] * 32, [1.5] * 32]]
)
def test_a_front_of_one_point_is_scored_and_drawn(desk, rows):
    desk.run(f"{write_table(desk, rows)} steps=1,200 acceptance=product,sum exact=false")
    summary = desk.summary().query("steps == 200")
    assert summary[["front_size", "coverage", "hypervolume"]].eq(1).all(axis=None)


def test_32_objectives_are_scored(desk):
    table = write_table(desk, np.random.default_rng(0).random((10, 32)))
    desk.run(f"{table} steps=2,2000 schedule=constant schedule.start=1e3 exact=false")
    short, long = desk.summary().sort_values("steps")["hypervolume"]
    assert 0 < short < long == 1


def test_long_solutions_take_memory_for_the_solutions_that_are_kept(desk):
    study = "problem=oneminmax chains=1 steps=100 exact=false"
    desk.run(f"{study} problem.size=5", "compiled")
    tracemalloc.start()
    desk.run(f"{study} problem.size=50000")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    kept = 4 * 50_000 * desk.summary()["elite_size"].item()
    assert peak < 10 * kept + 1.5e8  # two elite sets with room for 1,024 of them take 4e8
