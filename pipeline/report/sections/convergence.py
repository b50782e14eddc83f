"""Curves against log k: the chain, its schedule, and its elite set."""

import numpy as np

from mosa_core.scoring.intervals import Z
from mosa_core.scoring.metric import Metric
from mosa_core.scoring.metrics.cooling import TEMPERATURE
from pipeline.compare import metrics
from pipeline.compare.results import Arm, CellResult, cell_ids, grouped
from pipeline.compare.statistics import Floats
from pipeline.report.facets import Facet, columns, facets, overlay_sizes, reveal, spread
from pipeline.report.figure import Axis, Block, Figure, Panel, Section, Series, Tabs
from pipeline.report.limits import choose_facets
from pipeline.report.palette import INK
from pipeline.report.styled import StyledResults
from pipeline.wording import capital

MOST_CELLS = 1000
MOST_POINTS = 60_000
"""Of one figure's curves together; past it, checkpoints are left out evenly."""


def convergence_section(results: StyledResults) -> Section:
    of_state = [metric for metric in metrics.IN_ORDER if metric.of == "state"]
    progress = curve_tabs(results, [metric for metric in of_state if metric.direction])
    others = curve_tabs(results, [metric for metric in of_state if not metric.direction])
    return Section("convergence", "Convergence", [*progress, *others])


def elite_curves(results: StyledResults) -> list[Block]:
    return curve_tabs(results, [metric for metric in metrics.IN_ORDER if metric.of == "elite"])


def curve_tabs(results: StyledResults, shown: list[Metric]) -> list[Block]:
    figures = [figure for metric in shown if (figure := _figure(results, metric))]
    return [Tabs(figures)] if figures else []


def has_final_value_only(cell: CellResult, column: str = "hypervolume") -> bool:
    """Imported final sets say nothing of the steps before the last."""
    known = np.isfinite(cell.curve(column))
    return bool(len(known) > 1 and known[-1] and not known[:-1].any())


def _figure(results: StyledResults, metric: Metric) -> Figure | None:
    keys = [metric.name, metric.exact or metric.name]
    arms = [a for a in results.arms if any(np.isfinite(c.number(k)) for c in a.cells for k in keys)]
    ignored: list[str] = []
    alike: dict[Arm, list[Arm]] = {}
    if metric == TEMPERATURE:  # where it is the same under every rule, one curve stands for all
        rules = [a for a in results.axes if a.startswith("acceptance") and "weights" not in a]
        rest = [axis for axis in results.axes if axis not in rules]
        groups = grouped(arms, lambda arm: (arm.instance, arm.describe(rest))).values()
        if all(_same_temperatures(same) for same in groups):
            alike, ignored = {same[0]: same for same in groups}, rules
            arms = list(alike)
    every = overlay_sizes(results, facets(results, arms, ignored))
    found, omitted = choose_facets(results, every, MOST_CELLS, lambda arm: len(arm.cells))
    cells = sum(len(arm.cells) for facet in found for arm in facet.arms)
    simulated = any(np.isfinite(c.number(metric.name)) for a in arms for c in a.cells)
    points = MOST_POINTS if results.whole else max(8, MOST_POINTS // max(cells, 1))
    panels = [_panel(results, facet, metric, simulated, points, alike) for facet in found]
    panels = [panel for panel in panels if panel.series]
    if not panels:
        return None
    if metric.unit_range:
        highest = _highest(panels)
        top = next((top for top in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5) if 0 < highest <= top), 1.0)
        for panel in panels:
            panel.y.limits = (0, top)
    elif metric.limits[0] == 0 and metric != TEMPERATURE:  # one scale for each instance, from zero
        for own in grouped(panels, lambda panel: panel.title).values():
            top = _highest(own) or 1.0
            for panel in own:
                panel.y.limits = (0, top)
    caption = metric.description
    if not simulated:
        caption = caption.split(", with")[0].replace("share of chains whose", "chance that the")
        caption = caption.replace("share of chains that have", "chance that the chain has")
        caption += ", from the exact law."
    elif any(series.dashed for panel in panels for series in panel.series):
        caption += " Dashed lines are the exact law."
    title = capital(f"{metric.label} against k")
    across = columns(found)
    return Figure(metric.name, title, caption, panels, across, tab=metric.label, omitted=omitted)


def _same_temperatures(arms: list[Arm]) -> bool:
    """Hajek's schedule and the optimal one depend on the rule, and checkpoints on the cell."""
    first, *others = (cell.curve(TEMPERATURE.name) for arm in arms for cell in arm.cells)
    return all(np.array_equal(first, other, equal_nan=True) for other in others)


def _panel(
    results: StyledResults,
    facet: Facet,
    metric: Metric,
    simulated: bool,
    points: int,
    alike: dict[Arm, list[Arm]],
) -> Panel:
    """`alike` has, for an arm that stands for several, all of them."""
    lines, laws = [], []
    for arm in facet.arms:
        color, label = results.color(arm, facet.color_axis), facet.legend(arm)
        if metric == TEMPERATURE and not facet.color_axis:
            color = INK
        exact = arm.exact(metric)
        sampled = [cell for cell in arm.cells if np.isfinite(cell.number(metric.name))]
        for cell in sampled[:1] if alike else sampled[: None if results.whole else MOST_CELLS]:
            if line := _curve(results, cell, metric.name, points):
                line.color, line.label = color, label or ("simulated" if exact else "")
                line.low, line.high = _band(cell, metric, _kept(cell, points))
                if alike:
                    line.cells, line.shared = cell_ids(alike[arm]), True
                    line.name = f"{facet.title}, {label}" if label else facet.title
                lines.append(line)
        if exact and (law := _curve(results, exact.cells[0], metric.exact or "", points)):
            law.name += ", exact"
            law.dashed, law.group = simulated, label
            law.cells, law.shared = cell_ids([arm]), True
            if sampled:
                law.color, law.label, law.width = INK, "exact law", 1.0
            else:
                law.color, law.label = color, label
            laws.append(law)

    y = Axis(metric.title(facet.best_known), log=metric == TEMPERATURE)
    reveal([line for line in lines + laws if line.label != "exact law"])
    return Panel(facet.title, Axis("step k", log=True), y, lines + laws, subtitle=facet.subtitle)


def _highest(panels: list[Panel]) -> float:
    series = [series for panel in panels for series in panel.series]
    values = np.concatenate([np.asarray(v) for s in series for v in (s.y, s.high) if v is not None])
    return float(values[np.isfinite(values)].max(initial=0))


def _kept(cell: CellResult, points: int) -> np.ndarray:
    kept = cell.drawable
    return kept if len(kept) <= points else np.array(spread(kept.tolist(), points))


def _curve(results: StyledResults, cell: CellResult, column: str, points: int) -> Series | None:
    kept = _kept(cell, points)
    if not len(kept) or (len(kept) > 1 and has_final_value_only(cell, column)):
        return None
    k, y = cell.curve("k")[kept], cell.curve(column)[kept]
    return Series(
        k, y, name=results.name(cell), cell=cell.id, marker=None if len(k) > 1 else "circle"
    )


def _band(
    cell: CellResult, metric: Metric, kept: np.ndarray
) -> tuple[Floats | None, Floats | None]:
    if metric.proportion:
        return cell.curve(f"{metric.name}_low")[kept], cell.curve(f"{metric.name}_high")[kept]
    if metric.reduction == "mean_se":
        mean, error = (cell.curve(column)[kept] for column in metric.columns)
        low, high = np.clip([mean - Z * error, mean + Z * error], *metric.limits)
        return low, high
    return None, None
