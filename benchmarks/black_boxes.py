"""Test problems for the comparison at equal evaluations, as functions of a plain array.

Each returns its objectives, minimised, and then its constraints. The usual test functions have
their optima at 0 or 0.5, which flatters any search on a lattice, so here they lie at `OPTIMA`.
"""

from collections.abc import Callable
from math import cos, exp, pi, sin, sqrt
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from mosa_core import Bits, Choice, Integer, Permutation, Real, Space, Subset, Variables

RANDOM = np.random.RandomState(2)
OPTIMA = RANDOM.uniform(0.15, 0.85, 30)
ROTATION = np.linalg.qr(RANDOM.normal(size=(10, 10)))[0]
WIRES = np.array([0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.5])
USE, MINUTES = RANDOM.randint(5, 101, (40, 6)), RANDOM.randint(10, 60, (40, 6))
COST = 111 - USE + RANDOM.randint(-10, 11, (40, 6))
TOWNS, SITES, RENT = RANDOM.rand(100, 2), RANDOM.rand(60, 2), RANDOM.uniform(1, 10, 60)
REACH = np.linalg.norm(TOWNS[:, np.newaxis] - SITES, axis=2)
ITEMS = RANDOM.randint(10, 101, (4, 100)).astype(float)
TIMES, DUE = RANDOM.randint(1, 100, (20, 5)), RANDOM.randint(200, 1200, 20)


class Case(NamedTuple):
    kind: str
    space: Space
    function: Callable[[np.ndarray], np.ndarray]
    objectives: int = 2
    constraints: int = 0
    box: tuple[Any, Any] | None = None
    """The front's least and greatest values, where they are known."""


@njit
def _zdt(x: np.ndarray, number: int) -> np.ndarray:
    z, f = x[1:] - OPTIMA[1 : x.size], x[0]
    g = 1 + 9 * np.abs(z).mean()
    if number == 4:
        g = 1 + (100 * z**2 + 10 - 10 * np.cos(40 * pi * z)).sum()
    if number == 6:
        f, g = 1 - exp(-4 * f) * sin(6 * pi * f) ** 6, 1 + 9 * np.abs(z).mean() ** 0.25
    h = (f / g) ** 2 if number in (2, 6) else sqrt(f / g)
    return np.array([f, g * (1 - h - (number == 3) * f / g * sin(10 * pi * f))])


@njit
def _dtlz(x: np.ndarray, number: int, m: int) -> np.ndarray:
    z = x[m - 1 :] - OPTIMA[m - 1 : x.size]
    g = 100 * (z**2 + 1 - np.cos(20 * pi * z)).sum() if number == 1 else (z**2).sum()
    f = np.full(m, (1 + g) * (0.5 if number == 1 else 1.0))
    for i in range(m - 1):
        f[: m - 1 - i] *= x[i] if number == 1 else cos(x[i] * pi / 2)
        f[m - 1 - i] *= 1 - x[i] if number == 1 else sin(x[i] * pi / 2)
    return f


def zdt(number: int, size: int, box: tuple[Any, Any] = (0, 1)) -> Case:
    return Case("real", Real(0, 1, size), njit(lambda x: _zdt(x, number)), box=box)


def dtlz(number: int, m: int, size: int) -> Case:
    box = (0, 0.5 if number == 1 else 1)
    return Case("real", Real(0, 1, size), njit(lambda x: _dtlz(x, number, m)), m, box=box)


@njit
def kursawe(x: np.ndarray) -> np.ndarray:
    near = -10 * np.exp(-0.2 * np.sqrt(x[:-1] ** 2 + x[1:] ** 2))
    return np.array([near.sum(), (np.abs(x) ** 0.8 + 5 * np.sin(x**3)).sum()])


@njit
def ellipsoids(x: np.ndarray) -> np.ndarray:
    """Two rotated ellipsoids, so that no variable can be improved alone."""
    f = np.zeros(2)
    for s in range(2):
        for i in range(10):
            f[s] += 100 ** (i / 9) * (ROTATION[i] * (x - OPTIMA[10 * s : 10 * s + 10])).sum() ** 2
    return f


@njit
def uf1(x: np.ndarray) -> np.ndarray:
    """Its Pareto set is a winding curve."""
    y = (x[1:] - np.sin(6 * pi * x[0] + np.arange(2, x.size + 1) * pi / x.size)) ** 2
    return np.array([x[0] + 2 * y[1::2].mean(), 1 - sqrt(x[0]) + 2 * y[::2].mean()])


@njit
def welded_beam(x: np.ndarray) -> np.ndarray:
    weld, length, height, width = x
    radius = sqrt(length**2 + (weld + height) ** 2) / 2
    inertia = sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twist = 6000 / (sqrt(2) * weld * length), 6000 * (14 + length / 2) * radius / inertia
    shear = sqrt(direct**2 + twist**2 + direct * twist * length / radius)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    sag, stress = 2.1952 / (width * height**3), 504000 / (width * height**2)
    return np.array([cost, sag, shear - 13600, stress - 30000, weld - width, 6000 - buckling])


@njit
def osy(x: np.ndarray) -> np.ndarray:
    a, b, c, d, e, f = x
    first = -25 * (a - 2) ** 2 - (b - 2) ** 2 - (c - 1) ** 2 - (d - 4) ** 2 - (e - 1) ** 2
    curved = (c - 3) ** 2 + d - 4, 4 - (e - 3) ** 2 - f
    return np.array([first, (x**2).sum(), 2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2, *curved])


@njit
def tnk(x: np.ndarray) -> np.ndarray:
    wave = 1 + 0.1 * cos(16 * np.arctan2(x[0], x[1])) - (x**2).sum()
    return np.array([x[0], x[1], wave, ((x - 0.5) ** 2).sum() - 0.5])


@njit
def shares(x: np.ndarray) -> np.ndarray:
    """The shares must add up to 1."""
    gain = 1 + 9 * OPTIMA[:6]
    return np.array([-(gain * x).sum(), (gain**2 * x**2).sum(), abs(x.sum() - 1) - 1e-4])


@njit
def spring(x: np.ndarray) -> np.ndarray:
    coils, diameter, wire = x[0], x[1], WIRES[int(x[2])]
    index, stiffness = diameter / wire, 11.5e6 * wire**4 / (8 * coils * diameter**3)
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    volume, stress = (
        pi**2 * diameter * wire**2 * (coils + 2) / 4,
        8000 * wahl * index / pi / wire**2,
    )
    length = 1000 / stiffness + 1.05 * (coils + 2) * wire
    limits = stress - 189000, length - 14, 3 - index, 1.25 - 700 / stiffness
    return np.array([volume, stress, *limits])


@njit
def disc_brake(x: np.ndarray) -> np.ndarray:
    inner, outer, force, plates = x
    area, cubes = outer**2 - inner**2 + 1e-9, outer**3 - inner**3 + 1e-9
    mass, time = 4.9e-5 * area * (plates - 1), 9.82e6 * area / (force * plates * cubes)
    pressure, heat = force / (pi * area) - 0.4, 2.22e-3 * force * cubes / area**2 - 1
    torque = 900 - 2.66e-2 * force * plates * cubes / area
    return np.array([mass, time, 20 - outer + inner, plates - 11, pressure, heat, torque])


@njit
def assignment(x: np.ndarray) -> np.ndarray:
    """Jobs on machines that have little room to spare."""
    cost, minutes, load = 0.0, np.zeros(6), -0.7 * USE.sum(axis=0) / 6
    for job, machine in enumerate(x.astype(np.int64)):
        cost += COST[job, machine]
        minutes[machine] += MINUTES[job, machine]
        load[machine] += USE[job, machine]
    return np.append(np.array([cost, minutes.max()]), load)


@njit
def sites(x: np.ndarray) -> np.ndarray:
    chosen = x.astype(np.int64)
    return np.array([RENT[chosen].sum(), sum([row[chosen].min() for row in REACH])])


@njit
def knapsack(x: np.ndarray) -> np.ndarray:
    totals = (ITEMS * x).sum(axis=1)
    return np.append(-totals[:2], totals[2:] - ITEMS[2:].sum(axis=1) / 2)


@njit
def flow_shop(x: np.ndarray) -> np.ndarray:
    free, late = np.zeros(6), 0.0
    for job in x.astype(np.int64):
        for machine in range(5):
            free[machine + 1] = max(free[machine], free[machine + 1]) + TIMES[job, machine]
        late += max(free[5] - DUE[job], 0)
    return np.array([free[5], late])


_SPRING = Variables(coils=Integer(1, 70), diameter=Real(0.6, 3), wire=Choice(range(len(WIRES))))
_BRAKE = Variables(
    inner=Real(55, 80), outer=Real(75, 110), force=Real(1000, 3000), plates=Integer(2, 20)
)
CASES = {
    "zdt1": zdt(1, 30),
    "zdt2": zdt(2, 30),
    "zdt3": zdt(3, 30, ([0, -0.7734], [0.8518, 1])),
    "zdt4": zdt(4, 10),
    "zdt6": zdt(6, 10, ([0.2807, 0], [1, 0.9212])),
    "kursawe": Case("real", Real(-4.7, 5.2, 3), kursawe),
    "uf1": Case("real", Real([0, *[-1] * 9], 1), uf1, box=(0, 1)),
    "ellipsoids": Case("real", Real(-1, 2, 10), ellipsoids),
    "dtlz1, 3 objectives": dtlz(1, 3, 7),
    "dtlz2, 3 objectives": dtlz(2, 3, 12),
    "dtlz2, 8 objectives": dtlz(2, 8, 17),
    "welded_beam": Case(
        "constrained", Real([0.125, 0.1, 0.1, 0.125], [5, 10, 10, 5]), welded_beam, 2, 4
    ),
    "osy": Case("constrained", Real([0, 0, 1, 0, 1, 0], [10, 10, 5, 6, 5, 10]), osy, 2, 6),
    "tnk": Case("constrained", Real(0, pi, 2), tnk, 2, 2),
    "shares": Case("constrained", Real(0, 1, 6), shares, 2, 1),
    "spring": Case("mixed", _SPRING, spring, 2, 4),
    "disc_brake": Case("mixed", _BRAKE, disc_brake, 2, 5),
    "assignment": Case("combinatorial", Choice(range(6), 40), assignment, 2, 6),
    "sites": Case("combinatorial", Subset(60, 8), sites),
    "knapsack": Case("combinatorial", Bits(100), knapsack, 2, 2),
    "flow_shop": Case("combinatorial", Permutation(20, "insert"), flow_shop),
}
