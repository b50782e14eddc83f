"""The schedules that were found by search, beside the others, and how far each falls short."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare.options import UNSET
from pipeline.compare.results import Arm, Estimate, cell_ids, grouped
from pipeline.report.facets import fitting, spread
from pipeline.report.figure import (
    Axis,
    Block,
    Figure,
    Headline,
    Panel,
    Section,
    Series,
    Table,
    TableEntry,
    Tabs,
)
from pipeline.report.limits import choose, first_rows, left_out
from pipeline.report.palette import OPTION_COLORS, SPARE, distinct, ramp
from pipeline.report.styled import StyledResults
from pipeline.wording import apart, counted, interval, number

MOST_PANELS = 12
MOST_RIVALS = 8
MOST_ROWS = 500
_TIE = 1e-9
_RANGE = 30.0

LOCAL = (
    "Each optimal schedule is a local optimum for its own instance, rule and budget. A better one "
    "may exist, and on another instance it is just a schedule."
)


@dataclass(frozen=True)
class Rival:
    """Another schedule, with its value from the exact law if it has one, or else from chains."""

    arm: Arm
    label: str
    estimate: Estimate
    shortfall: float


@dataclass(frozen=True)
class Contest:
    """An optimal schedule, and the cells that differ from it in their schedule alone."""

    instance: str
    conditions: str
    arm: Arm
    metric: Metric
    best: float
    rivals: list[Rival]
    """The nearest first."""

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [self.instance, self.conditions]))

    @property
    def arms(self) -> list[Arm]:
        return [self.arm, *(rival.arm for rival in self.rivals)]

    def beats(self, rival: Rival, margin: float = 0.0) -> bool | None:
        """Whether it is ahead by over `margin`. None if the chains cannot tell."""
        ends = rival.estimate.interval if rival.estimate.n else (rival.estimate.value,) * 2
        leads = [self.metric.sign * (self.best - end) > margin for end in ends]
        return leads[0] if leads[0] == leads[1] and not np.isnan(ends[0]) else None


def contests(results: StyledResults) -> list[Contest]:
    own = [axis for axis in results.axes if axis.partition(".")[0] == "schedule"]
    shared = [axis for axis in results.axes if axis not in own]
    arms = [arm for arm in results.arms if arm.cells[0].traits.has_exact_law]
    by_name, found = {metric.name: metric for metric in metrics.RANKED}, []
    targets = {cell.text("optimal_for") for cell in results.cells} - {""}
    for members in grouped(arms, lambda arm: (arm.instance, arm.describe(shared))).values():
        optimal = [arm for arm in members if arm.cells[0].text("optimal_for") in by_name]
        for arm in optimal:
            metric = by_name[arm.cells[0].text("optimal_for")]
            if (best := arm.exact(metric) or arm.simulated(metric)) is None:
                continue
            rivals = [
                Rival(other, _label(other, own), e, metric.sign * (best.value - e.value))
                for other in members
                if other not in optimal and (e := other.exact(metric) or other.simulated(metric))
            ]
            rivals.sort(key=lambda rival: rival.shortfall)
            target = f"for {metric.name}" * (len(targets) > 1)
            conditions = ", ".join(filter(None, [arm.describe(shared), target]))
            instance = results.instances[arm.instance]
            found.append(Contest(instance, conditions, arm, metric, best.value, rivals))
    return found


def _label(arm: Arm, axes: list[str]) -> str:
    given = [axis for axis in axes if arm.options.get(axis) not in (UNSET, "auto")]
    return arm.describe(given) or arm.cells[0].options.get("schedule", "")


def optimal_section(results: StyledResults) -> Section | None:
    if not any(cell.text("optimal_for") for cell in results.cells):
        return None
    found = contests(results)
    if not found:
        return None
    details = [sentence(contest) for contest in found[:MOST_PANELS]]
    if len(found) > MOST_PANELS:
        details.append(f"The table has {len(found) - MOST_PANELS:,} more.")
    blocks: list[Block] = [
        Headline("The best schedule found, and the others", details, [LOCAL], listed=True),
        Tabs([schedules_figure(results, found, from_end) for from_end in (False, True)]),
        first_rows(results, _table(found), MOST_ROWS),
    ]
    return Section("optimal", "The best schedule", blocks)


def sentence(contest: Contest) -> str:
    text = f"{contest.title}: {contest.metric.label} ends at {number(contest.best)}"
    if not contest.rivals:
        return f"{text}. No other schedule ran there."
    first, last = contest.rivals[0], contest.rivals[-1]
    if first.estimate.n:
        verdict = f"whose chains give {_estimate(first.estimate)}"
    elif abs(first.shortfall) <= _TIE * abs(contest.best):
        verdict = "which does as well"
    elif first.shortfall < 0:
        verdict = f"which does better, with {apart(first.estimate.value, contest.best)[0]}"
    else:
        verdict = f"short by {number(first.shortfall, 2)}"
    text += f". The nearest is {first.label}, {verdict}"
    if last is not first and last.shortfall > 0 and not last.estimate.n:
        text += f"; the farthest is {last.label}, short by {number(last.shortfall, 2)}"
    return f"{text}."


def _estimate(estimate: Estimate) -> str:
    spread_known = estimate.n and not np.isnan(estimate.interval[0])
    return number(estimate.value) + (f" ({interval(*estimate.interval)})" if spread_known else "")


def _table(found: list[Contest]) -> Table:
    rows: list[list[Any]] = []
    for contest in found:
        start = [contest.instance, contest.conditions, contest.metric.label]
        source = "exact law" if contest.arm.exact(contest.metric) else "chains"
        rows.append(
            [*start, "optimal", TableEntry(number(contest.best), contest.best), None, source]
        )
        for rival in contest.rivals:
            estimate = rival.estimate
            value = TableEntry(_estimate(estimate), estimate.value)
            source = counted(estimate.n, "chain") if estimate.n else "exact law"
            rows.append([*start, rival.label, value, rival.shortfall, source])
    header = ["instance", "setting", "target", "schedule", "at the last step", "short by", "from"]
    caption = (
        "How far each schedule ends from the optimal one, with all else equal. Below 0, it does "
        "better. A value from chains has its 95% interval, and its shortfall is as uncertain."
    )
    cells = [cell_ids([arm]) for contest in found for arm in contest.arms]
    title = "Shortfall from the optimal schedule"
    return Table("shortfalls", title, caption, header, rows, len(rows) > 24, cells)


def schedules_figure(results: StyledResults, found: list[Contest], from_end: bool) -> Figure:
    kept, omitted = choose(results, found, lambda contest: contest.arms, MOST_PANELS)
    shown = [(c, c.rivals if results.whole else spread(c.rivals, MOST_RIVALS)) for c in kept]
    if any(len(rivals) < len(contest.rivals) for contest, rivals in shown):
        drawn = [arm for c, rivals in shown for arm in (c.arm, *(rival.arm for rival in rivals))]
        counts = f"At most {MOST_PANELS} panels of {MOST_RIVALS} other schedules are drawn."
        omitted = left_out(results, counts, [arm for c in found for arm in c.arms], drawn)
    arms = {rival.label: rival.arm for _, rivals in shown for rival in rivals}
    colors = [results.color(arm, "schedule") for arm in arms.values()]
    if colors and not distinct(colors):
        colors = list(SPARE) if len(arms) <= len(SPARE) else ramp(len(arms))
    color_of = dict(zip(arms, colors, strict=False))
    panels = []
    for contest, rivals in shown:
        lines = [_line(results, r.arm, r.label, color_of[r.label], from_end) for r in rivals]
        best = _line(results, contest.arm, "optimal", OPTION_COLORS["optimal"], from_end)
        best.width = 2.4
        usual = np.median(np.asarray(best.y)) if len(np.asarray(best.y)) else 1.0
        known = np.concatenate([[usual * _RANGE, usual / _RANGE], *(np.ravel(s.y) for s in lines)])
        best.y = np.clip(best.y, known[known > 0].min(), known.max())
        x = Axis("steps left" if from_end else "step k", log=from_end)
        y = Axis("temperature c_k", log=True)
        panels.append(Panel(contest.instance, x, y, [*lines, best], subtitle=contest.conditions))
    caption = (
        "The optimal schedule is constant on pieces, and need not fall. Where it is so cold that "
        "no uphill move is made, or the chain later forgets where it was, its value has no effect. "
        f"A piece beyond the other schedules, and {_RANGE:g} times beyond its own median, is drawn "
        "at that edge: the folder's schedules/ has the numbers."
    )
    tab = "The last steps" if from_end else "The whole run"
    key, title = "optimal-end" if from_end else "optimal", f"Schedules: {tab.lower()}"
    return Figure(key, title, caption, panels, fitting(len(panels)), tab=tab, omitted=omitted)


def _line(results: StyledResults, arm: Arm, label: str, color: str, from_end: bool) -> Series:
    cell = arm.cells[0]
    table = results.study.schedule(cell.id)
    k, c = table["k"].to_numpy(float), table["temperature"].to_numpy(float)
    if cell.text("optimal_for"):  # each piece from its first step to its last
        k, c = np.column_stack([np.append(0, k)[:-1] + 1, k]).ravel(), c.repeat(2)
    if from_end:
        k, c = (cell.number("steps") + 1 - k)[::-1], c[::-1]
    line = Series(k, c, label=label, color=color, cells=cell_ids([arm]), shared=True)
    line.marker = "circle" if len(set(k)) == 1 else None
    return line
