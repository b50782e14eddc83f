"""The page's limits leave nothing out in silence, and an export has none."""

import pandas as pd

from pipeline.report import export
from pipeline.report.document import build
from pipeline.report.sections import convergence
from tests.pipeline.report.synthetic import sweep, synthetic_study

SIZES, SCHEDULES = [8, 12, 16], ["geometric", "linear", "logarithmic"]


def test_a_limit_keeps_series_of_sizes_whole_and_names_the_options_that_it_drops(
    tmp_path, monkeypatch
):
    axes = {"problem.size": SIZES, "acceptance": ["product", "sum"], "schedule": SCHEDULES}
    study = synthetic_study(tmp_path, sweep(axes), checkpoints=3, fronts=False)
    monkeypatch.setattr(convergence, "MOST_CELLS", 13)
    (figure,) = [f for s in build(study).sections for f in s.figures() if f.key == "gap"]
    drawn = study.summary.set_index("cell").loc[[s.cell for p in figure.panels for s in p.series]]
    assert len(drawn) == 12
    assert all(
        sorted(sizes) == SIZES
        for _, sizes in drawn.groupby(["acceptance", "schedule"])["problem.size"]
    )
    (absent,) = set(SCHEDULES) - set(drawn.schedule)
    assert f"Absent altogether: {absent}." in figure.omitted

    files = (export(study, only="gap", format="csv") / "figures").glob("gap*.csv")
    assert set(pd.concat(map(pd.read_csv, files)).cell) == set(study.summary.cell)
