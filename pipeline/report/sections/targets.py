"""How many steps it takes to reach a target, and how that grows with the problem's size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare.families import given_size
from pipeline.compare.options import BUDGET, setting
from pipeline.compare.results import Arm, cell_ids, grouped
from pipeline.report.facets import divide, fitting
from pipeline.report.figure import Axis, Block, Figure, Panel, Series, Table, TableEntry, Tabs
from pipeline.report.limits import choose, first_rows
from pipeline.report.palette import GREY
from pipeline.report.sections.convergence import has_final_value_only
from pipeline.report.styled import StyledResults
from pipeline.wording import interval, number

TARGETS = [(metric, metric.target) for metric in metrics.RANKED if metric.target is not None]
MOST_PANELS = 48
MOST_ROWS = 1000

METHOD = (
    "Under a schedule that does not depend on steps, this is the first step at which the exact law "
    "reaches the target. Without that step, it is a range: the two checkpoints between which the "
    "curve gets there, drawn at the later one. A schedule or algorithm that stretches to fit steps "
    "needs a run for each budget: there it is the least steps whose last checkpoint reaches the "
    "target, so sweep steps to resolve it."
)


@dataclass(frozen=True)
class Needed:
    """`at most`: the smallest budget tried was enough. `never`: `steps`, the largest, was not."""

    steps: float
    kind: Literal["reached", "at most", "never"]
    earliest: float | None = None
    """The step after the checkpoint before, if only checkpoints are known."""
    cells: Sequence[str] = field(default=(), compare=False)

    def __str__(self) -> str:
        if self.kind == "reached" and self.earliest is not None and self.earliest < self.steps:
            return interval(self.earliest, self.steps)
        prefix = {"reached": "", "at most": "at most ", "never": "not reached in "}[self.kind]
        return prefix + number(self.steps)


def steps_needed(arms: list[Arm], metric: Metric, target: float) -> Needed | None:
    """For arms that differ in their budget alone."""
    target -= 1e-12
    ends = [
        (max(cell.number("steps") for cell in e.cells), e)
        for arm in arms
        if (e := arm.exact(metric) or arm.simulated(metric))
    ]
    if not ends or has_final_value_only(ends[0][1].cells[0], metric.name):
        return None
    if ends[0][1].n and arms[0].cells[0].text("stop") not in ("", "covered"):
        return None  # its chains ended at another target, and might yet have reached this one
    ends.sort(key=lambda end: end[0])
    if arms[0].cells[0].traits.stretches:
        for i, (steps, estimate) in enumerate(ends):
            if estimate.value >= target:
                return Needed(steps, "reached" if i or steps == 0 else "at most")
        return Needed(ends[-1][0], "never")
    # Every budget samples one curve, and the longest run has the most of it.
    steps, estimate = ends[-1]
    if not estimate.n and np.isfinite(step := estimate.cells[0].number(metric.crossing)):
        return Needed(step, "reached")
    k, curve = estimate.curve(metric)
    for place in np.flatnonzero(curve >= target)[:1]:
        return Needed(float(k[place]), "reached", float(k[place - 1] + 1) if place else None)
    return Needed(steps, "never")


def target_blocks(results: StyledResults) -> list[Block]:
    axes = [axis for axis in results.axes if axis not in BUDGET]
    ladders = grouped(results.arms, lambda arm: (arm.instance, arm.describe(axes)))
    needed = {
        metric: {
            arms[0]: replace(found, cells=cell_ids(arms))
            for arms in ladders.values()
            if (found := steps_needed(arms, metric, target))
        }
        for metric, target in TARGETS
    }
    figures = [_figure(results, axes, m, target, needed[m]) for m, target in TARGETS]
    drawn = [figure for figure in figures if figure]
    blocks: list[Block] = [Tabs(drawn)] if drawn else []
    if any(needed.values()):
        table = _table(results, axes, [arms[0] for arms in ladders.values()], needed)
        table.cells = list(map(cell_ids, ladders.values()))
        blocks.append(first_rows(results, table, MOST_ROWS))
    return blocks


def _table(
    results: StyledResults,
    axes: list[str],
    arms: list[Arm],
    needed: dict[Metric, dict[Arm, Needed]],
) -> Table:
    def entry(found: Needed | None) -> TableEntry | None:
        if found is None:
            return None
        if found.kind == "reached":
            return TableEntry(str(found), found.steps)
        return TableEntry(str(found), order=math.inf if found.kind == "never" else found.steps)

    targets = [(metric, target) for metric, target in TARGETS if needed[metric]]
    header = ["instance", *axes, *(f"{m.label} ≥ {target}" for m, target in targets)]
    rows = [
        [
            results.instances[arm.instance] + (" (best_known)" if arm.best_known else ""),
            *(arm.options.get(axis) for axis in axes),
            *(entry(needed[metric].get(arm)) for metric, _ in targets),
        ]
        for arm in arms
    ]
    caption = METHOD
    if any(arm.best_known for arm in arms):
        caption += " Against a best_known reference, the steps are lower bounds."
    return Table("steps-needed", "Steps to reach a target", caption, header, rows, len(rows) > 6)


def _figure(
    results: StyledResults,
    axes: list[str],
    metric: Metric,
    target: float,
    needed: dict[Arm, Needed],
) -> Figure | None:
    sized = [arm for arm in needed if np.isfinite(given_size(arm))]
    families = {
        family: arms
        for family, arms in grouped(sized, results.family).items()
        if len({given_size(arm) for arm in arms}) > 1
    }
    by_size = bool(families)
    if not by_size:
        # Across unlike instances, bounds alone read better in the table.
        if not any(n.kind == "reached" for n in needed.values()):
            return None
        families = {"": list(needed)}
    planned = []
    for family, arms in families.items():
        decades = np.log10(np.maximum([needed[arm].steps for arm in arms], 1))
        limits = (10 ** np.floor(decades.min() - 1e-9), 10 ** np.ceil(decades.max()))
        color_axis = next((a for a in results.varying_among(arms) if a in axes), None)
        for subtitle, members in divide(arms, [a for a in axes if a != color_axis]):
            if len({arm.instance for arm in members}) > 1:
                panel = _panel(results, {arm: needed[arm] for arm in members}, color_axis, by_size)
                panel.title, panel.subtitle, panel.y.limits = family, subtitle, limits
                planned.append((panel, members))
    if not planned:
        return None
    planned, omitted = choose(results, planned, lambda entry: entry[1], MOST_PANELS)
    goal, panels = f"{metric.label} ≥ {target}", [panel for panel, _ in planned]
    key, title, caption = f"steps-{metric.name}", f"Steps to reach {goal}", METHOD
    if any(each.steps == 0 for each in needed.values()):
        caption += " Where X_0 is already at the target, the 0 steps cannot be drawn."
    return Figure(key, title, caption, panels, fitting(len(panels)), tab=goal, omitted=omitted)


def _panel(
    results: StyledResults, needed: dict[Arm, Needed], color_axis: str | None, by_size: bool
) -> Panel:
    used = {arm.instance for arm in needed}
    instances = [instance for instance in results.instances if instance in used]
    lines = grouped(needed, lambda arm: arm.options.get(color_axis or "", ""))
    series = []
    for i, (value, arms) in enumerate(lines.items()):
        x = np.array([given_size(a) if by_size else instances.index(a.instance) for a in arms])
        order = np.argsort(x)
        x, found = x[order].astype(float), [needed[arms[j]] for j in order]
        y = np.array([n.steps or np.nan for n in found])  # a log axis has no 0
        kinds = np.array([n.kind for n in found])
        label = setting(color_axis, value) if color_axis and value else ""
        color = results.color(arms[0], color_axis)
        reached = np.where(kinds == "reached", y, np.nan)
        line = Series(x, reached, "line" if by_size else "points", label, color=color)
        line.marker, line.notes = "circle", [str(n) for n in found]
        line.cells = [cell for each in found for cell in each.cells]
        if by_size:  # each mark is at its true size, and later ones are smaller
            line.size = 8 - 1.5 * (i % 4)
        else:
            line.shift = min(9, 50 / len(lines)) * (i - (len(lines) - 1) / 2)
        series.append(line)
        for kind in ("never", "at most"):
            if (at := np.flatnonzero(kinds == kind)).size:
                marks = Series(
                    x[at],
                    y[at],
                    "points",
                    name=label,
                    color=color,
                    size=line.size + 2,
                    shift=line.shift,
                )
                marks.marker, marks.hollow = "up" if kind == "never" else "down", True
                marks.notes = [str(found[j]) for j in at]
                marks.cells = [cell for j in at for cell in found[j].cells]
                series.append(marks)
    for marker, label in (("up", "not reached in so many steps"), ("down", "at most so many")):
        if shape := next((s.marker for s in series if s.marker == marker), None):
            series.append(Series([], [], "points", label, color=GREY, marker=shape, hollow=True))
    sizes = sorted({given_size(arm) for arm in needed})
    x_axis = Axis("problem size", log=True, ticks=sizes if len(sizes) <= 8 else None)
    if not by_size:
        x_axis = Axis("instance", categories=[results.instances[i] for i in instances])
    bound = " (lower bound, best_known)" if any(arm.best_known for arm in needed) else ""
    return Panel("", x_axis, Axis("steps" + bound, log=True), series)
