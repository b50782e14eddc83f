"""The chain of eqs. 2 to 5 in plain Python, sharing no code with the kernels."""

import importlib
import itertools
import math
import pkgutil
from collections import defaultdict

import numpy as np
from scipy import stats

import mosa_core.problems
from mosa_core.problems.knapsack import Knapsack
from mosa_core.problems.maxcut import MaxCut
from mosa_core.problems.nk import NkLandscape
from mosa_core.problems.qap import Qap
from mosa_core.problems.table import Table
from mosa_core.problems.tsp import Tsp
from mosa_core.problems.ubqp import Ubqp
from mosa_core.spaces import Bits, Rows, Tour

ROWS = [[0, 4], [4, 0], [3, 3], [4, 4], [1, 5], [2, 2]]


def small_problems():
    """Every problem that has a generator, at a small size, and a table of each kind."""
    found = {}
    for module in pkgutil.iter_modules(mosa_core.problems.__path__):
        build = getattr(importlib.import_module(f"mosa_core.problems.{module.name}"), "build", None)
        if build:
            found[module.name] = build(5 if module.name in ("tsp", "ojzj") else 4)
    for kind in ("complete", "ring", "hypercube"):
        found[f"table-{kind}"] = Table(ROWS, neighborhood=kind)
    return found


def with_other_moves(problems):
    """Each of these named problems under each neighbourhood but its own, as `lotz-swap`."""
    return {
        f"{name}-{moves}": problem.with_moves(moves)
        for name, problem in problems.items()
        for moves in problem.space.neighborhoods()[1:]
    }


def signed_problems(unit):
    """Small instances whose terms often cancel, in multiples of `unit`."""
    random = np.random.default_rng(3)
    edges = np.triu(random.integers(-3, 4, (2, 6, 6)), 1)
    return [
        Ubqp(unit * random.integers(-3, 4, (2, 6, 6))),
        Knapsack(unit * random.integers(-3, 4, (2, 8)), np.ones((1, 8)), [6]),
        NkLandscape(random.integers(0, 8, (2, 8, 2)), unit * random.integers(-3, 4, (2, 8, 4))),
        Tsp(unit * (edges + edges.transpose(0, 2, 1))),
        Qap(random.integers(0, 3, (5, 5)), unit * random.integers(-3, 4, (2, 5, 5))),
        MaxCut(np.argwhere(np.tri(6, k=-1)), unit * random.integers(-3, 4, (2, 15))),
    ]


def states_of(space):
    if isinstance(space, Bits):
        return list(itertools.product((0, 1), repeat=space.size))
    if isinstance(space, Rows):
        return [(row,) for row in range(space.states)]
    orders = itertools.permutations(range(space.size))
    return [x for x in orders if x[0] == 0 or not isinstance(space, Tour)]


def neighbours_of(space, x):
    """Where each move leads: a state as often as it is proposed, and x itself for equal entries."""
    if isinstance(space, Rows):
        (row,), n = x, space.states
        complete = [other for other in range(n) if other != row]
        ring = [(row - 1) % n, (row + 1) % n]
        cube = [row ^ 2**bit for bit in range(math.ceil(math.log2(n)))]
        return [(other,) for other in (complete, ring, cube)[space.shape[1]]]
    places = range(isinstance(space, Tour), len(x))
    pairs = list(itertools.combinations(places, 2))
    if space.move == "reverse":
        return [x[:i] + x[i : j + 1][::-1] + x[j + 1 :] for i, j in pairs]
    if space.move == "insert":
        rests = {i: x[:i] + x[i + 1 :] for i in places}
        return [(*rests[i][:j], x[i], *rests[i][j:]) for i, j in itertools.permutations(places, 2)]
    flips = [(*x[:i], 1 - x[i], *x[i + 1 :]) for i in places]
    swaps = [(*x[:i], x[j], *x[i + 1 : j], x[i], *x[j + 1 :]) for i, j in pairs]
    return {"flip": flips, "swap": swaps, "flip_swap": flips * len(swaps) + swaps * len(flips)}[
        space.move
    ]


def acceptance(rule, d, c, alpha=0.5):
    """For weighted changes on the last axis of `d`."""
    p = np.exp(-np.maximum(d, 0) / c)
    return {
        "product": p.prod(axis=-1),
        "sum": np.exp(-np.maximum(d.sum(axis=-1), 0) / c),
        "weak": p.max(axis=-1),
        "strong": p.min(axis=-1),
        "composite": (1 - alpha) * p.prod(axis=-1) + alpha * p.max(axis=-1),
    }[rule]


class DenseChain:
    def __init__(self, problem, weights=1.0, redraw_infeasible=False):
        values = {x: problem.evaluate(x) for x in states_of(problem.space)}
        self.states = [x for x in values if values[x] is not None]
        self.values = np.array([values[x] for x in self.states]) * problem.signs
        self.proposals = np.zeros((len(self.states),) * 2)
        for i, x in enumerate(self.states):
            around = neighbours_of(problem.space, x)
            inside = [y for y in around if y != x and values.get(y) is not None]
            for y in inside:
                self.proposals[i, self.states.index(y)] += 1 / len(
                    inside if redraw_infeasible else around
                )
        self.d = (self.values[None] - self.values[:, None]) * weights
        start = np.array([problem.start is None or x == tuple(problem.start) for x in self.states])
        self.initial = start / start.sum()

    def matrix(self, rule, c):
        moved = self.proposals * acceptance(rule, self.d, c)
        return moved + np.diag(1 - moved.sum(axis=1))

    def laws(self, rule, temperature, ks):
        """The law of X_k at each k."""
        law, laws = self.initial, {0: self.initial}
        for k in range(1, max(ks) + 1):
            law = laws[k] = law @ self.matrix(rule, temperature(k))
        return [laws[k] for k in ks]

    def p_value(self, law, observed):
        """Pearson's test of observed points against a law on states, with rare points pooled."""
        expected, seen = defaultdict(float), defaultdict(int)
        for point, mass in zip(self.values, law, strict=True):
            expected[tuple(point)] += mass * len(observed)
        for point, count in zip(*np.unique(observed, axis=0, return_counts=True), strict=True):
            seen[tuple(point)] = count
        if any(expected[point] <= 0 for point in seen):
            return 0.0
        cells = [[0.0, 0]]
        for point in sorted(expected, key=expected.get):
            if cells[-1][0] >= 20:
                cells.append([0.0, 0])
            cells[-1][0] += expected[point]
            cells[-1][1] += seen[point]
        wanted, got = np.array(cells).T
        return stats.chisquare(got, wanted).pvalue if len(cells) > 1 else 1.0
