"""The gradient of a mean of X_K in the temperatures of a schedule that is constant on pieces.

A pass forward carries the law. Within each piece it also carries the tangent, which is the law's
derivative in that piece's ln c. A pass backward carries each state's value: the mean at step K
for a chain that is there now. A piece's derivative is its tangent times the value at its end. So
one vector is kept for each piece, however many steps it has.
"""

from collections.abc import Sequence

import numpy as np

from mosa_core.exact import limits
from mosa_core.exact.exponential import decay
from mosa_core.exact.leaps import square
from mosa_core.exact.stepwise import NEGLIGIBLE, SCALE
from mosa_core.exact.transitions import Transitions, coldness
from mosa_core.jit.compiled import allocating


def piece_work(states: int, moves: int, length: int) -> tuple[float, bool]:
    """The work of carrying a law across a piece, and whether that is by squaring the matrix."""
    stepping = (length + 2) * limits.step_work(states, moves)  # with its table of chances
    squaring = (length.bit_length() + 1) * limits.squaring_work(states)
    by_squaring = states <= limits.MAX_POWER_STATES and 1.5 * squaring < stepping
    return (1.5 * squaring if by_squaring else stepping), by_squaring


class PiecewiseLaw:
    """The law of X_K under a built-in rule, as a function of the pieces' temperatures."""

    def __init__(self, transitions: Transitions, initial: np.ndarray, ends: Sequence[int]) -> None:
        self._transitions, self._initial = transitions, initial
        self._neighbours = transitions.neighbours.astype(np.uint32)
        states, moves = self._neighbours.shape
        self._lengths = np.diff(ends, prepend=0).tolist()
        self._by_squaring = [piece_work(states, moves, length)[1] for length in self._lengths]
        kinds = transitions.on_edges(np.arange(transitions.keys.shape[1], dtype=np.uint32))
        proposed = transitions.proposed(np.ones((states, moves)))
        self._edges = kinds, proposed, transitions.keys, transitions.coefficients
        self._step, self._slope = np.empty((2, states, moves + 1))
        """P(c) without a matrix, and its derivative in ln c: for each edge, then for staying."""

    def law(self, temperatures: np.ndarray, tangents: np.ndarray | None = None) -> np.ndarray:
        """The law of X_K. It fills `tangents`, as [piece, state], for `gradient`."""
        pair, slope = np.zeros((len(self._initial), 2)), None if tangents is None else self._slope
        pair[:, 0] = self._initial * SCALE
        for piece, beta in enumerate(coldness(temperatures).tolist()):
            _chances(*self._edges, beta, self._step, self._slope)
            pair[:, 1], length = 0.0, self._lengths[piece]
            if self._by_squaring[piece]:
                pair = self._forward_by_squaring(pair, slope is not None, length)
            else:
                pair = _forward(pair, self._neighbours, self._step, slope, length)
            if tangents is not None:
                tangents[piece] = pair[:, 1] / SCALE
        return pair[:, 0] / pair[:, 0].sum()

    def gradient(
        self, temperatures: np.ndarray, tangents: np.ndarray, final: np.ndarray
    ) -> np.ndarray:
        """The derivative of the mean of `final`, which lies in [0, 1], in each piece's ln c."""
        value, gradient = final * SCALE, np.empty(len(temperatures))
        for piece, beta in reversed(list(enumerate(coldness(temperatures).tolist()))):
            gradient[piece] = tangents[piece] @ value
            _chances(*self._edges, beta, self._step, self._slope)
            if self._by_squaring[piece]:
                value = self._backward_by_squaring(value, self._lengths[piece])
            else:
                value = _backward(value, self._neighbours, self._step, self._lengths[piece])
        return gradient / SCALE

    def _dense(self, step: np.ndarray) -> np.ndarray:
        return self._transitions.dense(step[:, :-1], step[:, -1])

    def _forward_by_squaring(self, pair: np.ndarray, sloped: bool, length: int) -> np.ndarray:
        (law, tangent), matrix = pair.T, self._dense(self._step)
        derivative = self._dense(self._slope)
        while True:
            if length % 2:
                law, tangent = law @ matrix, tangent @ matrix + law @ derivative
            if not (length := length // 2):
                return np.column_stack([law, tangent])
            before, matrix = matrix, square(matrix)
            if sloped:
                before[before < NEGLIGIBLE] = derivative[np.abs(derivative) < NEGLIGIBLE] = 0.0
                derivative = before @ derivative + derivative @ before
                # Its rows sum to 0, and each squaring would double an error in that.
                derivative -= derivative.sum(axis=1, keepdims=True) * matrix

    def _backward_by_squaring(self, value: np.ndarray, length: int) -> np.ndarray:
        matrix = self._dense(self._step)
        while True:
            if length % 2:
                value = matrix @ value
            if not (length := length // 2):
                return value
            matrix = square(matrix)


@allocating
def _chances(
    kinds: np.ndarray,
    proposed: np.ndarray,
    costs: np.ndarray,
    coefficients: np.ndarray,
    beta: float,
    step: np.ndarray,
    slope: np.ndarray,
) -> None:
    """The derivative of exp(−cost / c) in ln c is itself times cost / c."""
    chances, slopes = np.zeros(costs.shape[1]), np.zeros(costs.shape[1])
    for term in range(len(coefficients)):
        for kind in range(len(chances)):
            height = min(beta * costs[term, kind], 1e3)
            chance = coefficients[term] * decay(height)
            chances[kind] += chance
            slopes[kind] += chance * height
    states, moves = kinds.shape
    for i in range(states):
        refused = rise = 0.0
        for move in range(moves):
            kind, drawn = kinds[i, move], proposed[i, move]
            step[i, move], slope[i, move] = drawn * chances[kind], drawn * slopes[kind]
            refused += drawn * (1 - chances[kind])
            rise += slope[i, move]
        step[i, moves], slope[i, moves] = refused, -rise


@allocating
def _forward(
    pair: np.ndarray,
    neighbours: np.ndarray,
    step: np.ndarray,
    slope: np.ndarray | None,
    length: int,
) -> np.ndarray:
    """Column 0 of `pair` is the law, and column 1 its tangent."""
    states, moves = neighbours.shape
    old, new = pair.ravel(), np.empty(2 * states)
    for _ in range(length):
        new.fill(0.0)
        for i in range(states):
            mass, tangent = old[2 * i], old[2 * i + 1]
            if mass <= NEGLIGIBLE:
                continue
            for move in range(moves):
                j, chance = np.uint64(2) * neighbours[i, move], step[i, move]
                new[j] += mass * chance
                if slope is not None:
                    new[j + np.uint64(1)] += tangent * chance + mass * slope[i, move]
            new[2 * i] += mass * step[i, moves]
            if slope is not None:
                new[2 * i + 1] += tangent * step[i, moves] + mass * slope[i, moves]
        old, new = new, old
    return old.reshape(states, 2)


@allocating
def _backward(
    value: np.ndarray, neighbours: np.ndarray, step: np.ndarray, length: int
) -> np.ndarray:
    states, moves = neighbours.shape
    new = np.empty_like(value)
    for _ in range(length):
        for i in range(states):
            total = step[i, moves] * value[i]
            for move in range(moves):
                total += step[i, move] * value[neighbours[i, move]]
            new[i] = total if total > NEGLIGIBLE else 0.0
        value, new = new, value
    return value
