"""The grid at a glance: where each setting ends, heat maps, and the effect of each axis."""

from collections.abc import Iterator

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare.comparisons import Comparisons
from pipeline.compare.contests import Contest
from pipeline.compare.pairs import scope_of
from pipeline.compare.results import Arm, Estimate, cell_ids, grouped
from pipeline.report.facets import fitting
from pipeline.report.figure import (
    Axis,
    Block,
    Figure,
    Guide,
    Panel,
    Section,
    Series,
    Tabs,
)
from pipeline.report.limits import choose
from pipeline.report.sections.heat_maps import heat_maps
from pipeline.report.sections.targets import target_blocks
from pipeline.report.styled import StyledResults
from pipeline.wording import counted, p_value

FIRST_ROWS = 20
ROWS_ON_PAPER = 40
MOST_SETTINGS = 1000
MOST_EFFECTS = 48


def overview_section(results: StyledResults, comparisons: Comparisons) -> Section:
    shown = sorted(metrics.SUMMARISED, key=lambda metric: metric != results.primary)
    groups = [
        [heat_maps(results, metric) for metric in shown if metric.unit_range],
        [_effects(results, comparisons, metric) for metric in shown],
        [_final_values(results, metric) for metric in shown],
    ]
    blocks: list[Block] = [Tabs(figures) for g in groups if (figures := list(filter(None, g)))]
    title = "The grid at a glance" if len(results.arms) > 1 else "Targets"
    return Section("grid", title, blocks + target_blocks(results))


def _final_values(results: StyledResults, metric: Metric) -> Figure | None:
    measured = [arm for arm in results.arms if arm.estimate(metric)]
    scopes = grouped(measured, lambda arm: scope_of(arm, metric)).values()
    several = [arms for arms in scopes if len(arms) > 1]
    kept, omitted = choose(results, several, lambda arms: arms, MOST_SETTINGS, len)
    panels = [panel for arms in kept for panel in _final_panels(results, arms, metric)]
    if not panels:
        return None
    caption = (
        "The value at the last step, the best first. Circles are simulated, with 95% intervals "
        "that are not corrected for their number; diamonds are exact."
    )
    title, key = f"Final {metric.label} of each setting", f"final-{metric.name}"
    long_names = max(len(name) for panel in panels for name in panel.y.categories or ()) > 24
    across = min(len(panels), 2) if long_names else fitting(len(panels))
    return Figure(key, title, caption, panels, across, tab=metric.label, omitted=omitted)


def _final_panels(results: StyledResults, arms: list[Arm], metric: Metric) -> Iterator[Panel]:
    """One panel, or for an export as many as it takes to keep each on a page."""
    scored = [(arm, e) for arm in arms if (e := arm.estimate(metric))]
    scored.sort(key=lambda entry: -metric.sign * entry[1].value)
    color_axis, axes = results.color_axis(arms), results.varying_among(arms)
    length = ROWS_ON_PAPER if results.whole else len(scored)
    for start in range(0, len(scored), length):
        own = scored[start : start + length]
        series = [_final_point(row, *entry, metric) for row, entry in enumerate(own)]
        for point, (arm, _) in zip(series, own, strict=True):
            point.color = results.color(arm, color_axis)
        x = Axis(metric.title(arms[0].best_known))
        y = Axis(categories=[arm.describe(axes) or arm.label for arm, _ in own])
        part = f"{start + 1} to {start + len(own)} of {len(scored):,}" * (len(own) < len(scored))
        title = results.instances[arms[0].instance]
        yield Panel(title, x, y, series, subtitle=part, rows=len(own), first_rows=FIRST_ROWS)


def _final_point(row: int, arm: Arm, estimate: Estimate, metric: Metric) -> Series:
    low, high = np.clip(estimate.interval, *metric.limits)
    point = Series([estimate.value], [row], "points", name=arm.label, horizontal=True)
    point.low, point.high, point.cells = [low], [high], cell_ids([arm])
    point.marker = "circle" if estimate.n else "diamond"
    point.notes = [counted(estimate.n, "chain") if estimate.n else "exact"]
    return point


def _effects(results: StyledResults, comparisons: Comparisons, metric: Metric) -> Figure | None:
    every = [contest for axis in results.axes for contest in comparisons.decisive(axis, metric)]
    contests, omitted = choose(results, every, lambda contest: contest.arms, MOST_EFFECTS)
    if not contests:
        return None
    what = (
        "the difference from the leading option"
        if metric.proportion
        else "the chance A that a chain does better than one of the leading option"
    )
    caption = (
        f"For each option, {what}, among cells that match in everything else, with 95% intervals. "
        "A filled mark is a clear difference, after Holm's correction."
    )
    panels = [_effect_panel(results, contest) for contest in contests]
    title = f"Effect of each axis on {metric.label}"
    key = f"effect-{metric.name}"
    return Figure(key, title, caption, panels, fitting(len(panels)), None, metric.label, omitted)


def _effect_panel(results: StyledResults, contest: Contest) -> Panel:
    metric, axis = contest.metric, contest.subject
    pivot = 0 if metric.proportion else 1
    rivals = {comparison.second: comparison for comparison in contest.rivals}
    names = [name for name in contest.entrants if name in rivals or name == contest.leader]
    values = [contest.entrants[name][0].options[axis] for name in names]
    series = []
    for row, (name, value) in enumerate(zip(names, values, strict=True)):
        point = Series([pivot / 2], [row], "points", name=name, color=results.colors[axis, value])
        point.cells = cell_ids(contest.entrants[name])
        if name == contest.leader:
            point.marker, point.notes = "square", ["the leading option"]
        else:
            rival, difference = rivals[name], rivals[name].difference
            point.x, point.horizontal, point.hollow = (
                [pivot - difference.effect],
                True,
                not rival.clear,
            )
            point.low, point.high = [pivot - difference.high], [pivot - difference.low]
            point.notes = ["exact" if contest.exact else f"adjusted {p_value(rival.adjusted)}"]
        series.append(point)
    label = f"difference in {metric.label}" if metric.proportion else f"A on {metric.label}"
    if contest.exact and not metric.proportion:
        label = f"share of settings with the smaller {metric.label}"
    x = Axis(label, limits=None if metric.proportion else (0, 1))
    over = f"{len(contest.within.instances)} instances of " * (contest.unit == "instance")
    notes = [over + contest.within.label, f"against {contest.leader}"]
    notes += ["exact"] * contest.exact + ["best_known"] * contest.best_known
    guides = [Guide("x", pivot / 2)]
    y = Axis(categories=values)
    rows = round(1.4 * len(names))
    return Panel(axis, x, y, series, guides=guides, subtitle=", ".join(notes), rows=rows)
