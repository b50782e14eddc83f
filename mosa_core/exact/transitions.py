"""A rule's acceptance probabilities on every edge of a state graph (eqs. 2 and 5)."""

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mosa_core.exact.states import StateGraph
from mosa_core.jit.compiled import compiled
from mosa_core.model.energy import Changes, Energy
from mosa_core.model.objectives import TIE
from mosa_core.model.rules import Rule

MAX_KINDS = 1 << 16  # beyond this, looking a probability up is no faster than computing it
_CHUNK = 1 << 18  # numbers in one chunk of changes


def coldness(temperature: np.ndarray | float) -> np.ndarray:
    """β = 1/c. It stays finite at c = 0, so that a cost of 0 is accepted there."""
    return 1 / np.maximum(temperature, 1e-300)


class Transitions:
    """Edge (i, m) leads from state i to `neighbours[i, m]`.

    A column of `keys` decides an edge's probability. For a built-in rule it holds the costs in
    P = Σ coefficient · exp(−cost / c). For a user's rule `coefficients` is None, and it holds d.
    Edges with equal keys share column `kinds[i, m]`. Where too many differ, `kinds` is None and
    each edge has a column of its own.

    On a lumped problem, an edge stands for `multiplicities[i, m]` of the `draws` moves.
    """

    def __init__(self, graph: StateGraph, energy: Energy, rule: Rule) -> None:
        self.values, self.neighbours = graph.values, graph.neighbours
        self.multiplicities, self.draws = graph.multiplicities, graph.problem.moves
        self.energy, self.rule = energy, rule
        self.target: np.ndarray | None = None
        terms = rule.terms(np.zeros((1, self.values.shape[1])))
        self.coefficients = None if terms is None else np.array([a for a, _ in terms])
        self.kinds: np.ndarray | None
        self.keys, self.kinds = self._shared_keys() or (self._own_keys(), None)

    def absorbed_in(self, target: np.ndarray) -> "Transitions":
        """The chain that never leaves `target`, for the law of the time to get there.

        Its laws have one more entry, the clock: the mean number of steps made outside the target.
        """
        absorbed = copy.copy(self)
        absorbed.target = target
        return absorbed

    def has_arrived(self, law: np.ndarray, steps_left: int) -> bool:
        """Whether what is outside the target is too little to change a last digit any more."""
        if self.target is None:
            return False
        outside = law[:-1][~self.target].sum()
        return bool(outside <= 1e-17 * min(1.0, law[-1] / max(steps_left, 1)))

    def chunks(self) -> Iterator[tuple[slice, Changes]]:
        """Runs of states, with the changes along each of their edges in order."""
        states, moves = self.neighbours.shape
        objectives = self.values.shape[1]
        size = max(_CHUNK // max(moves * objectives, 1), 1)
        for low in range(0, states, size):
            rows = slice(low, min(low + size, states))
            before = self.values[rows].repeat(moves, axis=0)
            after = self.values.take(self.neighbours[rows].ravel(), axis=0)
            yield rows, self.energy.changes(before, after - before)

    def keys_of(self, changes: Changes) -> np.ndarray:
        terms = self.rule.terms(changes.d, tie=changes.tie)
        return changes.d.T if terms is None else np.array([cost for _, cost in terms])

    def table(self, temperature: float) -> np.ndarray:
        """The acceptance probability for each column of `keys`."""
        if self.coefficients is None:
            changes = np.ascontiguousarray(self.keys.T)
            return self.rule.probabilities(changes, temperature)
        with np.errstate(over="ignore"):
            return self.coefficients @ np.exp(self.keys * -coldness(temperature))

    def on_edges(self, table: np.ndarray) -> np.ndarray:
        """A value for each column of `keys`, laid out as `neighbours` is."""
        return table.reshape(self.neighbours.shape) if self.kinds is None else table[self.kinds]

    def proposed(self, on_edges: np.ndarray) -> np.ndarray:
        """These values times G of eq. 2, the chance that each edge is proposed."""
        weighted = on_edges if self.multiplicities is None else on_edges * self.multiplicities
        return weighted / max(self.draws, 1)

    def dense(self, moving: np.ndarray, staying: np.ndarray) -> np.ndarray:
        """The matrix with `moving` along the edges, and `staying` added on its diagonal."""
        states = len(self.neighbours)
        places = self.neighbours + states * np.arange(states)[:, None]
        # Several moves may join the same two states.
        sums = np.bincount(places.ravel(), moving.ravel(), minlength=states * states)
        sums[:: states + 1] += staying
        return sums.reshape(states, states)

    def matrix(self, temperature: float) -> np.ndarray:
        """The dense transition matrix. With a target, a last column holds each state's clock."""
        states, moves = self.neighbours.shape
        matrix = np.eye(states)
        if moves:
            chances = self.on_edges(self.table(temperature))
            matrix = self.dense(self.proposed(chances), self.proposed(1 - chances).sum(axis=1))
        if self.target is None:
            return matrix
        matrix[self.target] = np.eye(states)[self.target]
        return np.column_stack([matrix, ~self.target])

    def graded(self, temperature: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """(a, h, t, β), where each edge's chance is a · exp(−β h), a form that cannot underflow.

        t is how far rounding may have moved h.
        """
        t = np.zeros(self.neighbours.shape)
        if self.coefficients is None:
            chances = self.table(temperature)
            factors = (chances > 0).astype(float)
            heights, beta = -np.log(np.where(chances > 0, chances, 1)), 1.0
        else:
            heights, beta = self.keys.min(axis=0), float(coldness(temperature))
            with np.errstate(over="ignore"):
                factors = self.coefficients @ np.exp((self.keys - heights) * -beta)
            for rows, changes in self.chunks():
                t[rows] = self._rounding_of_heights(changes).reshape(t[rows].shape)
        return self.proposed(self.on_edges(factors)), self.on_edges(heights), t, beta

    @cached_property
    def reach(self) -> int:
        """How far apart in number two states may lie that elimination has to join.

        Neighbouring classes have near numbers. But a user's rule may have one-way edges, and what
        leads to a dead end can come from any distance.
        """
        states = len(self.neighbours)
        if self.multiplicities is None or self.coefficients is None:
            return states
        return int(np.abs(self.neighbours - np.arange(states)[:, np.newaxis]).max())

    def _rounding_of_heights(self, changes: Changes) -> np.ndarray:
        """Only the objectives that an edge's cost depends on can round it."""
        # Costs are added along whole paths, so one that is not exact gathers more rounding.
        inexact = changes.tie[:, np.newaxis] > 0
        widths = np.maximum(changes.rounding, 0.1 * TIE * np.abs(changes.d) * inexact)
        heights = self.keys_of(changes).min(axis=0)
        highest = self.keys_of(changes._replace(d=changes.d + widths)).min(axis=0)
        return np.where(heights > 0, highest - heights, 0.0)

    def _width(self) -> int:
        return self.values.shape[1] if self.coefficients is None else len(self.coefficients)

    def _shared_keys(self) -> tuple[np.ndarray, np.ndarray] | None:
        most = min(MAX_KINDS, max(self.neighbours.size, 1))
        kinds = np.empty(self.neighbours.shape, np.uint32)
        known, count = np.zeros((most, self._width())), 0
        buckets = np.full(2 << most.bit_length(), -1, np.int32)
        for rows, changes in self.chunks():
            keys = np.ascontiguousarray(self.keys_of(changes).T) + 0.0  # −0.0 becomes 0.0
            count = _number(
                keys.view(np.uint64), known.view(np.uint64), count, buckets, kinds[rows].ravel()
            )
            if count < 0:
                return None
        return np.ascontiguousarray(known[: max(count, 1)].T), kinds

    def _own_keys(self) -> np.ndarray:
        moves = self.neighbours.shape[1]
        keys = np.empty((self._width(), self.neighbours.size))
        for rows, changes in self.chunks():
            keys[:, rows.start * moves : rows.stop * moves] = self.keys_of(changes)
        return keys


@compiled
def _number(
    keys: np.ndarray, known: np.ndarray, count: int, buckets: np.ndarray, kinds: np.ndarray
) -> int:
    """Give each row of `keys` its place in `known`, a hash set of `count` rows so far.

    Returns the new count, or −1 if `known` is full.
    """
    mask = len(buckets) - 1
    for edge in range(len(keys)):
        mixed = np.uint64(0)
        for column in range(keys.shape[1]):
            mixed ^= keys[edge, column]
            mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        bucket = np.int64(mixed >> np.uint64(44)) & mask
        while buckets[bucket] >= 0:
            same = True
            for column in range(keys.shape[1]):
                same &= known[buckets[bucket], column] == keys[edge, column]
            if same:
                break
            bucket = (bucket + 1) & mask
        if buckets[bucket] < 0:
            if count == len(known):
                return -1
            for column in range(keys.shape[1]):
                known[count, column] = keys[edge, column]
            buckets[bucket] = count
            count += 1
        kinds[edge] = buckets[bucket]
    return count
