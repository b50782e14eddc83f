"""Moves for max-cut: besides single nodes, groups that few edges join to the rest of the graph.

Flipping such a group changes only those edges. In a sparse graph it is as small a step as flipping
one node, but single flips would reach it only over a barrier.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mosa_core.algorithms.front.moves.move_set import MoveFunctions, MoveSet, Walker
from mosa_core.elite import Store
from mosa_core.jit.compiled import inlined
from mosa_core.model.hooks import M, change
from mosa_core.model.problem import Model, Problem, apply
from mosa_core.problems.maxcut import MaxCut

TREES = 200
WORK = 3 * 10**7
"""Groups are the branches of random spanning trees. Each tree costs nodes × edges of this."""
GROUPS_A_NODE = 6


class Groups(NamedTuple):
    """Group g has nodes[node_starts[g]:node_starts[g + 1]]. The first n are the single nodes."""

    node_starts: np.ndarray
    nodes: np.ndarray
    edge_starts: np.ndarray
    edges: np.ndarray
    """Those that leave it."""


@inlined
def propose(
    model: Model, groups: Groups, walker: Walker, store: Store, turn: int, bits: Any
) -> bool:
    x, trial, graph = walker.x, walker.trial, model.data
    walker.move[0] = turn
    if turn < x.size:
        change(graph, x, walker.memo, turn, trial)
    else:
        for s in range(M):
            trial[s] = 0.0
        for edge in groups.edges[groups.edge_starts[turn] : groups.edge_starts[turn + 1]]:
            sign = 1 - 2 * (x[graph.ends[edge, 0]] ^ x[graph.ends[edge, 1]])
            for s in range(M):
                trial[s] += sign * graph.costs[edge, s]
    for s in range(M):
        trial[s] += walker.f[s]
    return True


@inlined
def apply_to_copy(model: Model, groups: Groups, walker: Walker, copy: np.ndarray) -> None:
    for place in range(groups.node_starts[walker.move[0]], groups.node_starts[walker.move[0] + 1]):
        copy[groups.nodes[place]] ^= 1


@inlined
def commit(model: Model, groups: Groups, walker: Walker) -> None:
    for place in range(groups.node_starts[walker.move[0]], groups.node_starts[walker.move[0] + 1]):
        apply(model, walker.x, walker.memo, groups.nodes[place])


def _branches(ends: np.ndarray, size: int, random: np.random.RandomState) -> np.ndarray:
    """[node, other]: whether the other lies at or below the node, in a random spanning forest."""
    from scipy.sparse import coo_array, csgraph

    # A further node, joined to all by dear edges, becomes the root of every component's tree.
    rows, columns = np.vstack([ends, np.column_stack([np.arange(size), [size] * size])]).T
    lengths = random.random_sample(len(rows)) + 1 + (columns == size)
    places = rows.astype(np.int32), columns.astype(np.int32)
    tree = csgraph.minimum_spanning_tree(coo_array((lengths, places), (size + 1, size + 1)))
    order, parents = csgraph.breadth_first_order(tree, size, directed=False)
    below = np.eye(size + 1, dtype=bool)
    for node in order[:0:-1]:
        below[parents[node]] |= below[node]
    return below[:size, :size]


def find_groups(ends: np.ndarray, size: int) -> Groups | None:
    """The groups with the fewest edges, if they have not many more than a usual node."""
    most, random = 1 + 3 * len(ends) / size, np.random.RandomState(0)
    found: dict[tuple[int, ...], np.ndarray] = {}
    for _ in range(min(TREES, WORK // (size * max(len(ends), size)))):
        sides = _branches(ends, size, random)
        sides[2 * sides.sum(axis=1) > size] ^= True
        leaving = sides[:, ends[:, 0]] != sides[:, ends[:, 1]]
        counts = leaving.sum(axis=1)
        for row in np.flatnonzero((counts > 0) & (counts <= most) & (sides.sum(axis=1) > 1)):
            edges = tuple(np.flatnonzero(leaving[row]).tolist())
            found.setdefault(edges, np.flatnonzero(sides[row]))
    chosen = sorted(found, key=lambda edges: (len(edges), len(found[edges])))
    if not (chosen := chosen[: GROUPS_A_NODE * size]):
        return None
    nodes = [*np.arange(size)[:, None], *(found[edges] for edges in chosen)]
    return Groups(
        np.cumsum([0, *map(len, nodes)]),
        np.concatenate(nodes),
        np.cumsum([0] * (size + 1) + [len(edges) for edges in chosen]),
        np.concatenate(chosen).astype(np.uint32),
    )


_found: WeakKeyDictionary[Problem, Groups | None] = WeakKeyDictionary()


def moves_for(problem: Problem, steps: int) -> MoveSet | None:
    if type(problem) is not MaxCut:
        return None
    if problem not in _found:
        _found[problem] = find_groups(problem.ends, problem.size)
    if (groups := _found[problem]) is None:
        return None
    functions = MoveFunctions(propose=propose, apply_to_copy=apply_to_copy, commit=commit)
    return MoveSet(len(groups.node_starts) - 1, functions, groups)
