"""Reports of folders that the pipeline itself wrote."""

import pandas as pd
import pytest

from pipeline.cli import main
from pipeline.folder.study import open_study
from pipeline.report import write_report
from pipeline.report.document import build


def run(folder, overrides):
    fixed = f"problem=lotz output={folder} executor=inline tracking.enabled=false"
    assert main(["run", "-m", *fixed.split(), *overrides.split()]) == 0
    return open_study(folder)


def figures(study):
    return {f.key: f for section in build(study).sections for f in section.figures()}


def test_the_report_shows_the_folders_numbers_and_names_the_better_rule(tmp_path):
    study = run(tmp_path, "problem.size=6 acceptance=product,weak chains=50,100 steps=2000")
    assert "product leads in P(X<sub>k</sub> ∈ P*)" in (tmp_path / "report.html").read_text()
    curves, drawn = pd.read_parquet(tmp_path / "curves.parquet"), figures(study)
    (panel,) = drawn["p_pareto"].panels
    assert [series.dashed for series in panel.series] == [False] * 4 + [True] * 2
    for series in panel.series:
        own = curves[(curves.cell == series.cell) & (curves.k > 0)]
        assert list(series.y) == list(own.p_pareto_exact if series.dashed else own.p_pareto)
    reference, *_, optima = drawn["fronts"].panels[0].series
    assert list(zip(reference.x, reference.y, strict=True)) == [(i, 6 - i) for i in range(7)]
    assert len(optima.x) == 7


@pytest.mark.parametrize(
    "overrides",
    [
        "steps=0,1 chains=1,3",
        "steps=50 elite=true,false chains=0,4 checkpoints=2",
        "steps=50 acceptance.weights=[1,1],[1,3] seed=0,1 chains=2",
        "steps=50 schedule=geometric,constant schedule.alpha=null,0.001 chains=2",
    ],
)
def test_an_odd_grid_has_a_report_with_every_cell(tmp_path, overrides):
    study = run(tmp_path, f"problem.size=4,5,6 {overrides}")
    page = write_report(study).read_text()
    assert all(f"<td>{cell}</td>" in page for cell in study.summary.cell)
    assert build(study).findings


def test_run_times_in_the_report_are_those_of_the_summary(tmp_path):
    cold = "acceptance=sum schedule=constant schedule.start=0.05"
    study = run(tmp_path, f"problem.size=4,5,6,12 {cold} stop=covered steps=1500-n chains=30")
    first = build(study).sections[0]
    table = next(table for table in first.tables() if table.key == "times-t_covered")
    shown = pd.DataFrame(table.rows, columns=table.header)
    for column, name in {"mean": "mean", "standard error": "se", "median": "median"}.items():
        expected = list(study.summary[f"t_covered_{name}"])
        assert list(shown[column]) == pytest.approx(expected, nan_ok=True)
    assert list(shown["ERT"]) == pytest.approx(list(study.summary.t_covered_ert))
    assert 0 < study.summary.t_covered_reached.iloc[-1] < 1
    assert (
        "Left out: n = 12, where not every chain arrived" in (tmp_path / "report.html").read_text()
    )
