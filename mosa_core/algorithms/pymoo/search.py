"""Evaluates the states that pymoo asks for, one a step, and can stop in mid-generation."""

import math
from collections.abc import Mapping

import numpy as np

from mosa_core.algorithms.pymoo.evolution import Evolution
from mosa_core.elite import Elite
from mosa_core.elite.store import STOP
from mosa_core.jit.compiled import compiled
from mosa_core.jit.snapshot import Arrays, nest, part
from mosa_core.jit.streams import branch, key_of
from mosa_core.model.hooks import draw, evaluate, rank
from mosa_core.model.problem import Model, Problem, count_proposals, draw_start
from mosa_core.runs.search import SteppedSearch

START, MEMBERS, SEED = range(3)
"""The chain's random streams."""
FEW_STATES = 2**16
"""On a space up to this size, a run ends once it has evaluated every state. It could find nothing
more, and pymoo would try up to 100 matings a generation for a child that it does not hold."""


def pymoo_seed(keys: np.ndarray) -> int:
    """The seed that pymoo is given for the chain with these keys."""
    high, low = keys[SEED].tolist()
    return int(high << 64 | low)


@compiled
def _draw_first(
    model: Model, states: np.ndarray, f: np.ndarray, keys: np.ndarray, seen: np.ndarray
) -> bool:
    """X_0 with its F, and then uniform states."""
    for row in range(1, len(states)):
        draw(model.shape, states[row], branch(key_of(keys, MEMBERS), row))
    feasible = draw_start(model, states[0], f, key_of(keys, START))
    if seen.size:
        seen[rank(model.shape, states[0])] = True
    return feasible


@compiled
def _evaluate(model: Model, states: np.ndarray, values: np.ndarray, seen: np.ndarray) -> None:
    for row in range(len(states)):
        feasible = evaluate(model.data, states[row], values[row])
        for s in range(0 if feasible else values.shape[1]):
            values[row, s] = math.inf
        count_proposals(model, 1, 0 if feasible else 1)
        if seen.size:
            seen[rank(model.shape, states[row])] = True


class PymooSearch(SteppedSearch):
    """A snapshot holds pymoo's state at the start of the generation, and the values told since.

    Restoring asks pymoo for the same children again and gives it those values, so nothing is
    evaluated twice.
    """

    dates_points = True

    def __init__(self, problem: Problem, elite: Elite, name: str, population: int) -> None:
        self.problem, self.elite = problem, elite
        space = problem.with_moves(None).space  # the operators go by the problem's own moves
        self.evolution = Evolution(name, space, problem.objectives, population)
        states = problem.space_size
        self.seen = np.zeros(states if states <= FEW_STATES else 0, dtype=bool)
        self.k = 0
        self.ended = False
        self.saved: Arrays = {}
        self.values: list[np.ndarray] = []
        """F of each state that has been evaluated in this generation."""
        self.asked = np.zeros((0, problem.size), dtype=np.int64)
        self.answered = 0
        """How many of the states that pymoo last asked for have their values."""

    @property
    def steps(self) -> int:
        return self.k

    def begin(self, keys: np.ndarray) -> None:
        problem = self.problem
        first = np.zeros((self.evolution.size, problem.size), dtype=np.int64)
        f = np.zeros((1, problem.objectives))
        self.seen[:] = False
        if not problem.call(_draw_first, first, f[0], keys, self.seen):
            raise problem.no_start()
        self.k, self.ended = 0, False
        self.elite.extend(f, first[:1], np.zeros(1, dtype=np.int64))
        self.evolution.start(pymoo_seed(keys), first)
        self._open_generation()
        self._answer(f)  # pymoo drops the later of two equal members, so X_0 stays the first

    def advance(self, until: int) -> None:
        # Any evaluation may be the one that stops the chain, and none must be made after it.
        most = 1 if self.elite.store.counts[STOP] else until
        while self.k < until and not self.ended:
            states = self.asked[self.answered :][: min(until - self.k, most)]
            values = np.zeros((len(states), self.problem.objectives))
            self.problem.call(_evaluate, states, values, self.seen)
            feasible = np.flatnonzero(values[:, 0] < math.inf)
            self.elite.extend(values[feasible], states[feasible], self.k + 1 + feasible)
            self.k += len(states)
            if self.elite.ended:
                return
            self._answer(values)
        self.k = until

    def _open_generation(self) -> None:
        self.saved, self.values = self.evolution.save(), []
        self._ask()

    def _ask(self) -> None:
        self.asked, self.answered = self.evolution.ask(), 0
        self.ended = not len(self.asked)

    def _answer(self, values: np.ndarray) -> None:
        """Take the values of the next states, and tell pymoo once it has all that it asked for."""
        self.values.extend(values)
        self.answered += len(values)
        if self.answered < len(self.asked):
            return
        if self.seen.size and self.seen.all():
            self.ended = True
            return
        generation = self.evolution.generation
        self.evolution.tell(np.array(self.values[-self.answered :]))
        if self.evolution.generation > generation:
            self._open_generation()
        else:
            self._ask()

    def snapshot(self) -> Arrays:
        return {
            "counts": np.array([self.k, self.ended]),
            "seen": self.seen,
            "values": np.reshape(self.values, (-1, self.problem.objectives)),
            **nest("pymoo", self.saved),
        }

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.k, ended = arrays["counts"].tolist()
        self.ended, self.seen[:] = bool(ended), False
        if not self.ended:
            self.evolution.load(part("pymoo", arrays))
            self._open_generation()
            for value in arrays["values"]:
                self._answer(value[np.newaxis])
        self.seen[:] = arrays["seen"]
