"""Equilibrium and hitting times by the elimination of Grassmann, Taksar and Heyman.

States are removed one by one, and the paths through each are added to the rest. No probability is
subtracted from another, so every result is accurate relative to its own size.

A number is a triple (a, e, h) that stands for a · exp(−e − β h), and so cannot underflow. Heights
h are kept apart from β: as β grows only the terms of least h survive a sum, and the same
elimination gives the cold limit. While plain numbers suffice, e and h stay 0, which is faster.

Row 0 of the matrices is an extra state, the source, whose exits are the law of X_0.
"""

from dataclasses import dataclass

import numpy as np

from mosa_core.exact.exponential import decay
from mosa_core.exact.transitions import Transitions
from mosa_core.jit.compiled import allocating, inlined

Number = tuple[float, float, float]

_TINY = 1e-290
_STATES_A_CALL = 32


@dataclass
class _Eliminated:
    """Row k holds the visits to k for each visit to a state before it, and row 0 the chance of
    ending at each root. A root is the first state of a closed class."""

    matrix: np.ndarray
    beta: float
    tie: float
    roots: np.ndarray

    def visits(self, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Visits to each state for one visit to a seed, and the seed that it follows (or −1)."""
        return _substitute(self.matrix, self.beta, self.tie, self.roots, seeds)

    def logarithms(self, numbers: np.ndarray, floor: float = 0.0) -> np.ndarray:
        """ln of each number, with heights counted from `floor`."""
        a, e, h = numbers
        counts = (np.abs(h - floor) > self.tie) & (a > 0)
        with np.errstate(over="ignore", divide="ignore"):
            return np.log(a) - e - np.where(counts, h - floor, 0) * self.beta


def long_run(
    transitions: Transitions, initial: np.ndarray, temperature: float
) -> tuple[np.ndarray, int]:
    """The long-run share of time in each state from `initial`, and the number of closed classes.

    With one class, this is the stationary law. At temperature 0 it is that law's limit.
    """
    chain = _eliminate(transitions, initial, np.zeros(len(initial), bool), temperature)
    visits, owners = chain.visits(chain.roots)
    ends, law = np.exp(chain.logarithms(chain.matrix[:, 0])), np.zeros(len(owners))
    for root in np.flatnonzero(chain.roots):
        members = visits[:, owners == root]
        logarithms = chain.logarithms(members, floor=members[2].min())
        weights = np.exp(logarithms - logarithms.max())
        law[owners == root] = ends[root] * weights / weights.sum()
    return law[1:] / law.sum(), int(chain.roots.sum())


def hitting_time(
    transitions: Transitions, initial: np.ndarray, target: np.ndarray, temperature: float
) -> float:
    """The mean of the first k with X_k in `target`; infinite if the chain may never get there.

    The target is merged into the source, so the visits between two returns to the source are the
    steps of one passage.
    """
    chain = _eliminate(transitions, initial, target, temperature)
    if chain.matrix[0, 0, chain.roots].any():
        return np.inf
    visits, _ = chain.visits(np.arange(len(chain.roots)) == 0)
    with np.errstate(over="ignore"):
        return float(np.exp(chain.logarithms(visits[:, 1:])).sum())


def _eliminate(
    transitions: Transitions, initial: np.ndarray, target: np.ndarray, temperature: float
) -> _Eliminated:
    a, h, beta, tie = transitions.graded(temperature)
    full = _with_source(a, h, beta, tie, initial, target)
    heights = np.where(full[0] > 0, full[2], 0)
    if heights.max() < 600 / beta:
        plain = np.zeros_like(full)
        plain[0] = full[0] * np.exp(heights * -beta)
        if (roots := _roots(plain, beta, tie, graded=False)) is not None:
            return _Eliminated(plain, beta, tie, roots)
    roots = _roots(full, beta, tie, graded=True)
    assert roots is not None
    return _Eliminated(full, beta, tie, roots)


def _roots(matrix: np.ndarray, beta: float, tie: float, graded: bool) -> np.ndarray | None:
    """Eliminate every state but the source, in place. None if a plain number would underflow."""
    roots = np.zeros(matrix.shape[1], bool)
    for high in range(len(roots), 1, -_STATES_A_CALL):
        if not _remove(matrix, beta, tie, graded, roots, max(high - _STATES_A_CALL, 1), high):
            return None
    return roots


def _with_source(
    a: np.ndarray, h: np.ndarray, beta: float, tie: float, initial: np.ndarray, target: np.ndarray
) -> np.ndarray:
    rest = ~target
    a, h = a[rest], h[rest]
    matrix = np.zeros((3, len(a) + 1, len(a) + 1))
    matrix[0, 0, 1:] = initial[rest]
    matrix[0, 1:, 1:], matrix[2, 1:, 1:] = a[:, rest], h[:, rest]
    if target.any():
        into, heights = a[:, target], h[:, target]
        least = np.where(into > 0, heights, heights.max()).min(axis=1)
        excess = heights - least[:, None]
        with np.errstate(over="ignore"):
            weights = np.exp(np.where(excess > tie, excess, 0) * -beta)
        matrix[0, 1:, 0], matrix[2, 1:, 0] = (into * weights).sum(axis=1), least
    return matrix


@inlined
def _add(x: Number, y: Number, beta: float, tie: float) -> Number:
    """x + y, for factors a near 1. It has no branch, so that a loop of these is vectorised."""
    rise = y[2] - x[2]
    excess = y[1] - x[1] + (rise * beta if abs(rise) > tie else 0.0)
    swap = (x[0] == 0) | ((y[0] > 0) & (excess < 0))
    total = (y[0] if swap else x[0]) + (x[0] if swap else y[0]) * decay(abs(excess))
    return total, y[1] if swap else x[1], y[2] if swap else x[2]


@allocating
def _remove(
    matrix: np.ndarray,
    beta: float,
    tie: float,
    graded: bool,
    roots: np.ndarray,
    low: int,
    high: int,
) -> bool:
    """Eliminate states high − 1 … low."""
    a, e, h = matrix[0], matrix[1], matrix[2]
    out_a, out_e, out_h = np.empty(len(a)), np.empty(len(a)), np.empty(len(a))
    for k in range(high - 1, low - 1, -1):
        a[k, k] = 0.0
        exits, width, least = (0.0, 0.0, 0.0), 0, np.inf
        for j in range(len(a)):
            if a[k, j] > 0:
                exits = _add(exits, (a[k, j], e[k, j], h[k, j]), beta, tie)
                width, least = j + 1, min(least, a[k, j])
        if width == 0:
            roots[k] = True
            continue
        for j in range(width):
            out_a[j], out_e[j], out_h[j] = (
                a[k, j] / exits[0],
                e[k, j] - exits[1],
                h[k, j] - exits[2],
            )
            if graded and out_a[j] > 0:
                out_a[j], out_e[j] = 1.0, out_e[j] - np.log(out_a[j])
            a[k, j] = 0.0
        for i in range(k):
            entry = a[i, k]
            if entry == 0:
                continue
            fall, rise = e[i, k] - np.log(entry), h[i, k]
            a[i, k], a[k, i] = 0.0, 1.0
            e[k, i], h[k, i] = fall - exits[1] + np.log(exits[0]), rise - exits[2]
            row_a, row_e, row_h = a[i], e[i], h[i]
            if graded:
                for j in range(width):
                    path = out_a[j], fall + out_e[j], rise + out_h[j]
                    old = row_a[j], row_e[j], row_h[j]
                    row_a[j], row_e[j], row_h[j] = _add(old, path, beta, tie)
            elif entry * (least / exits[0]) < _TINY:
                return False
            else:
                for j in range(width):
                    row_a[j] += entry * out_a[j]
    return True


@allocating
def _substitute(
    matrix: np.ndarray, beta: float, tie: float, roots: np.ndarray, seeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    visits, owners = np.empty((3, len(roots))), np.empty(len(roots), np.int64)
    for k in range(len(roots)):
        total, owners[k] = (0.0, 0.0, 0.0), -1
        if seeds[k]:
            total, owners[k] = (1.0, 0.0, 0.0), k
        elif not roots[k]:
            for i in range(k):
                if owners[i] >= 0 and matrix[0, k, i] > 0:
                    path = 1.0, visits[1, i] + matrix[1, k, i], visits[2, i] + matrix[2, k, i]
                    total, owners[k] = _add(total, path, beta, tie), owners[i]
        visits[0, k], visits[1, k], visits[2, k] = 0.0, 0.0, 0.0
        if owners[k] >= 0:
            visits[0, k], visits[1, k], visits[2, k] = 1.0, total[1] - np.log(total[0]), total[2]
    return visits, owners
