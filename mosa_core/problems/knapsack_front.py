"""The exact front of a knapsack with one capacity, one or two profits, and whole numbers.

Take weights λ, and the price μ of capacity in the linear relaxation. With r_i = λ·p_i − μ w_i, the
items of positive r_i give the bound U, and any feasible selection has

    λ·p = U − Σ |r_i| over the items on which it differs from them − μ · (capacity left).

So dynamic programming over the items of small |r_i| finds all that lies within a given depth of U.
A point not yet covered must pass a corner of the staircase of known points. Each direction λ is
deepened until no corner is left below the depths reached; the known points are then the front.
"""

import math

import moocore
import numpy as np

from mosa_core.jit.compiled import allocating, compiled
from mosa_core.jit.intrinsics import int64

MAX_ITEMS = 1000
MAX_STATES = 100_000_000
"""States examined in all, after which the search gives up."""
MAX_LAYER = 4_000_000
"""The same for the states held at one time."""
MAX_POINTS = 50_000
"""The same for the points on a staircase, whose upkeep grows with its length."""

GROWTH = 1.5
"""The most that a depth grows in one round. Better points usually spare the rest."""

WEIGHT, FIRST, SECOND, LOSS = range(4)
"""Columns of a state."""


def exact_front(
    profits: np.ndarray, loads: np.ndarray, capacity: float, budget: int = MAX_STATES
) -> np.ndarray | None:
    """The front, maximised, of `profits[objective, item]`. None past the limits.

    >>> exact_front(np.array([[3.0, 1, 1], [1, 3, 1]]), np.array([2.0, 2, 1]), 3).tolist()
    [[2.0, 4.0], [4.0, 2.0]]
    """
    m, fit = len(profits), loads <= capacity
    if fit.sum() > MAX_ITEMS:
        return None
    p, w = np.pad(profits[:, fit], ((0, 2 - m), (0, 0))).T, loads[fit]
    units = np.maximum(np.abs(p).sum(axis=0), 1.0) / max(w.size, 1)
    shares = np.linspace(0.0, 1.0, 2 + 2 * math.isqrt(w.size))
    directions = np.column_stack([shares, 1 - shares]) / units
    prices = [_price(p @ direction, w, capacity) for direction in directions]
    gains = [p @ direction - price * w for direction, price in zip(directions, prices, strict=True)]
    bounds = capacity * np.array(prices) + np.clip(gains, 0, None).sum(axis=1)
    # Far wider than any rounding. It can only let more states through.
    margins = 1e-11 * (w.size + 1 + np.array(prices) * (capacity + w.sum()))

    known, depths = np.zeros((1, 2)), np.full(len(directions), -1e-300)
    floor = p.clip(max=0).sum(axis=0)
    while True:
        corners = np.column_stack([[floor[0], *(known[:, 0] + 1)], [*(known[:, 1] + 1), floor[1]]])
        needs = bounds + margins - corners @ directions.T
        needs = needs[(needs > depths).all(axis=1)]
        if not len(needs):
            return known[:, :m] + 0.0
        nearest = needs.argmin(axis=1)
        for j in np.unique(nearest):
            most = max(GROWTH * depths[j], 2 / (w.size + 1))
            depths[j] = min(needs[nearest == j, j].max(), most)
            depth = depths[j] + margins[j]
            found, work = _within(p, w, capacity, gains[j], prices[j], depth, budget)
            budget -= work
            known = moocore.filter_dominated(np.concatenate([known, found]), maximise=True)
            if budget < 0 or len(known) > MAX_POINTS:
                return None
        known = known[np.argsort(known[:, 0])]


def _price(profits: np.ndarray, w: np.ndarray, capacity: float) -> float:
    """The efficiency of the first item that a greedy packing cannot take."""
    efficiency, heavy = profits[w > 0] / w[w > 0], w[w > 0]
    order = np.argsort(-efficiency, kind="stable")
    split = np.searchsorted(np.cumsum(heavy[order]), capacity, side="right")
    return max(float(efficiency[order[split]]), 0.0) if split < heavy.size else 0.0


def _within(
    p: np.ndarray,
    w: np.ndarray,
    capacity: float,
    gains: np.ndarray,
    price: float,
    depth: float,
    budget: int,
) -> tuple[np.ndarray, int]:
    """Points that cover every selection within `depth` of the bound, and the states examined."""
    packed = gains > 0
    start = np.array([[w[packed].sum() - capacity, *p[packed].sum(axis=0), 0.0]])
    flips = np.column_stack([np.column_stack([w, p]) * (1 - 2 * packed)[:, None], np.abs(gains)])
    flips = flips[np.argsort(flips[:, LOSS], kind="stable")]
    flips = np.ascontiguousarray(flips[flips[:, LOSS] <= depth])
    # The least loss for each unit of weight that the items after each one can shed, or fill.
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = flips[:, LOSS] / np.abs(flips[:, WEIGHT])
    ahead = np.full((len(flips) + 1, 2), [1e200, price])
    for side, able in enumerate([flips[:, WEIGHT] < 0, flips[:, WEIGHT] > 0]):
        ahead[:-1, side] = np.where(able, rate, np.inf)
    ahead = np.ascontiguousarray(np.minimum.accumulate(ahead[::-1])[::-1])
    found, work = _program(start, flips, ahead, float(price), float(depth), budget)
    return found[:, FIRST : SECOND + 1], work


@compiled
def _climb(stair: np.ndarray, size: int, first: float, second: float) -> int:
    """Put a point on a staircase sorted by falling `first`. Returns its size, or −1 if covered."""
    low, high = 0, size
    while low < high:
        middle = (low + high) >> 1
        if stair[middle, FIRST] > first:
            low = middle + 1
        else:
            high = middle
    tied = low < size and stair[low, FIRST] == first
    if (low and stair[low - 1, SECOND] >= second) or (tied and stair[low, SECOND] >= second):
        return -1
    while high < size and stair[high, SECOND] <= second:
        high += 1
    shift = low + 1 - high
    for step in range(size - high if shift else 0):
        row = size - 1 - step if shift > 0 else high + step
        stair[row + shift, FIRST] = stair[row, FIRST]
        stair[row + shift, SECOND] = stair[row, SECOND]
    stair[low, FIRST], stair[low, SECOND] = first, second
    return size + shift


@allocating
def _program(
    states: np.ndarray,
    flips: np.ndarray,
    ahead: np.ndarray,
    price: float,
    depth: float,
    budget: int,
) -> tuple[np.ndarray, int]:
    """Try each flip on each state. WEIGHT is what passes the capacity, and states rise in it.

    A state goes if a lighter one is as good in both profits (Nemhauser and Ullmann, 1969), or if
    the flips that are left cannot keep it within `depth`.
    """
    found, points, count, work = np.empty((MAX_POINTS + 1, 3)), int64(0), 1, 0
    if states[0, WEIGHT] <= 0:
        points = _climb(found, points, states[0, FIRST], states[0, SECOND])
    for item in range(len(flips)):
        if 2 * count > MAX_LAYER:
            return found[:0], budget + 1
        flip, following = flips[item], np.empty((2 * count, 4))
        stair, steps = np.empty((min(2 * count, MAX_POINTS + 1), 3)), int64(0)
        least = flips[item + 1, LOSS] if item + 1 < len(flips) else np.inf
        kept = old = new = 0
        while old < count or new < count:
            work += 1 + (steps + points) // 512
            if work > budget or max(steps, points) > MAX_POINTS:
                return found[:0], budget + 1
            flipped = old == count
            if old < count and new < count:
                a, b = states[new], states[old]
                ours = (
                    a[WEIGHT] + flip[WEIGHT],
                    -a[FIRST] - flip[FIRST],
                    -a[SECOND] - flip[SECOND],
                )
                flipped = ours < (b[WEIGHT], -b[FIRST], -b[SECOND])
            state = following[kept]
            for column in range(4):
                state[column] = (
                    states[new, column] + flip[column] if flipped else states[old, column]
                )
            old, new = old + 1 - flipped, new + flipped
            over, spare = state[WEIGHT], depth - state[LOSS]
            if flipped and over <= 0 and -over * price <= spare:
                size = _climb(found, points, state[FIRST], state[SECOND])
                points = points if size < 0 else size
            if spare >= max(least, over * ahead[item + 1, 0], -over * ahead[item + 1, 1]):
                size = _climb(stair, steps, state[FIRST], state[SECOND])
                if size >= 0:
                    steps, kept = size, kept + 1
        states, count = following, kept
    return found[:points], work
