"""The law of X_k, one step at a time and without a matrix: each state pushes its mass along its
moves, and keeps what they refuse. Nothing is subtracted that could leave a negative mass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mosa_core.exact.exponential import decay
from mosa_core.exact.transitions import Transitions, coldness
from mosa_core.jit.compiled import allocating, compiled

NEGLIGIBLE = 1e-150
"""Mass below this is dropped, so that no product is a slow subnormal."""
SCALE = 2.0**500
"""A lumped law is multiplied by this while it is advanced, which keeps classes down to 1e-300."""
_EDGES_A_CALL = 1 << 26  # about 0.1 s between returns to Python, where signals are handled
_STEPS_A_CALL = 1 << 16
_TABLE = 1 << 18  # probabilities of a user's rule that are held at once
_BLOCK = 2048  # probabilities of single edges that are held at once, in the first-level cache


class Walk(NamedTuple):
    """What every kernel here needs of the chain. Its laws are kept in slots."""

    slots: np.ndarray
    targets: np.ndarray
    draws: float
    watched: np.ndarray
    bounds: np.ndarray
    """The slots of set s are `watched[bounds[s] : bounds[s + 1]]`."""
    absorbs: bool


class Stepper:
    """Advances laws of one chain."""

    def __init__(self, transitions: Transitions) -> None:
        self._transitions = transitions
        states, moves = transitions.neighbours.shape
        # The neighbours of a bit string lie powers of two apart and would evict each other from
        # the cache. A spare slot after every 61 states spreads them.
        self._slots = (np.arange(states) + np.arange(states) // 61).astype(np.uint32)
        self._targets = self._slots[transitions.neighbours]
        self._scale = 1.0 if transitions.multiplicities is None else SCALE
        self.steps_a_call = int(np.clip(_EDGES_A_CALL // max(states * moves, 1), 1, _STEPS_A_CALL))

    def advance(self, law: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
        """The law after one step at each of these temperatures."""
        target = self._transitions.target
        if target is None:
            return self.watch(law, temperatures, [])[0]
        after, arrivals = self._run(np.where(target, 0, law[:-1]), temperatures, [target], True)
        # Summed so, the steps outside the target need no subtraction.
        clock = (arrivals[:, 0] * np.arange(1, len(arrivals) + 1)).sum()
        clock += len(arrivals) * after.sum()
        after[target.argmax()] = law[:-1][target].sum() + arrivals.sum()
        return np.append(after / after.sum(), law[-1] + clock)

    def watch(
        self, law: np.ndarray, temperatures: np.ndarray, sets: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """`advance`, and the probability of each of these masks after each step: [step, set]."""
        after, masses = self._run(law, temperatures, sets, False)
        return after / after.sum(), masses

    def _run(
        self, law: np.ndarray, temperatures: np.ndarray, sets: Sequence[np.ndarray], absorbs: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        chain, slots, targets = self._transitions, self._slots, self._targets
        masses = np.empty((len(temperatures), len(sets)))
        if targets.size == 0:
            return law, np.full_like(masses, [law[mask].sum() for mask in sets])
        watched = [slots[:0], *(slots[mask] for mask in sets)]
        bounds = np.cumsum(list(map(len, watched)))
        walk = Walk(slots, targets, float(chain.draws), np.concatenate(watched), bounds, absorbs)
        padded = np.zeros(slots[-1] + 1)
        padded[slots] = law * self._scale
        if chain.coefficients is None:
            padded = self._advance_by_users_rule(padded, walk, temperatures, masses)
        else:
            rest = chain.keys, chain.coefficients, coldness(temperatures), masses
            if chain.kinds is None:
                padded = _advance_by_edge(padded, walk, chain.multiplicities, *rest)
            else:
                padded = _advance_by_kind(padded, walk, chain.multiplicities, chain.kinds, *rest)
        return padded[slots] / self._scale, masses / self._scale

    def _advance_by_users_rule(
        self, padded: np.ndarray, walk: Walk, temperatures: np.ndarray, masses: np.ndarray
    ) -> np.ndarray:
        chain, targets = self._transitions, self._targets
        kinds = chain.kinds
        if kinds is None:
            kinds = np.arange(targets.size, dtype=np.uint32).reshape(targets.shape)
        distinct = np.flatnonzero(np.diff(temperatures, prepend=np.nan) != 0)
        repeats = np.diff(distinct, append=len(temperatures))
        held = max(_TABLE // chain.keys.shape[1], 1)
        for first in range(0, len(distinct), held):
            part = slice(first, first + held)
            tables = np.array([chain.table(c) for c in temperatures[distinct[part]]])
            rest = kinds, tables, repeats[part], masses[distinct[first] :]
            padded = _advance_by_table(padded, walk, chain.multiplicities, *rest)
        return padded


@allocating
def _advance_by_kind(
    law: np.ndarray,
    walk: Walk,
    multiplicities: np.ndarray | None,
    kinds: np.ndarray,
    costs: np.ndarray,
    coefficients: np.ndarray,
    betas: np.ndarray,
    masses: np.ndarray,
) -> np.ndarray:
    """Edges of equal cost share one probability a step."""
    new, table = np.empty_like(law), np.empty(costs.shape[1])
    for step in range(len(betas)):
        if step == 0 or betas[step] != betas[step - 1]:
            _accept(table, costs, 0, len(table), coefficients, betas[step])
        new.fill(0.0)
        _push(law, new, walk, 0, len(walk.slots), multiplicities, kinds, table)
        _weigh(new, walk, masses, step)
        law, new = new, law
    return law


@allocating
def _advance_by_table(
    law: np.ndarray,
    walk: Walk,
    multiplicities: np.ndarray | None,
    kinds: np.ndarray,
    tables: np.ndarray,
    repeats: np.ndarray,
    masses: np.ndarray,
) -> np.ndarray:
    new, step = np.empty_like(law), 0
    for row in range(len(tables)):
        for _ in range(repeats[row]):
            new.fill(0.0)
            _push(law, new, walk, 0, len(walk.slots), multiplicities, kinds, tables[row])
            _weigh(new, walk, masses, step)
            law, new, step = new, law, step + 1
    return law


@allocating
def _advance_by_edge(
    law: np.ndarray,
    walk: Walk,
    multiplicities: np.ndarray | None,
    costs: np.ndarray,
    coefficients: np.ndarray,
    betas: np.ndarray,
    masses: np.ndarray,
) -> np.ndarray:
    """Every edge has its own cost, as with real objectives."""
    states, moves = walk.targets.shape
    rows = max(_BLOCK // moves, 1)
    new, table = np.empty_like(law), np.empty(rows * moves)
    for step in range(len(betas)):
        new.fill(0.0)
        for low in range(0, states, rows):
            high = min(low + rows, states)
            _accept(table, costs, low * moves, high * moves, coefficients, betas[step])
            _push(law, new, walk, low, high, multiplicities, None, table)
        _weigh(new, walk, masses, step)
        law, new = new, law
    return law


@compiled
def _push(
    law: np.ndarray,
    new: np.ndarray,
    walk: Walk,
    low: int,
    high: int,
    multiplicities: np.ndarray | None,
    kinds: np.ndarray | None,
    table: np.ndarray,
) -> None:
    """Eq. 5 for rows low … high − 1. Without `kinds`, `table` lists their edges in order."""
    slots, targets = walk.slots[low:high], walk.targets[low:high]
    states, moves = targets.shape
    draw = 1.0 / walk.draws
    for i in range(states):
        share = law[slots[i]] * draw
        if share > NEGLIGIBLE:
            accepted = 0.0
            for move in range(moves):
                chance = table[np.uint64(i * moves + move) if kinds is None else kinds[i, move]]
                if multiplicities is not None:
                    chance *= multiplicities[np.uint64(low + i), move]
                new[targets[i, move]] += share * chance
                accepted += chance
            new[slots[i]] += share * (walk.draws - accepted)


@compiled
def _weigh(law: np.ndarray, walk: Walk, masses: np.ndarray, step: int) -> None:
    """Note the mass of each watched set and, if the walk `absorbs`, take it away."""
    for s in range(masses.shape[1]):
        mass = 0.0
        for slot in walk.watched[walk.bounds[s] : walk.bounds[s + 1]]:
            mass += law[slot]
            if walk.absorbs:
                law[slot] = 0.0
        masses[step, s] = mass


@compiled
def _accept(
    table: np.ndarray, costs: np.ndarray, low: int, high: int, coefficients: np.ndarray, beta: float
) -> None:
    """table = Σ coefficient · exp(−β cost), for costs low … high − 1."""
    for term in range(len(coefficients)):
        part, coefficient = costs[term, low:high], coefficients[term]
        if term == 0:
            for i in range(len(part)):
                table[i] = coefficient * decay(beta * part[i])
        else:
            for i in range(len(part)):
                table[i] += coefficient * decay(beta * part[i])
