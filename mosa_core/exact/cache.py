"""Graphs and results that the cells of one instance share, kept within a process."""

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from mosa_core.errors import Incompatible
from mosa_core.exact.classes import class_graph
from mosa_core.exact.limits import graph_size, too_large
from mosa_core.exact.states import StateGraph, state_graph
from mosa_core.model.problem import Problem

T = TypeVar("T")

_ENTRY = 1000  # what an entry counts for, beyond its edges


class Recent:
    """The most recently used values, up to a total size."""

    def __init__(self, capacity: int) -> None:
        self._room = capacity
        self._capacity = capacity
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], T], size: int = 0) -> T:
        """The value under `key`, made now if need be. One that is too large is not kept."""
        if key in self._entries:
            self._entries.move_to_end(key)
            return self._entries[key][0]
        value, size = make(), size + _ENTRY
        if size <= self._capacity:
            self._entries[key] = value, size
            self._room -= size
            while self._room < 0:
                self._room += self._entries.popitem(last=False)[1][1]
        return value


_graphs = Recent(2**22)


def identity(problem: Problem) -> Hashable:
    """Equal for problems with one graph and one rule for ties."""
    kind, moves = type(problem.with_moves(None)), problem.space.neighborhoods()[:1]
    return kind, problem.fingerprint, problem.objective_spec, moves


def graph_of(problem: Problem, lumped: bool = False) -> StateGraph:
    """The graph of its states or, if `lumped`, of the classes that it declares."""
    blocks = problem.lumping() if lumped else None
    if lumped and blocks is None:
        raise Incompatible(f"{problem.name} declares no classes of states, so it cannot be lumped")
    if reason := too_large(problem, lumped):
        raise Incompatible(f"no exact analysis: {reason}")
    return _graphs.get(
        (identity(problem), lumped),
        lambda: class_graph(problem, blocks) if blocks else state_graph(problem),
        math.prod(graph_size(problem, lumped)),
    )
