"""The page's figures and filters, in a real browser."""

import io
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest
from playwright.sync_api import expect

from pipeline.report import write_report
from pipeline.report.palette import OPTION_COLORS
from tests.pipeline.report.browser import column
from tests.pipeline.report.synthetic import large_study, sweep, synthetic_study

pytestmark = pytest.mark.slow

RULES = {"product": 0.6, "sum": 0.9, "weak": 0.2}
ONE_INSTANCE = "?instance=knapsack+n%3D12"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    cells = sweep({"problem.size": [8, 12], "acceptance": RULES})
    cells += sweep({"problem": ["lotz"], "problem.size": [9], "acceptance": RULES})
    folder = tmp_path_factory.mktemp("grid")
    made = synthetic_study(folder, cells, lambda s: RULES[s["acceptance"]], checkpoints=12)
    write_report(made)
    return made


@pytest.fixture
def report(study):
    return study.path / "report.html"


def drawn(page, key):
    """The figure, once Plotly has filled its panels."""
    figure = page.locator(f"#figure-{key}")
    figure.locator(".panels > *").first.wait_for(state="attached")
    figure.scroll_into_view_if_needed()
    expect(figure.locator("[aria-busy=true]")).to_have_count(0, timeout=60_000)
    return figure


def rules_drawn(figure):
    """By the colours of the marks that Plotly was given."""
    colors = figure.locator(".plot").evaluate_all(
        "plots => plots.flatMap((plot) => plot.data.map((trace) => trace.line?.color))"
    )
    return {rule for rule in RULES if OPTION_COLORS[rule] in colors}


def x_range(plot):
    return plot.evaluate("plot => plot.layout.xaxis.range")


def draw_everything(page):
    page.wait_for_function("() => window.Plotly")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("figure:not(:has(.panels > *)), .plot:not(:has(svg))").count() == 0
    assert page.locator("path[d*=NaN], path[d*=Infinity], text[x=NaN], text[y=NaN]").count() == 0


def test_a_filter_narrows_every_figure_and_table_or_is_marked_beside_it(visit, report):
    page = visit(report)
    expect(page.locator("#answer")).to_be_in_viewport(ratio=1)
    page.select_option("select[name=acceptance]", label="weak")
    page.select_option("select[name=problem]", label="knapsack")
    assert column(page, "instance") == ["knapsack n=8", "knapsack n=12"]
    assert column(page, "acceptance") == ["weak"] * 2
    expect(page.locator("#findings .scope")).to_be_visible()
    draw_everything(page)
    narrowed = set()
    for figure in page.locator("main figure").all():
        if not figure.locator(".scope").text_content():
            assert rules_drawn(figure) <= {"weak"}
            assert "lotz n=9" not in figure.locator("h4").all_text_contents()
            narrowed.add(figure.get_attribute("id").removeprefix("figure-"))
    assert narrowed >= {"p_pareto", "temperature", "fronts", "steps-p_pareto", "final-p_pareto"}
    # All rules share one temperature, which is drawn once.
    assert page.locator("#figure-temperature .js-line").count() == 2
    page.emulate_media(media="print")
    assert page.locator("main figure:visible").count() == page.locator("main figure").count()


def test_back_and_clear_keep_the_menus_the_address_and_the_table_in_step(visit, report):
    def shown():
        menu = page.locator("select[name=acceptance] option:checked").text_content()
        return menu, page.url.partition("?")[2], set(column(page, "acceptance"))

    page = visit(report, "?acceptance=sum")
    assert shown() == ("sum", "acceptance=sum", {"sum"})
    page.select_option("select[name=acceptance]", label="weak")
    page.click("#clear")
    assert shown() == ("all", "", set(RULES))
    page.go_back()
    assert shown() == ("weak", "acceptance=weak", {"weak"})
    page.goto("about:blank")
    page.go_back()
    assert shown() == ("weak", "acceptance=weak", {"weak"})
    assert rules_drawn(drawn(page, "p_pareto")) == {"weak"}


def test_a_panel_zooms_hides_a_series_and_enlarges(visit, report):
    page = visit(report, ONE_INSTANCE)
    figure = drawn(page, "p_pareto")
    plot = figure.locator(".plot")
    whole, box = x_range(plot), plot.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 10)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.75, box["y"] + 90, steps=3)
    page.mouse.up()
    reset = figure.get_by_role("button", name="Reset zoom")
    expect(reset).to_be_visible()
    zoomed = x_range(plot)
    assert zoomed == pytest.approx(np.interp([0.5, 0.75], [0, 1], whole), abs=0.05)
    figure.get_by_role("button", name="sum").click()
    assert rules_drawn(drawn(page, "p_pareto")) == {"product", "weak"}
    assert x_range(plot) == zoomed
    reset.click()
    assert x_range(plot) == whole
    figure.get_by_role("button", name="Enlarge").click()
    large = page.locator("#enlarged")
    large.locator(".js-line").first.wait_for(state="attached")
    assert large.locator(".nsewdrag").bounding_box()["width"] > 1.5 * box["width"]
    assert rules_drawn(large) == {"product", "weak"}


def test_a_saved_figure_has_its_title_legend_filters_and_curves(visit, report):
    def saved(format):
        with page.expect_download() as download:
            figure.get_by_role("button", name=f"Save {format.upper()}").click()
        assert download.value.suggested_filename == f"p_pareto.{format}"
        return download.value.path().read_bytes()

    page = visit(report, ONE_INSTANCE)
    figure = drawn(page, "p_pareto")
    figure.get_by_role("button", name="weak").click()
    root = ElementTree.fromstring(saved("svg"))
    texts = ["".join(node.itertext()) for node in root.findall(".//{*}text")]
    assert texts[0] == figure.locator("h3").text_content()
    assert {"product", "sum", "step k", "Cells with instance=knapsack n=12."} <= set(texts)
    assert "weak" not in texts
    pixels = matplotlib.image.imread(io.BytesIO(saved("png")))[:, :, :3]
    below_the_legend = np.rint(255 * pixels[len(pixels) // 3 :]).astype(np.uint8)
    present = {
        r
        for r in RULES
        if (below_the_legend == list(bytes.fromhex(OPTION_COLORS[r][1:]))).all(axis=2).any()
    }
    assert present == {"product", "sum"}


def test_a_solution_is_shown_pinned_and_copied(visit, study, report):
    page = visit(report, ONE_INSTANCE + "&acceptance=weak")
    plot = drawn(page, "fronts").locator(".plot")
    point = study.front("c00005").sort_values("f1").iloc[3]
    box = plot.locator(".nsewdrag").bounding_box()
    across, up = plot.evaluate("plot => [plot.layout.xaxis.range, plot.layout.yaxis.range]")
    x = box["x"] + np.interp(point.f1, across, [0, box["width"]])
    y = box["y"] + np.interp(point.f2, up, [box["height"], 0])
    page.mouse.move(x, y)
    expect(page.locator("#tip")).to_contain_text(point.solution)
    page.mouse.click(x, y)
    page.mouse.move(0, 0)
    expect(page.locator("#pin")).to_contain_text(f"{point.f1:.7g}")
    page.get_by_role("button", name="Copy solution").click()
    page.locator("#cells input").first.press("Control+v")
    expect(page.locator("#cells input").first).to_have_value(point.solution)


def test_a_tab_draws_its_figure_when_it_is_opened(visit, report):
    page = visit(report, ONE_INSTANCE)
    assert page.locator("#figure-gap .panel").count() == 0
    page.locator("#convergence").get_by_role("tab", name="gap").last.click()
    assert rules_drawn(drawn(page, "gap")) == set(RULES)
    assert not page.locator("#figure-p_pareto").is_visible()


def test_labels_stay_distinct_in_a_narrow_window(visit, tmp_path):
    names = [f"a_rule_with_a_long_name_that_differs_at_its_end_{i}" for i in range(3)]
    cells = sweep({"acceptance": names, "schedule": ["geometric", "linear"]})
    page = visit(write_report(synthetic_study(tmp_path, cells, checkpoints=3)), width=600)
    ticks = drawn(page, "final-p_pareto").locator("g.ytick").all()
    assert len({tick.text_content() for tick in ticks}) == 6
    boxes = sorted((tick.bounding_box() for tick in ticks), key=lambda box: box["y"])
    assert all(a["y"] + a["height"] <= b["y"] + 1 for a, b in pairwise(boxes))
    assert min(box["x"] for box in boxes) >= 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 600


@pytest.mark.parametrize(
    ("axes", "options", "figure"),
    [
        ({"acceptance": RULES}, {"objectives": 1}, "best-values"),
        ({"acceptance": RULES}, {"objectives": 4}, "fronts-parallel"),
        ({"acceptance": RULES, "chains": [0]}, {"exact": True}, "p_sigma"),
        ({"chains": [1], "steps": [1]}, {"front_size": 1}, "fronts"),
    ],
)
def test_every_shape_of_study_draws(visit, tmp_path, axes, options, figure):
    page = visit(write_report(synthetic_study(tmp_path, sweep(axes), checkpoints=5, **options)))
    draw_everything(page)
    assert page.locator(f"#figure-{figure} .trace path").count() > 0


def test_users_text_stays_text(visit, awkward_study):
    page = visit(write_report(awkward_study))
    draw_everything(page)
    assert page.inner_text("h1") == awkward_study.name
    names = awkward_study.summary.acceptance.tolist()
    assert column(page, "acceptance") == names
    assert set(page.locator("#figure-gap .legend button").all_text_contents()) == set(names[:3])
    assert set(page.locator("#figure-final-gap g.ytick").all_text_contents()) == set(names[:3])
    assert "<img src=x onerror=alert(3)>" in page.inner_text("#alerts")
    assert (page.locator("body script").count(), page.locator("img, b").count()) == (6, 0)


def test_a_thousand_cells_stay_small_and_all_are_there(visit, tmp_path):
    path = write_report(large_study(tmp_path, 1000))
    assert path.stat().st_size < 15e6
    page = visit(path)
    figure = page.locator("#figure-p_pareto")
    figure.locator(".panel").first.wait_for()
    packed = figure.evaluate(
        "node => views.get(node).figure.panels.map((panel) => panel.series.map((s) => s.cell))"
    )
    assert len({cell for panel in packed for cell in panel}) == 1000
    assert page.locator("#table-cells tbody tr").count() == 1000
    shown, every = figure.locator(".panel").count(), len(packed)
    assert figure.locator(".folded").text_content().startswith(f"These are {shown} of {every} ")
