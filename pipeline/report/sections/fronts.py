"""Elite sets against the reference front: a plane for two objectives, parallel axes for more."""

import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mosa_core.model.energy import Energy
from mosa_core.model.objectives import ObjectiveSpec
from mosa_core.problems.arrays import integral
from mosa_core.scoring.metrics.quality import HYPERVOLUME
from pipeline.compare.results import Arm, CellResult, grouped
from pipeline.compare.statistics import Floats
from pipeline.report.facets import Facet, columns, facets, fitting, spread
from pipeline.report.figure import Axis, Block, Figure, Guide, Label, Marker, Panel, Series
from pipeline.report.limits import choose_facets
from pipeline.report.palette import INK
from pipeline.report.sections.choosing import solution_texts
from pipeline.report.styled import StyledResults
from pipeline.wording import number, option, shorten

MOST_CELLS = 200
MOST_POINTS = 30_000
MOST_IN_A_FRONT = 3000
MOST_LINES = 200
MOST_SOLUTION_TEXT = 5_000_000
REFERENCE_COLOR = "#d2d2d2"
SHAPES: tuple[Marker, ...] = ("circle", "plus", "cross", "up", "diamond", "down")


@dataclass
class Objectives:
    """An instance's objectives, and its reference front in the user's sign."""

    names: list[str]
    signs: Floats
    reference: Floats

    def axis(self, objective: int) -> Axis:
        goal = "minimised" if self.signs[objective] > 0 else "maximised"
        return Axis(f"{self.names[objective]} ({goal})")

    def points(self, table: pd.DataFrame | None) -> Floats:
        if table is None or table.empty:
            return np.empty((0, len(self.names)))
        return np.column_stack([table[f"f{i + 1}"].to_numpy(float) for i in range(len(self.names))])

    def optima(self, weights: str) -> Floats:
        """The reference points of Σ_opt."""
        if not len(self.reference) or not weights:
            return self.reference[:0]
        points = self.reference * self.signs
        sizes, whole = tuple(np.abs(points).max(axis=0)), tuple(integral(points.T))
        spec = ObjectiveSpec(tuple(self.names), tuple(self.signs < 0), sizes, whole)
        energy = Energy(spec, [float(weight) for weight in weights.split()])
        return self.reference[energy.gaps(points, energy.optimum(points)) <= 0]


@dataclass
class Featured:
    """The cells whose own files the report reads, in their panels. One cell stands for an arm."""

    facets: list[Facet]
    cells: dict[Arm, CellResult]
    spaces: dict[str, Objectives]
    omitted: str

    def with_objectives(self, low: int, high: float) -> list[Facet]:
        return [f for f in self.facets if low <= len(self.spaces[f.instance].names) <= high]


def featured(results: StyledResults) -> Featured:
    """Where there are too many cells, the panels with the best hypervolumes come first."""
    cells, scores = {}, {}
    for arm in results.arms:
        if estimate := arm.simulated(HYPERVOLUME):
            cells[arm], scores[arm] = estimate.cells[0], estimate.value
    every = facets(results, list(cells))
    place = {(facet.instance, facet.subtitle): i for i, facet in enumerate(every)}
    every.sort(key=lambda facet: -max(map(scores.__getitem__, facet.arms)))
    found, omitted = choose_facets(results, every, MOST_CELLS, lambda arm: 1)
    found.sort(key=lambda facet: place[facet.instance, facet.subtitle])
    spaces = {}
    for instance in {facet.instance for facet in found}:
        info = results.study.instance(instance)
        space = Objectives(
            list(info.objective_names), np.where(info.maximize, -1.0, 1.0), np.empty(0)
        )
        space.reference = space.points(results.study.reference_front(instance))
        spaces[instance] = space
    return Featured(found, cells, spaces, omitted)


def reference_label(facet: Facet) -> str:
    return "reference (best_known)" if facet.best_known else "exact front"


def front_blocks(results: StyledResults, shown: Featured) -> list[Block]:
    figures = (_single(results, shown), _plane(results, shown), _parallel(results, shown))
    return [replace(figure, omitted=shown.omitted) for figure in figures if figure]


def _thinned(count: int, most: int) -> list[int]:
    return spread(list(range(count)), most)


def _elite(
    results: StyledResults, cell: CellResult, space: Objectives, most: int, room: int
) -> tuple[Floats, list[str]]:
    """At most so many points of a cell's front, with solutions of at most `room` characters."""
    front = results.study.front(cell.id)
    points = space.points(front)
    kept = np.argsort(points[:, 0], kind="stable")[_thinned(len(points), most)]
    solutions = solution_texts(front.iloc[kept]) if len(points) else []
    length = sys.maxsize if results.whole else max(24, room // max(len(kept), 1))
    return points[kept], [shorten(str(solution), length) for solution in solutions]


def _caption(results: StyledResults, shown: Featured, thinned: bool) -> str:
    text = " Point at one to see its solution, and click to pin and copy it."
    if any(len(arm.cells) > 1 for arm in shown.cells):
        text += " Of cells that differ in seed alone, the first is drawn."
    if any(
        results.study.front_is_thinned(c.id) for c in shown.cells.values() if c.text("elite_cap")
    ):
        text += " Some fronts were thinned to elite_cap, in their files too."
    if thinned:
        text += " Large fronts are thinned evenly; the study's fronts/ folder holds them whole."
    return text


def _dots(points: Floats, label: str, color: str) -> Series:
    return Series(points[:, 0], points[:, 1], "points", label, color=color)


def _plane(results: StyledResults, shown: Featured) -> Figure | None:
    found = shown.with_objectives(2, 2)
    if not found:
        return None
    sets = sum(len(facet.arms) + 1 for facet in found)
    most = MOST_IN_A_FRONT if results.whole else min(MOST_IN_A_FRONT, MOST_POINTS // sets)
    thinned, panels = False, []
    for facet in found:
        space = shown.spaces[facet.instance]
        reference = space.reference[np.argsort(space.reference[:, 0])]
        reference = reference[_thinned(len(reference), most)]
        scale = float(np.interp(len(reference), [10, 40, 300], [1.35, 0.85, 0.45]).round(2))
        series = [_dots(reference, reference_label(facet), REFERENCE_COLOR)]
        series[0].size, thinned = 11 * scale, thinned or len(reference) == most
        for arm in facet.arms:
            cell = shown.cells[arm]
            points, solutions = _elite(results, cell, space, most, MOST_SOLUTION_TEXT // sets)
            label, color = facet.legend(arm) or "elite set", results.color(arm, facet.color_axis)
            elite = _dots(points, label, color)
            elite.name, elite.size = results.name(cell), 6 * scale
            if (axis := facet.color_axis) and axis in arm.options:
                # Open shapes, so that a point which several cells found shows them all.
                elite.marker = SHAPES[results.options[axis].index(arm.options[axis]) % len(SHAPES)]
                elite.hollow, elite.size = True, (11 if elite.marker == "circle" else 8) * scale
            elite.solutions, elite.cell = solutions, cell.id
            series.append(elite)
            thinned |= len(points) == most
        for weights in dict.fromkeys(arm.weights for arm in facet.arms):
            if len(optima := space.optima(weights)):
                label = "Σ_opt (best_known)" if facet.best_known else "Σ_opt"
                marks = _dots(optima[_thinned(len(optima), most)], label, INK)
                marks.name = f"{label}, weights {weights}"
                marks.marker, marks.hollow, marks.size = "square", True, max(17 * scale, 11)
                series.append(marks)
        x, y = space.axis(0), space.axis(1)
        panels.append(Panel(facet.title, x, y, series, subtitle=facet.subtitle))
    caption = "The nondominated points that a cell's chains found together."
    title = "Elite sets against the reference front"
    return Figure(
        "fronts", title, caption + _caption(results, shown, thinned), panels, columns(found)
    )


def _parallel(results: StyledResults, shown: Featured) -> Figure | None:
    found = shown.with_objectives(3, np.inf)
    entries = {arm: facet for facet in found for arm in facet.arms}
    if not entries:
        return None
    panels, thinned = [], False
    for instance, arms in grouped(entries, lambda arm: arm.instance).items():
        space, room = shown.spaces[instance], MOST_SOLUTION_TEXT // len(entries)
        most = max(10, min(MOST_LINES, MOST_POINTS // (len(entries) * len(space.names))))
        most = MOST_LINES if results.whole else most
        elites = [_elite(results, shown.cells[arm], space, most, room) for arm in arms]
        every = np.vstack([space.reference, *(points for points, _ in elites)]) * space.signs
        span = every.min(axis=0), every.max(axis=0)
        reference = space.reference[_thinned(len(space.reference), most)]
        thinned |= most in (len(reference), *(len(points) for points, _ in elites))
        for arm, (points, solutions) in zip(arms, elites, strict=True):
            facet, optima = entries[arm], space.optima(arm.weights)[:20]
            back, elite, best = (_polylines(p, space, span) for p in (reference, points, optima))
            back.label, back.color = reference_label(facet), REFERENCE_COLOR
            elite.label, elite.cell = facet.legend(arm) or "elite set", shown.cells[arm].id
            elite.color, elite.opacity = results.color(arm, facet.color_axis), 0.55
            elite.solutions = solutions
            best.label = "Σ_opt (best_known)" if facet.best_known else "Σ_opt"
            best.width, best.dashed = 1.6, True
            panel = _parallel_axes(space, span)
            panel.title, panel.subtitle = facet.title, arm.describe(results.axes)
            panel.series = [back, elite, best] if len(optima) else [back, elite]
            panels.append(panel)
    caption = (
        "Each line is a nondominated point that a cell's chains found. Every objective runs from "
        "its worst value, at the bottom, to its best." + _caption(results, shown, thinned)
    )
    title = "Elite sets in parallel coordinates"
    return Figure("fronts-parallel", title, caption, panels, min(len(panels), 2))


def _polylines(points: Floats, space: Objectives, span: tuple[Floats, Floats]) -> Series:
    best, worst = span
    height = 1 - (points * space.signs - best) / np.where(worst > best, worst - best, 1)
    y = np.column_stack([height, np.full(len(points), np.nan)])
    x = np.tile(np.arange(y.shape[1], dtype=float), len(points))
    names = ["" if name == f"f{s + 1}" else f"{name}=" for s, name in enumerate(space.names)]
    notes = [f"({', '.join(map(str.__add__, names, map(option, p)))})" for p in points.tolist()]
    return Series(x, y.ravel(), width=0.8, notes=notes)


def _parallel_axes(space: Objectives, span: tuple[Floats, Floats]) -> Panel:
    labels = [
        Label(i, height, number(value, 4))
        for height, ends in zip((1.06, -0.06), span, strict=True)
        for i, value in enumerate(ends * space.signs)
    ]
    x = Axis("objective", categories=space.names)
    y = Axis("worst to best", limits=(-0.1, 1.1), ticks=[])
    return Panel("", x, y, guides=[Guide("x", i) for i in range(len(space.names))], labels=labels)


def _single(results: StyledResults, shown: Featured) -> Figure | None:
    """With one objective a front is one value, so show each chain's."""
    found = shown.with_objectives(1, 1)
    panels = []
    for facet in found:
        space, series = shown.spaces[facet.instance], []
        for row, arm in enumerate(facet.arms):
            cell = shown.cells[arm]
            values = space.points(results.study.chain_fronts(cell.id))[:, 0]
            best, solutions = _elite(results, cell, space, 1, 2000)
            values = np.sort(values if len(values) else best[:, 0])
            # Equal values fan out, so that their number shows.
            rows = row + 0.3 * np.sin(np.arange(len(values)) * 2.4)
            color, name = results.color(arm, facet.color_axis), results.name(cell)
            chains = Series(values, rows, "points", name=name, color=color, size=4, opacity=0.5)
            top = Series(best[:, 0], [row] * len(best), "points", "best found", name, INK)
            top.marker, top.hollow, top.size, top.solutions = "diamond", True, 10, solutions
            chains.cell = top.cell = cell.id
            series += [chains, top]
        text = "best_known" if facet.best_known else "optimum"
        guides = [Guide("x", value, text) for value in space.reference[:1, 0]]
        y = Axis(categories=[facet.legend(arm) or "chains" for arm in facet.arms])
        panel = Panel(facet.title, space.axis(0), y, series, guides=guides, subtitle=facet.subtitle)
        panel.rows = 2 * len(facet.arms) + 2
        panels.append(panel)
    if not panels:
        return None
    caption = "One objective: each dot is the best value that one chain saw, for up to 100 chains."
    title = "The best value of each chain"
    return Figure("best-values", title, caption, panels, fitting(len(panels)))
