"""Mean run times from the exact law, against the size of the problem."""

import math

import numpy as np

from mosa_core.scoring.run_times import RunTime
from pipeline.compare.families import given_size
from pipeline.compare.options import BUDGET
from pipeline.compare.results import Arm, cell_ids, grouped
from pipeline.report.facets import divide, fitting
from pipeline.report.figure import Axis, Figure, Panel, Series
from pipeline.report.limits import choose
from pipeline.report.styled import StyledResults
from pipeline.wording import capital

MOST_PANELS = 24


def exact_mean(arm: Arm, run_time: RunTime) -> float:
    """NaN if none of the arm's cells has it."""
    means = (cell.number(run_time.exact or "") for cell in arm.cells)
    return next((mean for mean in means if not math.isnan(mean)), math.nan)


def exact_against_n(results: StyledResults, run_time: RunTime) -> Figure | None:
    sized = [arm for arm in results.arms if math.isfinite(given_size(arm))]
    planned = []
    for family, arms in grouped(sized, results.family).items():
        axes = [axis for axis in results.varying_among(arms) if axis != "stop"]
        others = [axis for axis in axes if axis not in BUDGET]
        # A budget that was chosen for each size does not divide a series.
        if len({(given_size(arm), arm.describe(others)) for arm in arms}) == len(arms):
            axes = others
        for subtitle, members in divide(arms, axes[1:]):
            lines = grouped(members, lambda arm: arm.describe(axes[:1]))  # noqa: B023
            series = [_line(results, own, run_time, axes) for own in lines.values()]
            if series := [each for each in series if (np.asarray(each.y) > 0).sum() > 1]:
                sizes = sorted(set(map(given_size, members)))
                x = Axis("size n", log=True, ticks=sizes if len(sizes) <= 8 else None)
                panel = Panel(family, x, Axis("steps", log=True), series, subtitle=subtitle)
                planned.append((panel, members))
    if not planned:
        return None
    planned, omitted = choose(results, planned, lambda entry: entry[1], MOST_PANELS)
    caption = (
        "The mean from the exact law, under each cell's own schedule. A size is missing where the "
        "law was not computed, where the budget is too short for all but 1e-9 of the chains to "
        "arrive, or where the mean is 0. If a problem's instances are generated at random, each "
        "point is of one instance, and says little of others of its size."
    )
    title, panels = capital(f"{run_time.label}, against n, exact"), [panel for panel, _ in planned]
    key, tab = f"growth-{run_time.exact}", f"{run_time.label}, exact"
    return Figure(key, title, caption, panels, fitting(len(panels)), tab=tab, omitted=omitted)


def _line(results: StyledResults, arms: list[Arm], run_time: RunTime, axes: list[str]) -> Series:
    arms = sorted(arms, key=given_size)
    sizes, means = list(map(given_size, arms)), [exact_mean(arm, run_time) for arm in arms]
    color = results.color(arms[0], next(iter(axes), None))
    label = arms[0].describe(axes[:1])
    return Series(sizes, means, label=label, color=color, marker="circle", cells=cell_ids(arms))
