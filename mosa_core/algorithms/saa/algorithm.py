"""The paper's simulated annealing algorithm: one chain with fixed weights."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from mosa_core.algorithms.saa.cold import NEVER
from mosa_core.algorithms.saa.kernel import ChainDriver, run
from mosa_core.algorithms.saa.state import BLOCK, COUNTERS, JOURNAL, Chain, Parameters
from mosa_core.elite import Elite
from mosa_core.elite.journal import needs_journal, new_journal
from mosa_core.jit.streams import STREAMS
from mosa_core.limits import MAX_MOVES
from mosa_core.model.problem import Problem
from mosa_core.model.rules import CUSTOM, SUM, Rule
from mosa_core.model.schedules import Geometric, Schedule
from mosa_core.runs.job import Algorithm, Job, MarkovChain
from mosa_core.runs.search import Search

MAX_SKIPPING_MOVES = 2**22
"""The largest neighbourhood for which a cold chain skips its refusals."""


@dataclass(frozen=True)
class SAA(Algorithm):
    """The chain of the paper's section 3, under any rule and schedule."""

    name = "saa"
    single_chain = True

    rule: Rule = field(default_factory=Rule)
    schedule: Schedule = field(default_factory=Geometric)
    weights: Sequence[float] | None = None

    def markov_chain(self) -> MarkovChain:
        return MarkovChain(self.rule, self.schedule, self.weights)

    def depends_on_steps(self) -> bool:
        return self.schedule.depends_on_steps()

    def temperatures(self, ks: np.ndarray, steps: int) -> np.ndarray:
        return self.schedule.temperatures(ks, steps)

    def patience(self, problem: Problem) -> int:
        """Refusals in a row after which skipping pays for bounding every move's probability."""
        bounded = self.rule.pack().kind != CUSTOM and self.schedule.falls()
        return 4 * problem.moves + 128 if bounded and problem.moves <= MAX_SKIPPING_MOVES else NEVER

    def search(self, job: Job, elite: Elite) -> Search:
        problem, m = job.problem, job.problem.objectives
        weights = job.energy.weights.copy()
        whole = problem.whole_changes and problem.integer and not job.energy.tolerance
        # `sum` reads ΔE alone, so with no elite set to feed and no front to watch for, the
        # objectives need not be told apart.
        needs_f = job.elite or elite.has_targets
        if self.rule.pack().kind == SUM and not needs_f and (summed := _summed(problem, weights)):
            problem, weights = summed, np.ones(m)
        parameters = Parameters(
            rule=self.rule.pack(job.energy.tolerance),
            schedule=self.schedule.pack(job.steps),
            weights=weights,
            quick_weights=weights.astype(np.int64 if whole else np.float64),
            patience=self.patience(problem),
            elite=bool(job.elite),
            sums_exactly=problem.whole_changes and not problem.drifts,
        )
        chain = Chain(
            x=np.zeros(problem.size, dtype=np.int64),
            memo=problem.new_memo(),
            f=np.zeros(m),
            peaks=np.zeros(m),
            counts=np.zeros(COUNTERS, dtype=np.int64),
            keys=np.zeros((STREAMS, 2), dtype=np.uint64),
            snapped=np.zeros(m),
            words=np.zeros((2, BLOCK // 2 + 1), dtype=np.uint64),
            moves=np.zeros(BLOCK, dtype=np.uint32 if problem.moves <= MAX_MOVES else np.int64),
            buckets=np.zeros(BLOCK, dtype=np.uint32),
            bounds=np.zeros((problem.moves + 1 if parameters.patience < NEVER else 0, 3)),
        )
        if journal := bool(job.elite) and needs_journal(problem, job.elite_cap is not None):
            # It is settled once it has more rows than x has entries, and a step adds at most two.
            chain = chain._replace(journal=new_journal(problem.size, problem.size + 2 * BLOCK))
        watched, hooks = (self.rule, self.schedule), {JOURNAL.name: journal}
        return ChainDriver(
            problem, elite, run, parameters, chain, watched, hooks, dates_points=True
        )


_latest_sums: WeakKeyDictionary[Problem, tuple[list[float], Problem | None]] = WeakKeyDictionary()


def _summed(problem: Problem, weights: np.ndarray) -> Problem | None:
    """`problem.summed(weights)`, kept from one batch to the next."""
    if problem not in _latest_sums or _latest_sums[problem][0] != weights.tolist():
        _latest_sums[problem] = weights.tolist(), problem.summed(weights)
    return _latest_sums[problem][1]
