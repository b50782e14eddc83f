"""The graph of a lumped problem: a node for each class of states, weighted by the class's size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.exact.states import StateGraph, check_start
from mosa_core.model.lumping import feasible_classes
from mosa_core.model.problem import Problem
from mosa_core.spaces.blocks import Blocks


@dataclass(frozen=True, kw_only=True)
class ClassGraph(StateGraph):
    """The engine's "states" are the feasible classes, and its "moves" their few directions."""

    blocks: Blocks
    ones: np.ndarray

    def solutions(self, indices: ArrayLike) -> np.ndarray:
        """One member of each of these classes."""
        return self.blocks.members(self.ones[np.asarray(indices)])


def class_graph(problem: Problem, blocks: Blocks) -> ClassGraph:
    ones, values = feasible_classes(problem, blocks)
    ranks, own = blocks.number(ones), np.arange(len(ones), dtype=np.int32)
    index = np.full(blocks.count, -1, np.int32)
    index[ranks] = own
    reached, multiplicities = blocks.moves(problem.space, ones)
    neighbours = np.where(index[reached] < 0, own[:, np.newaxis], index[reached])
    log_sizes = blocks.log_sizes(ones)
    origins = index[[blocks.number(blocks.ones_in(x)) for x in problem.origins]]
    log_feasible = log_sizes.max() + np.log(np.exp(log_sizes - log_sizes.max()).sum())
    check_start(problem, origins, np.exp(log_feasible - problem.size * np.log(2)))
    if origins.size:
        with np.errstate(divide="ignore"):
            log_initial = np.log(np.bincount(origins, minlength=len(own)) / origins.size)
    else:
        log_initial = log_sizes - log_sizes.max()
        log_initial -= np.log(np.exp(log_initial).sum())
    return ClassGraph(
        values,
        neighbours,
        np.exp(log_initial),
        problem,
        ranks,
        multiplicities=multiplicities.astype(float),
        log_sizes=log_sizes,
        log_initial=log_initial,
        blocks=blocks,
        ones=ones,
    )
