"""Uniform sampling: what any search must beat."""

from dataclasses import dataclass

import numpy as np

from mosa_core.algorithms.parts.members import START, Members, allocate
from mosa_core.elite import Elite, Store, add, at_step, room
from mosa_core.jit.compiled import compiled
from mosa_core.jit.streams import branch, key_of
from mosa_core.model.hooks import draw, evaluate
from mosa_core.model.problem import Model, count_proposals, draw_start
from mosa_core.runs.driver import BEGUN, FULL, INFEASIBLE, PAUSED, Driver, K
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.search import Search


@dataclass(frozen=True)
class RandomSearch(Algorithm):
    """After X_0, each step evaluates a uniform state of the space, which may be infeasible."""

    name = "random"
    single_chain = False
    uses_moves = False

    def depends_on_steps(self) -> bool:
        return False

    def search(self, job: Job, elite: Elite) -> Search:
        return Driver(job.problem, elite, _run, 0, allocate(job.problem, 1), dates_points=True)


@compiled
def _run(model: Model, parameters: int, members: Members, store: Store, until: int) -> int:
    counts, x, f = members.counts, members.x[0], members.f[0]
    if not counts[BEGUN]:
        if not draw_start(model, x, f, branch(key_of(members.keys, START), np.int64(0))):
            return INFEASIBLE
        add(store, f, x)
        counts[BEGUN] = 1
    for k in range(counts[K] + 1, until + 1):
        if room(store) == 0:
            return FULL
        counts[K] = k
        draw(model.shape, x, branch(key_of(members.keys, START), k))
        feasible = evaluate(model.data, x, f)
        count_proposals(model, np.int64(1), np.int64(not feasible))
        if feasible:
            at_step(store, k)
            add(store, f, x)
    return PAUSED
