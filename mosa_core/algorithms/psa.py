"""Pareto simulated annealing (Czyżak and Jaszkiewicz, 1998): chains that push each other apart."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from mosa_core.algorithms.parts.members import (
    Members,
    allocate,
    begin,
    check_room,
    draw_shares,
    metropolis,
    normalise,
    restart,
)
from mosa_core.algorithms.parts.scheduled import Scheduled
from mosa_core.elite import Elite, Store, room
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.limits import number, whole
from mosa_core.model.hooks import M
from mosa_core.model.problem import Model, Problem
from mosa_core.model.rules import PackedRule, Rule
from mosa_core.model.schedules import PackedSchedule, temperature
from mosa_core.model.ties import margin
from mosa_core.runs.driver import BEGUN, FULL, INFEASIBLE, PAUSED, Driver, K
from mosa_core.runs.job import Job
from mosa_core.runs.search import Search

MAX_POPULATION = 10_000

FLOOR = 1e-3
"""The least weight before normalising. Without it a weight sinks to 0 and never comes back."""


@dataclass(frozen=True, kw_only=True)
class Psa(Scheduled):
    """The `population` takes steps in turn. Before its step, a member multiplies by `factor` the
    weights of objectives in which it beats its nearest nondominated neighbour, and divides others.
    """

    name = "psa"
    single_chain = False

    rule: Rule = field(default_factory=Rule)
    population: int = 8
    factor: float = 1.05

    def __post_init__(self) -> None:
        super().__post_init__()
        population = whole("population", self.population, 1, MAX_POPULATION)
        object.__setattr__(self, "population", population)
        object.__setattr__(self, "factor", number("factor", self.factor, 1, 1000))

    def resolve(self, problem: Problem) -> Self:
        check_room(problem, self.population, "population")
        return super().resolve(problem)

    def search(self, job: Job, elite: Elite) -> Search:
        problem = job.problem
        parameters = Parameters(
            rule=self.rule.pack(),
            schedule=self.schedule.pack(job.steps),
            scales=job.energy.weights.copy(),
            factor=self.factor,
        )
        members = allocate(problem, self.population)
        watched = self.rule, self.schedule
        return Driver(problem, elite, _run, parameters, members, watched, dates_points=True)


class Parameters(NamedTuple):
    rule: PackedRule
    schedule: PackedSchedule
    scales: np.ndarray
    factor: float


@inlined
def nearest_neighbour(
    f: np.ndarray, member: int, scales: np.ndarray, exact_up_to: np.ndarray
) -> int:
    """The closest row of `f` that beats the member in one objective and loses in another, or −1."""
    neighbour, least = -1, np.inf
    for other in range(len(f)):
        better = worse = False
        distance = 0.0
        for s in range(M):
            gap = f[other, s] - f[member, s]
            tie = margin(f[member, s], exact_up_to[s])
            better |= gap < -tie
            worse |= gap > tie
            distance += (gap * scales[s]) ** 2
        # The margin keeps rounding from deciding between two that are equally close.
        if better and worse and (neighbour < 0 or distance < least * (1 - 1e-9)):
            neighbour, least = other, distance
    return neighbour


@inlined
def repel(
    shares: np.ndarray,
    own: np.ndarray,
    neighbour: np.ndarray,
    factor: float,
    exact_up_to: np.ndarray,
) -> None:
    for s in range(M):
        beats = own[s] < neighbour[s] - margin(own[s], exact_up_to[s])
        shares[s] = max(shares[s] * factor if beats else shares[s] / factor, FLOOR)
    normalise(shares)


@compiled
def _run(model: Model, parameters: Parameters, members: Members, store: Store, until: int) -> int:
    counts, size = members.counts, len(members.x) - 1
    if not counts[BEGUN] and not begin(model, members, store):
        return INFEASIBLE
    f = members.f[:size]
    for k in range(counts[K] + 1, until + 1):
        if room(store) == 0:
            return FULL
        counts[K] = k
        member = (k - 1) % size
        neighbour = (
            nearest_neighbour(f, member, parameters.scales, model.exact_up_to) if k > size else -1
        )
        if neighbour < 0:
            draw_shares(members, member, k)
        else:
            repel(
                members.shares[member],
                f[member],
                f[neighbour],
                parameters.factor,
                model.exact_up_to,
            )
        if 1 < k <= size and restart(model, members, store, member, k):
            continue
        c = temperature(parameters.schedule, k)
        metropolis(model, members, store, parameters.rule, parameters.scales, member, k, c, True)
    return PAUSED
