"""Theorem 1's hypotheses, checked on the chain itself."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mosa_core.exact.transitions import Transitions
from mosa_core.jit.compiled import allocating

_BALANCE = 1e-9  # relative error allowed in a sum of logarithms of probabilities
_SCALES_APART = 1e-6


@dataclass(frozen=True)
class Hypotheses:
    """`classes` counts the sets of states that the chain cannot leave. `reversible` is detailed
    balance (eq. 11) with any law, and `boltzmann` is detailed balance with the law of eq. 8."""

    irreducible: bool
    aperiodic: bool
    reversible: bool
    boltzmann: bool
    classes: int


def check_hypotheses(transitions: Transitions, temperature: float) -> Hypotheses:
    """A built-in rule gives one answer for all c > 0; a user's is checked at `temperature`."""
    neighbours = transitions.neighbours
    if transitions.coefficients is None:
        chances = transitions.table(temperature)
        possible, refusable = chances > 0, chances < 1
    else:
        possible = np.ones(transitions.keys.shape[1], bool)
        refusable = transitions.keys.max(axis=0) > 0
    passable = transitions.on_edges(possible)
    order, parents, aperiodic = _search(neighbours, passable, transitions.on_edges(refusable))
    classes = int((parents == np.arange(len(parents))).sum())
    irreducible = classes == 1
    if not possible.all():
        irreducible, classes, aperiodic = _directed(neighbours, passable, transitions, refusable)
    if transitions.rule.reversible:  # Lemma 1
        return Hypotheses(irreducible, aperiodic, True, True, classes)
    if transitions.coefficients is None:
        found = [_balance(transitions, order, parents, temperature, np.ones_like(passable))]
    else:
        found = list(_balance_at_each_scale(transitions))
    reversible, boltzmann = map(all, zip(*found, strict=True))
    return Hypotheses(irreducible, aperiodic, reversible, boltzmann, classes)


def _balance_at_each_scale(transitions: Transitions) -> Iterator[tuple[bool, bool]]:
    """Any c will do that is of the costs' size and bears no special relation to them.

    But at the size of a penalty, ordinary costs vanish. So they are tried again without it.
    """
    neighbours = transitions.neighbours
    sizes = np.empty(neighbours.shape)
    for rows, changes in transitions.chunks():
        both = (transitions.keys_of(changes._replace(d=d)) for d in (changes.d, -changes.d))
        sizes[rows] = np.maximum(*both).max(axis=0).reshape(sizes[rows].shape)
    largest = sizes.max(initial=0.0) or 1.0
    while largest:
        edges = sizes <= largest
        order, parents, _ = _search(neighbours, edges, edges)
        found = _balance(transitions, order, parents, np.euler_gamma * largest, edges)
        yield found
        largest = sizes.max(where=sizes < _SCALES_APART * largest, initial=0.0) * found[0]


def _directed(
    neighbours: np.ndarray, passable: np.ndarray, transitions: Transitions, refusable: np.ndarray
) -> tuple[bool, int, bool]:
    """(irreducible, closed classes, aperiodic) for a rule that never accepts some moves."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    states = len(neighbours)
    starts = np.concatenate([[0], np.cumsum(passable.sum(axis=1))])
    graph = csr_array((np.ones(starts[-1]), neighbours[passable], starts), shape=(states, states))
    count, labels = connected_components(graph, connection="strong")
    leaves = (passable & (labels[neighbours] != labels[:, None])).any(axis=1)
    # A periodic class refuses nothing, so it is a whole piece of the graph of moves.
    everywhere = np.ones_like(passable)
    _, _, aperiodic = _search(neighbours, everywhere, transitions.on_edges(refusable))
    return count == 1, count - len(np.unique(labels[leaves])), aperiodic


def _balance(
    transitions: Transitions,
    order: np.ndarray,
    parents: np.ndarray,
    temperature: float,
    edges: np.ndarray,
) -> tuple[bool, bool]:
    """Kolmogorov's criterion: fix ln q along a spanning forest, then try eq. 11 on these edges."""
    rule, energy, values = transitions.rule, transitions.energy, transitions.values

    def bias(changes: np.ndarray) -> np.ndarray:
        """ln(A_ij / A_ji): infinite for a one-way edge, NaN where neither way is possible."""
        there, back = (rule.probabilities(d, temperature) for d in (changes, -changes))
        return np.log(there) - np.log(back)

    tree = energy.changes(values[parents], values - values[parents])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        log_law = _accumulate(order, parents, bias(tree.d))
        if not np.isfinite(log_law).all():
            return False, False
        least = _BALANCE * (1 + np.abs(log_law).max())
        boltzmann = True
        for rows, changes in transitions.chunks():
            found = np.where(edges[rows].ravel(), bias(changes.d), np.nan)
            allowed = least + changes.tie / temperature
            needed = (log_law[transitions.neighbours[rows]] - log_law[rows, None]).ravel()
            if (np.abs(found - needed) > allowed).any():
                return False, False
            boltzmann &= not (np.abs(found + changes.d.sum(axis=1) / temperature) > allowed).any()
    return True, boltzmann


@allocating
def _search(
    neighbours: np.ndarray, passable: np.ndarray, refusable: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """A breadth-first forest (order, parents), and whether each of its trees is aperiodic.

    Moves are symmetric, so a period is 1 or 2. It is 1 if some move can be refused or stays put
    (Lemma 2), or if an edge joins two states on the same side.
    """
    states, moves = neighbours.shape
    order, parents = np.empty(states, np.int32), np.full(states, -1, np.int32)
    sides = np.zeros(states, np.bool_)
    head, tail, all_aperiodic = 0, 0, True
    for root in range(states):
        if parents[root] >= 0:
            continue
        order[tail], parents[root] = root, root
        tail += 1
        aperiodic = moves == 0
        while head < tail:
            i = order[head]
            head += 1
            for move in range(moves):
                j = neighbours[i, move]
                aperiodic |= refusable[i, move]
                if passable[i, move]:
                    if parents[j] < 0:
                        order[tail], parents[j], sides[j] = j, i, not sides[i]
                        tail += 1
                    aperiodic |= sides[j] == sides[i]
        all_aperiodic &= aperiodic
    return order, parents, all_aperiodic


@allocating
def _accumulate(order: np.ndarray, parents: np.ndarray, increments: np.ndarray) -> np.ndarray:
    """Sums of `increments` along the path from each state's root."""
    sums = np.zeros(len(order))
    for i in order:
        if parents[i] != i:
            sums[i] = sums[parents[i]] + increments[i]
    return sums
