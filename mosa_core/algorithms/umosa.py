"""MOSA (Ulungu, Teghem, Fortemps and Tuyttens, 1999): a `sum` chain for each weight vector."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mosa_core.algorithms.parts.lattice import finest, lattice
from mosa_core.algorithms.parts.members import Members, allocate, begin, metropolis, restart
from mosa_core.algorithms.parts.scheduled import Scheduled
from mosa_core.elite import Elite, Store, room
from mosa_core.errors import Incompatible
from mosa_core.jit.compiled import compiled
from mosa_core.limits import whole
from mosa_core.model.hooks import M
from mosa_core.model.problem import Model, Problem
from mosa_core.model.rules import PackedRule, Rule
from mosa_core.model.schedules import PackedSchedule, temperature
from mosa_core.runs.driver import BEGUN, FULL, INFEASIBLE, OWN, PAUSED, Driver, K
from mosa_core.runs.job import Job
from mosa_core.runs.search import Search

USUAL_VECTORS = 16
MAX_VECTORS = 100_000

VECTOR = OWN


@dataclass(frozen=True, kw_only=True)
class Umosa(Scheduled):
    """The weight vectors are all those with entries in {0, 1/divisions, …, 1} that sum to 1.

    Their chains run in turn. Each has an equal share of the steps, and the whole schedule.
    """

    name = "umosa"
    single_chain = False

    divisions: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.divisions is not None:
            divisions = whole("divisions", self.divisions, 1, MAX_VECTORS - 1)
            object.__setattr__(self, "divisions", divisions)

    def resolve(self, problem: Problem) -> Self:
        m = problem.objectives
        divisions = self.divisions or finest(m, USUAL_VECTORS)
        if (count := math.comb(divisions + m - 1, m - 1)) > MAX_VECTORS:
            raise Incompatible(
                f"divisions={divisions} gives {count:,} weight vectors for {m} objectives; "
                f"the limit is {MAX_VECTORS:,}"
            )
        return replace(super().resolve(problem), divisions=divisions)

    def search(self, job: Job, elite: Elite) -> Search:
        problem = job.problem
        vectors = lattice(problem.objectives, self.divisions or 1)
        count = min(len(vectors), max(job.steps, 1))
        length = job.steps // count
        parameters = Parameters(
            rule=Rule("sum").pack(),
            schedule=self.schedule.pack(length),
            scales=job.energy.weights.copy(),
            vectors=vectors,
            ends=np.array([job.steps * i // count for i in range(count + 1)], dtype=np.int64),
        )
        members, watched = allocate(problem, 1), (self.schedule,)
        return Driver(problem, elite, _run, parameters, members, watched, dates_points=True)


class Parameters(NamedTuple):
    rule: PackedRule
    schedule: PackedSchedule
    scales: np.ndarray
    vectors: np.ndarray
    ends: np.ndarray
    """Vector i has the steps after `ends[i]`, up to `ends[i + 1]`."""


@compiled
def _run(model: Model, parameters: Parameters, members: Members, store: Store, until: int) -> int:
    counts, only = members.counts, np.int64(0)
    if not counts[BEGUN] and not begin(model, members, store):
        return INFEASIBLE
    for k in range(counts[K] + 1, until + 1):
        if room(store) == 0:
            return FULL
        counts[K] = k
        counts[VECTOR] += k > parameters.ends[counts[VECTOR] + 1]
        local = k - parameters.ends[counts[VECTOR]]
        if local == 1:
            for s in range(M):
                members.shares[only, s] = parameters.vectors[counts[VECTOR], s]
            if k > 1 and restart(model, members, store, only, k):
                continue
        # A chain that got one of the steps left over spends it at the last temperature.
        c = temperature(parameters.schedule, min(local, parameters.schedule.steps))
        metropolis(model, members, store, parameters.rule, parameters.scales, only, k, c, True)
    return PAUSED
