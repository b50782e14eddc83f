"""The steps that chains took to reach a target: against n, as distributions, and in tables."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mosa_core.scoring.run_times import RUN_TIMES, RunTime
from pipeline.compare.results import Arm, Results, cell_ids, grouped
from pipeline.compare.run_times import Growth, Point, Times, growths
from pipeline.report.facets import divide, fitting, reveal, spread
from pipeline.report.figure import (
    Axis,
    Block,
    Figure,
    Marker,
    Panel,
    Section,
    Series,
    Table,
    TableEntry,
    Tabs,
)
from pipeline.report.limits import choose, first_rows, left_out
from pipeline.report.palette import GREY, distinct
from pipeline.report.sections.exact_times import exact_against_n, exact_mean
from pipeline.report.sections.exponents import fits_table, headlines, point_text
from pipeline.report.styled import StyledResults
from pipeline.wording import capital, counted, number

MOST_PANELS = 48
MOST_SERIES = 240
MOST_TOGETHER = 8
MOST_CORNERS = 8000
"""Of one figure's distributions together."""
MOST_ROWS = 300

Planned = tuple[Panel, list[Any]]
"""An empty panel, and what is to be drawn in it."""

AGAINST = " (against best_known)"
STRETCHES = (
    " Where cooling stretches to fit steps, the run time depends on that budget as well as on n."
)
BEST_KNOWN = (
    " Against a best_known reference, the target is the best front known, which may not be the "
    "true one and can change as cells are added."
)


def stop_targets(results: Results) -> list[RunTime]:
    """The run times at which the study's cells stop."""
    stops = {f"t_{cell.text('stop')}" for cell in results.cells}
    return [run_time for run_time in reversed(RUN_TIMES) if run_time.name in stops]


def run_times_section(results: StyledResults) -> Section:
    stops = stop_targets(results)
    every = {each: growths(results, each) for each in dict.fromkeys([*stops, *RUN_TIMES])}
    measured = {each: found for each, found in every.items() if found}
    against_n = [_against_n(results, *entry) for entry in measured.items()]
    against_n += [exact_against_n(results, each) for each in every if each.exact]
    distributions = [_distributions(results, *entry) for entry in measured.items()]
    leading = [line for each in stops for line in headlines(each, every[each])]
    tables = [fits_table(measured, folded=not stops)]
    tables += [_table(results, *entry) for entry in measured.items()]
    blocks: list[Block | None] = [
        _tabs(against_n),
        *leading,
        _tabs(distributions),
        *(first_rows(results, table, MOST_ROWS) for table in tables if table),
    ]
    return Section("run-times", "Run times", [block for block in blocks if block])


def _tabs(figures: Iterable[Figure | None]) -> Tabs | None:
    drawn = [figure for figure in figures if figure]
    return Tabs(drawn) if drawn else None


def _remarks(found: list[Growth]) -> str:
    cells = [series.arm.cells[0] for series in found]
    stretches = any(cell.traits.stretches and "schedule" in cell.options for cell in cells)
    return STRETCHES * stretches + BEST_KNOWN * any(series.best_known for series in found)


class Line(NamedTuple):
    """A series, and how the legend shows it."""

    series: Growth
    color: str
    label: str


def _groups(results: StyledResults, found: list[Growth]) -> list[tuple[str, list[Line]]]:
    """The series of one family that share a panel, with each panel's subtitle."""
    axes, by_arm = found[0].axes, {series.arm: series for series in found}

    def line(arm: Arm, named: list[str]) -> Line:
        own = (axis for axis in reversed(named) if axis in arm.options)
        color = results.color(arm, next(own, named[0] if named else None))
        return Line(by_arm[arm], color, arm.describe(named))

    # A few settings share a panel if two axes name them, and give each a colour of its own.
    if len(axes) > 1 and len(found) <= MOST_TOGETHER:
        for named in (axes[:1], axes[:2]):
            lines = [line(arm, named) for arm in by_arm]
            if distinct([each.color for each in lines]):
                return [("", lines)]
    groups = divide(list(by_arm), axes[1:])
    return [(text, [line(arm, axes[:1]) for arm in arms]) for text, arms in groups]


def _limited(
    results: StyledResults, every: list[Planned], arms_of: Callable[[Any], list[Arm]], most: int
) -> tuple[list[Planned], str]:
    """At most so many panels, and so many series in all."""

    def arms(planned: Planned) -> list[Arm]:
        return [arm for line in planned[1] for arm in arms_of(line)]

    def size(planned: Planned) -> int:
        return max(len(planned[1]), MOST_SERIES // most)

    kept, omitted = choose(results, every, arms, MOST_SERIES, size)
    if results.whole or all(len(lines) <= MOST_SERIES for _, lines in kept):
        return kept, omitted
    kept = [(panel, spread(lines, MOST_SERIES)) for panel, lines in kept]
    counts = f"To keep the page small, a panel has at most {MOST_SERIES} series."
    all_arms, drawn = ([arm for each in own for arm in arms(each)] for own in (every, kept))
    return kept, left_out(results, counts, all_arms, drawn)


def _against_n(results: StyledResults, run_time: RunTime, found: list[Growth]) -> Figure | None:
    every = []
    for family, members in grouped(found, lambda series: series.family).items():
        for subtitle, lines in _groups(results, members):
            sizes = sorted({point.size for line in lines for point in line.series.points})
            if len(sizes) > 1:
                x = Axis("size n", log=True, ticks=sizes if len(sizes) <= 8 else None)
                y = Axis("steps" + AGAINST * any(s.series.best_known for s in lines), log=True)
                every.append((Panel(family, x, y, subtitle=subtitle), lines))
    planned, omitted = _limited(results, every, lambda line: line.series.arms, MOST_PANELS)
    if not planned:
        return None
    for panel, lines in planned:
        panel.series = [marks for i, line in enumerate(lines) for marks in _marks(line, i)]
    panels = [panel for panel, _ in planned]
    for alike in grouped(panels, lambda panel: panel.title).values():
        _share_steps_axis(alike)
    _explain_marks(panels)
    drawn = [line.series for _, lines in planned for line in lines]
    caption = (
        "Filled marks are means of chains that all arrived, with 95% intervals. A solid line is "
        "the power fitted to them; a dashed one only joins them, where no power fits or there are "
        "too few sizes. Hollow marks enter no fit: the ERT is all the steps spent, over the "
        "arrivals, and a lower bound is the mean of the steps spent."
    )
    caption += (
        " An exponent holds for these sizes: lower-order terms move it, so its interval need not "
        "hold the order of growth for large n."
    )
    if any(series.over_instances for series in drawn):
        caption += " Over several instances, a mark is their geometric mean."
    if any(point.value == 0 for series in drawn for point in series.points):
        caption += " A mean of 0 cannot be drawn."
    caption += _remarks(drawn)
    title = capital(f"{run_time.label}, against n")
    key, across = f"growth-{run_time.name}", 4 if len(panels) == 4 else fitting(len(panels))
    return Figure(key, title, caption, panels, across, tab=run_time.label, omitted=omitted)


_MARKS: dict[Marker, str] = {
    "diamond": "ERT: some chains never arrived",
    "up": "lower bound: none arrived on an instance",
}


def _marks(look: Line, place: int) -> list[Series]:
    """Every mark is at its true n. Those of later series are smaller, so that none is hidden."""
    series, color, label = look
    name = series.label or series.family

    def kind(point: Point) -> Marker:
        return "circle" if point.complete else "up" if point.is_bound else "diamond"

    marks = []
    for marker, points in grouped(series.points, kind).items():
        x, y = [point.size for point in points], [point.value for point in points]
        own = Series(x, y, "points", name=name, color=color, marker=marker)
        own.notes = [point_text(point) for point in points]
        own.cells = cell_ids(times.arm for point in points for times in point.instances)
        if marker == "circle":
            bars = [p.sample.interval if p.sample else (np.nan, np.nan) for p in points]
            own.low, own.high = np.array(bars).T
        else:
            own.hollow, own.size = True, 10 - 2.5 * (place % 3)
        marks.append(own)
    cells = cell_ids(series.arms)
    line = Series([], [], "line", name=name, color=color, width=1.2, cells=cells)
    if series.fit and series.is_power:
        ends = [series.fitted[0].size, series.fitted[-1].size]
        line.x, line.y = ends, [series.fit.at(size) for size in ends]
        line.name = f"{name}, fitted: {number(series.fit.factor)}·n^{series.fit.exponent:.2f}"
    else:
        line.x = [point.size for point in series.points]
        line.y = [point.value if point.complete else np.nan for point in series.points]
        line.name, line.dashed = f"{name}, means joined", True
    return [line, Series([], [], "points", label, color=color, cells=cells), *marks]


def _share_steps_axis(panels: list[Panel]) -> None:
    every = [v for p in panels for s in p.series for v in (s.y, s.low, s.high) if v is not None]
    values = np.concatenate([np.asarray(each, float) for each in every])
    values = values[np.isfinite(values) & (values > 0)]
    if len(panels) > 1 and len(values) and values.min() < values.max():
        for panel in panels:
            panel.y.limits = (float(values.min()), float(values.max()))


def _explain_marks(panels: list[Panel]) -> None:
    for panel in panels:
        used = {series.marker for series in panel.series}
        for marker in (marker for marker in _MARKS if marker in used):
            key = Series([], [], "points", _MARKS[marker], color=GREY, marker=marker, hollow=True)
            panel.series.append(key)


def _distributions(results: StyledResults, run_time: RunTime, found: list[Growth]) -> Figure:
    place = {label: i for i, label in enumerate(results.instances.values())}
    families = []
    for members in grouped(found, lambda series: series.family).values():
        own = []
        for subtitle, lines in _groups(results, members):
            pairs = [(line, times) for line in lines for times in line.series.times]
            for instance, curves in grouped(pairs, lambda pair: pair[1].arm.instance).items():
                x = Axis("step k" + AGAINST * curves[0][1].arm.best_known, log=True)
                y = Axis("share arrived", limits=(0, 1))
                own.append((Panel(results.instances[instance], x, y, subtitle=subtitle), curves))
        families.append(own)
    every = [entry for own in families for entry in own]
    planned, omitted = _limited(results, every, lambda curve: [curve[1].arm], MOST_PANELS)
    sharing = 1 if results.whole else sum(len(curves) for _, curves in planned)
    most, thinned = MOST_CORNERS // sharing, False
    for panel, curves in planned:
        for line, times in curves:
            k, share = ecdf(times)
            thinned |= len(k) > most
            kept = [*spread(list(range(len(k) - 1)), most - 1), len(k) - 1]
            name = line.series.label or panel.title
            curve = Series(k[kept], share[kept], "step", line.label, name, line.color)
            curve.notes = [f"{times.arrivals:,} of {counted(times.chains, 'chain')} arrived"]
            curve.marker, curve.cells = "circle" if len(k) == 1 else None, cell_ids([times.arm])
            panel.series.append(curve)
        for alike in grouped(panel.series, lambda curve: np.asarray(curve.x).tobytes()).values():
            reveal(alike)
    panels = sorted((panel for panel, _ in planned), key=lambda panel: place[panel.title])
    caption = (
        "The share of all chains that had arrived by step k. Where some never did, the curve ends "
        "at the budget, below 1. Chains that began at the target count from k = 1."
    )
    caption += _remarks(found)
    caption += " Long curves are exact at their corners, and too low between them." * thinned
    title = f"Distribution of the {run_time.label}"
    counts = {len(own) for own in families}
    across = counts.pop() if not omitted and counts in ({4}, {5}) else fitting(len(panels))
    key = f"ecdf-{run_time.name}"
    return Figure(key, title, caption, panels, across, tab=run_time.label, omitted=omitted)


def ecdf(times: Times) -> tuple[np.ndarray, np.ndarray]:
    """The corners of P(T ≤ k) from k = 1 on, with the rise from 0 at the first."""
    k, counts = np.unique(np.maximum(times.spent[times.arrived], 1), return_counts=True)
    share = np.cumsum(counts) / times.chains
    if not len(k) or k[0] > 1:
        k, share = np.r_[k[0] if len(k) else 1, k], np.r_[0, share]
    if not times.complete and times.steps > k[-1]:
        k, share = np.r_[k, times.steps], np.r_[share, share[-1]]
    return k, share


def _table(results: StyledResults, run_time: RunTime, found: list[Growth]) -> Table:
    every = [times for series in found for times in series.times]
    place = {arm: i for i, arm in enumerate(results.arms)}
    every.sort(key=lambda times: place[times.arm])
    axes = [axis for axis in results.axes if axis not in ("stop", "steps")]
    axes = [axis for axis in axes if any(axis in times.arm.options for times in every)]
    exact = any(np.isfinite(exact_mean(times.arm, run_time)) for times in every)
    rows = [
        [
            results.instances[times.arm.instance] + " (best_known)" * times.arm.best_known,
            *map(times.arm.options.get, axes),
            *(TableEntry(f"{n:,.0f}", n) for n in (int(times.steps), times.chains, times.arrivals)),
            times.ert if times.complete else None,
            times.se,
            times.median,
            times.ert,
            *[exact_mean(times.arm, run_time)] * exact,
        ]
        for times in every
    ]
    header = ["instance", *axes, "budget", "chains", "arrived"]
    header += ["mean", "standard error", "median", "ERT", *["exact mean"] * exact]
    caption = (
        "The mean is given only if every chain arrived, and the median if over half did. The ERT "
        "is the expected running time with restarts: all the steps spent, over the arrivals."
    )
    caption += " The exact mean needs all but 1e-9 of the chains to arrive in the budget." * exact
    caption += _remarks(found)
    title, cells = capital(run_time.label), [cell_ids([times.arm]) for times in every]
    return Table(f"times-{run_time.name}", title, caption, header, rows, True, cells)
