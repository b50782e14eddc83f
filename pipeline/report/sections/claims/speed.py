"""Experiment 2. Of two chains with one equilibrium, the larger spectral gap gets there sooner."""

import numpy as np

from pipeline.compare.results import CellResult
from pipeline.folder.study import Study
from pipeline.report.figure import Axis, Figure, Panel, Series
from pipeline.report.sections.claims import evidence
from pipeline.report.sections.claims.evidence import Judgement
from pipeline.wording import counted, number

CLAIM = "product, which the paper calls better than sum, reaches their common equilibrium sooner."
RULES = ("product", "sum")
TIE = 1e-3


def judge(study: Study, cells: list[CellResult]) -> Judgement:
    rules = evidence.by_temperature(cells)
    both = {
        c: (law, rules["sum"][c])
        for c, law in rules.get("product", {}).items()
        if c in rules.get("sum", {})
    }
    pairs = {
        c: pair for c, pair in both.items() if all(w.cell.number("spectral_gap") > 0 for w in pair)
    }
    if not pairs:
        return evidence.lacking("the spectral gaps of product and sum at one temperature")
    cs = list(pairs)
    times = np.array([[1 / law.cell.number("spectral_gap") for law in pairs[c]] for c in cs])
    ratios = times[:, 0] / times[:, 1]
    wins, losses = int((ratios < 1 - TIE).sum()), int((ratios > 1 + TIE).sum())
    holds = None if wins and losses else wins > 0

    apart = max(
        abs(a.cell.number("p_pareto_stationary") - b.cell.number("p_pareto_stationary"))
        for a, b in pairs.values()
    )
    coldest = [law.cell for law in pairs[cs[-1]]]
    text = (
        f"On {coldest[0].text('instance_label')}, their equilibrium P(X ∈ P*) "
        f"{'is the same' if apart < 1e-9 else f'differs by up to {number(apart)}'}. Of "
        f"{counted(len(cs), 'temperature')}, product relaxes faster at {wins} and sum at {losses}. "
        f"At c = {number(cs[-1])}, product's relaxation time is {number(times[-1, 0])} steps and "
        f"sum's {number(times[-1, 1])}. Their critical depths are "
        f"{number(coldest[0].number('depth'))} and {number(coldest[1].number('depth'))}."
    )

    lines = [
        Series(cs, times[:, i], label=name, color=evidence.color(name), marker="circle")
        for i, name in enumerate(RULES)
    ]
    y = Axis("1 / spectral gap (steps)", log=True)
    panels = [Panel("Relaxation time", evidence.temperature_axis(cs), y, lines)]
    shown = min([c for c in cs if all(law.simulated for law in pairs[c])] or [cs[len(cs) // 2]])
    curves = [
        series
        for name, law in zip(RULES, pairs[shown], strict=True)
        for series in law.series("p_sigma", name, evidence.color(name))
    ]
    x, y = evidence.step_axis(), evidence.share_axis("P(X_k ∈ Σ_opt)")
    panels.append(Panel(f"The way there, at c = {number(shown)}", x, y, curves))
    caption = (
        "Left: temperatures at which rounding would decide a gap are left out. "
        "Right: simulated chains with their 95% band, and the exact law dashed."
    )
    return Judgement(
        holds, text, Figure("speed", "Speed to equilibrium", caption, panels, columns=2)
    )
