"""The grid at a glance: where each setting ends, heat maps, and the effect of each axis."""

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare.comparisons import Comparisons
from pipeline.compare.contests import Contest
from pipeline.compare.results import grouped
from pipeline.report.facets import fitting, spread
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
from pipeline.report.sections.heat_maps import heat_maps
from pipeline.report.sections.targets import target_blocks
from pipeline.report.styled import StyledResults
from pipeline.wording import counted, p_value

MOST_ROWS = 20
MOST_PANELS = 60
MOST_EFFECTS = 12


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
    panels = []
    scopes = grouped(results.arms, lambda arm: (arm.instance, metric.weighted and arm.weights))
    for arms in list(scopes.values())[:MOST_PANELS]:
        scored = [(arm, e) for arm in arms if (e := arm.estimate(metric))]
        if len(scored) < 2:
            continue
        best = sorted(scored, key=lambda entry: -metric.sign * entry[1].value)[:MOST_ROWS]
        color_axis, series = results.color_axis(arms), []
        for row, (arm, estimate) in enumerate(best):
            low, high = np.clip(estimate.interval, *metric.limits)
            point = Series([estimate.value], [row], "points", name=arm.label, horizontal=True)
            point.low, point.high, point.color = [low], [high], results.color(arm, color_axis)
            point.marker = "circle" if estimate.n else "diamond"
            point.notes = [counted(estimate.n, "chain") if estimate.n else "exact"]
            series.append(point)
        axes = results.varying_among(arms)
        x = Axis(metric.title(arms[0].best_known))
        y = Axis(categories=[arm.describe(axes) or arm.label for arm, _ in best])
        subtitle = f"the best {len(best)} of {len(scored):,}" if len(best) < len(scored) else ""
        title = results.instances[arms[0].instance]
        panels.append(Panel(title, x, y, series, subtitle=subtitle, rows=len(best)))
    if not panels:
        return None
    caption = (
        "The value at the last step, the best first. Circles are simulated, with 95% intervals "
        "that are not corrected for their number; diamonds are exact."
    )
    if len(scopes) > MOST_PANELS:
        caption += f" The first {MOST_PANELS} instances are drawn."
    title = f"Final {metric.label} of each setting"
    long_names = max(len(name) for panel in panels for name in panel.y.categories or ()) > 24
    across = min(len(panels), 2) if long_names else fitting(len(panels))
    return Figure(f"final-{metric.name}", title, caption, panels, across, tab=metric.label)


def _effects(results: StyledResults, comparisons: Comparisons, metric: Metric) -> Figure | None:
    by_axis = [own for axis in results.axes if (own := comparisons.decisive(axis, metric))]
    contests = [
        each for own in by_axis for each in spread(own, max(MOST_EFFECTS // len(by_axis), 1))
    ]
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
    if len(contests) < (total := sum(map(len, by_axis))):
        caption += f" These are {len(contests)} of {total:,} panels; comparisons.csv has them all."
    panels = [_effect_panel(results, contest) for contest in contests]
    title = f"Effect of each axis on {metric.label}"
    key = f"effect-{metric.name}"
    return Figure(key, title, caption, panels, fitting(len(panels)), tab=metric.label)


def _effect_panel(results: StyledResults, contest: Contest) -> Panel:
    metric, axis = contest.metric, contest.subject
    pivot = 0 if metric.proportion else 1
    rivals = {comparison.second: comparison for comparison in contest.rivals}
    names = spread([name for name in contest.entrants if name in rivals], MOST_ROWS)
    names = [name for name in contest.entrants if name in names or name == contest.leader]
    values = [contest.entrants[name][0].options[axis] for name in names]
    series = []
    for row, (name, value) in enumerate(zip(names, values, strict=True)):
        point = Series([pivot / 2], [row], "points", name=name, color=results.colors[axis, value])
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
