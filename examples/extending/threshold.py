"""Threshold accepting (Dueck and Scheuer, 1990): take any move that raises E by less than c_k."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mosa_core.algorithms.parts.members import (
    Members,
    SingleChain,
    accept,
    allocate,
    begin,
    propose,
)
from mosa_core.elite import Elite, Store, room
from mosa_core.jit.compiled import compiled
from mosa_core.limits import number
from mosa_core.model.hooks import M
from mosa_core.model.problem import Model
from mosa_core.model.schedules import Geometric, PackedSchedule, Schedule, temperature
from mosa_core.runs.driver import ACCEPTED, BEGUN, FULL, INFEASIBLE, PAUSED, K
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.search import Search


@dataclass(frozen=True, kw_only=True)
class Threshold(Algorithm):
    """The threshold is `factor` times the cell's temperature."""

    name = "threshold"
    single_chain = True

    # It has no field `rule`, so its cells ignore `acceptance`.
    schedule: Schedule = field(default_factory=Geometric)
    weights: Sequence[float] | None = None
    factor: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "factor", number("factor", self.factor, 0))

    def depends_on_steps(self) -> bool:
        return self.schedule.depends_on_steps()

    def temperatures(self, ks: np.ndarray, steps: int) -> np.ndarray:
        return self.schedule.temperatures(ks, steps)

    def search(self, job: Job, elite: Elite) -> Search:
        parameters = Parameters(
            self.schedule.pack(job.steps), job.energy.weights.copy(), self.factor, bool(job.elite)
        )
        members = allocate(job.problem, 1)
        return SingleChain(job.problem, elite, run, parameters, members, (self.schedule,))


class Parameters(NamedTuple):
    schedule: PackedSchedule
    weights: np.ndarray
    factor: float
    elite: bool


@compiled
def run(model: Model, parameters: Parameters, members: Members, store: Store, until: int) -> int:
    counts, only = members.counts, np.int64(0)
    if not counts[BEGUN] and not begin(model, members, store):
        return INFEASIBLE
    for k in range(counts[K] + 1, until + 1):
        if room(store) == 0:
            return FULL
        counts[K] = k
        move = propose(model, members, store, only, k, parameters.elite)
        if move < 0:
            continue
        rise = 0.0
        for s in range(M):
            rise += parameters.weights[s] * members.delta[s]
        if rise < parameters.factor * temperature(parameters.schedule, k):
            accept(model, members, only, move)
            counts[ACCEPTED] += 1
    return PAUSED
