"""Experiment 4. Convergence is judged by how the mass outside Σ_opt moves late in the exact law."""

import numpy as np

from pipeline.compare.results import CellResult, grouped
from pipeline.folder.study import Study
from pipeline.report.figure import Figure, Panel
from pipeline.report.palette import SPARE, ramp
from pipeline.report.sections.claims import evidence
from pipeline.report.sections.claims.evidence import Judgement, Law
from pipeline.wording import listing, number, option

CLAIM = (
    "Cooling as d / ln(k + 1) reaches Σ_opt only if d ≥ d* (Hajek), and geometric cooling "
    "freezes short of it. Theorem 1 says nothing of either."
)
GONE = 1e-3  # ten times the error allowed in a leaping law
LONG = 1e9  # before this, a slow descent cannot be told from a standstill
FATES = {True: "converging", False: "stalled", None: "unclear"}


def judge(study: Study, cells: list[CellResult]) -> Judgement:
    hajek = evidence.commonest(
        cell
        for cell in cells
        if cell.options.get("schedule") == "hajek" and cell.number("depth") > 0
    )
    if not hajek:
        return evidence.lacking("the hajek schedule under product or sum, where d* > 0")
    first = hajek[0]
    alike = [
        cell
        for cell in cells
        if (evidence.landscape(cell), evidence.rule(cell))
        == (evidence.landscape(first), evidence.rule(first))
    ]
    slow, fast = _laws(alike, "hajek", "factor"), _laws(alike, "geometric", "alpha")
    if not (slow and fast and min(slow) < 1 <= max(slow)):
        return evidence.lacking("exact laws for factors on both sides of 1, and for some alpha")

    verdicts, logarithmic, geometric = [], [], []
    for factor, law in slow.items():
        fate = _converges(law.cell, 1000) if law.cell.number("steps") >= LONG else None
        verdicts.append(None if fate is None else fate == (factor >= 1))
        logarithmic.append(f"{_reached(law)} at {option(factor)} d* ({FATES[fate]})")
    for alpha, law in fast.items():
        fate = _converges(law.cell, 3)
        frozen = law.cell.number("temperature_end") < first.number("depth") / 1000
        verdicts.append(not fate if frozen and fate is not None else None)
        geometric.append(f"{_reached(law)} at alpha = {option(alpha)}")
    text = (
        f"On {first.text('instance_label')}, {evidence.rule(first)} has d* = "
        f"{number(first.number('depth'))}. After "
        f"{number(min(law.cell.number('steps') for law in slow.values()))} steps, P(X_k ∈ Σ_opt) "
        f"is {listing(logarithmic, 8)}. Geometric cooling ends with {listing(geometric, 8)}."
    )
    panels = [
        _panel("c_k = d / ln(k + 1)", slow, "d = {} d*", ramp(len(slow))),
        _panel("Geometric cooling", fast, "alpha = {}", list(SPARE) * len(fast)),
    ]
    caption = (
        "Simulated chains with their 95% band, and the exact law dashed. A law is converging if "
        f"its mass outside Σ_opt is under {GONE} or fell by a tenth over the last three decades "
        "of k, and stalled if that fell by under a hundredth."
    )
    figure = Figure("cooling", "Cooling schedules and the critical depth", caption, panels, 2)
    return Judgement(evidence.decide(verdicts), text, figure)


def _laws(cells: list[CellResult], schedule: str, setting: str) -> dict[float, Law]:
    """The exact laws of one schedule, by the rising values of one of its settings."""
    key = f"schedule.{setting}"
    chosen = [c for c in cells if c.options.get("schedule") == schedule and c.number(key) > 0]
    laws = {}
    for value, same in sorted(grouped(chosen, lambda cell: cell.number(key)).items()):
        starts = grouped(same, lambda c: (c.text("temperature_start"), c.text("schedule.plateau")))
        laws[value] = Law(next(iter(starts.values())))
    return {value: law for value, law in laws.items() if law.exact}


def _converges(cell: CellResult, span: float) -> bool | None:
    """From the mass outside Σ_opt at the last k, and at `span` times fewer steps."""
    k, outside = cell.curve("k"), 1 - cell.curve("p_sigma_exact")
    earlier = np.flatnonzero((k > 0) & (k <= k[-1] / span))
    if outside[-1] < GONE:
        return True
    if not earlier.size or k[earlier[-1]] < k[-1] / span**2:
        return None
    left = outside[-1] / max(outside[earlier[-1]], GONE)
    return True if left < 0.9 else False if left > 0.99 else None


def _reached(law: Law) -> str:
    return number(law.cell.number("p_sigma_exact"))


def _panel(title: str, laws: dict[float, Law], label: str, colors: list[str]) -> Panel:
    series = [
        one
        for (value, law), color in zip(laws.items(), colors, strict=False)
        for one in law.series("p_sigma", label.format(option(value)), color)
    ]
    return Panel(title, evidence.step_axis(), evidence.share_axis("P(X_k ∈ Σ_opt)"), series)
