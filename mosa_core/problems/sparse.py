"""Quadratic functions of bits with few terms, where a flip costs the bit's degree.

They serve `maxcut`, and a `ubqp` whose matrices are mostly zeros.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Hook, inlined
from mosa_core.jit.intrinsics import rarely
from mosa_core.limits import MAX_OBJECTIVES, MAX_SIZE, check_numbers, whole
from mosa_core.model.hooks import DRIFTS, FOLDED, M
from mosa_core.model.objectives import EXACT_INTEGERS
from mosa_core.model.problem import Functions, Problem
from mosa_core.model.swaps import with_swaps
from mosa_core.model.ties import HEAVY_CANCELLATION, rounded_change, rounded_sum
from mosa_core.problems.arrays import has_both_signs, integral, narrowest
from mosa_core.spaces import Bits

TRACKED: Any = Hook("TRACKED")
"""The objectives whose changes are followed: all M, or 1 for their sum."""

CUT: Any = Hook("CUT")
"""Whether an edge counts when its ends differ. Otherwise it counts when both are 1."""


class Graph(NamedTuple):
    """Signs are minimised. A bit's field is the change in F if it goes from 0 to 1."""

    ends: np.ndarray
    costs: np.ndarray
    """[edge, objective]"""
    diagonal: np.ndarray
    """[bit, objective]: what a 1 costs by itself."""
    starts: np.ndarray
    """Bit i's links are starts[i] … starts[i + 1] − 1. An edge gives a link to each of its ends."""
    neighbours: np.ndarray
    edges: np.ndarray
    couplings: np.ndarray
    """[link, tracked objective]: what a 1 at one end adds to the field at the other."""
    fields: np.ndarray
    """[bit, tracked objective]: the fields where all bits are 0."""
    sizes: np.ndarray
    """[bit, objective]: the sum of the sizes of a field's terms."""


@inlined
def evaluate(data: Graph, x: np.ndarray, f: np.ndarray) -> bool:
    for s in range(M):
        total = terms = 0.0
        for i in range(0 if CUT else x.size):
            term = data.diagonal[i, s] * x[i]
            total, terms = total + term, terms + abs(term)
        for edge in range(len(data.ends)):
            a, b = x[data.ends[edge, 0]], x[data.ends[edge, 1]]
            term = data.costs[edge, s] * (a ^ b if CUT else a & b)
            total, terms = total + term, terms + abs(term)
        f[s] = rounded_sum(total, terms)
    return True


@inlined
def _field(data: Graph, x: np.ndarray, s: int, bit: int, without: int) -> tuple[float, float]:
    """A bit's field, added up afresh `without` one neighbour, and the sum of its terms' sizes."""
    total = data.diagonal[bit, s]
    terms = abs(total)
    for link in range(data.starts[bit], data.starts[bit + 1]):
        other = x[data.neighbours[link]]
        term = data.costs[data.edges[link], s] * (1 - 2 * other if CUT else other)
        term *= data.neighbours[link] != without
        total, terms = total + term, terms + abs(term)
    return total, terms


@inlined
def _add(data: Graph, memo: np.ndarray, bit: int, sign: int) -> None:
    for link in range(np.uint64(data.starts[bit]), np.uint64(data.starts[bit + 1])):
        for s in range(TRACKED):
            memo[data.neighbours[link], s] += sign * data.couplings[link, s]


@inlined
def prepare(data: Graph, x: np.ndarray, memo: np.ndarray) -> None:
    """`memo[i, s]` is bit i's field."""
    for i in range(x.size):
        for s in range(TRACKED):
            memo[i, s] = data.fields[i, s]
    for i in range(x.size):
        if x[i]:
            _add(data, memo, i, np.int64(1))


@inlined
def change(data: Graph, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    bit = np.uint64(move)
    sign = 1 - 2 * x[bit]
    for s in range(M):
        field = memo[bit, s] if s < TRACKED else 0
        delta[s] = sign * field
        # A running field is only as precise as its largest coupling, even one that is off again.
        if DRIFTS and rarely(abs(field) < HEAVY_CANCELLATION * data.sizes[bit, s]):
            total, terms = _field(data, x, s, move, move)
            delta[s] = sign * rounded_change(total, terms)
    return True


@inlined
def swap(
    data: Graph, x: np.ndarray, memo: np.ndarray, one: int, zero: int, delta: np.ndarray
) -> bool:
    for s in range(M):
        total = 0
        if s < TRACKED:
            total = memo[zero, s] - memo[one, s]
            for link in range(data.starts[one], data.starts[one + 1]):
                total -= data.couplings[link, s] * (data.neighbours[link] == zero)
        delta[s] = total
        if DRIFTS and rarely(
            abs(total) < HEAVY_CANCELLATION * (data.sizes[one, s] + data.sizes[zero, s])
        ):
            # An edge between the two counts the same before and after.
            new, new_terms = _field(data, x, s, zero, one)
            old, old_terms = _field(data, x, s, one, zero)
            delta[s] = rounded_change(new - old, new_terms + old_terms)
    return True


@inlined
def update(data: Graph, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    _add(data, memo, move, 1 - 2 * x[move])


def merged(ends: np.ndarray, weights: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pair once, in order, with the sum of its weights. Loops and edges of no weight go."""
    low, high = ends.min(axis=1), ends.max(axis=1)
    pairs, which = np.unique(low * size + high, return_inverse=True)
    sums = np.array([np.bincount(which, each, len(pairs)) for each in weights], dtype=np.float64)
    ends = np.column_stack(np.divmod(pairs, size))
    kept = (ends[:, 0] != ends[:, 1]) & sums.any(axis=0)
    return ends[kept], sums[:, kept]


class SparseQuadratic(Problem):
    """Maximise the `weights[s]` of the edges that count, plus `diagonal[s] @ x`."""

    functions = Functions(evaluate, change, prepare, update)
    other_moves = with_swaps(functions, swap)
    constrained = False
    whole_changes = True
    cut = False

    def __init__(
        self,
        ends: np.ndarray,
        weights: np.ndarray,
        diagonal: np.ndarray,
        names: Sequence[str] | None = None,
    ) -> None:
        self.ends, self.weights = merged(ends, weights, diagonal.shape[1])
        self.diagonal, self._sum = diagonal, np.eye(len(weights))
        terms = self._terms()
        super().__init__(
            Bits(diagonal.shape[1]),
            np.abs(terms).sum(axis=1),
            integer=integral(terms),
            maximize=True,
            names=names,
        )

    def _terms(self) -> np.ndarray:
        return np.hstack([self.weights, self.diagonal])

    @property
    def cancels(self) -> bool:  # type: ignore[override]
        return has_both_signs(self._terms())

    @property
    def sums_its_terms(self) -> bool:  # type: ignore[override]
        """A field rounds by its terms' sizes. If they have one sign, a cut before or after the flip
        holds half of them, but a quadratic form need not hold any."""
        return self.cut or self.cancels

    def numbers(self) -> Sequence[Any]:
        return self.ends, self._terms()

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return -self._terms().clip(min=0).sum(axis=1), -self._terms().clip(max=0).sum(axis=1)

    def pack(self) -> Graph:
        costs, diagonal = (0.0 - each.T.copy() for each in (self.weights, self.diagonal))
        order = np.argsort(self.ends.ravel(), kind="stable")
        owners, edges = self.ends.ravel()[order], order // 2
        starts = np.searchsorted(owners, np.arange(self.size + 1))

        def by_bit(values: np.ndarray) -> np.ndarray:
            return np.column_stack([np.bincount(owners, each, self.size) for each in values.T])

        tracked = costs[edges] @ self._sum
        fields = diagonal @ self._sum + self.cut * by_bit(tracked)
        couplings = -2 * tracked if self.cut else tracked
        kind = narrowest((abs(fields) + by_bit(abs(couplings))).max(), self.integer)
        return Graph(
            self.ends.astype(np.uint32, "C"),
            costs,
            diagonal,
            starts,
            self.ends.ravel()[order ^ 1].astype(np.uint32),
            edges,
            couplings.astype(kind, "C"),
            fields.astype(kind, "C"),
            abs(diagonal) + by_bit(abs(costs[edges])),
        )

    def constants(self) -> dict[str, Any]:
        count = self._sum.shape[1]
        return {TRACKED.name: count, FOLDED.name: count < self.objectives, CUT.name: self.cut}

    def new_memo(self) -> np.ndarray:
        return np.zeros_like(self.model.data.fields)

    def summed(self, weights: np.ndarray) -> "SparseQuadratic | None":
        exact = self.integer and all(integral(weights))
        small = 2 * weights @ self.objective_spec.magnitude <= EXACT_INTEGERS
        if self.objectives == 1 or not (exact and small):
            return None
        summed = copy.copy(self)
        summed._sum = weights[:, np.newaxis]
        return summed


class SparseUbqp(SparseQuadratic):
    """Maximise xᵀ Q_s x, where each of `matrices` is a sparse matrix of scipy's."""

    name = "ubqp"

    def __init__(self, matrices: Sequence[Any]) -> None:
        from scipy import sparse

        try:
            each = [matrices] if sparse.issparse(matrices) else matrices
            entries = [sparse.coo_array(matrix, dtype=np.float64) for matrix in each]
        except (TypeError, ValueError) as error:
            raise InputError(f"matrices must be a list of sparse matrices: {error}") from None
        m = whole("the number of matrices", len(entries), 1, MAX_OBJECTIVES)
        n = whole("size", entries[0].shape[0], 1, MAX_SIZE)
        counts = [matrix.nnz for matrix in entries]
        check_numbers("this instance", m * (sum(counts) + n))
        for s, matrix in enumerate(entries):
            if matrix.shape != (n, n) or not np.isfinite(matrix.data).all():
                raise InputError(f"matrix {s + 1} must be {n} × {n}, with finite entries")
        ends = np.vstack([np.column_stack([each.row, each.col]) for each in entries])
        weights = np.zeros((m, len(ends)))
        weights[np.repeat(range(m), counts), np.arange(len(ends))] = np.hstack(
            [matrix.data for matrix in entries]
        )
        super().__init__(
            ends.astype(np.int64), weights, np.array([matrix.diagonal() for matrix in entries])
        )
