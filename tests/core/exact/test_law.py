"""The law of X_k against eq. 5's matrix product, built here from the definitions alone."""

import itertools
import math

import numpy as np
import pytest

from mosa_core.errors import Incompatible, InputError
from mosa_core.exact import ExactChain, transitions
from mosa_core.exact.exponential import decay
from mosa_core.exact.hajek import Hajek
from mosa_core.jit.compiled import compiled
from mosa_core.model.rules import Rule
from mosa_core.model.schedules import Constant, Geometric, Linear, Logarithmic
from mosa_core.problems import cocz, knapsack, lotz, nk, ojzj, oneminmax, qap, tsp, ubqp
from mosa_core.problems.table import Table

STEPS = 40
KS = [0, 1, 2, 7, 23, STEPS]
ROWS = np.random.default_rng(1).normal(size=(8, 3))


def bits(n):
    def flips(x):
        return [(*x[:i], 1 - x[i], *x[i + 1 :]) for i in range(n)]

    return list(itertools.product((0, 1), repeat=n)), flips


def assignments(n):
    def swaps(x):
        pairs = itertools.combinations(x, 2)
        return [tuple({a: b, b: a}.get(entry, entry) for entry in x) for a, b in pairs]

    return list(itertools.permutations(range(n))), swaps


def tours(n):
    def reversals(x):
        pairs = itertools.combinations(range(1, n), 2)
        return [x[:i] + x[i : j + 1][::-1] + x[j + 1 :] for i, j in pairs]

    return [(0, *rest) for rest in itertools.permutations(range(1, n))], reversals


def rows(others):
    return [(i,) for i in range(8)], lambda x: [(j,) for j in others(x[0])]


PROBLEMS = {
    "lotz": (lotz.build(5), bits(5)),
    "oneminmax": (oneminmax.build(4), bits(4)),
    "cocz": (cocz.build(4), bits(4)),
    "ojzj": (ojzj.build(5), bits(5)),
    "knapsack": (knapsack.build(6), bits(6)),
    "ubqp": (ubqp.build(5), bits(5)),
    "nk": (nk.build(5), bits(5)),
    "qap": (qap.build(4), assignments(4)),
    "tsp": (tsp.build(5), tours(5)),
    "complete": (Table(ROWS[:, :2]), rows(lambda i: set(range(8)) - {i})),
    "ring": (Table(ROWS[:, :1], neighborhood="ring"), rows(lambda i: [(i - 1) % 8, (i + 1) % 8])),
    "hypercube": (
        Table(ROWS, maximize=[True, False, True], neighborhood="hypercube"),
        rows(lambda i: [i ^ 1, i ^ 2, i ^ 4]),
    ),
}


def acceptance(rule, d, c):
    each = np.minimum(1, np.exp(np.minimum(-d / c, 0)))
    return {
        "product": each.prod(-1),
        "sum": np.exp(-np.maximum(d.sum(-1), 0) / c),
        "weak": each.max(-1),
        "strong": each.min(-1),
        "composite": 0.7 * each.prod(-1) + 0.3 * each.max(-1),
    }[rule]


class Dense:
    def __init__(self, name, weights):
        self.problem, (space, moves) = PROBLEMS[name]
        self.states = [x for x in space if self.problem.evaluate(x) is not None]
        f = np.array([self.problem.evaluate(x) for x in self.states])
        f = np.where(self.problem.maximize, -f, f)
        self.draws = np.array(
            [[moves(x).count(y) / len(moves(x)) for y in self.states] for x in self.states]
        )
        self.d = (f[None] - f[:, None]) * weights
        self.pareto = ~((self.d <= 0).all(-1) & (self.d < 0).any(-1)).any(1)
        self.gaps = f @ weights - (f @ weights).min()
        self.initial = np.eye(len(f))[0] if name == "knapsack" else np.full(len(f), 1 / len(f))

    def matrix(self, rule, c):
        matrix = self.draws * acceptance(rule, self.d, c)
        return matrix + np.diag(1 - matrix.sum(1))

    def curves(self, rule, temperature):
        laws = [self.initial]
        for k in range(1, STEPS + 1):
            laws.append(laws[-1] @ self.matrix(rule, temperature(k)))
        return np.array([self.pareto, self.gaps < 1e-9, self.gaps]) @ np.array(laws)[KS].T


def schedules(c):
    return [
        (Constant(c), lambda k: c),
        (Logarithmic(c), lambda k: c / math.log(k + 1)),
        (Geometric(c, c / 50), lambda k: c * 50 ** -((k - 1) / (STEPS - 1))),
        (Geometric(c, alpha=0.8, plateau=3), lambda k: c * 0.8 ** ((k - 1) // 3)),
        (Linear(c, c / 10), lambda k: c - 0.9 * c * (k - 1) / (STEPS - 1)),
    ]


@pytest.mark.parametrize("shared", [True, False], ids=["shared probabilities", "one an edge"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_stepwise_curves_match_the_dense_product(name, shared, monkeypatch):
    if not shared:
        monkeypatch.setattr(transitions, "MAX_KINDS", 1)
    weights = np.array([1, 0.6, 2.5][: PROBLEMS[name][0].objectives])
    dense = Dense(name, weights)
    c = np.abs(dense.d[dense.draws > 0]).mean()
    for rule in ("product", "sum", "weak", "strong", "composite"):
        chain = ExactChain(dense.problem, Rule(rule, alpha=0.3), weights)
        assert chain.solutions().tolist() == [list(x) for x in dense.states]
        assert chain.matrix(c) == pytest.approx(dense.matrix(rule, c), abs=1e-14)
        for schedule, temperature in schedules(c):
            found = chain.curves(schedule, KS, method="steps")
            found = np.array([found.p_pareto, found.p_sigma, found.gap])
            assert found == pytest.approx(dense.curves(rule, temperature), abs=1e-10, rel=0)


@pytest.mark.parametrize(("rule", "source"), [("sum", "sum"), ("weak", "product")])
def test_hajek_cools_by_the_depth_of_the_rule_or_else_of_product(rule, source):
    dense = Dense("hypercube", np.ones(3))
    depth = ExactChain(dense.problem, source).depth
    assert depth > 0
    found = ExactChain(dense.problem, rule).curves(Hajek(1.5), KS)
    expected = dense.curves(rule, lambda k: 1.5 * depth / math.log(k + 1))
    assert found.p_sigma == pytest.approx(expected[1], abs=1e-10)


def test_a_chain_of_many_blocks_matches_its_own_matrix(monkeypatch):
    problem = nk.build(9)
    shared = ExactChain(problem, "composite")
    expected = shared.initial
    for k in range(1, 6):
        expected = expected @ shared.matrix(0.1 / math.log(k + 1))
    monkeypatch.setattr(transitions, "MAX_KINDS", 1000)
    monkeypatch.setattr(transitions, "_CHUNK", 1000)
    for chain in (shared, ExactChain(problem, "composite")):
        assert chain.law(Logarithmic(0.1), 5) == pytest.approx(expected, rel=1e-12, abs=0)


def test_an_underflowing_temperature_gives_greedy_steps_that_accept_ties():
    chain = ExactChain(Table([1, 1, 0, 2, 0.5, 2], neighborhood="ring"))
    law = chain.law(Geometric(1e-3, alpha=0.5), 5000)
    assert law == pytest.approx([0, 0, 4 / 6, 0, 2 / 6, 0], abs=1e-12)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_the_objectives_scales_the_gap_alone(unit):
    plain, scaled = (ExactChain(Table(ROWS * u)).curves(Geometric(), KS) for u in (1, unit))
    assert scaled.p_pareto == pytest.approx(plain.p_pareto, abs=1e-10)
    assert scaled.gap == pytest.approx(plain.gap * unit, rel=1e-9, abs=0)


def test_real_values_that_differ_by_rounding_tie():
    chain = ExactChain(Table([(0.1 + 0.2, 1), (0.3, 1), (0.7, 0.6), (2, 2)]), "sum")
    assert chain.pareto.tolist() == chain.sigma.tolist() == [True, True, True, False]
    assert chain.law(Constant(1e-30), 1000) == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0])


@compiled
def decay_each(x, out):
    for i in range(len(x)):
        out[i] = decay(x[i])


def test_the_vectorised_exponential_is_as_good_as_the_librarys():
    x = np.concatenate([[0, 351, 1e300, np.inf], np.geomspace(1e-20, 349, 10_000)])
    out = np.empty_like(x)
    decay_each(x, out)
    assert out[:4].tolist() == [1, 0, 0, 0]
    assert out[4:] == pytest.approx(np.exp(-x[4:]), rel=1e-15, abs=0)


def test_bad_arguments_are_named():
    chain = ExactChain(lotz.build(4))
    with pytest.raises(InputError, match="rising"):
        chain.curves(Constant(1), [5, 2])
    with pytest.raises(InputError, match="temperature"):
        chain.matrix(-1)
    with pytest.raises(InputError, match="16 booleans"):
        chain.hitting_time([0, 1], 1)
    with pytest.raises(Incompatible, match="not 'powers'"):
        chain.curves(Logarithmic(1), [10], method="powers")
    with pytest.raises(Incompatible, match="4,096 states, not 8,192"):
        ExactChain(lotz.build(13)).matrix(1)
