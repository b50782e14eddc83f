"""Serafini's (1994) chain, whose weights take a slow random walk."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mosa_core.algorithms.parts.members import (
    WEIGHT,
    Members,
    SingleChain,
    allocate,
    begin,
    metropolis,
    normalise,
)
from mosa_core.algorithms.parts.scheduled import Scheduled
from mosa_core.elite import Elite, Store, room, watch
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.streams import Key, branch, key_of, uniform
from mosa_core.limits import number
from mosa_core.model.hooks import M
from mosa_core.model.problem import Model
from mosa_core.model.rules import PackedRule, Rule
from mosa_core.model.schedules import PackedSchedule, temperature
from mosa_core.runs.driver import BEGUN, FULL, INFEASIBLE, PAUSED, K
from mosa_core.runs.job import Job
from mosa_core.runs.search import Search


@dataclass(frozen=True, kw_only=True)
class Serafini(Scheduled):
    """The weights start equal. After each step, each moves by up to `drift` either way.

    With `drift=0` this is the paper's chain.
    """

    name = "serafini"
    single_chain = True

    rule: Rule = field(default_factory=Rule)
    drift: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "drift", number("drift", self.drift, 0, 1))

    def temperatures(self, ks: np.ndarray, steps: int) -> np.ndarray:
        return self.schedule.temperatures(ks, steps)

    def search(self, job: Job, elite: Elite) -> Search:
        problem = job.problem
        parameters = Parameters(
            rule=self.rule.pack(),
            schedule=self.schedule.pack(job.steps),
            scales=job.energy.weights.copy(),
            drift=self.drift,
            elite=bool(job.elite),
        )
        watched = self.rule, self.schedule
        return SingleChain(
            problem, elite, _run, parameters, allocate(problem, 1), watched, dates_points=True
        )


class Parameters(NamedTuple):
    rule: PackedRule
    schedule: PackedSchedule
    scales: np.ndarray
    drift: float
    elite: bool


@inlined
def wander(shares: np.ndarray, drift: float, key: Key) -> None:
    """Add a uniform amount in ±`drift` to each weight, reflect it at 0, and normalise."""
    for s in range(M):
        shares[s] = abs(shares[s] + drift * (2.0 * uniform(key, s) - 1.0)) + 2.0**-60
    normalise(shares)


@compiled
def _run(model: Model, parameters: Parameters, members: Members, store: Store, until: int) -> int:
    counts, only = members.counts, np.int64(0)
    if not counts[BEGUN]:
        if not begin(model, members, store):
            return INFEASIBLE
        for s in range(M):
            members.shares[only, s] = 1.0 / M
    for k in range(counts[K] + 1, until + 1):
        if room(store) == 0:
            return FULL
        counts[K] = k
        c = temperature(parameters.schedule, k)
        metropolis(
            model, members, store, parameters.rule, parameters.scales, only, k, c, parameters.elite
        )
        watch(model, store, members.x[only], members.f[only], k)
        wander(members.shares[only], parameters.drift, branch(key_of(members.keys, WEIGHT), k))
    return PAUSED
