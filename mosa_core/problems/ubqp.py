"""Unconstrained binary quadratic programming: maximise xᵀ Q_s x for each s."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.jit.compiled import Hook, inlined
from mosa_core.jit.intrinsics import LANES, add_row, local_vector, rarely
from mosa_core.limits import MAX_MATRIX_SIZE, whole
from mosa_core.model.fingerprint import blocks
from mosa_core.model.hooks import CANCELS, DRIFTS, FOLDED, M
from mosa_core.model.objectives import EXACT_INTEGERS
from mosa_core.model.problem import Functions, Problem
from mosa_core.model.swaps import with_swaps
from mosa_core.model.ties import HEAVY_CANCELLATION, rounded_change, rounded_sum
from mosa_core.problems.arrays import (
    absolute_sums,
    aligned,
    generator,
    has_both_signs,
    integral,
    narrowest,
    row_blocks,
    square,
)
from mosa_core.problems.sparse import TRACKED, SparseQuadratic, SparseUbqp
from mosa_core.spaces import Bits

CARRIES: Any = Hook("CARRIES")
"""Whether a field is kept as two int16 digits in base 256, since it may not fit in one.

Updates go to the low digit alone, twice as many to a vector as with int32. It is carried into the
high digit before it can overflow.
"""

STRETCH = 1024

SPARSE_SIZE, SPARSE_DENSITY = 256, 1 / 64
"""From this size on, and below this share of entries that are not 0, lists beat whole rows."""


class Couplings(NamedTuple):
    """Signs are minimised. Each objective takes a stretch of a row, padded to whole vectors."""

    rows: np.ndarray
    """[i]: Q_s[i, j] + Q_s[j, i] for each s and j, and 0 for j = i."""
    diagonal: np.ndarray
    """[s, i]"""
    tracked_rows: np.ndarray
    tracked_diagonal: np.ndarray
    """The same for the tracked objectives."""
    period: int
    """The rows that can be added to a low digit between two carries."""
    sizes: np.ndarray = np.zeros((0, 0))
    """[s, i]: the sum of the sizes of all bit i's terms. An integer instance needs none."""


@inlined
def _dot(row: np.ndarray, bits: np.ndarray, count: int) -> float:
    if isinstance(row[0], np.int16):  # a stretch sums within int32, which has more lanes
        narrow = np.int32(0)
        for j in range(count):
            narrow = np.int32(narrow + np.int16(row[j] * bits[j]))
        return float(narrow)
    total = 0.0
    for j in range(count):
        total += row[j] * bits[j]
    return total


@inlined
def evaluate(data: Couplings, x: np.ndarray, f: np.ndarray) -> bool:
    """Adds up each pair once, a stretch of columns at a time, with x copied to the rows' type."""
    bits, width = local_vector(STRETCH, data.rows), data.diagonal.shape[1]
    for s in range(M):
        f[s] = 0.0
    for first in range(0, x.size, STRETCH):
        for j in range(STRETCH):
            bits[j] = 0
        for i in range(first, x.size):
            # Only the bits before i are set yet, so the count may be rounded up to whole vectors.
            count = min(STRETCH, (i - first + LANES - 1) & -LANES)
            for s in range(M * x[i]):
                row = data.rows[i, s * width + first :]
                f[s] += data.diagonal[s, i] * (i < first + STRETCH)
                f[s] += _dot(row, bits, count)
            if i < first + STRETCH:
                bits[i - first] = x[i]
    for s in range(M if CANCELS else 0):
        f[s] = _rounded(data, x, s, f[s])
    return True


@inlined
def _field(data: Couplings, x: np.ndarray, s: int, bit: int) -> tuple[float, float]:
    """A bit's field, added up afresh, and the sum of the sizes of its terms."""
    row = data.rows[bit, s * data.diagonal.shape[1] :]
    total = np.float64(data.diagonal[s, bit])
    terms = abs(total)
    for j in range(x.size):
        total, terms = total + row[j] * x[j], terms + abs(row[j] * x[j])
    return total, terms


@inlined
def _rounded(data: Couplings, x: np.ndarray, s: int, total: float) -> float:
    """`rounded_sum`. Finding the terms takes a second pass, which a bound on them mostly saves."""
    bound = terms = 0.0
    for i in range(x.size):
        bound += x[i] * data.sizes[s, i]
    for i in range(x.size if abs(total) < HEAVY_CANCELLATION * bound else 0):
        if x[i]:  # a pair is in two fields
            terms += (_field(data, x, s, i)[1] + abs(data.diagonal[s, i])) / 2
    return rounded_sum(total, terms)


@inlined
def _add(data: Couplings, memo: np.ndarray, bit: int, sign: int) -> None:
    add_row(memo, data.tracked_rows[bit], sign)
    if CARRIES:
        memo[2 * TRACKED, 0] += 1
        if rarely(memo[2 * TRACKED, 0] == data.period):
            memo[2 * TRACKED, 0] = 0
            for s in range(TRACKED):
                for i in range(memo.shape[1]):
                    memo[TRACKED + s, i] += np.int16(memo[s, i]) >> 8
                    memo[s, i] = np.int16(memo[s, i]) & 255


@inlined
def prepare(data: Couplings, x: np.ndarray, memo: np.ndarray) -> None:
    """`memo[s, i]` is bit i's field: the change in f_s if that bit goes from 0 to 1.

    With CARRIES, the high digits follow, and then the count of rows since the last carry.
    """
    for s in range(len(memo)):
        for i in range(memo.shape[1]):
            memo[s, i] = data.tracked_diagonal[s, i] if s < TRACKED else 0
    for i in range(x.size):
        if x[i]:
            _add(data, memo, i, np.int64(1))


@inlined
def _kept_field(memo: np.ndarray, s: int, bit: int) -> Any:
    field = memo[s, bit] if s < TRACKED else 0
    if CARRIES and s < TRACKED:
        field += 256 * memo[TRACKED + s, bit]
    return field


@inlined
def change(data: Couplings, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    sign = 1 - 2 * x[move]
    for s in range(M):
        field = _kept_field(memo, s, move)
        delta[s] = sign * field
        # A running field is only as precise as its largest coupling, even one that is off again.
        if DRIFTS and rarely(abs(field) < HEAVY_CANCELLATION * data.sizes[s, move]):
            total, terms = _field(data, x, s, move)
            delta[s] = sign * rounded_change(total, terms)
    return True


@inlined
def swap(
    data: Couplings, x: np.ndarray, memo: np.ndarray, one: int, zero: int, delta: np.ndarray
) -> bool:
    for s in range(M):
        # The new bit's field counts its coupling with the bit that leaves.
        coupling = data.tracked_rows[zero, s * memo.shape[1] + one] if s < TRACKED else 0
        total = _kept_field(memo, s, zero) - coupling - _kept_field(memo, s, one)
        delta[s] = total
        if DRIFTS and rarely(
            abs(total) < HEAVY_CANCELLATION * (data.sizes[s, one] + data.sizes[s, zero])
        ):
            x[one] = 0
            new, new_terms = _field(data, x, s, zero)
            old, old_terms = _field(data, x, s, one)
            x[one] = 1
            delta[s] = rounded_change(new - old, new_terms + old_terms)
    return True


@inlined
def update(data: Couplings, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    _add(data, memo, move, 1 - 2 * x[move])


class Ubqp(Problem):
    """`matrices[s]` is Q_s, which need not be symmetric."""

    name = "ubqp"
    functions = Functions(evaluate, change, prepare, update)
    other_moves = with_swaps(functions, swap)
    constrained = False
    whole_changes = True
    _sparse: SparseQuadratic | None = None

    def __init__(self, matrices: ArrayLike) -> None:
        self.matrices = square("matrices", matrices)
        super().__init__(
            Bits(whole("size", self.matrices.shape[1], 1, MAX_MATRIX_SIZE)),
            absolute_sums(self.matrices),
            integer=integral(self.matrices),
            maximize=True,
        )
        self._tracked = self.matrices
        self._choose_layout()

    def _choose_layout(self) -> None:
        """A subclass may have functions of its own, which read whole rows."""
        n = self.size
        large = type(self) is Ubqp and n >= SPARSE_SIZE
        filled = (np.count_nonzero(self.matrices[:, rows].any(axis=0)) for rows in row_blocks(n))
        if large and sum(filled) < SPARSE_DENSITY * n * n:
            sparse = SparseUbqp(list(self.matrices))
            vars(self).update(_sparse=sparse, functions=sparse.functions)
            vars(self)["other_moves"] = sparse.other_moves

    def __copy__(self) -> "Ubqp":
        """A copy shares the layout, which would take a pass over the matrices to choose again."""
        made = object.__new__(type(self))
        Problem.__setstate__(made, Problem.__getstate__(self))
        return made

    def __getstate__(self) -> dict[str, Any]:
        chosen = ("_sparse", "functions", "other_moves") if self._sparse else ()
        return {key: value for key, value in super().__getstate__().items() if key not in chosen}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._choose_layout()

    @property
    def cancels(self) -> bool:  # type: ignore[override]
        return has_both_signs(self.matrices)

    @property
    def sums_its_terms(self) -> bool:  # type: ignore[override]
        return self._sparse is not None and self._sparse.sums_its_terms

    def numbers(self) -> Sequence[Any]:
        return (self.matrices,)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        gains = np.array([sum(each.clip(min=0).sum() for each in blocks(q)) for q in self.matrices])
        return -gains, gains - self.matrices.sum(axis=(1, 2))

    def pack(self) -> Any:
        if self._sparse:
            return self._sparse.pack()
        full = _lay_out(self.matrices, self.integer)
        tracked = full if self._tracked is self.matrices else _lay_out(self._tracked, True)
        if self.integer:
            return Couplings(full[0], full[1], *tracked)
        sizes = np.array([np.abs(row).reshape(self.objectives, -1).sum(axis=1) for row in full[0]])
        return Couplings(
            full[0], full[1], *tracked, (sizes.T + abs(full[1][:, : self.size])).copy()
        )

    def constants(self) -> dict[str, int]:
        if self._sparse:
            return self._sparse.constants()
        count, carries = len(self._tracked), self.model.data.period > 0
        return {TRACKED.name: count, FOLDED.name: count < self.objectives, CARRIES.name: carries}

    def new_memo(self) -> np.ndarray:
        data = self.model.data
        if self._sparse:
            return np.zeros_like(data.fields)
        count, width = data.tracked_diagonal.shape
        return aligned(
            (2 * count + 1 if data.period else count, width), data.tracked_diagonal.dtype
        )

    def summed(self, weights: np.ndarray) -> "Ubqp | None":
        exact = self.integer and all(integral(weights))
        if (
            self.objectives == 1
            or not exact
            or weights @ self.objective_spec.magnitude > EXACT_INTEGERS
        ):
            return None
        summed = copy.copy(self)
        if self._sparse:
            summed._sparse = self._sparse.summed(weights)
            return summed if summed._sparse else None
        summed._tracked = np.tensordot(weights, self.matrices, axes=1)[np.newaxis]
        return summed


def _lay_out(matrices: np.ndarray, integer: bool) -> tuple[np.ndarray, np.ndarray, int]:
    """Rows and diagonal in the narrowest exact type, and the period of carries or 0."""
    count, n, _ = matrices.shape
    alone = -np.diagonal(matrices, axis1=1, axis2=2)

    def couplings(bits: slice) -> np.ndarray:
        both = -(matrices[:, bits] + matrices[:, :, bits].transpose(0, 2, 1))
        both[:, np.arange(both.shape[1]), np.arange(n)[bits]] = 0
        return both

    reach, largest = 0.0, max(np.abs(alone).max(), 256)
    for bits in row_blocks(n):
        both = couplings(bits)
        # A field is largest when just the couplings of one sign are switched on.
        fields = (np.abs(both).sum(axis=2) + np.abs(both.sum(axis=2))) / 2 + np.abs(alone[:, bits])
        reach, largest = max(reach, fields.max()), max(largest, np.abs(both).max())
    kind = narrowest(reach, integer)
    period = (
        int(2**15 // largest) - 2 if kind is np.int32 and reach < 2**22 and largest <= 2048 else 0
    )
    kind, width = np.int16 if period else kind, -(-n // LANES) * LANES
    rows, diagonal = aligned((n, count, width), kind), aligned((count, width), kind)
    diagonal[:, :n] = alone
    for bits in row_blocks(n):
        rows[bits, :, :n] = couplings(bits).transpose(1, 0, 2)
    return rows.reshape(n, -1), diagonal, period


def build(size: int = 16, objectives: int = 2, instance: int = 0) -> Ubqp:
    """Dense, independent matrices with entries uniform on −100 … 100."""
    size = whole("size", size, 1, MAX_MATRIX_SIZE)
    random = generator("ubqp", instance, objectives, size * size, peak=12)
    matrices = np.empty((objectives, size, size), dtype=np.int8)
    for matrix in matrices:
        for rows in row_blocks(size):
            matrix[rows] = random.randint(-100, 101, matrix[rows].shape)
    return Ubqp(matrices)
