"""The grid at a glance: where each setting ends, heat maps, and the effect of each axis."""

from collections import Counter
from itertools import combinations

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare.comparisons import Comparisons, Contest
from pipeline.compare.results import Arm, K, grouped
from pipeline.report.facets import fitting, spread
from pipeline.report.figure import (
    Axis,
    Block,
    Figure,
    Guide,
    Panel,
    Scale,
    Section,
    Series,
    Tabs,
    Tiles,
)
from pipeline.report.palette import HEAT
from pipeline.report.sections.targets import target_blocks
from pipeline.report.styled import StyledResults
from pipeline.wording import capital, counted, p_value

MOST_ROWS = 20
MOST_PANELS = 60
MOST_TILES_A_SIDE = 24
INSTANCE = "instance"


def overview_section(results: StyledResults, comparisons: Comparisons) -> Section:
    shown = sorted(metrics.SUMMARISED, key=lambda metric: metric != results.primary)
    groups = [
        [_heat_maps(results, metric) for metric in shown if metric.unit_range],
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


def _heat_maps(results: StyledResults, metric: Metric) -> Figure | None:
    arms = [arm for arm in results.arms if arm.estimate(metric)]
    instances = grouped(arms, lambda arm: arm.instance)
    panels = []
    if len(instances) > 1:
        panels += [
            _heat_map(results, arms, INSTANCE, a, metric) for a in results.varying_among(arms)
        ]
    for own in instances.values():
        if len(panels) < MOST_PANELS:
            pairs = combinations(results.varying_among(own), 2)
            panels += [_heat_map(results, own, first, second, metric) for first, second in pairs]
    drawn = list(filter(None, panels))
    if not drawn:
        return None
    caption = (
        "The value at the last step. A tile is the mean, within one instance, over the options of "
        "other axes that all its panel's tiles have."
    )
    best_known = any(arm.best_known for arm in arms)
    if best_known and metric.bound:
        kind = "an upper" if metric.bound == "upper" else "a lower"
        caption += f" {metric.bound_sign} marks {kind} bound, against a best_known reference."
    scale = Scale(metric.title(best_known), (0, 1), HEAT)
    title = capital(f"{metric.label} over pairs of axes")
    key = f"heat-{metric.name}"
    return Figure(key, title, caption, drawn, fitting(len(drawn)), scale, metric.label)


def _heat_map(
    results: StyledResults, arms: list[Arm], down: str, across: str, metric: Metric
) -> Panel | None:
    def value_on(arm: Arm, axis: str) -> str | None:
        return results.instances[arm.instance] if axis == INSTANCE else arm.options.get(axis)

    def order(axis: str, side: int) -> list[str]:
        used = {key[side] for key in tiles}
        known = results.instances.values() if axis == INSTANCE else results.options[axis]
        return spread([value for value in known if value in used], MOST_TILES_A_SIDE)

    tiles = grouped(arms, lambda arm: (value_on(arm, down), value_on(arm, across)))
    tiles = {key: members for key, members in tiles.items() if None not in key}
    filled = Counter(row for row, _ in tiles)
    tiles = {key: members for key, members in tiles.items() if filled[key[0]] > 1}
    every = [arm for members in tiles.values() for arm in members]
    hidden = [axis for axis in results.varying_among(every) if axis not in (down, across)]
    tiles = _balanced(tiles, [a for a in hidden if all(a in arm.options for arm in every)])
    rows, cols = order(down, 0), order(across, 1)
    if len(rows) < 2 or len(cols) < 2:
        return None
    places = [(i, j) for i, r in enumerate(rows) for j, c in enumerate(cols) if (r, c) in tiles]
    values, texts = [], []
    for i, j in places:
        members = tiles[rows[i], cols[j]]
        values.append(float(np.mean([e.value for a in members if (e := a.estimate(metric))])))
        bound = metric.bound_sign if members[0].best_known else ""
        texts.append(bound + _two_places(values[-1]))
    y, x = np.array(places, dtype=float).T
    hidden = [a for a in hidden if any(a in results.varying_among(own) for own in tiles.values())]
    notes = [f"mean over {', '.join(hidden)}"] if hidden else []
    if len(places) < len(tiles):
        notes.append("some values left out")
    return Panel(
        f"By instance and {across}" if down == INSTANCE else results.instances[arms[0].instance],
        Axis(across, categories=cols),
        Axis("" if down == INSTANCE else down, categories=rows),
        tiles=Tiles(x - 0.5, x + 0.5, y - 0.5, y + 0.5, values, texts),
        subtitle="; ".join(notes),
        rows=round(1.6 * len(rows)),
    )


def _balanced(tiles: dict[K, list[Arm]], axes: list[str]) -> dict[K, list[Arm]]:
    """Only the arms whose options on these axes occur in every tile, so that means compare."""
    if not tiles:
        return tiles
    common = set.intersection(*({arm.describe(axes) for arm in own} for own in tiles.values()))
    kept = {key: [a for a in own if a.describe(axes) in common] for key, own in tiles.items()}
    return kept if common else {}


def _two_places(value: float) -> str:
    """1 and 0 are kept for all and none."""
    if value < 1e-9 or value > 1 - 1e-9:
        return f"{value:.0f}"
    return ">.99" if value >= 0.995 else "<.01" if value < 0.005 else f"{value:.2f}"


def _effects(results: StyledResults, comparisons: Comparisons, metric: Metric) -> Figure | None:
    own = [contest for contest in comparisons.axes if contest.metric == metric]
    # Of an axis's sampled and exact contests, the one that covers more arms; else the sampled.
    contests = [
        max(same, key=lambda contest: sum(map(len, contest.entrants.values())))
        for same in grouped(own, lambda contest: contest.subject).values()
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
    notes = [f"against {contest.leader}"]
    notes += ["exact"] * contest.exact + ["best_known"] * contest.best_known
    guides = [Guide("x", pivot / 2)]
    y = Axis(categories=values)
    rows = round(1.4 * len(names))
    return Panel(axis, x, y, series, guides=guides, subtitle=", ".join(notes), rows=rows)
