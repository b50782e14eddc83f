"""Hypervolume, IGD+ and additive epsilon against one reference front.

Objectives are first scaled so that the reference front spans 0 to 1 in each. Hypervolume is then
measured from 1.1, and given as a share of the reference front's own. moocore scores one set.
The many sets of a history get the same values from code that shares work between them.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import moocore
import numpy as np

from mosa_core.runs.records import CHAIN, FIRST, LAST, History
from mosa_core.scoring import planar, rays
from mosa_core.scoring.nearest import Targets
from mosa_core.scoring.rays import DIRECTIONS
from mosa_core.scoring.union import union_volume

MARGIN = 0.1

MOOCORE_OBJECTIVES = 31
"""The most that moocore's hypervolume takes."""

SWEPT_UP_TO = 256
"""Points of a planar reference front for which a call to moocore costs more than its arithmetic."""

_EXACT_UP_TO = {5: 1000, 6: 250, 7: 80, 8: 40}
"""Points of the reference front for which exact hypervolume is quick, by number of objectives."""


class Values(NamedTuple):
    """The three indicators, in the order in which `Indicators` gives them."""

    hypervolume: np.ndarray
    igd_plus: np.ndarray
    epsilon: np.ndarray


def is_approximate(front: np.ndarray) -> bool:
    """Whether hypervolumes against this reference front are approximated."""
    size, objectives = front.shape
    large = objectives > 4 and size > _EXACT_UP_TO.get(objectives, 12)
    return large or objectives > MOOCORE_OBJECTIVES


def volume(points: np.ndarray, corner: np.ndarray, approximate: bool) -> float:
    """What minimised points dominate, up to `corner`."""
    if corner.size == 1:
        return float(max(corner[0] - points.min(), 0.0))
    if corner.size > MOOCORE_OBJECTIVES:
        return union_volume(points, corner, DIRECTIONS)
    if approximate:
        return float(moocore.hv_approx(points, corner, nsamples=DIRECTIONS, method="Rphi-FWE+"))
    return float(moocore.hypervolume(points, corner))


def raw_volume(points: np.ndarray, corner: np.ndarray, approximate: bool) -> float:
    """`volume` for objectives in any units. Sampled directions need the sides to be alike."""
    inside = points[(points < corner).all(axis=1)]
    if not len(inside):
        return 0.0
    if not approximate:
        return volume(inside, corner, False)
    sides = corner - inside.min(axis=0)
    return volume((inside - corner) / sides, np.zeros(corner.size), True) * float(sides.prod())


class Indicators:
    """Scores sets of minimised points against `front`.

    >>> Indicators(np.array([[0.0, 2.0], [2.0, 0.0]])).of(np.array([[0.0, 2.0]])).round(3).tolist()
    [0.524, 0.5, 1.0]
    """

    def __init__(self, front: np.ndarray) -> None:
        low, high = front.min(axis=0), front.max(axis=0)
        # With no range, the value's magnitude stands in for it, or else 1.
        self.ranges = np.where(high > low, high - low, np.where(high != 0, np.abs(high), 1.0))
        self.nadir = high
        self.approximate = is_approximate(front)
        self._front = self._scaled(front)
        self._corner = np.full(self._front.shape[1], MARGIN)
        self.is_planar = self._front.shape[1] == 2 and len(front) <= SWEPT_UP_TO
        self.by_rays = self.approximate and front.shape[1] <= MOOCORE_OBJECTIVES

    @cached_property
    def _whole(self) -> float:
        return self._volume(self._front)

    @cached_property
    def _whole_by_rays(self) -> np.ndarray:
        return next(rays.volumes(self._corner - self._front, [np.arange(len(self._front))]))

    @cached_property
    def _targets(self) -> Targets:
        return Targets(self._front, squared=True)

    def _scaled(self, points: np.ndarray) -> np.ndarray:
        scaled: np.ndarray = np.empty(points.shape)
        for s, column in enumerate(points.T):  # numpy is slow along a short last axis
            scaled[:, s] = (column - self.nadir[s]) / self.ranges[s]
        # moocore needs at least two objectives, and adding a constant one changes no indicator.
        return scaled if scaled.shape[1] > 1 else np.column_stack([scaled, np.zeros(len(scaled))])

    def _volume(self, scaled: np.ndarray) -> float:
        return volume(scaled, self._corner, self.approximate)

    def of(self, points: np.ndarray, found: np.ndarray | None = None) -> np.ndarray:
        """The three indicators. `found` may list reference points known to be among `points`."""
        missing = self._front if found is None else np.delete(self._front, found, axis=0)
        if not len(missing) and len(points) == len(self._front):
            return np.array([1.0, 0.0, 0.0])
        scaled = self._scaled(points[np.lexsort(points.T[::-1])])
        ratio = self._volume(scaled) / self._whole
        if not len(missing):
            return np.array([ratio, 0.0, 0.0])
        # A reference point that has been found adds 0 to both distances, so it is left out.
        share = len(missing) / len(self._front)
        epsilon = moocore.epsilon_additive(scaled, missing)
        return np.array([ratio, moocore.igd_plus(scaled, missing) * share, epsilon])

    def of_sets(self, history: History, sets: np.ndarray, matches: np.ndarray) -> np.ndarray:
        """The indicators of each (chain, checkpoint) in `sets`.

        `matches` gives each row of the history its place on the front, or a negative number.
        """
        return self.with_errors(history, sets, matches)[0]

    def of_planar_sets(self, history: History, matches: np.ndarray) -> np.ndarray:
        """[indicator, chain, checkpoint] for every set, where the front `is_planar`."""
        points = self._snapped(history, matches)
        return planar.indicators(points, history.spans, history.chains, self._front, MARGIN)

    def _snapped(self, history: History, matches: np.ndarray) -> np.ndarray:
        """The scaled points. One that ties with a reference point becomes that point."""
        points, found = self._scaled(history.points), np.flatnonzero(matches >= 0)
        points[found] = self._front[matches[found]]
        return points

    def with_errors(
        self, history: History, sets: np.ndarray, matches: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """`of_sets`, and the standard errors of hypervolumes that were sampled along rays."""
        if self.is_planar:
            return self.of_planar_sets(history, matches)[:, sets[:, 0], sets[:, 1]].T, None
        points, spans = self._snapped(history, matches), history.spans
        starts = np.searchsorted(spans[:, CHAIN], np.arange(history.chains + 1))
        out = np.empty((len(sets), len(Values._fields)))

        def members() -> Iterator[np.ndarray]:
            for chain, checkpoint in sets[turns].tolist():
                own = spans[starts[chain] : starts[chain + 1]]
                kept = (own[:, FIRST] <= checkpoint) & (checkpoint <= own[:, LAST])
                yield starts[chain] + np.flatnonzero(kept)

        turns, targets, errors = np.lexsort(sets.T[::-1]), self._targets, np.zeros(len(sets))
        nearest = targets.follow(points, members())
        sampled = rays.volumes(self._corner - points, members())
        for turn, rows, found in zip(turns, members(), nearest, strict=True):
            if self.by_rays:
                share, errors[turn] = rays.ratio(next(sampled), self._whole_by_rays)
            elif len(rows) == len(self._front) and (matches[rows] >= 0).all():
                share = 1.0
            else:
                share = self._volume(points[rows][np.lexsort(points[rows].T[::-1])]) / self._whole
            distance = np.sqrt(found.costs.ravel()[: len(self._front)]).mean()
            out[turn] = share, distance, targets.largest_shift(points, rows, found)
        return out, errors if self.by_rays else None


def indicators_for(front: np.ndarray) -> Indicators:
    """Batches that are scored one after another share what depends on their reference alone."""
    return _latest(front.tobytes(), front.shape[1])


@lru_cache(maxsize=2)
def _latest(front: bytes, objectives: int) -> Indicators:
    return Indicators(np.frombuffer(front).reshape(-1, objectives))
