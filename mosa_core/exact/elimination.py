"""Equilibrium and hitting times by the elimination of Grassmann, Taksar and Heyman.

States are removed one by one, and the paths through each are added to the rest. No probability is
subtracted from another, so every result is accurate relative to its own size.

A number is (a, e, h, t), which stands for a · exp(−e − β h) and so cannot underflow. Heights h are
kept apart from β: as β grows only the terms of least h survive a sum, and the same elimination
gives the cold limit. t is how far rounding may have moved h, and two heights tie within the larger
of theirs. While plain numbers suffice, all but a stay 0, which is faster.

An extra state, the source, has the law of X_0 as its exits. Only the band of the matrix that can
fill is kept, which for a lumped problem is narrow.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosa_core.errors import Incompatible
from mosa_core.exact.exponential import decay
from mosa_core.exact.transitions import Transitions
from mosa_core.jit.compiled import allocating, inlined

Number = tuple[float, float, float, float]

_TINY = 1e-290
_NEGLIGIBLE = 1e-12
_ENTRIES_A_CALL = 2**29


class _Band(NamedTuple):
    """Entry (i, j) is the number `entries[:, starts[i] + j]`, for j within `reach` of i.

    The source is the last row, and is kept whole. `sinks` has each row's exit into the target.
    """

    entries: np.ndarray
    sinks: np.ndarray
    starts: np.ndarray
    reach: int


@dataclass
class _Eliminated:
    """Entry (i, k) holds the visits to k for each visit to i, a state before it or the source.

    A root is the first state of a closed class. In its column, the source has the chance of ending
    there.
    """

    band: _Band
    beta: float
    roots: np.ndarray

    @property
    def source(self) -> np.ndarray:
        return self.band.entries[:, self.band.starts[-1] :]

    def visits(self, from_source: bool) -> tuple[np.ndarray, np.ndarray]:
        """Visits to each state for one to the source, or else to its root; and that root, or −1."""
        return _substitute(self.band, self.beta, self.roots, from_source)

    def logarithms(self, numbers: np.ndarray, floor: float = 0.0, tie: float = 0.0) -> np.ndarray:
        """ln of each number, with heights counted from `floor`, whose own t is `tie`."""
        a, e, h, t = numbers
        counts = (np.abs(h - floor) > np.maximum(t, tie)) & (a > 0)
        with np.errstate(over="ignore", divide="ignore"):
            return np.log(a) - e - np.where(counts, h - floor, 0) * self.beta


def long_run(
    transitions: Transitions, log_initial: np.ndarray, temperature: float
) -> tuple[np.ndarray, int]:
    """The long-run share of time in each state from X_0, and the number of closed classes.

    With one class, this is the stationary law. At temperature 0 it is that law's limit.
    """
    chain = _eliminate(transitions, log_initial, np.zeros(len(log_initial), bool), temperature)
    visits, owners = chain.visits(from_source=False)
    ends, law = chain.logarithms(chain.source), np.zeros(len(owners))
    for root in np.flatnonzero(chain.roots):
        members = visits[:, owners == root]
        logarithms = chain.logarithms(members, *members[2:, members[2].argmin()])
        weights = np.exp(logarithms - logarithms.max())
        likely = np.flatnonzero(owners == root)[weights > _NEGLIGIBLE]
        _require_precision(transitions, likely, float(visits[3, likely].max()), chain.beta)
        law[owners == root] = np.exp(ends[root]) * weights / weights.sum()
    return law / law.sum(), int(chain.roots.sum())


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
    transitions: Transitions, log_initial: np.ndarray, target: np.ndarray, temperature: float
) -> float:
    """The mean of the first k with X_k in `target`; infinite if the chain may never get there.

    The target is merged into the source, so the visits between two returns to the source are the
    steps of one passage.
    """
    chain = _eliminate(transitions, log_initial, target, temperature)
    if chain.source[0, chain.roots].any():
        return np.inf
    visits, _ = chain.visits(from_source=True)
    with np.errstate(over="ignore"):
        return float(np.exp(chain.logarithms(visits)).sum())


def band_width(transitions: Transitions) -> int:
    """The entries that elimination keeps for each state."""
    return min(2 * transitions.reach + 1, len(transitions.neighbours))


def _eliminate(
    transitions: Transitions, log_initial: np.ndarray, target: np.ndarray, temperature: float
) -> _Eliminated:
    full, beta = _band(transitions, log_initial, target, temperature)
    entries, sinks = (_plain(numbers, beta) for numbers in (full.entries, full.sinks))
    if entries is not None and sinks is not None:
        plain = full._replace(entries=entries, sinks=sinks)
        if (roots := _roots(plain, beta, graded=False)) is not None:
            return _Eliminated(plain, beta, roots)
    roots = _roots(full, beta, graded=True)
    assert roots is not None
    return _Eliminated(full, beta, roots)


def _plain(numbers: np.ndarray, beta: float) -> np.ndarray | None:
    """The same numbers in their factors alone, unless one is too small for that."""
    with np.errstate(over="ignore"):
        exponents = np.where(numbers[0] > 0, numbers[1] + numbers[2] * beta, 0)
    if exponents.max() >= 600:
        return None
    plain = np.zeros_like(numbers)
    plain[0] = numbers[0] * np.exp(-exponents)
    return plain


def _roots(band: _Band, beta: float, graded: bool) -> np.ndarray | None:
    """Eliminate every state but the source, in place. None if a plain number would underflow."""
    roots, stride = np.zeros(len(band.starts) - 1, bool), _ENTRIES_A_CALL // (band.reach + 64) ** 2
    for high in range(len(roots), 0, -stride):
        if not _remove(band, beta, graded, roots, max(high - stride, 0), high):
            return None
    return roots


def _band(
    transitions: Transitions, log_initial: np.ndarray, target: np.ndarray, temperature: float
) -> tuple[_Band, float]:
    """The chain on the states outside `target`, and its β."""
    *on_edges, beta = transitions.graded(temperature)
    rest = ~target
    a, h, t, neighbours = (each[rest] for each in (*on_edges, transitions.neighbours))
    states, reach = len(a), transitions.reach
    own, width = np.arange(states), min(band_width(transitions), states)
    starts = np.append(own * width - np.clip(own - reach, 0, states - width), states * width)
    entries, sinks = np.zeros((4, states * (width + 1))), np.zeros((4, states + 1))

    inside = rest[neighbours]
    places = (starts[:-1, np.newaxis] + (np.cumsum(rest) - 1)[neighbours])[inside]
    entries[0] = np.bincount(places, a[inside], minlength=entries.shape[1])
    entries[2, places], entries[3, places] = h[inside], t[inside]
    entries[0, starts[:-1] + own] = 0.0
    possible = np.isfinite(log_initial[rest])
    entries[:2, starts[-1] :] = possible, np.where(possible, -log_initial[rest], 0)
    if not inside.all():
        into = np.where(inside, 0, a)
        lowest = own, np.where(into > 0, h, np.inf).argmin(axis=1)
        least, tie = h[lowest], t[lowest]
        excess = h - least[:, None]
        with np.errstate(over="ignore"):
            weights = np.exp(np.where(excess > np.maximum(t, tie[:, None]), excess, 0) * -beta)
        sinks[0, :-1], sinks[2:, :-1] = (into * weights).sum(axis=1), (least, tie)
    return _Band(entries, sinks, starts, reach), beta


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


@inlined
def _at(numbers: np.ndarray, place: int) -> Number:
    return numbers[0, place], numbers[1, place], numbers[2, place], numbers[3, place]


@inlined
def _put(numbers: np.ndarray, place: int, x: Number) -> None:
    numbers[0, place], numbers[1, place], numbers[2, place], numbers[3, place] = x


@inlined
def _over(x: Number, y: Number, graded: bool) -> Number:
    """x / y. If `graded`, its factor is moved into e."""
    a, e = x[0] / y[0], x[1] - y[1]
    if graded and a > 0:
        a, e = 1.0, e - np.log(a)
    return a, e, x[2] - y[2], _wider(x[3], y[3])


@allocating
def _remove(band: _Band, beta: float, graded: bool, roots: np.ndarray, low: int, high: int) -> bool:
    """Eliminate states high − 1 … low."""
    entries, sinks, starts, reach = band
    source = len(roots)
    out = np.empty((4, min(2 * reach + 1, source)))
    out_a, out_e, out_h, out_t = out[0], out[1], out[2], out[3]
    for k in range(high - 1, low - 1, -1):
        first, width = max(k - reach, 0), 0
        exits = _at(sinks, k) if sinks[0, k] > 0 else (0.0, 0.0, 0.0, 0.0)
        least = exits[0] if exits[0] > 0 else np.inf
        for j in range(first, min(k + reach + 1, source)):
            out_a[j - first] = 0.0
            if (j < k or roots[j]) and entries[0, starts[k] + j] > 0:
                _put(out, j - first, _at(entries, starts[k] + j))
                exits = _add(exits, _at(out, j - first), beta)
                width, least = j - first + 1, min(least, out_a[j - first])
        if exits[0] == 0:
            roots[k] = True
            continue
        for j in range(width):
            _put(out, j, _over(_at(out, j), exits, graded) if out_a[j] else (0.0, 0.0, 0.0, 0.0))
        sunk = _over(_at(sinks, k), exits, graded)
        for before in range(first, k + 1):
            i = before if before < k else source
            entry = _at(entries, starts[i] + k)
            if entry[0] == 0:
                continue
            _put(entries, starts[i] + k, _over(entry, exits, True))
            row = slice(starts[i] + first, starts[i] + first + width)
            a, e, h, t = entries[0, row], entries[1, row], entries[2, row], entries[3, row]
            if graded:
                fall, rise, tie = entry[1] - np.log(entry[0]), entry[2], entry[3]
                for j in range(width):
                    path = out_a[j], fall + out_e[j], rise + out_h[j], _wider(tie, out_t[j])
                    a[j], e[j], h[j], t[j] = _add((a[j], e[j], h[j], t[j]), path, beta)
                path = sunk[0], fall + sunk[1], rise + sunk[2], _wider(tie, sunk[3])
                _put(sinks, i, _add(_at(sinks, i), path, beta))
            elif entry[0] * (least / exits[0]) < _TINY:
                return False
            else:
                for j in range(width):
                    a[j] += entry[0] * out_a[j]
                sinks[0, i] += entry[0] * sunk[0]
    return True


@allocating
def _substitute(
    band: _Band, beta: float, roots: np.ndarray, from_source: bool
) -> tuple[np.ndarray, np.ndarray]:
    entries, _, starts, reach = band
    source = len(roots)
    visits, owners = np.empty((4, source)), np.empty(source, np.int64)
    for k in range(source):
        total, owners[k] = (0.0, 0.0, 0.0, 0.0), -1
        if roots[k] and not from_source:
            total, owners[k] = (1.0, 0.0, 0.0, 0.0), k
        elif not roots[k]:
            if from_source and entries[0, starts[source] + k] > 0:
                total, owners[k] = _at(entries, starts[source] + k), source
            for i in range(max(k - reach, 0), k):
                step = _at(entries, starts[i] + k)
                if owners[i] >= 0 and step[0] > 0:
                    fall, rise = visits[1, i] + step[1], visits[2, i] + step[2]
                    path = 1.0, fall, rise, _wider(visits[3, i], step[3])
                    total, owners[k] = _add(total, path, beta), owners[i]
        _put(visits, k, _over(total, (1.0, 0.0, 0.0, 0.0), True))
    return visits, owners
