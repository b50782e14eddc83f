import subprocess
import sys

import numpy as np

from pipeline.report import write_report
from pipeline.report.document import build
from pipeline.report.styled import StyledResults
from pipeline.wording import number
from tests.pipeline.report.synthetic import sweep, synthetic_study

RULES = ["product", "sum", "weak", "strong", "composite"]


def figures(study):
    return {f.key: f for section in build(study).sections for f in section.figures()}


def test_trouble_comes_before_the_findings_the_gravest_first(tmp_path):
    study = synthetic_study(tmp_path, sweep({"acceptance": RULES}))
    study.summary["status"] = ["done", "done", "pending", "skipped", "failed"]
    study.summary["error"] = [None, None, None, "needs 0 < d*", "ZeroDivisionError"]
    study.summary["disagreement"] = [None, "off at k = 10", None, None, None]
    study.summary["aperiodic"] = [True, False, None, None, None]
    page = write_report(study).read_text()
    expected = ["1 of 5 cells failed", "ZeroDivisionError", "disagrees", "off at k = 10"]
    expected += ["Partial study", "cells skipped", "needs 0 &lt; d*", "periodic in 1 cell"]
    places = [page.index(text) for text in [*expected, "acceptance=sum", "<h2>Findings"]]
    assert places == sorted(places)
    assert [s.label for s in figures(study)["gap"].legend()] == ["product", "sum"]


def test_a_study_with_no_finished_cell_still_has_a_report(tmp_path):
    study = synthetic_study(tmp_path, sweep({"acceptance": RULES}))
    study.summary["status"] = "pending"
    page = write_report(study).read_text()
    assert "5 of 5 cells not finished" in page
    assert "<h2>Findings" not in page


def test_a_best_known_reference_is_named_wherever_it_shows(tmp_path):
    cells = sweep({"problem.size": [8, 12, 16], "acceptance": RULES[:2], "seed": [0]})
    study = synthetic_study(tmp_path, cells, lambda s: 0.9 if s["acceptance"] == "sum" else 0.3)
    study.summary["reference"] = "best_known"
    document = build(study)
    assert all("best_known" in finding.headline for finding in document.findings)
    for key, figure in figures(study).items():
        if key not in ("temperature", "acceptance_rate", "attainment-difference"):
            assert "best_known" in repr(figure), key
    for table in (table for section in document.sections[:-1] for table in section.tables()):
        assert all("best_known" in repr(row) for row in table.rows), table.key
    assert figures(study)["p_pareto"].panels[0].y.label == "P(X_k ∈ P*) (upper bound, best_known)"
    assert figures(study)["gap"].panels[0].y.label == "gap (lower bound, best_known)"


def test_an_option_has_one_colour_in_every_figure(tmp_path):
    cells = sweep({"problem.size": [8, 12], "acceptance": [*RULES, "mine"], "steps": [100, 1000]})
    seen = {
        (series.label or series.name, series.color)
        for figure in figures(synthetic_study(tmp_path, cells)).values()
        for panel in figure.panels
        for series in panel.series
        if (series.label or series.name) in [*RULES, "mine"]
    }
    assert len(seen) == len({color for _, color in seen}) == 6


def test_an_algorithm_that_ignores_an_axis_stands_in_each_of_its_panels(tmp_path):
    cells = sweep({"schedule": ["linear", "constant"]})
    cells += sweep({"algorithm": ["front"], "schedule": [None]})
    panels = figures(synthetic_study(tmp_path, cells))["hypervolume"].panels
    drawn = {panel.subtitle: [series.label for series in panel.series] for panel in panels}
    assert drawn == {"constant": ["saa", "front"], "linear": ["saa", "front"]}


def test_a_heat_map_averages_within_an_instance_only(tmp_path):
    cells = sweep({"problem.size": [8, 12], "acceptance": RULES[:2], "steps": [100, 1000]})
    study = synthetic_study(tmp_path, cells, lambda s: 4 / s["problem.size"])
    tiles = figures(study)["heat-p_pareto"].panels[0].tiles
    expected = study.summary.groupby(["problem.size", "acceptance"]).p_pareto.mean()
    np.testing.assert_allclose(tiles.values, expected)


def test_a_heat_map_leaves_out_what_only_some_tiles_ran(tmp_path):
    cells = sweep({"problem.size": [8, 12], "acceptance": RULES[:2], "chains": [0]})
    cells += sweep({"problem.size": [8], "steps": [100], "chains": [0]})
    study = synthetic_study(tmp_path, cells, lambda s: s["steps"] / 20_000, exact=True)
    assert list(figures(study)["heat-p_pareto"].panels[0].tiles.values) == [0.5] * 4


def test_a_sweep_of_sizes_alone_shares_one_panel(tmp_path):
    (panel,) = figures(synthetic_study(tmp_path, sweep({"problem.size": [12, 8]})))["gap"].panels
    assert [series.label for series in panel.series] == ["size=8", "size=12"]


def test_a_setting_left_out_is_an_option_and_its_companions_are_no_axes(tmp_path):
    geometric = sweep({"schedule": ["geometric"]})[0]
    cells = [geometric | {"schedule.end": "auto"}, sweep({})[0]]
    cells.append(geometric | {"schedule.alpha": 0.9, "schedule.plateau": 1})
    labels = [arm.label for arm in build(synthetic_study(tmp_path, cells)).results.arms]
    expected = ["geometric, schedule.alpha=0.9", "geometric, schedule.alpha=unset", "logarithmic"]
    assert labels == expected


def test_time_to_a_target_counts_the_runs_that_never_reach_it(tmp_path):
    study = synthetic_study(tmp_path, sweep({}))
    (line,) = figures(study)["time-to-99"].panels[0].series
    ratios = study.chain_curves("c00000").pivot(index="k", columns="chain", values="hypervolume")
    np.testing.assert_allclose(line.y, (ratios >= 0.99).mean(axis=1)[line.x])
    assert line.y[-1] < 1


def test_a_value_short_of_one_never_shows_as_one():
    assert [number(v) for v in (0.9996, 0.99999949, 1.0)] == ["0.9996", "0.99999949", "1"]


def test_the_page_needs_neither_matplotlib_nor_scipy_stats():
    code = "import sys, pipeline.report.render.page\n"
    code += "print({'matplotlib', 'scipy.stats'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_new_option_is_not_coloured_like_the_built_in_one_beside_it(tmp_path):
    study = synthetic_study(tmp_path, sweep({"algorithm": ["saa", "mine", "yours"]}), fronts=False)
    colors = [StyledResults(study).colors["algorithm", name] for name in ("saa", "mine", "yours")]
    channels = np.array([list(bytes.fromhex(color[1:])) for color in colors])
    assert min(np.linalg.norm(channels[i] - channels[i - 1]) for i in range(3)) > 120
