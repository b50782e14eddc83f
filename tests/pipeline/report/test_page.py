"""The page in a real browser."""

import json
import shutil

import pytest

from pipeline.report import document, write_report
from tests.pipeline.report.synthetic import QUIET_BROWSER, large_study, sweep, synthetic_study

pytestmark = pytest.mark.slow

RULES = {"product": 0.6, "sum": 0.9, "weak": 0.2}


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        pytest.skip("Chromium is absent: install Debian's chromium package")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails on any console message, dialog or request for more."""
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.url.endswith("/report.html") or trouble.append(r.url))

    def open_report(path):
        page.goto(path.as_uri())
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return page

    yield open_report
    page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    cells = sweep({"problem.size": [8, 12, 16, 20, 24], "acceptance": RULES, "seed": [0, 1, 2]})
    folder = tmp_path_factory.mktemp("grid")
    study = synthetic_study(folder, cells, lambda s: RULES[s["acceptance"]], exact=True)
    write_report(study)
    return study


def draw_everything(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("figure:not(:has(.panel svg))").count() == 0
    assert page.locator("path[d*=NaN], path[d*=Infinity], text[x=NaN], text[y=NaN]").count() == 0


def column(page, title):
    index = page.locator("#table-cells th").all_text_contents().index(title) + 1
    return page.locator(f"#table-cells tr:not([hidden]) td:nth-child({index})").all_text_contents()


def test_filters_narrow_the_curves_and_the_table(visit, results):
    page = visit(results.path / "report.html")
    figure = page.locator("#figure-hypervolume")
    assert (figure.locator(".panel").count(), figure.locator(".series").count()) == (5, 45)
    page.select_option("select[name=acceptance]", label="weak")
    page.select_option("select[name=instance]", label="knapsack n=12")
    page.wait_for_function("() => !document.querySelector('#figure-hypervolume .panel + .panel')")
    assert figure.locator(".series").count() == 3
    assert figure.locator(".legend").inner_text().strip() == "weak"
    assert column(page, "acceptance") == ["weak"] * 3
    assert column(page, "instance") == ["knapsack n=12"] * 3


def test_the_table_sorts_by_value_and_searches_beyond_its_first_rows(visit, results):
    page = visit(results.path / "report.html")
    assert len(column(page, "cell")) == 40
    page.click("#cells .more:visible")
    page.locator("#table-cells th").get_by_text("gap", exact=True).click()
    gaps = results.summary.set_index("cell").gap
    assert gaps[column(page, "cell")].tolist() == sorted(gaps)
    page.fill("#cells input", "n=24 WEAK")
    assert sorted(column(page, "cell")) == ["c00042", "c00043", "c00044"]


def test_a_tab_draws_its_figure_and_print_draws_them_all(visit, results):
    page = visit(results.path / "report.html")
    assert page.locator("#figure-gap .panel").count() == 0
    page.locator("#convergence").get_by_role("tab", name="gap").click()
    page.locator("#figure-gap .panel").first.wait_for()
    assert not page.locator("#figure-p_pareto").is_visible()
    draw_everything(page)
    page.emulate_media(media="print")
    assert page.locator("figure:visible").count() == page.locator("figure").count()
    assert len(column(page, "cell")) == 45


def test_pointing_at_a_front_shows_the_solution_there(visit, results):
    page = visit(results.path / "report.html")
    marks = page.locator("#figure-fronts .panel").first.locator(".series").nth(2)
    marks.scroll_into_view_if_needed()
    box = marks.bounding_box()
    page.mouse.move(box["x"] + 4, box["y"] + 4)
    leftmost = results.front("c00003").sort_values("f1").iloc[0]
    assert leftmost.solution in page.inner_text("#tip")
    assert f"{leftmost.f1:.5g}" in page.inner_text("#tip")


@pytest.mark.parametrize(
    ("axes", "options", "figure"),
    [
        ({}, {}, "fronts"),
        ({"acceptance": RULES}, {"objectives": 1}, "best-values"),
        ({"acceptance": RULES}, {"objectives": 4}, "fronts-parallel"),
        ({"acceptance": RULES, "chains": [0]}, {"exact": True}, "p_sigma"),
        ({"chains": [1], "steps": [1]}, {"front_size": 1}, "fronts"),
    ],
)
def test_every_shape_of_study_draws(visit, tmp_path, axes, options, figure):
    page = visit(write_report(synthetic_study(tmp_path, sweep(axes), **options)))
    draw_everything(page)
    assert page.locator(f"#figure-{figure} .series").count() > 0


def test_users_text_stays_text(visit, awkward_study):
    page = visit(write_report(awkward_study))
    draw_everything(page)
    assert page.inner_text("h1") == awkward_study.name
    names = awkward_study.summary.acceptance.tolist()
    assert column(page, "acceptance") == names
    assert set(page.locator("#figure-gap .legend > span").all_text_contents()) == set(names[:3])
    assert "<img src=x onerror=alert(3)>" in page.inner_text("#alerts")
    assert (page.locator("script").count(), page.locator("img, b").count()) == (3, 0)


def test_only_web_addresses_become_links_to_mlflow(visit, tmp_path, monkeypatch):
    links = {"c00000": 'http://127.0.0.1:5000/#/runs/1?a="b"', "c00001": "javascript:alert(1)"}
    monkeypatch.setattr(document, "run_links", lambda folder: links)
    page = visit(write_report(synthetic_study(tmp_path, sweep({"acceptance": RULES}))))
    assert page.locator("#table-cells a").get_attribute("href") == links["c00000"]


def test_a_thousand_cells_stay_small_and_all_are_there(visit, tmp_path):
    path = write_report(large_study(tmp_path, 1000))
    assert path.stat().st_size < 15e6
    page = visit(path)
    figure = json.loads(page.text_content("#data"))["figures"][0]
    assert len({s["cell"] for panel in figure["panels"] for s in panel["series"]}) == 1000
    assert page.locator("#table-cells tbody tr").count() == 1000
    assert page.locator("#figure-p_pareto .panel").count() == 12
