"""The section on run times, on made-up times whose law is known."""

import csv
import io

import numpy as np
import pytest

from pipeline.report.document import build
from pipeline.report.figure import Headline
from pipeline.report.render.drawing import images
from pipeline.report.render.entries import entries
from pipeline.report.render.files import figure_csv
from pipeline.report.render.typesetting import markdown_findings
from pipeline.report.sections.run_times import run_times_section
from pipeline.report.styled import StyledResults
from tests.pipeline.report.synthetic import BASE, sweep, synthetic_study, with_run_times

SIZES = [8, 16, 32, 64]
POWERS = {"product": 3, "sum": 2}


def power(row, generator):
    return generator.gamma(8, row["problem.size"] ** POWERS[row["acceptance"]] / 8, row["chains"])


@pytest.fixture
def made(tmp_path):
    def make(cells, draw=power):
        cells = (
            sweep({"stop": ["covered"], "steps": [10**7]} | cells) if type(cells) is dict else cells
        )
        return with_run_times(synthetic_study(tmp_path, cells, checkpoints=4), draw)

    return make


def section(study):
    return run_times_section(StyledResults(study))


def figure(study, key):
    return next(each for each in section(study).figures() if each.key == key)


def rows(study, key):
    table = next(each for each in section(study).tables() if each.key == key)
    return [dict(zip(table.header, row, strict=True)) for row in entries(table)[0]]


def sentences(study):
    return [
        d for block in section(study).blocks if isinstance(block, Headline) for d in block.details
    ]


def test_each_setting_has_its_means_at_their_sizes_and_its_exponent(made):
    study = made({"problem.size": SIZES, "acceptance": POWERS})
    drawn = figure(study, "growth-t_covered")
    (panel,) = drawn.panels
    assert panel.x.log and panel.y.log and not any(series.shift for series in panel.series)
    means = study.chains.groupby("cell").t_covered.mean()
    points = [row for row in csv.DictReader(io.StringIO(figure_csv(drawn))) if row["low"]]
    for rule, fit in zip(POWERS, rows(study, "exponents"), strict=True):
        cells = study.summary.cell[study.summary.acceptance == rule]
        own = [(float(p["x"]), float(p["y"])) for p in points if p["series"] == rule]
        assert own == list(zip(SIZES, means[cells], strict=True))
        assert fit["low"].value < POWERS[rule] < fit["high"].value < fit["low"].value + 0.2
        assert (fit["setting"].text, fit["fits"].text) == (rule, "a power")
    assert images(drawn)["png"]


def test_a_study_that_stops_leads_with_its_run_times_and_another_does_not(made):
    axes = {"problem.size": SIZES, "acceptance": POWERS}
    document = build(made(axes))
    assert (document.sections[0].key, document.findings) == ("run-times", [])
    assert "statistics" not in [section.key for section in document.sections]
    assert "knapsack: mean steps to cover the front" in markdown_findings(document)
    document = build(made(sweep(axes)))
    assert [each.key for each in document.sections].index("run-times") > 1 and document.findings


def test_chains_that_never_arrive_are_counted_marked_and_kept_out_of_the_fit(made):
    study = made({"problem.size": [4, *SIZES], "steps": [35_000]})
    times = study.chains.t_covered.to_numpy().reshape(5, 40)
    arrived = int(np.isfinite(times[3]).sum())
    assert 20 < arrived < 40 and np.isnan(times[4]).all()
    ert = (np.nansum(times[3]) + (40 - arrived) * 35_000) / arrived

    marks = {s.marker: s for s in figure(study, "growth-t_covered").panels[0].series if len(s.x)}
    assert (marks["diamond"].x, marks["diamond"].y) == ([32], [pytest.approx(ert)])
    assert marks["diamond"].notes == [f"ERT; {arrived} of 40 chains arrived"]
    assert (marks["up"].x, marks["up"].y, marks["up"].hollow) == ([64], [35_000], True)
    (fit,) = rows(study, "exponents")
    assert fit["sizes fitted"].text == "4 8 16"
    assert fit["sizes left out"].text == "32 64 (not every chain arrived)"
    assert sentences(study)[0].startswith("over 35,000 (0 of 40 chains arrived) at n = 64")

    *_, some, none = rows(study, "times-t_covered")
    assert (some["arrived"].value, some["mean"].value) == (arrived, None)
    assert some["ERT"].value == pytest.approx(ert)
    assert some["median"].value == np.median(np.nan_to_num(times[3], nan=np.inf))
    assert [none[name].value for name in ("arrived", "mean", "median", "ERT")] == [0, *[None] * 3]
    *_, some, none = (panel.series[0] for panel in figure(study, "ecdf-t_covered").panels)
    assert (some.x[-1], some.y[-1]) == (35_000, arrived / 40)
    assert (list(none.x), list(none.y)) == ([1, 35_000], [0, 0])


@pytest.mark.parametrize(
    ("axes", "mean", "verdict"),
    [
        ({"problem.size": [6, 10, 14, 18]}, lambda n: 2**n, "fit (p < 0.001), but an exponential"),
        ({"problem.size": SIZES}, lambda n: n**2 if n < 64 else 1e12, "n = 64 already took longer"),
        ({"problem.size": [8, 16]}, lambda n: n**2, "too few sizes"),
        ({"problem.size": SIZES, "chains": [1]}, lambda n: n**2, "fewer than 5 chains"),
        ({"problem.size": SIZES}, lambda n: 0, "a mean is 0"),
    ],
)
def test_no_exponent_is_claimed_without_a_power_that_fits(made, axes, mean, verdict):
    study = made(axes, lambda r, g: g.gamma(8, mean(r["problem.size"]) / 8, r["chains"]))
    (sentence,) = sentences(study)
    assert verdict.lower() in sentence.lower() and "Exponent" not in sentence
    lines = [s for s in figure(study, "growth-t_covered").panels[0].series if s.kind == "line"]
    assert [line.dashed for line in lines] == [True]


def test_a_range_too_narrow_to_tell_a_power_from_an_exponential_says_so(made):
    def draw(row, generator):
        return generator.gamma(8, 2 ** row["problem.size"] / 8, row["chains"])

    (sentence,) = sentences(made({"problem.size": [16, 17, 18]}, draw))
    assert "A power fits, but so does an exponential" in sentence and "Exponent" not in sentence


def test_instances_are_the_sample_where_a_size_has_several(made):
    def draw(row, generator):
        return power(row, generator) * generator.lognormal(0, 0.7)

    study = made({"problem.size": SIZES, "problem.instance": range(6), "steps": [10**9]}, draw)
    (fit,) = rows(study, "exponents")
    assert (fit["sample"].text, fit["fits"].text) == ("instances", "a power")
    assert fit["low"].value < 3 < fit["high"].value and fit["high"].value - fit["low"].value > 0.4
    means = study.chains.groupby("cell").t_covered.mean().to_numpy().reshape(4, 6)
    *_, marks = figure(study, "growth-t_covered").panels[0].series
    assert marks.y == pytest.approx(np.exp(np.log(means).mean(axis=1)))
    (alone,) = sentences(made({"problem.size": SIZES, "problem.instance": [0]}))
    assert "says nothing of other instances" in alone


def test_a_budget_for_each_size_is_one_series_and_two_formulas_are_two(made):
    def cells(factor):
        return [BASE | {"problem.size": n, "steps": factor * n**3} for n in SIZES]

    assert len(rows(made(cells(9)), "exponents")) == 1
    both = [cell | {"steps_formula": f"{k}*n**3"} for k in (9, 99) for cell in cells(k)]
    fits = rows(made(both), "exponents")
    assert [fit["setting"].text for fit in fits] == ["steps=9*n**3", "steps=99*n**3"]


def test_seeds_are_pooled_and_shared_chains_count_once(made):
    study = made({"seed": [0, 1], "chains": [10, 40]})
    assert [row["chains"].value for row in rows(study, "times-t_covered")] == [80]
    assert [each.key for each in section(study).figures()] == ["ecdf-t_covered"]


def test_a_target_that_the_stop_cut_short_in_some_cells_is_not_shown_for_the_lucky_ones(made):
    study = with_run_times(made({"problem.size": SIZES}), power, "t_pareto")
    study.summary.loc[3, "t_pareto_reached"] = np.nan
    assert [table.key for table in section(study).tables()] == ["exponents", "times-t_covered"]


def test_times_against_a_best_known_front_say_so_everywhere(made):
    study = made({"problem.size": SIZES})
    study.summary["reference"] = "best_known"
    found = section(study)
    assert all("best_known" in each.caption for each in found.figures())
    assert all("best_known" in str(each.rows) for each in found.tables())
    assert "best_known" in next(b for b in found.blocks if isinstance(b, Headline)).text
