"""Each verdict of study=paper follows the data, whichever way they fall."""

import copy
from pathlib import Path

import numpy as np
import pytest
import yaml

from pipeline.api import run_grid
from pipeline.report.figure import Verdict
from pipeline.report.sections.claims import claims_section

pytestmark = pytest.mark.slow

PRESET = Path(__file__).parents[3] / "conf" / "study" / "paper.yaml"


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """The preset, with fewer chains and temperatures, and without its largest instances."""
    folder, preset = tmp_path_factory.mktemp("paper"), yaml.safe_load(PRESET.read_text())
    for results in preset["grids"]:
        results["chains"] = min(results["chains"], 20)
        results["checkpoints"] = 20
        if results["schedule"] == "constant":
            results["schedule.start"] = [25] if results["chains"] else [100, 25, 10, 5]
            results["steps"] = 1e4 if results["chains"] else 1e15
        elif results.get("elite"):
            results |= {"problem": "ubqp", "problem.size": 9, "problem.instance": 1, "steps": 1e4}
            results["schedule"] = ["constant", "geometric"]
        elif "optimal" in results["schedule"]:
            results["steps"] = 100
        elif results["problem"] == "cocz":
            results |= {"problem.size": [4, 8, 16, 32, 64], "steps": 1000}
        elif results["schedule"] == "logarithmic" and results["chains"]:
            results |= {"problem": "lotz", "problem.size": [3, 4, 6, 8, 12], "chains": 0}
            results |= {"steps": 100, "checkpoints": 101}
        elif results["schedule"] == "logarithmic":
            results |= {"problem.size": [2, 3, 4, 5], "problem.instance": 2, "steps": 1e4}
    (folder / "small.yaml").write_text(yaml.safe_dump(preset))
    settings = {"study": str(folder / "small.yaml"), "tracking.enabled": False}
    return run_grid(settings, output=str(folder / "out"), executor="inline", quiet=True)


def verdicts(study):
    return [block for block in claims_section(study).blocks if isinstance(block, Verdict)]


def altered(study, change):
    summary, curves = study.summary.copy(), study.curves.copy()
    change(summary, curves)
    changed = copy.copy(study)
    changed.summary, changed.curves = summary, curves
    return changed


def test_the_study_supports_all_but_the_claim_that_product_is_better(paper):
    assert set(paper.summary["status"]) == {"done"}
    assert paper.summary["disagreement"].isna().all()
    assert [verdict.holds for verdict in verdicts(paper)] == [True, False, *[True] * 5]
    assert "product has d* = 130" in verdicts(paper)[3].text


def test_the_report_holds_seven_figures_with_exact_curves_beside_simulated_ones(paper):
    figures = claims_section(paper).figures()
    assert [figure.key[:7] for figure in figures] == [f"claim-{n}" for n in range(1, 8)]
    names = {series.name for series in figures[3].panels[0].series}
    assert {"d = 1 d*, exact", "d = 1 d*, simulated"} <= names
    page = (paper.path / "report.html").read_text(encoding="utf-8")
    assert all(figure.key in page for figure in figures)


def mass_leaves_sigma(summary, curves):
    summary["p_sigma_exact"] = 1 - summary["p_sigma_exact"]


def never_cold(summary, curves):
    summary.loc[summary["temperature_end"] == 5, "status"] = "pending"


def product_is_faster(summary, curves):
    summary["acceptance"] = summary["acceptance"].replace({"sum": "product", "product": "sum"})


def product_is_faster_once(summary, curves):
    once = (summary["acceptance"] == "product") & (summary["temperature_end"] == 100)
    summary.loc[once, "spectral_gap"] = 1


def weak_converges(summary, curves):
    summary.loc[summary["acceptance"] == "weak", "p_pareto_limit"] = 1


def depth_is_underrated(summary, curves):
    summary["schedule.factor"] *= 1.5


def geometric_converges(summary, curves):
    cells = summary.loc[summary["schedule"] == "geometric", "cell"]
    curves.loc[curves["cell"].isin(cells), "p_sigma_exact"] = 1


def hajek_is_cut_short(summary, curves):
    summary.loc[(summary["schedule"] == "hajek") & (summary["chains"] == 0), "status"] = "failed"


def elite_misses_half(summary, curves):
    summary["coverage"] /= 2


def sigma_is_everything(summary, curves):
    summary["sigma_states"] = summary["pareto_states"]


def growth_is_exponential(summary, curves):
    sizes = curves["cell"].map(summary.set_index("cell")["problem.size"]).astype(float)
    curves["p_pareto_exact"] = (curves["k"] >= 1.45**sizes).astype(float)
    summary["k90_pareto_exact"] = np.ceil(1.45 ** summary["problem.size"])


def target_is_never_reached(summary, curves):
    curves["p_pareto_exact"] = np.minimum(curves["p_pareto_exact"], 0.8)
    summary["k90_pareto_exact"] = np.nan


def linear_is_as_good(summary, curves):
    summary.loc[summary["schedule"] == "linear", "p_sigma_exact"] = 0.8


def no_search_ended(summary, curves):
    summary.loc[summary["schedule"] == "optimal", "status"] = "pending"


@pytest.mark.parametrize(
    ("claim", "change", "holds"),
    [
        (1, mass_leaves_sigma, False),
        (1, never_cold, None),
        (2, product_is_faster, True),
        (2, product_is_faster_once, None),
        (3, weak_converges, False),
        (4, depth_is_underrated, False),
        (4, geometric_converges, False),
        (4, hajek_is_cut_short, None),
        (5, elite_misses_half, False),
        (5, sigma_is_everything, False),
        (6, growth_is_exponential, False),
        (6, target_is_never_reached, None),
        (7, linear_is_as_good, False),
        (7, no_search_ended, None),
    ],
)
def test_other_data_give_another_verdict(paper, claim, change, holds):
    assert verdicts(altered(paper, change))[claim - 1].holds is holds


def test_without_cells_nothing_is_decided(paper):
    def nothing_done(summary, curves):
        summary["status"] = "pending"

    section = claims_section(altered(paper, nothing_done))
    assert [verdict.holds for verdict in verdicts(altered(paper, nothing_done))] == [None] * 7
    assert section.figures() == []
