"""The law of X_k where k is too large to step to, from powers of the dense matrix."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from mosa_core.exact.stepwise import Stepper
from mosa_core.exact.transitions import Transitions

TOLERANCE = 1e-4
# Halving ends here whatever the error, which is then reported as it is.
_FINEST = 1e-8
_MOST_STRETCHES = 1000
_NEGLIGIBLE = 1e-150  # dropped, so that no product is a slow subnormal

Temperatures = Callable[[np.ndarray], np.ndarray]


def power_laws(initial: np.ndarray, matrix: np.ndarray, ks: np.ndarray) -> np.ndarray:
    """initial · P^k for each k, a row each."""
    laws, left = np.tile(initial, (len(ks), 1)), np.array(ks, np.int64)
    while True:
        odd = left % 2 == 1
        laws[odd] = _times(laws[odd], matrix)
        left //= 2
        if not left.any():
            return _normalised(laws, len(matrix))
        matrix = square(matrix)


def square(matrix: np.ndarray) -> np.ndarray:
    kept = np.where(matrix > _NEGLIGIBLE, matrix, 0)
    # Each squaring doubles any error in a row's sum: left alone, 50 of them lose whole per cents.
    return _normalised(_times(kept, kept), len(matrix))


def _times(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """rows · P. The clock of an absorbed chain, in a last column of both, adds up."""
    states = len(matrix)
    product = rows[:, :states] @ matrix
    product[:, states:] += rows[:, states:]
    return product


def _normalised(rows: np.ndarray, states: int) -> np.ndarray:
    rows[:, :states] /= rows[:, :states].sum(axis=1, keepdims=True)
    return rows


def _leap(laws: np.ndarray, matrix: np.ndarray, steps: int) -> np.ndarray:
    while steps > max(len(matrix) // 8, 4):  # below this, a squaring costs more than it saves
        if steps % 2:
            laws = _times(laws, matrix)
        matrix, steps = square(matrix), steps // 2
    for _ in range(steps):
        laws = _times(laws, matrix)
    return _normalised(laws, len(matrix))


class CoolingLeaps:
    """Holds c over stretches of steps, and halves the stretches until the curves settle.

    Two laws are carried: the answer, and a rough one whose stretches are twice as long. Their
    difference is the error estimate. Halving divides the error by about four, so the estimate is
    about three times the answer's own error.
    """

    def __init__(self, transitions: Transitions, temperatures: Temperatures, direct: int) -> None:
        """Runs of up to `direct` steps are cheaper to take one by one."""
        self._transitions, self._temperatures, self._direct = transitions, temperatures, direct
        self._stepper = Stepper(transitions)

    def laws(
        self,
        initial: np.ndarray,
        ks: np.ndarray,
        distance: Callable[[np.ndarray, np.ndarray], float],
        first: int = 0,
    ) -> tuple[np.ndarray, float]:
        """The law at each k, and how far by `distance` the last halving moved the laws.

        `initial` is the law at step `first`.
        """
        tolerance = TOLERANCE
        while True:
            both = np.array(list(self._sweep(initial, first, ks, tolerance)))
            error = distance(both[:, 0], both[:, 1])
            if error < TOLERANCE or tolerance < _FINEST:
                return both[:, 0], error
            tolerance *= min(0.5 * TOLERANCE / error, 0.25)

    def _sweep(
        self, initial: np.ndarray, first: int, ks: np.ndarray, tolerance: float
    ) -> Iterator[np.ndarray]:
        pair, count = np.array([initial, initial]), 2
        for before, k in pairwise([first, *map(int, ks)]):
            for low, high in self._pieces(before, k):
                if self._transitions.has_arrived(pair.max(axis=0), int(ks[-1]) - low):
                    break
                if high - low <= self._direct:
                    pair = self._step(pair, low, high)
                    continue
                rough = self._hold(pair, low, high, count)
                while True:
                    fine = self._hold(pair, low, high, 2 * count)
                    moved = self._moved(fine[0], rough[0])
                    if moved < tolerance or count > min(high - low, _MOST_STRETCHES):
                        break
                    rough, count = fine, 2 * count
                pair = np.array([fine[0], rough[1]])
                if moved < tolerance / 5:
                    count = max(count // 2, 2)
            yield pair

    def _moved(self, fine: np.ndarray, rough: np.ndarray) -> float:
        """The distance in total variation or, if that is more, the clock's relative change."""
        target, change = self._transitions.target, np.abs(fine - rough)
        if target is None:
            return float(change.sum() / 2)
        return float(max(change[:-1][~target].sum(), change[-1] / (fine[-1] or 1)))

    def _pieces(self, low: int, high: int) -> Iterator[tuple[int, int]]:
        """Cut steps low + 1 … high until no probability that matters changes eightfold in a piece.

        Otherwise two coarse levels could agree by both missing where the chain freezes.
        """
        if high - low > self._direct:
            ends = self._temperatures(np.array([low + 1, high]))
            first, last = (self._transitions.table(c) + 1e-6 / (high - low) for c in ends)
            if high > 2.5 * low or np.abs(np.log(first / last)).max() > np.log(8):
                middle = max(int((low * high) ** 0.5), low + min(self._direct, (high - low) // 2))
                middle = min(middle, (low + high) // 2)
                yield from self._pieces(low, middle)
                yield from self._pieces(middle, high)
                return
        if high > low:
            yield low, high

    def _step(self, pair: np.ndarray, low: int, high: int) -> np.ndarray:
        temperatures = self._temperatures(np.arange(low + 1, high + 1))
        first = self._stepper.advance(pair[0], temperatures)
        same = np.array_equal(*pair)
        return np.array([first, first if same else self._stepper.advance(pair[1], temperatures)])

    def _hold(self, pair: np.ndarray, low: int, high: int, count: int) -> np.ndarray:
        """Cross a piece in `count` stretches, each at its middle temperature.

        They shorten towards the end, because the parts of the law that settle quickly remember
        only the last temperature.
        """
        left = np.rint((high - low) * np.linspace(1, 0, count + 1)[1:] ** 2).astype(np.int64)
        bounds = np.unique(np.concatenate([[low], high - left]))
        middles = bounds[:-1] + (np.diff(bounds) + 1) // 2
        for steps, c in zip(np.diff(bounds).tolist(), self._temperatures(middles), strict=True):
            pair = _leap(pair, self._transitions.matrix(c), steps)
        return pair
