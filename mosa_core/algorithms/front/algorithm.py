"""`Front`, and the choice of its moves for a problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType

import numpy as np

from mosa_core.algorithms.front import ladder, scalarization
from mosa_core.algorithms.front.continuous import ContinuousSearch, is_continuous
from mosa_core.algorithms.front.controller import Budget, Control, ControllerInput, next_stage
from mosa_core.algorithms.front.moves.move_set import MoveSet, Walker, numbered
from mosa_core.algorithms.front.start import allowance
from mosa_core.algorithms.front.walk import Parameters, State, run
from mosa_core.elite import Elite
from mosa_core.jit.streams import STREAMS
from mosa_core.loading import modules_in
from mosa_core.model.hooks import M
from mosa_core.model.problem import Problem
from mosa_core.runs.driver import COUNTERS, Driver
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.search import Search


@dataclass(frozen=True)
class Front(Algorithm):
    """The best front for the budget. It has no settings."""

    name = "front"
    single_chain = False
    uses_moves = False
    bounds_calls = True

    def search(self, job: Job, elite: Elite) -> Search:
        return (ContinuousSearch if is_continuous(job.problem) else _Search)(job, elite)


@cache
def _special_moves() -> list[Callable[[Problem, int], MoveSet | None]]:
    """Each gives its moves for a problem and a number of steps, or None if they do not suit."""
    modules = modules_in(f"{__package__}.moves")
    return [module.moves_for for module in modules if hasattr(module, "moves_for")]


class _Search(Driver):
    released_fields = MappingProxyType(
        {"mind": "control", "compass": "scalarization", "notes": "workspace"}
    )

    def __init__(self, job: Job, elite: Elite) -> None:
        problem, m = job.problem, job.problem.objectives
        suited = (moves_for(problem, job.steps) for moves_for in _special_moves())
        moves = next(filter(None, suited), numbered(problem))
        walker = Walker(
            x=np.zeros(problem.size, dtype=np.int64),
            f=np.zeros(m),
            memo=problem.new_memo(),
            workspace=moves.workspace,
            move=np.zeros(4, dtype=np.int64),
            trial=np.zeros(m),
            violation=np.zeros(3),
        )
        control = Control(scalarization.blank(m), ladder.blank(), np.zeros(2))
        counts, keys = np.zeros(COUNTERS, dtype=np.int64), np.zeros((STREAMS, 2), dtype=np.uint64)
        state = State(counts, keys, walker, control, np.zeros(0, dtype=np.int64), np.zeros(m))
        flags = moves.ordered, moves.builds, moves.exhaustive
        budget = Budget(job.steps, moves.sweep, *flags, ladder.rates(moves.sweep))
        points, serials = elite.store.tree.points, elite.store.serials
        inputs = ControllerInput(budget, control, counts, keys, points, serials, state.explored)
        controller = next_stage.address({M.name: m}, inputs)
        parameters = Parameters(budget, moves.tables, controller, allowance(problem, job.steps))
        hooks = {**moves.functions._asdict(), "RECHECK": problem.drifts and not moves.in_full}
        hooks |= {"CROSSES": moves.crosses, "BREEDS": moves.breeds}
        super().__init__(problem, elite, run, parameters, state, hooks=hooks, dates_points=True)

    def reserve(self) -> None:
        super().reserve()
        self._fit(self.elite.store.serials.size)

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._fit(arrays["explored"].size)
        super().restore(arrays)

    def _fit(self, slots: int) -> None:
        if (lacking := slots - self.state.explored.size) > 0:
            self.state = self.state._replace(explored=np.pad(self.state.explored, (0, lacking)))
