"""The whole of a small problem: every feasible state, its F, and where each move leads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import EvaluationError, Incompatible
from mosa_core.jit.compiled import compiled
from mosa_core.limits import MAX_ENUMERATED
from mosa_core.model.hooks import evaluate, rank, shift, successor
from mosa_core.model.problem import Model, Problem

MAX_EDGES = 2**28


@dataclass(frozen=True)
class StateGraph:
    """States are numbered in lexicographic order of their solutions, the infeasible left out."""

    values: np.ndarray
    """[state, objective], minimised."""
    neighbours: np.ndarray
    """[state, move]: the state itself where the move stays put."""
    initial: np.ndarray
    """The law of X_0."""
    problem: Problem
    ranks: np.ndarray
    """Each state's place among all those of the space."""
    multiplicities: np.ndarray | None = None
    """[state, move]: how many of the problem's moves it stands for, if the states are classes."""
    log_sizes: np.ndarray | None = None
    log_initial: np.ndarray | None = None
    """ln of each class's size, and of its chance at k = 0. Neither number need fit in a float."""

    def solutions(self, indices: ArrayLike) -> np.ndarray:
        """The solution of each of these states."""
        wanted, order = np.unique(self.ranks[np.asarray(indices)], return_inverse=True)
        out = np.empty((wanted.size, self.problem.size), dtype=np.int64)
        self.problem.call(_solutions, self.problem.space.first(), wanted, out)
        return out[order]


def state_graph(problem: Problem) -> StateGraph:
    """Enumerate a problem, using the same numbered moves as the chain."""
    total = problem.space_size
    if total > MAX_ENUMERATED or total * problem.moves > MAX_EDGES:
        raise Incompatible(
            f"this problem is too large to enumerate with its moves: the limits are "
            f"{MAX_ENUMERATED:,} states and {MAX_EDGES:,} edges"
        )
    values, index = np.empty((total, problem.objectives)), np.empty(total, dtype=np.int32)
    count = problem.call(_evaluate_all, problem.space.first(), values, index)
    if count == 0:
        raise EvaluationError(f"no feasible state exists among all {total:,}")
    neighbours = np.empty((count, problem.moves), dtype=np.int32)
    x = problem.space.first()
    start = np.array([] if problem.start is None else problem.start, dtype=np.int64)
    origin = problem.call(_link, x, x.copy(), start, index, neighbours)
    initial = np.full(count, 1 / count if problem.start is None else 0.0)
    if problem.start is not None:
        if origin < 0:
            raise problem.no_start()
        initial[origin] = 1.0
    return StateGraph(
        values[:count] + 0.0, neighbours, initial, problem, np.flatnonzero(index >= 0)
    )


@compiled
def _evaluate_all(model: Model, x: np.ndarray, values: np.ndarray, index: np.ndarray) -> int:
    count = 0
    for place in range(index.size):
        feasible = evaluate(model.data, x, values[count])
        index[place] = count if feasible else -1
        count += feasible
        successor(model.shape, x)
    return count


@compiled
def _link(
    model: Model,
    x: np.ndarray,
    y: np.ndarray,
    start: np.ndarray,
    index: np.ndarray,
    neighbours: np.ndarray,
) -> int:
    """Fill `neighbours`, and return the number of the state `start`."""
    for state in index:
        if state >= 0:
            for move in range(model.moves):
                for i in range(x.size):
                    y[i] = x[i]
                other = index[rank(model.shape, y)] if shift(model.shape, y, move) else -1
                neighbours[state, move] = other if other >= 0 else state
        successor(model.shape, x)
    return index[rank(model.shape, start)] if start.size else -1


@compiled
def _solutions(model: Model, x: np.ndarray, wanted: np.ndarray, out: np.ndarray) -> None:
    place = 0
    for row in range(wanted.size):
        while place < wanted[row]:
            successor(model.shape, x)
            place += 1
        for i in range(x.size):
            out[row, i] = x[i]
