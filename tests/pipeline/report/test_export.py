import csv
import io

import pandas as pd
import pytest

from pipeline.report import export
from pipeline.report.document import build
from pipeline.report.render.drawing import draw, images
from pipeline.report.render.files import figure_csv, pages, table_csv
from pipeline.report.render.typesetting import latex_table, latex_text, markdown_table
from tests.pipeline.report.synthetic import sweep, synthetic_study


def parts(study):
    sections = build(study).sections
    return {part.key: part for s in sections for part in [*s.figures(), *s.tables()]}


def exact_study(folder, rules):
    return synthetic_study(folder, sweep({"acceptance": rules, "chains": [0]}), exact=True)


@pytest.mark.slow
def test_export_writes_every_figure_and_table_and_removes_only_its_own_stale_files(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("mosa_core.resources.cores", lambda: 1)  # Workers have tests of their own.
    study = exact_study(tmp_path, ["product", "sum"])
    folder = export(study)
    starts = {"pdf": b"%PDF", "svg": b"<?xml", "png": b"\x89PNG", "csv": b"panel,"}
    for section in build(study).sections:
        for figure in section.figures():
            for kind, start in starts.items():
                assert (folder / f"figures/{figure.key}.{kind}").read_bytes().startswith(start)
        for table in section.tables():
            assert r"\toprule" in (folder / f"tables/{table.key}.tex").read_text()
            assert "| --- |" in (folder / f"tables/{table.key}.md").read_text()
    assert "no difference" in (folder / "findings.md").read_text()

    (folder / "figures/mine.pdf").write_text("kept")
    study.summary["status"] = "pending"
    export(study)
    assert [path.name for path in (folder / "figures").iterdir()] == ["mine.pdf"]
    assert {path.name for path in folder.glob("*.*")} == {".written", "findings.md"}


def test_a_figures_csv_holds_the_studys_numbers_in_full(tmp_path):
    study = synthetic_study(tmp_path, sweep({"acceptance": ["product", "sum"]}))
    text = figure_csv(parts(study)["p_pareto"])
    table = pd.read_csv(io.StringIO(text), dtype=str)
    expected = study.curves.query("k > 0")[
        ["cell", "k", "p_pareto", "p_pareto_low", "p_pareto_high"]
    ]
    rows = table[["cell", "x", "y", "low", "high"]].values
    assert [[cell, *map(float, rest)] for cell, *rest in rows] == expected.values.tolist()


@pytest.mark.parametrize(
    ("objectives", "keys"),
    [
        (1, ["best-values"]),
        (2, ["attainment-difference", "heat-p_pareto", "ranks-gap", "steps-p_pareto"]),
        (4, ["fronts-parallel"]),
    ],
)
def test_matplotlib_draws_each_kind_of_figure(tmp_path, objectives, keys):
    cells = sweep({"problem.size": [8, 12, 16], "acceptance": ["product", "sum"]})
    found = parts(synthetic_study(tmp_path, cells, objectives=objectives, checkpoints=5))
    for key in keys:
        canvas = draw(found[key])
        canvas.draw_without_rendering()
        for axes, panel in zip(canvas.axes, found[key].panels, strict=False):
            assert len(axes.lines) == len(panel.series) + len(panel.guides)
        assert len(figure_csv(found[key]).splitlines()) > 2


def test_a_figure_too_tall_for_a_page_is_split(tmp_path):
    study = synthetic_study(
        tmp_path,
        sweep({"problem.size": range(8, 22), "acceptance": ["sum", "weak"]}),
        checkpoints=5,
    )
    split = pages(parts(study)["gap"])
    assert [(page.key, len(page.panels)) for page in split] == [("gap-1", 12), ("gap-2", 2)]


def test_users_text_stays_text_in_csv(awkward_study):
    found = parts(awkward_study)
    for text in (table_csv(found["cells"]), figure_csv(found["fronts"])):
        fields = {field for row in csv.reader(io.StringIO(text)) for field in row}
        assert {"'=1+1", "50%_a&b", "<script>alert(1)</script>"} <= fields
        assert not any(field.startswith("=") for field in fields)


def test_users_text_stays_text_in_latex_and_markdown(awkward_study):
    table = parts(awkward_study)["cells"]
    latex, markdown = latex_table(table), markdown_table(table)
    assert r"& 50\%\_a\&b &" in latex
    assert r"\textless{}script\textgreater{}" in latex
    assert r"\$\textbackslash{}bad\{\$" in latex
    assert latex.isascii()
    assert r"| 50%\_a&amp;b |" in markdown
    assert "<" not in markdown
    assert latex_text("[1,2] *") == "{[}1,2{]} {*}"  # after \\, a bare one would be its argument


@pytest.mark.slow
def test_users_text_is_not_read_as_mathematics_in_a_figure(awkward_study):
    svg = images(parts(awkward_study)["fronts"])["svg"].decode()
    assert "50%_a&amp;b" in svg
    assert "<script>" not in svg
