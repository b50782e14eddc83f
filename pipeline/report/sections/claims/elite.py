"""Experiment 5. The instance is the one with the largest Pareto set for its Σ_opt."""

import numpy as np

from pipeline.compare.results import CellResult, grouped
from pipeline.folder.study import Study
from pipeline.report.figure import Figure, Panel, Series
from pipeline.report.palette import GREY
from pipeline.report.sections.claims import evidence
from pipeline.report.sections.claims.evidence import Judgement, Law
from pipeline.report.sections.fronts import Objectives
from pipeline.wording import listing, number

CLAIM = "Σ_opt is a small part of P*, and an elite set recovers the rest (section 5)."
SMALL = 0.25
RECOVERED = 0.95


def judge(study: Study, cells: list[CellResult]) -> Judgement:
    kept = [cell for cell in cells if cell.number("coverage") >= 0 and _part(cell) > 0]
    if not kept:
        return evidence.lacking("chains with an elite set on an instance whose P* is known")
    first = min(kept, key=_part)
    alike = [
        cell
        for cell in kept
        if (evidence.landscape(cell), evidence.rule(cell))
        == (evidence.landscape(first), evidence.rule(first))
    ]
    best = {
        schedule: max(same, key=lambda cell: cell.number("coverage"))
        for schedule, same in grouped(alike, lambda cell: cell.options["schedule"]).items()
    }
    coverage = {schedule: cell.number("coverage") for schedule, cell in best.items()}
    holds = _part(first) <= SMALL and max(coverage.values()) >= RECOVERED
    shares = [
        f"{number(100 * share)}% under the {schedule} schedule"
        for schedule, share in sorted(coverage.items(), key=lambda item: -item[1])
    ]
    text = (
        f"On {first.text('instance_label')}, Σ_opt holds {first.number('sigma_states'):,.0f} of "
        f"the {first.number('pareto_states'):,.0f} states of P*. One chain's elite set ends with, "
        f"on average, this much of the front: {listing(shares)}."
    )

    chain, elite = [], []
    for schedule, cell in best.items():
        color = evidence.color(schedule)
        chain += Law([cell]).series("p_sigma", schedule, color)
        elite.append(Series(cell.curve("k"), cell.curve("coverage"), label=schedule, color=color))
    x = evidence.step_axis()
    panels = [
        *_front(study, first),
        Panel("The chain", x, evidence.share_axis("P(X_k ∈ Σ_opt)"), chain),
        Panel("Its elite set", x, evidence.share_axis("mean share of the front"), elite),
    ]
    caption = (
        f"Simulated chains under {evidence.rule(first)}. The claim holds if Σ_opt is at most "
        f"{SMALL:.0%} of P* and, under some schedule, an elite set averages {RECOVERED:.0%} of the "
        "front."
    )
    figure = Figure("elite", "Σ_opt, P* and the elite set", caption, panels, len(panels))
    return Judgement(holds, text, figure)


def _part(cell: CellResult) -> float:
    return cell.number("sigma_states") / cell.number("pareto_states")


def _front(study: Study, cell: CellResult) -> list[Panel]:
    table = study.reference_front(cell.text("instance"))
    if table is None:
        return []
    info = study.instance(cell.text("instance"))
    if len(info.maximize) != 2:
        return []
    points = table[["f1", "f2"]].to_numpy(float)
    space = Objectives(list(info.objective_names), np.where(info.maximize, -1.0, 1.0), points)
    optima = space.optima(cell.text("weights"))
    series = [
        Series(points[:, 0], points[:, 1], "points", "Pareto front", color=GREY),
        Series(
            optima[:, 0], optima[:, 1], "points", "Σ_opt", marker="square", hollow=True, size=13
        ),
    ]
    return [Panel("The front", space.axis(0), space.axis(1), series)]
