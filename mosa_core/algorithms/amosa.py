"""AMOSA (Bandyopadhyay, Saha, Maulik and Deb, 2008): acceptance by the amount of domination.

Member 0 is the current point, and those after it are the archive. The archive steers the search;
the elite set, as for every algorithm, sees all proposals and is what gets scored.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mosa_core.algorithms.parts.archive import (
    Clusters,
    amount,
    cluster,
    clusters,
    compare,
    dominates,
)
from mosa_core.algorithms.parts.members import (
    CHANCE,
    WEIGHT,
    Members,
    SingleChain,
    accept,
    allocate,
    begin,
    check_room,
    copy_member,
    propose,
    restart,
)
from mosa_core.elite import Elite, Store, room, watch
from mosa_core.elite.offer import neighbour_values
from mosa_core.errors import Incompatible
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.streams import below, key_of, uniform
from mosa_core.limits import MAX_STEPS, number, whole
from mosa_core.model.hooks import M
from mosa_core.model.problem import Model, Problem
from mosa_core.model.schedules import Geometric, PackedSchedule, temperature
from mosa_core.runs.driver import ACCEPTED, BEGUN, FULL, INFEASIBLE, OWN, PAUSED, K
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.search import Search

MAX_ARCHIVE = 10_000

OPENING = 10
"""The hill climbs take at most one step in this many."""

SIZE = OWN
LOW, HIGH, RANGES, NEW = range(4)
"""Rows of `Members.shares`, which AMOSA, having no weights, uses for points."""


@dataclass(frozen=True, kw_only=True)
class Amosa(Algorithm):
    """The archive starts from `gamma · soft_limit` solutions, each improved for `climb` steps.

    Past `soft_limit` points it is clustered down to `hard_limit`. The temperature falls
    geometrically from `start` to `end`; like the amount of domination, it has no unit.
    """

    name = "amosa"
    single_chain = True

    hard_limit: int = 100
    soft_limit: int | None = None
    gamma: float = 2.0
    climb: int = 20
    start: float = 1.0
    end: float = 1e-7

    def __post_init__(self) -> None:
        checked = {
            "hard_limit": whole("hard_limit", self.hard_limit, 1, MAX_ARCHIVE),
            "gamma": number("gamma", self.gamma, 0, 1e6),
            "climb": whole("climb", self.climb, 0, MAX_STEPS),
            "start": number("start", self.start, 1e-300),
            "end": number("end", self.end, 1e-300),
        }
        if self.soft_limit is not None:
            checked["soft_limit"] = whole("soft_limit", self.soft_limit, 1, 2 * MAX_ARCHIVE)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self._soft < self.hard_limit:
            raise Incompatible(f"soft_limit {self._soft} is below hard_limit {self.hard_limit}")

    @property
    def _soft(self) -> int:
        return self.soft_limit or 2 * self.hard_limit

    def resolve(self, problem: Problem) -> Self:
        check_room(problem, self._soft, "soft_limit")
        return self

    def opening(self, steps: int) -> int:
        """The steps spent on hill climbs, before annealing begins."""
        each = self.climb + 1
        return min(math.ceil(self.gamma * self._soft), steps // OPENING // each) * each

    def temperatures(self, ks: np.ndarray, steps: int) -> np.ndarray:
        opening = self.opening(steps)
        return Geometric(self.start, self.end).temperatures(ks - opening, steps - opening)

    def search(self, job: Job, elite: Elite) -> Search:
        opening, size = self.opening(job.steps), self._soft + 1
        parameters = Parameters(
            schedule=Geometric(self.start, self.end).pack(job.steps - opening),
            opening=opening,
            each=self.climb + 1,
            hard=self.hard_limit,
            soft=self._soft,
            elite=bool(job.elite),
            clusters=clusters(size),
        )
        members = allocate(job.problem, size + 2)
        return SingleChain(job.problem, elite, _run, parameters, members, dates_points=True)


class Parameters(NamedTuple):
    schedule: PackedSchedule
    opening: int
    each: int
    """The steps of one hill climb, its start included."""
    hard: int
    soft: int
    elite: bool
    clusters: Clusters


@inlined
def judge(
    archive: np.ndarray,
    current: np.ndarray,
    new: np.ndarray,
    ranges: np.ndarray,
    exact_up_to: np.ndarray,
    c: float,
) -> tuple[float, int, int]:
    """The paper's three cases. Returns a probability, a rival, and how many points dominate `new`.

    With no rival (−1), the probability is that of moving to `new`. Otherwise it is that of moving
    to this row of the archive, and `new` is taken if that fails.
    """
    total, least, rival, count = 0.0, np.inf, -1, 0
    for row in range(len(archive)):
        if dominates(archive[row], new, exact_up_to):
            size = amount(archive[row], new, ranges, exact_up_to)
            total, count = total + size, count + 1
            if size < least * (1 - 1e-9):
                least, rival = size, row
    better, worse = compare(new, current, exact_up_to)
    if worse and not better:  # case 1
        total, count = total + amount(current, new, ranges, exact_up_to), count + 1
    if count == 0:  # cases 2b, 2c, 3b and 3c
        return 1.0, -1, count
    if better and not worse:  # case 3a
        return 1.0 / (1.0 + math.exp(-least)), rival, count
    return 1.0 / (1.0 + math.exp(total / count / c)), -1, count  # cases 1 and 2a


@compiled
def _thin(parameters: Parameters, members: Members, limit: int) -> None:
    """Measure the archive's box, and cluster it down to the hard limit if it is past `limit`."""
    counts, box = members.counts, members.shares
    while True:
        points = members.f[1 : counts[SIZE] + 1]
        for s in range(M):
            box[LOW, s], box[HIGH, s] = np.inf, -np.inf
            for row in range(len(points)):
                box[LOW, s] = min(box[LOW, s], points[row, s])
                box[HIGH, s] = max(box[HIGH, s], points[row, s])
            box[RANGES, s] = box[HIGH, s] - box[LOW, s]
        if len(points) <= limit:
            return
        cluster(points, box[RANGES], parameters.hard, parameters.clusters)
        counts[SIZE] = 0
        for row in range(len(points)):
            if parameters.clusters.kept[row]:
                counts[SIZE] += 1
                copy_member(members, row + 1, counts[SIZE])


@compiled
def _archive(parameters: Parameters, members: Members, exact_up_to: np.ndarray) -> None:
    """Keep the current point unless the archive covers it, and drop what it dominates."""
    counts, f = members.counts, members.f
    for row in range(counts[SIZE], 0, -1):
        better, worse = compare(f[0], f[row], exact_up_to)
        if not better:
            return
        if not worse:
            copy_member(members, counts[SIZE], row)
            counts[SIZE] -= 1
    counts[SIZE] += 1
    copy_member(members, np.int64(0), counts[SIZE])
    _thin(parameters, members, parameters.soft)


@compiled
def _run(model: Model, parameters: Parameters, members: Members, store: Store, until: int) -> int:
    counts, box, exact_up_to, only = members.counts, members.shares, model.exact_up_to, np.int64(0)
    current, new = members.f[only], box[NEW]
    if not counts[BEGUN]:
        if not begin(model, members, store):
            return INFEASIBLE
        _archive(parameters, members, exact_up_to)
    for k in range(counts[K] + 1, until + 1):
        if room(store) == 0:
            return FULL
        counts[K] = k
        climbing = k <= parameters.opening
        if k == parameters.opening + 1:
            _thin(parameters, members, parameters.hard)
            copy_member(members, 1 + below(key_of(members.keys, WEIGHT), k, counts[SIZE]), only)
        fresh = climbing and k > 1 and (k - 1) % parameters.each == 0
        spent = fresh and restart(model, members, store, only, k)
        move = -1 if spent else propose(model, members, store, only, k, parameters.elite)
        keep = climbing and k % parameters.each == 0
        if move >= 0:
            neighbour_values(model, store, members.x[only], current, members.delta, move, new)
            for s in range(M):
                high, low = max(box[HIGH, s], current[s]), min(box[LOW, s], current[s])
                box[RANGES, s] = max(high, new[s]) - min(low, new[s])
            if climbing:
                taken = dominates(new, current, exact_up_to)
            else:
                c = temperature(parameters.schedule, k - parameters.opening)
                archive = members.f[1 : counts[SIZE] + 1]
                chance, rival, above = judge(archive, current, new, box[RANGES], exact_up_to, c)
                taken, keep = uniform(key_of(members.keys, CHANCE), k) < chance, above == 0
                if rival >= 0:
                    if taken:
                        copy_member(members, rival + 1, only)
                    taken = not taken
            if taken:
                accept(model, members, only, move)
                counts[ACCEPTED] += 1
        if keep:
            _archive(parameters, members, exact_up_to)
        watch(model, store, members.x[only], current, k)
    return PAUSED
