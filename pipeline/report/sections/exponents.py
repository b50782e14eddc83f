"""What the fits of run times against n say, in sentences and in a table."""

import math
from collections.abc import Iterable
from typing import Any

from mosa_core.scoring.run_times import RunTime
from pipeline.compare.growth import FEWEST_SIZES, MISFIT_LEVEL
from pipeline.compare.results import cell_ids, grouped
from pipeline.compare.run_times import Growth, Point
from pipeline.report.figure import Headline, Table, TableEntry
from pipeline.wording import capital, counted, interval, listing, number, p_value

MOST_FAMILIES = 6
MOST_SETTINGS = 8
"""In the headlines. The tables have the others."""


def point_text(point: Point) -> str:
    """What kind of number a size's value is, and what it rests on."""
    chains = counted(point.chains, "chain")
    if len(point.instances) > 1:
        chains += f" on {len(point.instances)} instances"
    if point.complete:
        return f"mean of {chains}"
    kind = "lower bound" if point.is_bound else "ERT"
    return f"{kind}; {point.arrivals:,} of {chains} arrived"


def _value_text(point: Point) -> str:
    value = number(point.value)
    if not point.complete:
        kind, _, arrived = point_text(point).partition("; ")
        return f"{'over' if point.is_bound else kind} {value} ({arrived})"
    low, high = point.sample.interval if point.sample else (0, 0)
    return value + (" (one chain)" if math.isnan(low) else f" ({interval(low, high)})" * (high > 0))


def _sizes(sizes: list[float]) -> str:
    return "n = " + listing([number(size, 7) for size in sizes], 6)


def _two_places(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")


def _verdict(series: Growth) -> str:
    fit = series.fit
    if fit is None:
        return f"too few sizes for a fit, which needs {FEWEST_SIZES}"
    exponential = fit.base and f"an exponential (about {number(fit.base)}^n)"
    if not fit.fits:
        first, last = map(_two_places, fit.slopes)
        other = f", but {exponential} does" if exponential else ""
        text = f"a power does not fit ({p_value(fit.p)}){other}"
        return f"{text}; the slope goes from {first} to {last}"
    if series.above:
        return f"a power does not fit: {_sizes(series.above)} already took longer than it predicts"
    return f"a power fits, but so does {exponential}" if exponential else "a power fits"


def _limits(series: Growth) -> list[str]:
    """The sizes that were left out, and what else narrows the claim."""
    reasons = grouped(series.left_out, series.left_out.__getitem__)
    texts = [
        f"left out: {_sizes([point.size for point in points])}, where {reason}"
        for reason, points in reasons.items()
    ]
    if series.fit and series.one_of_many:
        texts.append("one instance a size, so the interval says nothing of other instances")
    return texts


def _sentence(series: Growth) -> str:
    last, fit = series.points[-1], series.fit
    name = f"{series.label}: " if series.label else ""
    text = f"{name}{_value_text(last)} at {_sizes([last.size])}"
    if len(series.points) == 1:
        return f"{text}."
    if not any(point.arrivals for point in series.points):
        return f"{text}. No chain arrived at any size."
    result = capital(_verdict(series))
    if fit and series.is_power:
        span = f"{_two_places(fit.exponent)} ({_two_places(fit.low)} to {_two_places(fit.high)})"
        span += (
            f" for n = {number(series.fitted[0].size, 7)} to {number(series.fitted[-1].size, 7)}"
        )
        result = f"{result}; its exponent would be {span}" if fit.base else f"Exponent {span}"
    elif fit and not fit.fits:
        result += f", and is {_two_places(fit.exponent)} overall"
    return ". ".join([text, result, *map(capital, _limits(series))]) + "."


def headlines(run_time: RunTime, found: list[Growth]) -> list[Headline]:
    """For each family, every setting's time at its largest size, and its exponent."""
    lines = []
    families = grouped(found, lambda series: series.family)
    for family, members in list(families.items())[:MOST_FAMILIES]:
        against = " (against best_known)" * any(series.best_known for series in members)
        details = [_sentence(series) for series in members[:MOST_SETTINGS]]
        if len(members) > MOST_SETTINGS:
            details.append(f"{counted(len(members) - MOST_SETTINGS, 'more setting')}: see below.")
        kind = "geometric mean" if any(series.over_instances for series in members) else "mean"
        text = f"{family}: {kind} {run_time.label}{against}, with 95% intervals"
        lines.append(Headline(text, details, [], listed=True))
    if len(families) > MOST_FAMILIES:
        lines[-1].details.append("The tables below have the other problems.")
    return lines


def _row(series: Growth) -> list[Any]:
    def listed(sizes: Iterable[float]) -> str:
        return " ".join(f"{size:.0f}" for size in sizes)

    reasons = grouped(series.left_out, series.left_out.__getitem__).items()
    left_out = [f"{listed(point.size for point in points)} ({why})" for why, points in reasons]
    left_out += [f"{listed(series.above)} took longer than predicted"] * bool(series.above)
    start = [series.family, series.label]
    if (fit := series.fit) is None:
        return [*start, "too few sizes", *[None] * 7, "; ".join(left_out)]
    laws = ["a power"] * series.is_power + ["an exponential"] * bool(fit.base)
    sample = "instances" if series.over_instances else "chains"
    return [
        *start,
        " or ".join(laws) if series.is_power else ", but ".join(["no power", *laws]),
        *(TableEntry(_two_places(value), value) for value in (fit.exponent, fit.low, fit.high)),
        TableEntry("< 0.001" if fit.p < 0.001 else f"{fit.p:.2g}", fit.p),
        " to ".join(map(_two_places, fit.slopes)),
        sample + " of one instance" * series.one_of_many,
        listed(sample.size for sample in series.fitted),
        "; ".join(left_out),
    ]


def fits_table(measured: dict[RunTime, list[Growth]], folded: bool) -> Table | None:
    every = [(each, s) for each, found in measured.items() for s in found if len(s.points) > 1]
    if not every:
        return None
    rows = [
        [run_time.label + " (best_known)" * series.best_known, *_row(series)]
        for run_time, series in every
    ]
    header = ["run time", "problem", "setting", "fits", "slope", "low", "high", "p"]
    header += ["slope at the ends", "sample", "sizes fitted", "sizes left out"]
    caption = (
        "The slope of the least-squares line through log mean against log n, with its 95% "
        "bootstrap interval. It is an exponent only where a power fits, and only over these sizes. "
        f"p tests that the means lie on a power, which is rejected at {MISFIT_LEVEL:.0%}; with few "
        "chains or a narrow range of n, n log n passes for a power too."
    )
    cells = [cell_ids(series.arms) for _, series in every]
    return Table("exponents", "Growth with n", caption, header, rows, folded, cells)
