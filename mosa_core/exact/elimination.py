"""Equilibrium and hitting times by the elimination of Grassmann, Taksar and Heyman.

States are removed one by one, and the paths through each are added to the rest. No probability is
subtracted from another, so every result is accurate relative to its own size.

A number is (a, e, h, t), which stands for a · exp(−e − β h) and so cannot underflow. Heights h are
kept apart from β: as β grows only the terms of least h survive a sum, and the same elimination
gives the cold limit. t is how far rounding may have moved h, and two heights tie within the larger
of theirs. While plain numbers suffice, all but a stay 0, which is faster.

Row 0 of the matrices is an extra state, the source, whose exits are the law of X_0.
"""

from dataclasses import dataclass

import numpy as np

from mosa_core.errors import Incompatible
from mosa_core.exact.exponential import decay
from mosa_core.exact.transitions import Transitions
from mosa_core.jit.compiled import allocating, inlined

Number = tuple[float, float, float, float]

_TINY = 1e-290
_NEGLIGIBLE = 1e-12
_STATES_A_CALL = 32


@dataclass
class _Eliminated:
    """Row k holds the visits to k for each visit to a state before it, and row 0 the chance of
    ending at each root. A root is the first state of a closed class."""

    matrix: np.ndarray
    beta: float
    roots: np.ndarray

    def visits(self, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Visits to each state for one visit to a seed, and the seed that it follows (or −1)."""
        return _substitute(self.matrix, self.beta, self.roots, seeds)

    def logarithms(self, numbers: np.ndarray, floor: float = 0.0, tie: float = 0.0) -> np.ndarray:
        """ln of each number, with heights counted from `floor`, whose own t is `tie`."""
        a, e, h, t = numbers
        counts = (np.abs(h - floor) > np.maximum(t, tie)) & (a > 0)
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
        logarithms = chain.logarithms(members, *members[2:, members[2].argmin()])
        weights = np.exp(logarithms - logarithms.max())
        likely = np.flatnonzero(owners == root)[weights > _NEGLIGIBLE]
        _require_precision(transitions, likely - 1, float(visits[3, likely].max()), chain.beta)
        law[owners == root] = ends[root] * weights / weights.sum()
    return law[1:] / law.sum(), int(chain.roots.sum())


def _require_precision(
    transitions: Transitions, states: np.ndarray, tie: float, beta: float
) -> None:
    """Refuse a law on these states if their heights tie more widely than their values differ."""
    values = transitions.values[states]
    distances = np.abs(transitions.energy.changes(values[0], values - values[0]).d).max(axis=1)
    if tie * beta > 1 and tie > distances.min(where=distances > 0, initial=np.inf):
        raise Incompatible(
            "the chain must cross values so large that their rounding would decide its equilibrium"
        )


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
    a, h, t, beta = transitions.graded(temperature)
    full = _with_source(a, h, t, beta, initial, target)
    heights = np.where(full[0] > 0, full[2], 0)
    if heights.max() < 600 / beta:
        plain = np.zeros_like(full)
        plain[0] = full[0] * np.exp(heights * -beta)
        if (roots := _roots(plain, beta, graded=False)) is not None:
            return _Eliminated(plain, beta, roots)
    roots = _roots(full, beta, graded=True)
    assert roots is not None
    return _Eliminated(full, beta, roots)


def _roots(matrix: np.ndarray, beta: float, graded: bool) -> np.ndarray | None:
    """Eliminate every state but the source, in place. None if a plain number would underflow."""
    roots = np.zeros(matrix.shape[1], bool)
    for high in range(len(roots), 1, -_STATES_A_CALL):
        if not _remove(matrix, beta, graded, roots, max(high - _STATES_A_CALL, 1), high):
            return None
    return roots


def _with_source(
    a: np.ndarray,
    h: np.ndarray,
    t: np.ndarray,
    beta: float,
    initial: np.ndarray,
    target: np.ndarray,
) -> np.ndarray:
    rest = ~target
    a, h, t = a[rest], h[rest], t[rest]
    matrix = np.zeros((4, len(a) + 1, len(a) + 1))
    matrix[0, 0, 1:] = initial[rest]
    matrix[0, 1:, 1:], matrix[2, 1:, 1:], matrix[3, 1:, 1:] = a[:, rest], h[:, rest], t[:, rest]
    if target.any():
        into, heights, ties = a[:, target], h[:, target], t[:, target]
        lowest = np.arange(len(a)), np.where(into > 0, heights, np.inf).argmin(axis=1)
        least, tie = heights[lowest], ties[lowest]
        excess = heights - least[:, None]
        with np.errstate(over="ignore"):
            weights = np.exp(np.where(excess > np.maximum(ties, tie[:, None]), excess, 0) * -beta)
        matrix[0, 1:, 0], matrix[2:, 1:, 0] = (into * weights).sum(axis=1), (least, tie)
    return matrix


@inlined
def _wider(one: float, other: float) -> float:
    return one if one > other else other


@inlined
def _add(x: Number, y: Number, beta: float) -> Number:
    """x + y, for factors a near 1. It has no branch, so that a loop of these is vectorised."""
    rise = y[2] - x[2]
    excess = y[1] - x[1] + (rise * beta if abs(rise) > _wider(x[3], y[3]) else 0.0)
    swap = (x[0] == 0) | ((y[0] > 0) & (excess < 0))
    total = (y[0] if swap else x[0]) + (x[0] if swap else y[0]) * decay(abs(excess))
    return total, y[1] if swap else x[1], y[2] if swap else x[2], y[3] if swap else x[3]


@allocating
def _remove(
    matrix: np.ndarray,
    beta: float,
    graded: bool,
    roots: np.ndarray,
    low: int,
    high: int,
) -> bool:
    """Eliminate states high − 1 … low."""
    a, e, h, t = matrix[0], matrix[1], matrix[2], matrix[3]
    out = np.empty((4, len(a)))
    out_a, out_e, out_h, out_t = out[0], out[1], out[2], out[3]
    for k in range(high - 1, low - 1, -1):
        a[k, k] = 0.0
        exits, width, least = (0.0, 0.0, 0.0, 0.0), 0, np.inf
        for j in range(len(a)):
            if a[k, j] > 0:
                exits = _add(exits, (a[k, j], e[k, j], h[k, j], t[k, j]), beta)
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
            out_t[j] = _wider(t[k, j], exits[3])
            if graded and out_a[j] > 0:
                out_a[j], out_e[j] = 1.0, out_e[j] - np.log(out_a[j])
            a[k, j] = 0.0
        for i in range(k):
            entry = a[i, k]
            if entry == 0:
                continue
            fall, rise, tie = e[i, k] - np.log(entry), h[i, k], t[i, k]
            a[i, k], a[k, i] = 0.0, 1.0
            e[k, i], h[k, i] = fall - exits[1] + np.log(exits[0]), rise - exits[2]
            t[k, i] = _wider(tie, exits[3])
            row_a, row_e, row_h, row_t = a[i], e[i], h[i], t[i]
            if graded:
                for j in range(width):
                    path = out_a[j], fall + out_e[j], rise + out_h[j], _wider(tie, out_t[j])
                    old = row_a[j], row_e[j], row_h[j], row_t[j]
                    row_a[j], row_e[j], row_h[j], row_t[j] = _add(old, path, beta)
            elif entry * (least / exits[0]) < _TINY:
                return False
            else:
                for j in range(width):
                    row_a[j] += entry * out_a[j]
    return True


@allocating
def _substitute(
    matrix: np.ndarray, beta: float, roots: np.ndarray, seeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    visits, owners = np.empty((4, len(roots))), np.empty(len(roots), np.int64)
    for k in range(len(roots)):
        total, owners[k] = (0.0, 0.0, 0.0, 0.0), -1
        if seeds[k]:
            total, owners[k] = (1.0, 0.0, 0.0, 0.0), k
        elif not roots[k]:
            for i in range(k):
                if owners[i] >= 0 and matrix[0, k, i] > 0:
                    fall, rise = visits[1, i] + matrix[1, k, i], visits[2, i] + matrix[2, k, i]
                    path = 1.0, fall, rise, _wider(visits[3, i], matrix[3, k, i])
                    total, owners[k] = _add(total, path, beta), owners[i]
        visits[0, k], visits[1, k], visits[2, k], visits[3, k] = 0.0, 0.0, 0.0, total[3]
        if owners[k] >= 0:
            visits[0, k], visits[1, k], visits[2, k] = 1.0, total[1] - np.log(total[0]), total[2]
    return visits, owners
