"""A study's run times, as one series over the sizes for each problem and setting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mosa_core.scoring.run_times import RunTime
from pipeline.compare import growth
from pipeline.compare.families import choosing, families, size_of
from pipeline.compare.growth import PowerFit, Sample
from pipeline.compare.options import BUDGET
from pipeline.compare.results import Arm, CellResult, Results, grouped
from pipeline.compare.statistics import Floats

FEWEST_CHAINS = 5
FEWEST_INSTANCES = 3
"""A size with fewer says too little about its own spread to take part in a fit."""


@dataclass(frozen=True, eq=False)
class Times:
    """The independent chains of one setting on one instance."""

    arm: Arm
    spent: Floats
    """Each chain's run time, or all its steps if it never got there."""
    arrived: np.ndarray
    steps: float
    """The largest budget among them."""

    @property
    def chains(self) -> int:
        return len(self.spent)

    @cached_property
    def arrivals(self) -> int:
        return int(self.arrived.sum())

    @property
    def complete(self) -> bool:
        return self.arrivals == self.chains

    @property
    def ert(self) -> float:
        """All the steps spent, over the arrivals: the mean if all arrived, and NaN if none did."""
        return float(self.spent.sum()) / self.arrivals if self.arrivals else math.nan

    @property
    def se(self) -> float:
        known = self.complete and self.chains > 1
        return float(self.spent.std(ddof=1)) / math.sqrt(self.chains) if known else math.nan

    @property
    def median(self) -> float:
        if 2 * self.arrivals <= self.chains:
            return math.nan
        return float(np.median(np.where(self.arrived, self.spent, np.inf)))


@dataclass(frozen=True, eq=False)
class Point:
    """One size. If it has several instances, each counts once, in a geometric mean."""

    size: float
    instances: list[Times]

    @property
    def chains(self) -> int:
        return sum(times.chains for times in self.instances)

    @property
    def arrivals(self) -> int:
        return sum(times.arrivals for times in self.instances)

    @property
    def complete(self) -> bool:
        return self.arrivals == self.chains

    @property
    def is_bound(self) -> bool:
        """Whether some instance has no arrival, so that `value` is only a lower bound."""
        return not all(times.arrivals for times in self.instances)

    @cached_property
    def value(self) -> float:
        """The ERT, which is the mean where all arrived; or else the mean of the steps spent."""
        each = [t.spent.mean() if self.is_bound else t.ert for t in self.instances]
        return float(each[0] if len(each) == 1 else min(each) and np.exp(np.log(each).mean()))

    @cached_property
    def sample(self) -> Sample | None:
        """The steps spent, which fall short of the run times unless it is `complete`."""
        means = np.array([times.spent.mean() for times in self.instances])
        if not means.all():
            return None
        if len(means) > 1:
            return Sample(self.size, means, geometric=True)
        return Sample(self.size, self.instances[0].spent)


@dataclass(frozen=True, eq=False)
class Growth:
    """One setting on one family of instances. `axes` are those that tell the family's apart."""

    family: str
    axes: list[str]
    points: list[Point]

    @property
    def arm(self) -> Arm:
        return self.points[0].instances[0].arm

    @property
    def label(self) -> str:
        return self.arm.describe(self.axes)

    @property
    def times(self) -> list[Times]:
        return [times for point in self.points for times in point.instances]

    @property
    def arms(self) -> list[Arm]:
        return [times.arm for times in self.times]

    @property
    def best_known(self) -> bool:
        return any(arm.best_known for arm in self.arms)

    @cached_property
    def over_instances(self) -> bool:
        """Whether the instances are the sample, and not the chains."""
        return any(len(point.instances) > 1 for point in self.points)

    @property
    def one_of_many(self) -> bool:
        """Whether each size has one instance, although the problem has many."""
        return not self.over_instances and bool(choosing(self.arm.cells[0]))

    @cached_property
    def left_out(self) -> dict[Point, str]:
        """The sizes that no fit can use, and why."""
        reasons = {}
        for point in self.points:
            if not point.complete:
                reasons[point] = "not every chain arrived"
            elif point.sample is None:
                reasons[point] = "a mean is 0"
            elif self.over_instances and len(point.instances) < FEWEST_INSTANCES:
                reasons[point] = f"fewer than {FEWEST_INSTANCES} instances ran"
            elif not self.over_instances and point.chains < FEWEST_CHAINS:
                reasons[point] = f"fewer than {FEWEST_CHAINS} chains ran"
        return reasons

    @cached_property
    def fitted(self) -> list[Sample]:
        return [p.sample for p in self.points if p.sample and p not in self.left_out]

    @cached_property
    def fit(self) -> PowerFit | None:
        return growth.fit_power(self.fitted) if len(self.fitted) >= growth.FEWEST_SIZES else None

    @cached_property
    def above(self) -> list[float]:
        """The sizes at which the steps spent in vain already exceed what the fit predicts."""
        fewest = FEWEST_INSTANCES if self.over_instances else FEWEST_CHAINS
        bounds = [
            point.sample
            for point in self.points
            if self.fit and point.sample and not point.complete
            if len(point.instances if self.over_instances else point.sample.values) >= fewest
        ]
        return [bound.size for bound in bounds if growth.lies_above(bound, self.fitted)]

    @property
    def is_power(self) -> bool:
        """Whether a power was fitted, and nothing that was measured contradicts it."""
        return self.fit is not None and self.fit.fits and not self.above


def growths(results: Results, run_time: RunTime) -> list[Growth]:
    """Every setting that has this run time, in the order of the arms."""
    arms = [arm for arm in results.arms if any(_has(cell, run_time) for cell in arm.cells)]
    if not arms:
        return []
    sizes = {arm: size_of(results, arm) for arm in results.arms}
    found = []
    for family, members in families(results, sizes).items():
        # Until it stops, a chain is the same under any `stop`.
        axes = [axis for axis in results.varying_among(members) if axis != "stop"]
        others = [axis for axis in axes if axis not in BUDGET]
        # A budget that was chosen for each size does not divide a series, formula or not.
        ladders = grouped(members, lambda arm: (sizes[arm], arm.describe(others))).values()  # noqa: B023
        if all(len({arm.describe(BUDGET) for arm in ladder}) == 1 for ladder in ladders):
            axes = others
        for alike in grouped(members, lambda arm: arm.describe(axes)).values():  # noqa: B023
            by_size = grouped(_pooled(alike, run_time), lambda times: sizes[times.arm])
            if by_size:
                points = [Point(size, by_size[size]) for size in sorted(by_size)]
                found.append(Growth(family, axes, points))
    return found


def _has(cell: CellResult, run_time: RunTime) -> bool:
    return not math.isnan(cell.number(f"{run_time.name}_reached"))


def _pooled(arms: list[Arm], run_time: RunTime) -> Iterator[Times]:
    """For each instance. Cells of one stream hold the same chains, which count once."""
    cells = [cell for arm in arms for cell in arm.cells if cell.number("chains") > 0]
    # If a stop cut some cells short of this target, the others are the lucky ones.
    cut = {cell.text("stop") for cell in cells if not _has(cell, run_time)} - {""}
    for same in grouped(arms, lambda arm: arm.instance).values():
        own = [c for a in same for c in a.cells if _has(c, run_time) and c.text("stop") not in cut]
        streams = grouped(own, lambda cell: cell.stream).values()
        chosen = [max(stream, key=lambda cell: cell.number("chains")) for stream in streams]
        each = [cell.chains.get(cell.id, run_time.name) for cell in chosen]
        if sum(map(len, each)):
            times = np.concatenate(each)
            steps = np.repeat([cell.number("steps") for cell in chosen], list(map(len, each)))
            arrived = ~np.isnan(times)
            yield Times(same[0], np.where(arrived, times, steps), arrived, float(steps.max()))
