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


class UnknownStart(Incompatible):
    """The law of X_0 is not known, and so neither is that of X_k."""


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
        raise EvaluationError(
            f"no feasible state exists among all {total:,}{problem.nearest_miss()}"
        )
    neighbours = np.empty((count, problem.moves), dtype=np.int32)
    x, origins = problem.space.first(), np.empty(len(problem.origins), dtype=np.int64)
    problem.call(_link, x, x.copy(), problem.origins, index, neighbours, origins)
    check_start(problem, origins, count / total)
    weights = np.bincount(origins, minlength=count) if origins.size else np.ones(count)
    initial = weights / weights.sum()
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
    starts: np.ndarray,
    index: np.ndarray,
    neighbours: np.ndarray,
    origins: np.ndarray,
) -> None:
    """Fill `neighbours`, and `origins` with the number of each of the `starts`."""
    for state in index:
        if state >= 0:
            for move in range(model.moves):
                for i in range(x.size):
                    y[i] = x[i]
                other = index[rank(model.shape, y)] if shift(model.shape, y, move) else -1
                neighbours[state, move] = other if other >= 0 else state
        successor(model.shape, x)
    for row in range(len(starts)):
        origins[row] = index[rank(model.shape, starts[row])]


def check_start(problem: Problem, origins: np.ndarray, feasible_share: float) -> None:
    """Refuse a problem whose X_0 has no known law. `origins` has −1 for an infeasible start."""
    infeasible = (origins < 0).any()
    if infeasible and not problem.measures_violation:
        raise problem.no_start()
    rare = not origins.size and feasible_share * problem.model.draws < 20
    if problem.measures_violation and (infeasible or rare):
        raise UnknownStart(
            "X_0 is found by lowering the violation, so its law is unknown; give a feasible start"
        )


@compiled
def _solutions(model: Model, x: np.ndarray, wanted: np.ndarray, out: np.ndarray) -> None:
    place = 0
    for row in range(wanted.size):
        while place < wanted[row]:
            successor(model.shape, x)
            place += 1
        for i in range(x.size):
            out[row, i] = x[i]
