"""The page's tables, in a real browser."""

import pytest
from playwright.sync_api import expect

from pipeline.report import document
from pipeline.report.figure import Section, Table, TableEntry
from pipeline.report.render.page import render
from tests.pipeline.report.browser import column
from tests.pipeline.report.synthetic import sweep, synthetic_study

pytestmark = pytest.mark.slow

RULES = {"product": 0.6, "sum": 0.95, "weak": 0.1}
LINKS = {"c00000": 'http://127.0.0.1:5000/#/runs/1?a="b"', "c00001": "javascript:alert(1)"}
STEPS = ["900 to 1,000", TableEntry("not reached", order=float("inf")), "20 to 30", 10_000, None]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    axes = {"problem.instance": range(7), "acceptance": RULES, "steps": [100_000, 1_000_000]}
    cells = sweep(axes | {"chains": [100]})
    folder = tmp_path_factory.mktemp("tables")
    return synthetic_study(folder, cells, lambda s: RULES[s["acceptance"]], checkpoints=3)


@pytest.fixture(scope="module")
def report(study):
    """Its page without the figures, which take most of a browser's time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(document, "run_links", lambda folder: LINKS)
        whole = document.build(study)
    whole.sections = [section for section in whole.sections if not section.figures()]
    mixed = Table(
        "mixed", "", "", ["row", "steps"], [list(row) for row in zip("abcde", STEPS, strict=True)]
    )
    whole.sections.append(Section("mixed", "Mixed", [mixed]))
    (path := study.path / "report.html").write_text(render(whole))
    return path


def test_columns_sort_as_numbers(visit, study, report):
    page = visit(report)
    assert len(column(page, "cell")) == 40
    page.click("#cells .more:visible")
    page.locator("#table-cells th").get_by_text("gap", exact=True).click()
    gaps = study.summary.set_index("cell").gap
    assert gaps[column(page, "cell")].tolist() == sorted(gaps)
    for order in ("cadbe", "bdace"):
        page.locator("#table-mixed th").get_by_text("steps").click()
        assert "".join(column(page, "row", "mixed")) == order


def test_a_search_takes_settings_and_numbers_as_they_are_typed(visit, study, report):
    page = visit(report)
    for query, rows in {
        "acceptance=sum": "acceptance == 'sum'",
        "100000": "steps == 100000",
        "steps=1e6 WEAK instance=6": "cell == 'c00041'",
        "problem.instance=0": "`problem.instance` == 0",
    }.items():
        page.locator("#cells input").first.fill(query)
        assert column(page, "cell") == study.summary.query(rows).cell.tolist()


def test_a_wide_table_keeps_its_header_and_first_column_in_view(visit, report):
    page = visit(report, width=600)
    frame = page.locator(".scroll:has(#table-cells)")
    frame.scroll_into_view_if_needed()
    moved = frame.evaluate("f => (f.scrollTo(1e4, 1e4), [f.scrollLeft, f.scrollTop])")
    assert min(moved) > 100
    box, row = frame.bounding_box(), frame.locator("tbody tr:visible").last
    assert frame.locator("th").last.bounding_box()["y"] == pytest.approx(box["y"], abs=2)
    assert row.locator("td").first.bounding_box()["x"] == pytest.approx(box["x"], abs=2)


def test_the_marks_and_totals_follow_the_baseline_and_the_filters(visit, report):
    page = visit(report)
    totals = page.locator("#table-results-p_pareto tfoot td.n")
    expect(totals).to_have_text(["baseline", "14/0/0", "0/14/0"])
    page.locator("#results select").first.select_option(label="sum")
    expect(totals).to_have_text(["0/14/0", "baseline", "0/14/0"])
    assert {text[-1] for text in column(page, "product", "results-p_pareto")} == {"−"}
    page.select_option("select[name=steps]", index=1)
    expect(totals).to_have_text(["0/7/0", "baseline", "0/7/0"])


def test_only_web_addresses_become_links_to_mlflow(visit, report):
    assert visit(report).locator("#table-cells a").get_attribute("href") == LINKS["c00000"]
