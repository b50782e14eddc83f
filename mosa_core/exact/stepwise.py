"""The law of X_k, one step at a time and without a matrix: each state pushes its mass along its
moves, and keeps what they refuse. Nothing is subtracted that could leave a negative mass."""

import numpy as np

from mosa_core.exact.exponential import decay
from mosa_core.exact.transitions import Transitions, coldness
from mosa_core.jit.compiled import allocating, compiled

_NEGLIGIBLE = 1e-150  # mass below this is dropped, so that no product is a slow subnormal
_EDGES_A_CALL = 1 << 26  # about 0.1 s between returns to Python, where signals are handled
_STEPS_A_CALL = 1 << 16
_TABLE = 1 << 18  # probabilities of a user's rule that are held at once
_BLOCK = 2048  # probabilities of single edges that are held at once, in the first-level cache


class Stepper:
    """Advances laws of one chain."""

    def __init__(self, transitions: Transitions) -> None:
        self._transitions = transitions
        states, moves = transitions.neighbours.shape
        # The neighbours of a bit string lie powers of two apart and would evict each other from
        # the cache. A spare slot after every 61 states spreads them.
        self._slots = (np.arange(states) + np.arange(states) // 61).astype(np.uint32)
        self._targets = self._slots[transitions.neighbours]
        self.steps_a_call = int(np.clip(_EDGES_A_CALL // max(states * moves, 1), 1, _STEPS_A_CALL))

    def advance(self, law: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
        """The law after one step at each of these temperatures."""
        chain, slots, targets = self._transitions, self._slots, self._targets
        if targets.size == 0:
            return law
        padded = np.zeros(slots[-1] + 1)
        padded[slots] = law
        if chain.coefficients is None:
            padded = self._advance_by_users_rule(padded, temperatures)
        elif chain.kinds is None:
            padded = _advance_by_edge(
                padded, slots, targets, chain.keys, chain.coefficients, coldness(temperatures)
            )
        else:
            padded = _advance_by_kind(
                padded, slots, targets, chain.kinds, chain.keys, chain.coefficients,
                coldness(temperatures),
            )  # fmt: skip
        law = padded[slots]
        return law / law.sum()

    def _advance_by_users_rule(self, padded: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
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
            padded = _advance_by_table(padded, self._slots, targets, kinds, tables, repeats[part])
        return padded


@allocating
def _advance_by_kind(
    law: np.ndarray,
    slots: np.ndarray,
    targets: np.ndarray,
    kinds: np.ndarray,
    costs: np.ndarray,
    coefficients: np.ndarray,
    betas: np.ndarray,
) -> np.ndarray:
    """Edges of equal cost share one probability a step."""
    new, table = np.empty_like(law), np.empty(costs.shape[1])
    for step in range(len(betas)):
        if step == 0 or betas[step] != betas[step - 1]:
            _accept(table, costs, 0, len(table), coefficients, betas[step])
        new.fill(0.0)
        _push(law, new, slots, targets, kinds, table)
        law, new = new, law
    return law


@allocating
def _advance_by_table(
    law: np.ndarray,
    slots: np.ndarray,
    targets: np.ndarray,
    kinds: np.ndarray,
    tables: np.ndarray,
    repeats: np.ndarray,
) -> np.ndarray:
    new = np.empty_like(law)
    for row in range(len(tables)):
        for _ in range(repeats[row]):
            new.fill(0.0)
            _push(law, new, slots, targets, kinds, tables[row])
            law, new = new, law
    return law


@allocating
def _advance_by_edge(
    law: np.ndarray,
    slots: np.ndarray,
    targets: np.ndarray,
    costs: np.ndarray,
    coefficients: np.ndarray,
    betas: np.ndarray,
) -> np.ndarray:
    """Every edge has its own cost, as with real objectives."""
    states, moves = targets.shape
    rows = max(_BLOCK // moves, 1)
    new, table = np.empty_like(law), np.empty(rows * moves)
    for beta in betas:
        new.fill(0.0)
        for low in range(0, states, rows):
            high = min(low + rows, states)
            _accept(table, costs, low * moves, high * moves, coefficients, beta)
            _push(law, new, slots[low:high], targets[low:high], None, table)
        law, new = new, law
    return law


@compiled
def _push(
    law: np.ndarray,
    new: np.ndarray,
    slots: np.ndarray,
    targets: np.ndarray,
    kinds: np.ndarray | None,
    table: np.ndarray,
) -> None:
    """Eq. 5 for these rows. Without `kinds`, `table` lists their edges in order."""
    states, moves = targets.shape
    draw = 1.0 / moves
    for i in range(states):
        share = law[slots[i]] * draw
        if share > _NEGLIGIBLE:
            accepted = 0.0
            for move in range(moves):
                chance = table[np.uint64(i * moves + move) if kinds is None else kinds[i, move]]
                new[targets[i, move]] += share * chance
                accepted += chance
            new[slots[i]] += share * (moves - accepted)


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
