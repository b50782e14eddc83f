"""The loop that evaluates one proposal a step, and the plan by which its population grows."""

import math
from typing import NamedTuple

import numpy as np

from mosa_core.algorithms.front.continuous import operators, population, repair
from mosa_core.algorithms.front.continuous.operators import (
    CROSSING,
    LINE,
    Operators,
    any_of,
    anywhere,
    apply,
    chance,
    choose,
    learn,
    note_path,
)
from mosa_core.algorithms.front.continuous.population import (
    MOST_MEMBERS,
    SHRINK,
    Population,
    judge,
    measure,
    offer,
    recruit,
)
from mosa_core.algorithms.front.continuous.repair import go_on
from mosa_core.algorithms.front.start import Allowance, allowance, charge
from mosa_core.elite import SIZE, Elite, Store, add, at_step, room
from mosa_core.jit.compiled import compiled
from mosa_core.jit.streams import STREAMS, key_of
from mosa_core.model.hooks import M, relaxed
from mosa_core.model.problem import Model, Problem, count_proposals
from mosa_core.model.start import pick_start
from mosa_core.runs.driver import BEGUN, COUNTERS, FULL, INFEASIBLE, OWN, PAUSED, Driver, K
from mosa_core.runs.job import Job
from mosa_core.spaces.space import FINE

MADE, CHARGED, MEMBERS, DUE, OPERATOR, PARENT, SPENT = range(OWN, OWN + 7)
"""Entries of `counts`: the evaluations MADE, and the steps CHARGED for finding X_0; the MEMBERS in
use, and when their ranges are next DUE; the proposal's OPERATOR (−1 for none) and PARENT, and the
evaluations SPENT on it and its repair."""

CORNERS = 0.2
"""The share of parents that are taken from the corners, which are the hardest part of a front."""


class Plan(NamedTuple):
    """A small population converges soon, and a large one covers the front. So it grows."""

    allowance: Allowance
    sampled: int
    """The first evaluations, which are of uniform states."""
    first: int
    last: int
    """The members at the start and at the end."""
    rays: np.ndarray
    counts: np.ndarray
    """The space's `values_in_order`."""


class State(NamedTuple):
    counts: np.ndarray
    keys: np.ndarray
    population: Population
    operators: Operators
    repair: np.ndarray
    y: np.ndarray
    f: np.ndarray
    """The proposal, and its F."""
    parent: np.ndarray


def is_continuous(problem: Problem) -> bool:
    return bool(problem.space.values_in_order().max() >= FINE)


class ContinuousSearch(Driver):
    def __init__(self, job: Job, elite: Elite) -> None:
        problem, steps = job.problem, job.steps
        n, m = problem.size, problem.objectives
        most = max(min(MOST_MEMBERS, 2**22 // n), m + 1) if m > 1 else 1
        first = min(max(int(m / 4 * math.sqrt(steps / n)), 2 * m), most)
        last = min(max(int(2.5 * math.sqrt(steps)), first), most)
        plan = Plan(
            allowance(problem, steps),
            sampled=min(steps // 20, 30 * n) + 2,
            first=first,
            last=last,
            rays=population.slopes(m),
            counts=problem.space.values_in_order(),
        )
        keys = np.zeros((STREAMS, 2), dtype=np.uint64)
        state = State(
            np.zeros(COUNTERS, dtype=np.int64),
            keys,
            population.blank(last, n, m),
            operators.blank(keys, n),
            np.zeros(repair.ENTRIES),
            y=np.zeros(n, dtype=np.int64),
            f=np.zeros(m),
            parent=np.zeros(n, dtype=np.int64),
        )
        hooks = {"vary": problem.space.variations()}
        super().__init__(problem, elite, run, plan, state, hooks=hooks, dates_points=True)


@compiled
def _begin(plan: Plan, state: State, store: Store) -> None:
    """With a warm start, the elite set has members for all the directions."""
    own, warm = state.population, store.counts[SIZE] > 0
    state.counts[MEMBERS] = plan.first
    for member in range(plan.first):
        own.violation[member] = np.inf
    for _ in range(3 if warm else 1):  # ranges and members settle together
        measure(own, own.f, own.violation[: plan.first], np.float64(0.0))
        for member in range(plan.first if warm else 0):
            recruit(own, plan.rays, member, store)
    state.counts[MADE] = plan.sampled if warm else 0


@compiled
def _refresh(plan: Plan, state: State, store: Store, progress: float) -> None:
    counts, own = state.counts, state.population
    members, sampling = counts[MEMBERS], counts[MADE] <= plan.sampled
    measure(own, own.f, own.violation[:members], 0.0 if sampling else SHRINK)
    judge(own, plan.rays, members)
    wanted = min(int(plan.first * (plan.last / plan.first) ** (progress**1.2)), plan.last)
    for member in range(members, wanted):
        recruit(own, plan.rays, member, store)
    counts[MEMBERS] = max(members, wanted)
    counts[DUE] = counts[MADE] + (1 if sampling else max(members // 2, 8))


@compiled
def _propose(model: Model, plan: Plan, state: State, progress: float) -> None:
    counts, own, y = state.counts, state.population, state.y
    parent = any_of(state.operators, M if chance(state.operators) < CORNERS else counts[MEMBERS])
    counts[PARENT], counts[OPERATOR] = parent, -1
    if counts[MADE] < model.origin.size // y.size and not counts[BEGUN]:
        pick_start(model, y, key_of(state.keys, 2), counts[MADE])
        return
    for attempt in range(32):  # an operator may change nothing
        if attempt == 31 or counts[MADE] < plan.sampled or own.violation[parent] == np.inf:
            counts[OPERATOR] = -1
            anywhere(model, state.operators, y)
            return
        if attempt % 4 == 0:
            if attempt:
                learn(state.operators, counts[OPERATOR], np.int64(1), np.float64(0), attempt < 0)
            counts[OPERATOR] = choose(state.operators, progress)
        for i in range(y.size):
            y[i] = state.parent[i] = own.x[parent, i]
        apply(
            model, state.operators, counts[OPERATOR], own, counts[MEMBERS], parent, plan.counts, y
        )
        for i in range(y.size):
            if y[i] != state.parent[i]:
                return


@compiled
def _step(model: Model, plan: Plan, state: State, store: Store) -> None:
    counts, own, y, f = state.counts, state.population, state.y, state.f
    progress = (counts[K] + counts[CHARGED]) / max(plan.allowance.steps, 1)
    if counts[MADE] >= counts[DUE]:
        _refresh(plan, state, store, progress if counts[BEGUN] else 0.0)
    if not counts[SPENT]:
        _propose(model, plan, state, progress)
    violation = relaxed(model.data, y, f)
    counts[MADE] += 1
    counts[SPENT] += 1
    parent, gain, worse = counts[PARENT], 0.0, f[0] == np.inf
    count_proposals(model, counts[BEGUN], counts[BEGUN] * worse)
    if not worse:
        if violation == 0:
            add(store, f, y)
        worse, before = True, (own.violation[parent], own.cost[parent])
        for s in range(M):
            worse &= f[s] >= own.f[parent, s]
        worse |= violation > before[0]
        gain, promising = offer(own, plan.rays, counts[MEMBERS], y, f, violation)
        repairable = violation > 0 and promising and 2 * counts[MADE] > plan.sampled
        if repairable and go_on(
            state.repair, state.operators, plan.counts, y, violation, counts[SPENT]
        ):
            return
        advanced = own.violation[parent] < before[0] or own.cost[parent] < before[1]
        if advanced and counts[OPERATOR] >= 0 and not LINE <= counts[OPERATOR] <= CROSSING:
            note_path(state.operators, plan.counts, state.parent, y)
    if counts[OPERATOR] >= 0:
        learn(state.operators, counts[OPERATOR], counts[SPENT], gain, worse)
    counts[SPENT] = 0


@compiled
def run(model: Model, plan: Plan, state: State, store: Store, until: int) -> int:
    counts = state.counts
    if not counts[BEGUN]:
        _begin(plan, state, store)
        model.start_calls[0] = 0
    last = min(until, plan.allowance.steps - counts[CHARGED])
    while counts[K] < last or not counts[BEGUN]:
        if counts[BEGUN]:
            if room(store) == 0:
                return FULL
            counts[K] += 1
            at_step(store, counts[K])
        elif store.counts[SIZE]:
            counts[BEGUN], counts[CHARGED] = 1, charge(plan.allowance, model.start_calls[0])
            last = min(until, plan.allowance.steps - counts[CHARGED])
            continue
        elif model.start_calls[0] == plan.allowance.start:
            return INFEASIBLE
        else:
            model.start_calls[0] += 1
        _step(model, plan, state, store)
    counts[K] = until
    return PAUSED
