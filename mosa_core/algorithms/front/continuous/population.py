"""For each of some directions, the best solution that has been seen.

A direction is a ray from a point a little beyond the members' worst values, and its best solution
reaches farthest along it. The hypervolume is an integral of those lengths over all directions, so
a gain in them is a gain in hypervolume. The first M members hold the front's corners instead, and
let it grow past that point. A lower violation beats any length.
"""

import math
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mosa_core.elite import TOP, Store
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import local_vector
from mosa_core.model.hooks import M

MOST_MEMBERS = 512
BEYOND = 1.2
"""Where the rays start, in shares of each objective's range."""
TRADE = 0.003
"""Each objective counts this much towards the others, so that no tiny gain excuses a huge loss."""
SHRINK = 0.8
"""The most that a range shrinks at a time. One that collapsed would shut new points out."""


class Population(NamedTuple):
    x: np.ndarray
    f: np.ndarray
    violation: np.ndarray
    cost: np.ndarray
    """[member]: how it does in its own direction. Lower is better."""
    low: np.ndarray
    span: np.ndarray
    reach: np.ndarray
    """How far above `low` the recent nondominated proposals lay."""


def blank(members: int, size: int, m: int) -> Population:
    x, (violation, cost) = np.zeros((members, size), np.int64), np.zeros((2, members))
    return Population(x, np.zeros((members, m)), violation, cost, *np.zeros((3, m)))


@cache
def slopes(m: int) -> np.ndarray:
    """[member, objective]: one over its direction. Any number of the first are evenly spread."""
    turns = np.arange(-m, MOST_MEMBERS - m)[:, np.newaxis]
    if m == 2:
        angles = (0.5 + turns * (math.sqrt(5) - 1) / 2) % 1 * math.pi / 2
        directions = np.hstack([np.cos(angles), np.sin(angles)])
    else:
        primes = [p for p in range(2, 140) if all(p % q for q in range(2, p))]
        shares = (0.5 + turns * np.sqrt(primes[:m])) % 1
        directions = np.vectorize(NormalDist().inv_cdf)(0.5 + 0.4999 * shares) + 1e-9
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.ascontiguousarray(1 / np.maximum(directions, 1e-3))


@compiled
def _scale(population: Population, f: np.ndarray, z: np.ndarray, corners: np.ndarray) -> None:
    """F in shares of the ranges, and its cost for each corner, where the other objectives count."""
    total = 0.0
    for s in range(M):
        z[s] = (f[s] - population.low[s]) / population.span[s]
        # Far outside, a range is too small to judge by.
        corners[s] = z[s] if z[s] < 1 else 1 + math.log(z[s])
        total += corners[s]
    for s in range(M):
        z[s] += TRADE * total
        corners[s] = total - (1 - TRADE) * corners[s]


@inlined
def _cost(rays: np.ndarray, member: int, z: np.ndarray, corners: np.ndarray) -> float:
    if member < M:
        return corners[member]
    cost = -np.inf
    for s in range(M):
        cost = max(cost, (z[s] - BEYOND) * rays[member, s])
    return cost


@compiled
def measure(population: Population, points: np.ndarray, skipped: np.ndarray, memory: float) -> None:
    """Take the ranges of the points whose entry in `skipped` is 0. Old ones fade by `memory`."""
    for s in range(M):
        low, high = np.inf, -np.inf
        for row in range(len(skipped)):
            if skipped[row] == 0:
                low, high = min(low, points[row, s]), max(high, points[row, s])
        if low <= high:
            population.reach[s] *= memory
            span = max(high - low, population.reach[s], memory * population.span[s])
            population.low[s] = low
            population.span[s] = max(span, 1e-12 * abs(high)) if span > 1e-200 else abs(high)
        population.span[s] = population.span[s] or 1.0


@compiled
def judge(population: Population, rays: np.ndarray, members: int) -> None:
    """Bring the members' costs up to date with the ranges."""
    z, corners = local_vector(M, population.low), local_vector(M, population.low)
    for member in range(members):
        _scale(population, population.f[member], z, corners)
        population.cost[member] = _cost(rays, member, z, corners)


@compiled
def recruit(population: Population, rays: np.ndarray, member: int, store: Store) -> None:
    """Give a direction the best of the elite set, which must not be empty."""
    z, corners = local_vector(M, population.low), local_vector(M, population.low)
    best, least = -1, np.inf
    for slot in range(store.counts[TOP]):
        if store.serials[slot]:
            _scale(population, store.tree.points[slot], z, corners)
            cost = _cost(rays, member, z, corners)
            if best < 0 or cost < least:
                best, least = slot, cost
    for i in range(population.x.shape[1]):
        population.x[member, i] = store.solutions[best, i]
    for s in range(M):
        population.f[member, s] = store.tree.points[best, s]
    population.violation[member], population.cost[member] = 0.0, least


@compiled
def _widen(population: Population, members: int, f: np.ndarray, z: np.ndarray) -> None:
    """Note how far out a feasible proposal lies, unless a member dominates it."""
    other, corners = local_vector(M, f), local_vector(M, f)
    outside = False
    for s in range(M):
        outside |= f[s] - population.low[s] > population.reach[s]
    for member in range(members if outside else 0):
        _scale(population, population.f[member], other, corners)
        dominates = population.violation[member] == 0
        for s in range(M):
            dominates &= other[s] <= z[s]
        if dominates:
            return
    for s in range(M):
        population.reach[s] = max(population.reach[s], f[s] - population.low[s])


@compiled
def offer(
    population: Population,
    rays: np.ndarray,
    members: int,
    y: np.ndarray,
    f: np.ndarray,
    violation: float,
) -> tuple[float, bool]:
    """Give a proposal each direction in which it is at least as good.

    Returns the mean gain, and whether it would have gained something had it been feasible.
    """
    z, corners = local_vector(M, f), local_vector(M, f)
    _scale(population, f, z, corners)
    if violation == 0:
        _widen(population, members, f, z)
    gain, promising = 0.0, False
    for member in range(members):
        cost, held = _cost(rays, member, z, corners), population.violation[member]
        promising |= cost < population.cost[member] or held > 0
        if violation < held or (violation == held and cost <= population.cost[member]):
            gain += 1 - violation / held if held else population.cost[member] - cost
            for i in range(y.size):
                population.x[member, i] = y[i]
            for s in range(M):
                population.f[member, s] = f[s]
            population.violation[member], population.cost[member] = violation, cost
    return gain / members, promising
