"""Moves for a knapsack: up to two items out and two in, mostly from the margin.

An item's score is its weighted profit less its size at the price of the linear relaxation. The
packed items of least score and the others of most are the likeliest to be in the wrong place.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mosa_core.algorithms.front.moves.move_set import MoveFunctions, MoveSet, Walker
from mosa_core.algorithms.parts.lattice import finest, lattice, nearest_vector
from mosa_core.elite import Store
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.streams import Key
from mosa_core.model.hooks import M, prepare, update
from mosa_core.model.problem import Model, Problem
from mosa_core.problems.knapsack import Knapsack

RANK_BITS = 12
VECTORS = 32
"""Weight vectors for which the capacities' prices are kept."""
FIRST_ROUNDS, RATE, DECAY, FLOOR = 6, 8.0, 20, 0.01
"""Prices are corrected so many times when first needed, and once at each later use. The rate has
halved after DECAY uses. No price falls below FLOOR times the highest."""

# The items taken out and put in, for each value of four random bits.
OUT = np.array([1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 1, 1, 1, 0, 0, 1])
IN = np.array([1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 2, 2, 2, 1, 1, 0])

GAPS = np.array([int(2.3**power) for power in range(16, 1, -1)] + [1])
"""Shell's sort, which is quick on the nearly sorted order that the last weights left."""


class Tables(NamedTuple):
    costs: np.ndarray
    loads: np.ndarray
    """As in the problem, with one more row of zeros that stands for no item."""
    ranks: np.ndarray
    """Quantiles of the distance from the margin."""
    vectors: np.ndarray
    units: np.ndarray
    """Each objective's mean profit."""


class Workspace(NamedTuple):
    sizes: np.ndarray
    scores: np.ndarray
    by_efficiency: np.ndarray
    by_score: np.ndarray
    line: np.ndarray
    """The packed items and then the others, each by falling score."""
    packed: np.ndarray
    prices: np.ndarray
    """[vector, capacity]"""
    visits: np.ndarray


@compiled
def _sort(order: np.ndarray, keys: np.ndarray) -> None:
    """Sort `order` by falling key. If it is still all zeros, it is first filled with 0, 1, 2, …"""
    if order[0] == order[-1]:
        for i in range(order.size):
            order[i] = i
    for gap in GAPS:
        for i in range(gap, order.size):
            item, j = order[i], i
            while j >= gap and keys[order[j - gap]] < keys[item]:
                order[j] = order[j - gap]
                j -= gap
            order[j] = item


@compiled
def set_weights(model: Model, tables: Tables, walker: Walker, weights: np.ndarray) -> None:
    workspace, capacities, n = walker.workspace, model.data.capacities, walker.x.size
    vector = nearest_vector(tables.vectors, weights, tables.units)
    prices, visits = workspace.prices[vector], workspace.visits[vector]
    workspace.visits[vector] += 1
    learns = prices.size > 1
    for c in range(0 if visits and learns else prices.size):
        # As a first guess, a capacity that the last solution left far from full hardly counts.
        full = 1.0 - walker.memo[c] / capacities[c] if capacities[c] > 0 else 0.0
        prices[c] = full**8 + 1e-3
    for _ in range(FIRST_ROUNDS if learns and not visits else 1):
        margin = _rank(tables, workspace, capacities, prices, weights)
        if learns:
            _reprice(tables, workspace.by_efficiency[:margin], capacities, prices, visits)
    scores = workspace.scores
    price = max(scores[workspace.by_efficiency[margin]], 0.0) if margin < n else 0.0
    for i in range(n):
        scores[i] = (scores[i] - price) * workspace.sizes[i]
    _sort(workspace.by_score, scores)


@inlined
def _rank(
    tables: Tables,
    workspace: Workspace,
    capacities: np.ndarray,
    prices: np.ndarray,
    weights: np.ndarray,
) -> int:
    """Sort the items by profit for their size at these prices. Returns how many of them fit."""
    sizes, scores, space, n = workspace.sizes, workspace.scores, 0.0, workspace.sizes.size
    for i in range(n):
        sizes[i] = 1e-12
    for c in range(capacities.size):
        if capacities[c] > 0:
            space += prices[c]
            for i in range(n):
                sizes[i] += tables.loads[i, c] * (prices[c] / capacities[c])
    for i in range(n):
        profit = 0.0
        for s in range(M):
            profit -= weights[s] * tables.costs[i, s]
        scores[i] = np.float32(profit / sizes[i])  # rounded, so that no unit decides a tie
    _sort(workspace.by_efficiency, scores)
    for rank in range(n):
        space -= sizes[workspace.by_efficiency[rank]]
        if space < 0:
            return rank
    return n


@inlined
def _reprice(
    tables: Tables, packed: np.ndarray, capacities: np.ndarray, prices: np.ndarray, visits: int
) -> None:
    """A capacity that these items overfill gets dearer. So the prices near the relaxation's own."""
    rate, highest = RATE / (1 + min(visits, 100) / DECAY), 0.0
    for c in range(prices.size):
        load = 0.0
        for i in packed:
            load += tables.loads[i, c]
        excess = load / capacities[c] - 1 if capacities[c] > 0 else -1.0
        prices[c] *= math.exp(min(max(rate * excess, -1.0), 1.0))
        highest = max(highest, prices[c])
    for c in range(prices.size):
        prices[c] = np.float32(max(prices[c] / highest, FLOOR))


@inlined
def construct(model: Model, tables: Tables, walker: Walker, x: np.ndarray, key: Key) -> None:
    """Pack the items in order of efficiency, up to the first that does not fit."""
    room, fits = walker.memo, True
    for c in range(room.size):
        room[c] = model.data.capacities[c]
    for i in walker.workspace.by_efficiency:
        for c in range(room.size):
            room[c] -= tables.loads[i, c]
            fits &= room[c] >= 0
        x[i] = fits


@inlined
def load(model: Model, tables: Tables, walker: Walker) -> None:
    workspace, x = walker.workspace, walker.x
    prepare(model.data, x, walker.memo)
    packed = 0
    for i in range(x.size):
        packed += x[i]
    workspace.packed[0], inside, outside = packed, 0, packed
    for i in workspace.by_score:
        workspace.line[inside if x[i] else outside] = i
        inside, outside = inside + x[i], outside + 1 - x[i]


@inlined
def _choose(
    tables: Tables, workspace: Workspace, bits: Any, count: int, side: int
) -> tuple[Any, Any]:
    """Up to `count` different items from one side of the margin."""
    none, mask = np.uint64(workspace.line.size), np.uint64(2**RANK_BITS - 1)
    edge = workspace.packed[0] - (side < 0)
    i = np.uint64(edge + side * tables.ranks[bits & mask])
    j = np.uint64(edge + side * tables.ranks[(bits >> np.uint64(RANK_BITS)) & mask])
    first = np.uint64(workspace.line[min(i, none - np.uint64(1))])
    second = np.uint64(workspace.line[min(j, none - np.uint64(1))])
    return (
        first if (count > 0) & (i < none) else none,
        second if (count > 1) & (j < none) & (j != i) else none,
    )


@inlined
def propose(
    model: Model, tables: Tables, walker: Walker, store: Store, turn: int, bits: Any
) -> bool:
    kind, costs, loads = bits & np.uint64(15), tables.costs, tables.loads
    a, b = _choose(tables, walker.workspace, bits >> np.uint64(4), OUT[kind], np.int64(-1))
    c, d = _choose(
        tables, walker.workspace, bits >> np.uint64(4 + 2 * RANK_BITS), IN[kind], np.int64(1)
    )
    for s in range(walker.memo.size):
        if loads[c, s] + loads[d, s] - loads[a, s] - loads[b, s] > walker.memo[s]:
            return False
    for s in range(M):
        walker.trial[s] = walker.f[s] + (costs[c, s] + costs[d, s] - costs[a, s] - costs[b, s])
    walker.move[0], walker.move[1], walker.move[2], walker.move[3] = a, b, c, d
    return True


@inlined
def apply_to_copy(model: Model, tables: Tables, walker: Walker, copy: np.ndarray) -> None:
    for item in walker.move[:4]:
        if item < copy.size:
            copy[item] ^= 1


@inlined
def commit(model: Model, tables: Tables, walker: Walker) -> None:
    x, line, scores = walker.x, walker.workspace.line, walker.workspace.scores
    for item in walker.move[:4]:
        if item == x.size:
            continue
        side = 1 if x[item] else -1  # the way that it goes along the line
        edge = walker.workspace.packed[0] - 1 + (side < 0)
        place = edge
        while line[place] != item:
            place -= side
        while place != edge:
            line[place] = line[place + side]
            place += side
        while 0 <= place + side < x.size and side * (scores[line[place + side]] - scores[item]) > 0:
            line[place] = line[place + side]
            place += side
        line[place] = item
        walker.workspace.packed[0] -= side
        update(model.data, x, walker.memo, item)
        x[item] ^= 1


def moves_for(problem: Problem, steps: int) -> MoveSet | None:
    if type(problem) is not Knapsack:
        return None
    n, data = problem.size, problem.model.data
    # P(rank ≥ r) falls as (1 + r / scale)^−2, so that distant items still get their turn.
    scale, u = n**0.5, np.arange(2**RANK_BITS) / 2**RANK_BITS
    reach = 1 - (1 + n * 0.75 / scale) ** -2
    ranks = (scale * ((1 - u * reach) ** -0.5 - 1)).astype(np.int64)
    costs, loads = (np.pad(part, ((0, 1), (0, 0))) for part in (data.costs, data.loads))
    by_efficiency, by_score, line, packed = (np.zeros(i, dtype=np.int64) for i in (n, n, n, 1))
    m, count = problem.objectives, data.capacities.size
    vectors, units = lattice(m, finest(m, VECTORS if count > 1 else 1)), abs(costs).mean(axis=0)
    prices, visits = np.zeros((len(vectors), count)), np.zeros(len(vectors), dtype=np.int64)
    return MoveSet(
        sweep=8 * n + 32,
        functions=MoveFunctions(set_weights, construct, load, propose, apply_to_copy, commit),
        tables=Tables(costs, loads, ranks, vectors, np.where(units > 0, units, 1.0)),
        workspace=Workspace(
            np.zeros(n), np.zeros(n), by_efficiency, by_score, line, packed, prices, visits
        ),
        builds=True,
        exhaustive=False,
    )
