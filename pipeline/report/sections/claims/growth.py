"""Experiment 6. A power of the size is a line on log–log axes; an exponential, on log–linear."""

from collections import Counter

import numpy as np

from pipeline.compare.results import CellResult, grouped
from pipeline.folder.plan import MOVES
from pipeline.folder.study import Study
from pipeline.report.figure import Axis, Figure, Label, Panel, Series
from pipeline.report.palette import INK, SPARE
from pipeline.report.sections.claims import evidence
from pipeline.report.sections.claims.evidence import Judgement, Law
from pipeline.wording import counted, number

CLAIM = "Without wells (d* = 0), the steps to P(X_k ∈ P*) ≥ 0.9 grow only as a power of the size."
TARGET = 0.9
CLEARLY = 2.0  # one fit wins if the other's residual is this many times as large
FEWEST_SIZES = 4


def judge(study: Study, cells: list[CellResult]) -> Judgement:
    # This schedule does not stretch to fit `steps`, so one curve gives the steps needed.
    sized = [
        cell
        for cell in cells
        if cell.options.get("schedule") == "logarithmic" and cell.number("problem.size") > 0
    ]
    families = {
        name: [Law(same) for same in grouped(members, evidence.landscape).values()]
        for name, members in _families(sized).items()
    }
    smooth, rugged = {}, {}
    for name, laws in families.items():
        laws = sorted((law for law in laws if law.exact or law.simulated), key=_size)
        depths = [law.cell.number("depth") for law in laws]
        if len({_size(law) for law in laws}) >= FEWEST_SIZES:
            if any(depth > 0 for depth in depths):
                rugged[name] = laws
            elif 0 in depths:
                smooth[name] = laws
    if not smooth:
        return evidence.lacking(f"logarithmic cooling at {FEWEST_SIZES} sizes of a problem")

    verdicts, sentences = zip(*(_fit(name, laws) for name, laws in smooth.items()), strict=True)
    text = " ".join([*sentences, *(_spread(name, laws) for name, laws in rugged.items())])
    colors = dict(zip([*smooth, *rugged], SPARE * len(families), strict=False))
    panels = [
        _panel(title, group, colors, joined=group is smooth)
        for title, group in (("Without wells", smooth), ("With wells", rugged))
        if group
    ]
    caption = (
        "Under logarithmic cooling, a point an instance. A filled one is from the exact law, and a "
        "hollow one is the first checkpoint at which simulated chains reach the target. d* is "
        "known for the sizes that have an exact analysis. "
        f"A fit wins if the other's residual is {CLEARLY:g} times as large."
    )
    figure = Figure("growth", f"Steps to P(X_k ∈ P*) ≥ {TARGET}", caption, panels, columns=2)
    return Judgement(evidence.decide(verdicts), text, figure)


def _families(cells: list[CellResult]) -> dict[str, list[CellResult]]:
    """Cells that differ in size and instance alone, named by what sets them apart."""

    def settings(cell: CellResult) -> tuple[str, ...]:
        keys = ("problem.objectives", "problem.jump", "problem.k", MOVES, "schedule.scale")
        rest = (f"{key}={cell.options[key]}" for key in keys if key in cell.options)
        return cell.options["problem"], evidence.rule(cell), *rest

    groups = grouped(cells, settings)
    named = {}
    for parts, members in groups.items():
        rivals = [other for other in groups if other[0] == parts[0]]
        apart = [part for part in parts[1:] if any(part not in other for other in rivals)]
        named[", ".join([parts[0], *apart])] = members
    return named


def _size(law: Law) -> float:
    return law.cell.number("problem.size")


def _needed(law: Law) -> float:
    """The first step at the target or, without the exact law, the first checkpoint; or infinity."""
    if np.isfinite(step := law.cell.number("k90_pareto_exact")):
        return max(step, 1.0)
    share = law.cell.curve("p_pareto_exact" if law.exact else "p_pareto")
    reached = law.cell.curve("k")[share >= TARGET]
    return max(float(reached[0]), 1.0) if reached.size else np.inf


def _fit(name: str, laws: list[Law]) -> tuple[bool | None, str]:
    sizes, steps = np.array([(_size(law), _needed(law)) for law in laws]).T
    if np.isinf(steps).any():
        return None, f"On {name}, size {sizes[np.isinf(steps)][0]:g} does not reach the target."
    ends = (
        f"from {number(steps[0])} at size {sizes[0]:g} to {number(steps[-1])} at size {sizes[-1]:g}"
    )
    slopes, residuals = [], []
    for x in (np.log(sizes), sizes):
        line = np.polyfit(x, np.log(steps), 1)
        slopes.append(line[0])
        residuals.append(np.linalg.norm(np.polyval(line, x) - np.log(steps)) + 1e-9)
    if residuals[1] > CLEARLY * residuals[0]:
        return True, f"On {name} they grow as size to the power {slopes[0]:.1f}, {ends}."
    if residuals[0] > CLEARLY * residuals[1]:
        return False, f"On {name} they grow by a factor of {np.exp(slopes[1]):.2f} a size, {ends}."
    return None, f"On {name} they go {ends}, which fits a power and an exponential alike."


def _spread(name: str, laws: list[Law]) -> str:
    steps = np.array([_needed(law) for law in laws])
    reached, missed = steps[np.isfinite(steps)], np.flatnonzero(np.isinf(steps))
    parts = []
    if reached.size:
        parts.append(f"{reached.size} need from {number(reached.min())} to {number(reached.max())}")
    if missed.size:
        budget = min(laws[i].cell.number("steps") for i in missed)
        parts.append(f"{missed.size} fall short after {number(budget)}")
    return (
        f"On {name}, which has wells, of {counted(len(laws), 'instance')} of sizes "
        f"{_size(laws[0]):g} to {_size(laws[-1]):g}, {' and '.join(parts)} steps."
    )


def _panel(
    title: str, families: dict[str, list[Law]], colors: dict[str, str], joined: bool
) -> Panel:
    series, labels = [], []
    for name, laws in families.items():
        sizes, steps = np.array([(_size(law), _needed(law)) for law in laws]).T
        exact, reached = np.array([law.exact is not None for law in laws]), np.isfinite(steps)
        color = colors[name]
        if joined:
            series.append(Series(sizes[reached], steps[reached], label=name, color=color))
        for kind, at in (("exact", reached & exact), ("simulated", reached & ~exact)):
            if at.any():
                marks = Series(sizes[at], steps[at], "points", name, f"{name}, {kind}", color)
                marks.hollow = kind == "simulated"
                series.append(marks)
        if not reached.all():
            budgets = np.array([law.cell.number("steps") for law in laws])[~reached]
            label = "not reached in so many steps"
            never = Series(sizes[~reached], budgets, "points", label, f"{name}, {label}", INK)
            never.marker, never.hollow, never.size = "up", True, 9
            series.append(never)
            for (size, budget), same in Counter(zip(sizes[~reached], budgets, strict=True)).items():
                if same > 1:
                    labels.append(Label(size, budget, f"× {same}\u2003", "end"))
    ticks = sorted({_size(law) for laws in families.values() for law in laws})
    x = Axis("problem size", log=joined, ticks=ticks if len(ticks) <= 10 else None)
    return Panel(title, x, Axis("steps needed", log=True), series, labels=labels)
