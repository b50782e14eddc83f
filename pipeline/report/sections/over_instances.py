"""Curves against log k as means over instances, each of which counts once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare.families import families, size_of
from pipeline.compare.options import setting
from pipeline.compare.results import Arm, cell_ids, grouped
from pipeline.compare.statistics import Floats, mean_interval
from pipeline.report.facets import divide, fitting, reveal
from pipeline.report.figure import Axis, Block, Figure, Panel, Series, Tabs
from pipeline.report.limits import choose
from pipeline.report.sections.convergence import has_final_value_only
from pipeline.report.styled import StyledResults
from pipeline.wording import capital, counted, listing

MOST_PANELS = 48


class Scope(NamedTuple):
    """Instances to average over. They are a `sample` if they are of one family and one size."""

    name: str
    arms: list[Arm]
    sample: bool


def over_instances(results: StyledResults, of: str) -> list[Block]:
    """For the metrics of X_k, or those of the elite set."""
    scopes = list(_scopes(results))
    shown = [metric for metric in metrics.SUMMARISED if metric.of == of]
    figures = [figure for metric in shown if (figure := _figure(results, scopes, metric))]
    return [Tabs(figures)] if figures else []


def _scopes(results: StyledResults) -> Iterator[Scope]:
    sizes = {arm: size_of(results, arm) for arm in results.arms}
    by_family = families(results, sizes)
    for family, arms in by_family.items():
        by_size = grouped(arms, sizes.__getitem__)
        several = {n: own for n, own in by_size.items() if len({a.instance for a in own}) > 1}
        yield from (Scope(f"{family} n={n:.0f}", own, True) for n, own in several.items())
        if len(by_size) > 1 and len(several) < len(by_size):
            yield Scope(family, arms, False)
    if len(by_family) > 1:
        yield Scope("all problems", results.arms, False)


def _figure(results: StyledResults, scopes: list[Scope], metric: Metric) -> Figure | None:
    planned, seen = [], set()
    # A gap has the units of its instance, which only a family at one size shares.
    for scope in (scope for scope in scopes if scope.sample or metric.unit_range):
        arms = [arm for arm in scope.arms if _has_curve(arm, metric)]
        axis = next(iter(results.varying_among(arms)), None)
        for subtitle, members in divide(arms, [a for a in results.axes if a != axis]):
            lines = _balanced(members)
            # A wider scope may come down to the instances of a narrower one.
            if lines and (used := frozenset(arm for own in lines for arm in own)) not in seen:
                seen.add(used)
                planned.append((scope, subtitle, axis, lines))
    planned, omitted = choose(
        results, planned, lambda entry: [arm for own in entry[3] for arm in own], MOST_PANELS
    )
    panels = [_panel(results, metric, *entry) for entry in planned]
    if not panels:
        return None
    caption = (
        "Each instance counts once, and every line in a panel is a mean over the same instances: "
        "those on which all its settings ran, with the same checkpoints. Instances of one family "
        "and size get a band, which is Student's 95% interval over the instances. A mean over "
        "unlike instances describes these alone, and has none."
    )
    title, key = capital(f"{metric.label}, mean over instances"), f"mean-{metric.name}"
    return Figure(key, title, caption, panels, fitting(len(panels)), None, metric.label, omitted)


def _has_curve(arm: Arm, metric: Metric) -> bool:
    if (estimate := arm.estimate(metric)) is None:
        return False
    cell = estimate.cells[0]
    return len(cell.drawable) > 1 and not has_final_value_only(cell, metric.name)


def _balanced(arms: list[Arm]) -> list[list[Arm]]:
    """For each setting, its arms on the largest set of instances that all can be averaged over."""
    settings = grouped(arms, lambda arm: arm.label)
    on = {label: {arm.instance: arm for arm in own} for label, own in settings.items()}
    on = {label: own for label, own in on.items() if len(own) > 1}
    instances = dict.fromkeys(arm.instance for arm in arms)
    shared = [each for each in instances if all(each in own for own in on.values())]

    def checkpoints(instance: str) -> tuple[bytes, ...]:
        return tuple(own[instance].cells[0].curve("k").tobytes() for own in on.values())

    alike = max(grouped(shared, checkpoints).values(), key=len, default=[])
    return [[own[instance] for instance in alike] for own in on.values()] if len(alike) > 1 else []


def _panel(
    results: StyledResults,
    metric: Metric,
    scope: Scope,
    subtitle: str,
    axis: str | None,
    lines: list[list[Arm]],
) -> Panel:
    every = [arm for arms in lines for arm in arms]
    exact = all(arm.exact(metric) for arm in every)
    series = []
    for arms in lines:
        k = arms[0].cells[0].curve("k")
        curves = np.array([_at(k[k > 0], arm, metric, exact) for arm in arms])
        value = arms[0].options.get(axis or "")
        line = Series(k[k > 0], curves.mean(axis=0), name=arms[0].label, cells=cell_ids(arms))
        line.label = setting(axis, value) if axis and value else ""
        line.color = results.color(arms[0], axis)
        if scope.sample:
            ends = np.array([mean_interval(values) for values in curves.T])
            line.low, line.high = np.clip(ends.T, *metric.limits)
        series.append(line)
    reveal(series)
    names = [results.instances[arm.instance] for arm in lines[0]]
    total = len({arm.instance for arm in scope.arms})
    over = (
        counted(total, "instance") if len(names) == total else f"{len(names)} of {total} instances"
    )
    if len(names) < total or not scope.sample:
        over += f": {listing([name.removeprefix(scope.name + ' ') for name in names], 6)}"
    mixed = not exact and not all(arm.simulated(metric) for arm in every)
    source = "exact law" if exact else "partly exact, partly simulated" * mixed
    y = Axis(metric.title(any(arm.best_known for arm in every)))
    y.limits = (0, 1) if metric.unit_range else None
    subtitle = "; ".join(filter(None, [subtitle, f"over {over}", source]))
    return Panel(scope.name, Axis("step k", log=True), y, series, subtitle=subtitle)


def _at(k: Floats, arm: Arm, metric: Metric, exact: bool) -> Floats:
    """The arm's curve at these steps, and NaN at those that are none of its checkpoints."""
    estimate = arm.exact(metric) if exact else arm.estimate(metric)
    assert estimate is not None
    own, values = estimate.curve(metric)
    places = np.minimum(np.searchsorted(own, k), len(own) - 1)
    return np.where(own[places] == k, values[places], np.nan)
