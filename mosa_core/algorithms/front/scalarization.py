"""The energy that a stage of `front` lowers, in units that the objectives' own do not affect.

E(f) = Σ weights_s f_s + max slopes_s (f_s − anchor_s). With slopes of 0 it is a weighted sum,
which reaches the front's convex hull. Otherwise the Chebyshev term holds the chain near a ray
through the anchor, and so reaches the hollows too. A gap is hit by rays in proportion to its width.
"""

import math
from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.streams import Key, uniform
from mosa_core.model.hooks import M

GOLDEN = (math.sqrt(5) - 1) / 2

LEAST = 1e-3
"""No objective's share is below this, so that none is ignored."""


class Scalarization(NamedTuple):
    weights: np.ndarray
    slopes: np.ndarray
    anchor: np.ndarray
    low: np.ndarray
    span: np.ndarray
    """The elite set's box."""
    stride: np.ndarray
    """Each objective's usual change under a move. A geometric mean, so penalties hardly count."""
    logs: np.ndarray
    seen: np.ndarray
    """The sum of the logarithms of the first changes in each objective, and their number."""


def blank(objectives: int) -> Scalarization:
    return Scalarization(*(np.zeros(objectives) for _ in Scalarization._fields))


@inlined
def chebyshev_term(scalarization: Scalarization, f: np.ndarray) -> float:
    """The Chebyshev term."""
    highest = scalarization.slopes[0] * (f[0] - scalarization.anchor[0])
    for s in range(1, M):
        height = scalarization.slopes[s] * (f[s] - scalarization.anchor[s])
        highest = height if height > highest else highest
    return highest


@compiled
def measure_box(scalarization: Scalarization, points: np.ndarray, serials: np.ndarray) -> None:
    """Measure the elite set's box, and the strides."""
    for s in range(M):
        low, high = np.inf, -np.inf
        for slot in range(serials.size):
            if serials[slot]:
                low, high = min(low, points[slot, s]), max(high, points[slot, s])
        stride = high - low if high > low else abs(low) if low else 1.0
        if scalarization.seen[s]:
            stride = math.exp(scalarization.logs[s] / scalarization.seen[s])
        scalarization.low[s], scalarization.span[s], scalarization.stride[s] = (
            low,
            high - low + stride,
            stride,
        )


@compiled
def _normalise(scalarization: Scalarization, tilt: float) -> None:
    """Scale the weights by the elite set's ranges, and so that a usual move costs about 1."""
    unit = even = 0.0
    for s in range(M):
        scalarization.weights[s] = max(scalarization.weights[s], LEAST) / scalarization.span[s]
        unit += scalarization.weights[s] * scalarization.stride[s]
        even += scalarization.stride[s] / scalarization.span[s] / M
    for s in range(M):
        scalarization.weights[s] /= unit
        scalarization.slopes[s] = tilt / scalarization.span[s] / even


@compiled
def choose_direction(scalarization: Scalarization, key: Key, dive: int, aimed: bool) -> None:
    """Choose a direction: the middle first, then each end, then ever finer ones between them.

    Shares are drawn a little past 0, since the ends of a front are its hardest part to reach.
    """
    for s in range(M):
        chance = uniform(key, s)
        scalarization.anchor[s] = scalarization.low[s] + chance * scalarization.span[s]
        if aimed or dive == 0:
            share = 1.0
        elif dive <= M:
            share = 1.0 if s == dive - 1 else 0.1
        elif M == 2:
            share = 1.2 * abs(s - (dive * GOLDEN) % 1.0) - 0.1
        else:
            share = -math.log1p(-chance) - 0.2
        scalarization.weights[s] = share
    _normalise(scalarization, 16.0 if aimed else 0.0)


@compiled
def favour_point(scalarization: Scalarization, point: np.ndarray, tilt: float) -> None:
    """Take the weights that favour this point, as they would if the front were round."""
    for s in range(M):
        scalarization.weights[s] = 1.0 - (point[s] - scalarization.low[s]) / scalarization.span[s]
    _normalise(scalarization, tilt)


@compiled
def best_point(
    scalarization: Scalarization,
    points: np.ndarray,
    serials: np.ndarray,
    explored: np.ndarray,
    start: int,
    count: int,
) -> int:
    """The lowest in energy of the first `count` points from slot `start` on, or −1.

    Points that are marked in `explored` are passed over, unless it is empty.
    """
    best, least = -1, np.inf
    for place in range(start, start + serials.size):
        slot = place if place < serials.size else place - serials.size
        if serials[slot] and not (explored.size and explored[slot] == serials[slot]):
            energy = chebyshev_term(scalarization, points[slot])
            for s in range(M):
                energy += scalarization.weights[s] * (points[slot, s] - scalarization.low[s])
            if best < 0 or energy < least - 1e-9:  # rounding must not decide a tie
                best, least = slot, energy
            count -= 1
            if count == 0:
                break
    return best
