"""What a single run attains: attainment surfaces, their differences, and the time to targets."""

from itertools import islice

import moocore
import numpy as np

from mosa_core.scoring.metrics.quality import HYPERVOLUME
from pipeline.compare.results import Arm, CellResult, cell_ids, grouped
from pipeline.compare.statistics import Floats
from pipeline.report.facets import columns, fitting, reveal, spread
from pipeline.report.figure import Axis, Block, Figure, Panel, Scale, Series, Tabs, Tiles
from pipeline.report.limits import choose
from pipeline.report.palette import DIVERGING, GREY
from pipeline.report.sections.convergence import has_final_value_only
from pipeline.report.sections.fronts import REFERENCE_COLOR, Featured, Objectives, reference_label
from pipeline.report.styled import StyledResults
from pipeline.wording import counted

MOST_RUNS = 100
MOST_CORNERS = 300
MOST_DIFFERENCES = 12
MOST_WITH_SPREAD = 3
LATTICE = 70
FAINTEST = 0.1
TARGETS = (0.5, 0.75, 0.9, 0.99, 1.0)

Runs = list[Floats]
"""Each run's final elite set, minimised."""


def _cells(arm: Arm) -> list[CellResult]:
    """The arm's independent cells, as far as it takes to have enough runs."""
    estimate = arm.simulated(HYPERVOLUME)
    cells = estimate.cells if estimate else ()
    before = np.cumsum([0, *(cell.size(HYPERVOLUME) for cell in cells)])
    return [cell for cell, runs in zip(cells, before, strict=False) if runs < MOST_RUNS]


def _runs(results: StyledResults, arm: Arm, space: Objectives) -> Runs:
    runs = []
    for cell in _cells(arm):
        table = results.study.chain_fronts(cell.id)
        if len(table):
            chains = table["chain"].to_numpy()
            order = np.argsort(chains, kind="stable")
            points = (space.points(table) * space.signs)[order]
            runs += np.split(points, np.flatnonzero(np.diff(chains[order])) + 1)
    return runs[:MOST_RUNS]


def _numbered(runs: Runs) -> Floats:
    numbers = np.repeat(np.arange(1.0, len(runs) + 1), [len(run) for run in runs])
    return np.column_stack([np.vstack(runs), numbers])


def attainment_blocks(results: StyledResults, shown: Featured) -> list[Block]:
    found = shown.with_objectives(2, 2)
    runs = {a: _runs(results, a, shown.spaces[f.instance]) for f in found for a in f.arms}
    runs = {arm: own for arm, own in runs.items() if len(own) > 1}
    figures = [
        f for f in (_surfaces(results, shown, runs), _differences(results, shown, runs)) if f
    ]
    return [Tabs(figures)] if figures else []


def surface(runs: Runs, percent: float) -> Floats:
    """The corners of the region that at least this share of the runs attain, by rising f1."""
    data = _numbered(runs)
    corners = moocore.eaf(data[:, :2], data[:, 2], percentiles=[percent])[:, :2]
    return corners[np.argsort(corners[:, 0])]


def _staircase(corners: Floats, far: Floats, space: Objectives) -> Series:
    corners = corners[spread(list(range(len(corners))), MOST_CORNERS)]
    x, y = np.vstack([[corners[0, 0], far[1]], corners, [far[0], corners[-1, 1]]]).T
    return Series(x * space.signs[0], y * space.signs[1], "step")


def _far(space: Objectives, runs: Runs) -> Floats:
    """A corner just beyond every point, where staircases and tiles end."""
    points = np.vstack([space.reference * space.signs, *runs])
    return points.max(axis=0) + 0.04 * np.where(np.ptp(points, axis=0), np.ptp(points, axis=0), 1)


def _surfaces(results: StyledResults, shown: Featured, runs: dict[Arm, Runs]) -> Figure | None:
    panels = []
    for facet in shown.facets:
        space, arms = shown.spaces[facet.instance], [arm for arm in facet.arms if arm in runs]
        if not arms:
            continue
        percents = (10, 90, 50) if len(arms) <= MOST_WITH_SPREAD else (50,)
        levels = {(a, p): surface(runs[a], p) for a in arms for p in percents}
        far = _far(space, list(levels.values()))
        series = []
        if len(space.reference):
            front = space.reference * space.signs
            series.append(_staircase(front[np.argsort(front[:, 0])], far, space))
            series[0].label, series[0].color = reference_label(facet), REFERENCE_COLOR
            series[0].width = 2 + 2 * min(len(arms), 3)
        for (arm, percent), corners in levels.items():
            line = _staircase(corners, far, space)
            line.color, line.cell = results.color(arm, facet.color_axis), shown.cells[arm].id
            line.cells, line.group = cell_ids([arm]), facet.legend(arm)
            line.name = f"{arm.label}: attained by {percent}% of {len(runs[arm])} runs"
            if percent == 50:
                line.label = facet.legend(arm) or "median"
            else:
                line.width, line.dashed, line.opacity = 0.8, True, 0.8
            series.append(line)
        reveal([line for line in series if line.cell and not line.dashed])
        if len(percents) > 1:
            series.append(Series([], [], label="10% and 90%", color=GREY, dashed=True, width=0.8))
        x, y = space.axis(0), space.axis(1)
        panels.append(Panel(facet.title, x, y, series, subtitle=facet.subtitle))
    if not panels:
        return None
    caption = (
        "A solid line bounds what half of the runs match or beat, each with its own elite set; "
        f"in a panel of up to {MOST_WITH_SPREAD} settings, dashed lines bound what 10% and 90% do. "
        f"Up to {MOST_RUNS} runs of each setting count."
    )
    across, title = min(len(panels), columns(shown.facets)), "Attainment surfaces"
    return Figure("attainment", title, caption, panels, across, None, "surfaces", shown.omitted)


def difference(first: Runs, second: Runs, far: Floats) -> Floats:
    """Rectangles (x0, y0, x1, y1, d): the share of `first` that attain them, less `second`'s."""
    n = min(len(first), len(second))
    sides = [first[:n], second[:n]]
    points = np.vstack([*sides[0], *sides[1]])
    if max(len(np.unique(values)) for values in points.T) > LATTICE:
        # Rounding up to a lattice leaves attainment exact at its nodes, and bounds the tiles.
        low = points.min(axis=0)
        step = (far - low) / LATTICE
        sides = [
            [moocore.filter_dominated(low + np.ceil((run - low) / step) * step) for run in side]
            for side in sides
        ]
    if len({frozenset(map(tuple, run.tolist())) for side in sides for run in side}) == 1:
        return np.empty((0, 5))  # moocore raises an error when it has no rectangle to return
    tiles = moocore.eafdiff(_numbered(sides[0]), _numbered(sides[1]), rectangles=True)
    tiles[:, 2:4] = np.minimum(tiles[:, 2:4], far)
    tiles[:, 4] /= n
    return tiles[tiles[:, 4] != 0]


def _difference_panel(
    results: StyledResults, space: Objectives, pair: tuple[Arm, Arm], runs: dict[Arm, Runs]
) -> Panel | None:
    """None where the picture would be all but blank."""
    first, second = pair
    far = _far(space, runs[first] + runs[second])
    x0, y0, x1, y1, share = difference(runs[first], runs[second], far).T
    if np.abs(share).max(initial=0) < FAINTEST:
        return None
    series = []
    for arm, label, color in ((first, "A", DIVERGING[-1]), (second, "B", DIVERGING[0])):
        line = _staircase(surface(runs[arm], 50), far, space)
        line.label, line.color, line.width, line.dashed = (
            f"median of {label}",
            color,
            1,
            arm is second,
        )
        series.append(line)
    (sx, sy), axes = space.signs, results.varying_among(pair) or results.axes
    title = results.instances[first.instance]
    panel = Panel(title, space.axis(0), space.axis(1), series, cells=cell_ids(pair))
    panel.tiles = Tiles(x0 * sx, x1 * sx, y0 * sy, y1 * sy, share)
    panel.subtitle = f"A: {first.describe(axes)}; B: {second.describe(axes)}"
    return panel


def _differences(results: StyledResults, shown: Featured, runs: dict[Arm, Runs]) -> Figure | None:
    panels: list[Panel] = []
    every = list(grouped(runs, lambda arm: arm.instance).values())
    instances, omitted = choose(results, every, lambda arms: arms, MOST_DIFFERENCES)
    for arms in instances:
        scored = [(e, arm) for arm in arms if (e := arm.simulated(HYPERVOLUME))]
        (top, best), *rest = sorted(scored, key=lambda entry: -entry[0].value)
        rivals = [arm for estimate, arm in rest if estimate.streams.isdisjoint(top.streams)]
        space = shown.spaces[best.instance]
        drawn = (_difference_panel(results, space, (best, r), runs) for r in spread(rivals, 6))
        panels += islice(filter(None, drawn), max(1, 3 // len(instances)))
    if not panels:
        return None
    caption = (
        "The setting with the best hypervolume (A) against a rival (B), in the share of runs that "
        f"attain each point; rivals within {FAINTEST:g} everywhere are passed over. This shows "
        "where they differ, and is no test."
    )
    scale = Scale("share of runs, A − B", (-1, 1), DIVERGING)
    title, across = "Differences in attainment", fitting(len(panels))
    omitted = omitted or shown.omitted
    key = "attainment-difference"
    return Figure(key, title, caption, panels, across, scale, "differences", omitted)


def _hitting_times(results: StyledResults, arm: Arm) -> tuple[Floats, float]:
    """For each run and target, the first checkpoint that reaches it, or inf; and the last k."""
    times, last = [np.empty((0, len(TARGETS)))], 1.0
    for cell in _cells(arm):
        table = results.study.chain_curves(cell.id)
        if len(table) and "hypervolume" in table and not has_final_value_only(cell):
            k, ratio = table["k"].to_numpy(float), table["hypervolume"].to_numpy(float)
            chains, index = np.unique(table["chain"].to_numpy(), return_inverse=True)
            first = np.full((len(chains), len(TARGETS)), np.inf)
            for column, target in enumerate(TARGETS):
                reached = ratio >= target - 1e-12
                np.minimum.at(first[:, column], index[reached], k[reached])
            times.append(first)
            last = max(last, k.max())
    return np.vstack(times), last


def time_blocks(results: StyledResults, shown: Featured) -> list[Block]:
    times = {arm: _hitting_times(results, arm) for facet in shown.facets for arm in facet.arms}
    # The three highest targets that some run reaches.
    reached = sum(
        any(np.isfinite(t[:, i]).any() for t, _ in times.values()) for i in range(len(TARGETS))
    )
    missed = f" No run reached {TARGETS[reached]:g}." if reached < len(TARGETS) else ""
    figures = []
    for column in range(max(reached - 3, 0), max(reached, 1)):
        target, panels = TARGETS[column], []
        for facet in shown.facets:
            series = []
            for arm in (arm for arm in facet.arms if len(times[arm][0])):
                own, last = times[arm][0][:, column], times[arm][1]
                k = np.unique(np.clip(np.r_[1, own], 1, last))
                share = (own[:, None] <= k).mean(axis=0)
                name = f"{arm.label}, {counted(len(own), 'run')}"
                line = Series(np.r_[k, last], np.r_[share, share[-1]], "step", facet.legend(arm))
                line.name, line.cell, line.cells = name, shown.cells[arm].id, cell_ids([arm])
                line.color = results.color(arm, facet.color_axis)
                series.append(line)
            y = Axis("share of runs" + " (against best_known)" * facet.best_known, limits=(0, 1))
            if series:
                x = Axis("step k", log=True)
                panels.append(Panel(facet.title, x, y, series, subtitle=facet.subtitle))
        goal = f"hypervolume ratio {'≥' if target < 1 else '='} {target:g}"
        caption = (
            "The share of runs that have reached the target by each checkpoint. Under a schedule "
            "that stretches to fit steps, a run of only k steps would fare differently."
        ) + missed
        if panels:
            key, title = f"time-to-{target * 100:.0f}", f"Time to reach {goal}"
            across = columns(shown.facets)
            figures.append(Figure(key, title, caption, panels, across, None, goal, shown.omitted))
    return [Tabs(figures)] if figures else []
