"""Equilibrium, gap, depth, hitting times and hypotheses, against chains solved another way."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest

from mosa_core.errors import Incompatible
from mosa_core.exact import ExactChain, critical_depth
from mosa_core.model.rules import NAMES
from mosa_core.problems import cocz, knapsack, lotz, nk, ojzj, oneminmax, ubqp
from mosa_core.problems.table import Table

FOUR = Table([(0, 4), (4, 0), (3, 3), (4, 4)])


def ring(*values):
    return Table(values, neighborhood="ring")


@pytest.mark.parametrize("rule", ["product", "sum"])
def test_four_states_have_the_law_of_eq_8(rule):
    law = ExactChain(FOUR, rule).stationary(1)
    assert law == pytest.approx([0.4643, 0.4643, 0.0628, 0.0085], abs=5e-5)


@pytest.mark.parametrize("c", [0, 1e-310, 1e-20, 1e-3, 0.01])
@pytest.mark.parametrize(
    ("rule", "limit"),
    [("product", 1), ("sum", 1), ("strong", 1), ("weak", 5 / 6), ("composite", 10 / 11)],
)
def test_four_states_reach_their_cold_limits(rule, limit, c):
    chain = ExactChain(FOUR, rule)
    assert chain.stationary(c) @ chain.pareto == pytest.approx(limit, abs=1e-13)


def solve(matrix, right):
    """Gauss–Jordan, for Decimals."""
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for i in range(len(rows)):
        rows[i:] = sorted(rows[i:], key=lambda row: -abs(row[i]))
        rows[i] = [entry / rows[i][i] for entry in rows[i]]
        for j in set(range(len(rows))) - {i}:
            rows[j] = [a - rows[j][i] * b for a, b in zip(rows[j], rows[i], strict=True)]
    return [row[-1] for row in rows]


def generator(values, rule, base):
    """I − P on a hypercube of 8 integer rows, in Decimals, where base = exp(−1/c)."""
    matrix = [[Decimal(0)] * 8 for _ in range(8)]
    for i in range(8):
        for j in (i ^ 1, i ^ 2, i ^ 4):
            d = [int(entry) for entry in values[j] - values[i]]
            each = [base ** max(entry, 0) for entry in d]
            chance = {
                "product": math.prod(each),
                "sum": base ** max(sum(d), 0),
                "weak": max(each),
                "strong": min(each),
                "composite": (math.prod(each) + max(each)) / 2,
            }[rule]
            matrix[i][j] -= chance / 3
            matrix[i][i] += chance / 3
    return matrix


@pytest.mark.parametrize("decades", [1, 25, 120], ids=["warm", "cold", "underflowing"])
@pytest.mark.parametrize("rule", NAMES)
def test_equilibrium_and_hitting_times_match_thousands_of_digits(rule, decades):
    c = 1 / (decades * math.log(10))
    for seed in range(4):
        values = np.random.default_rng(seed).integers(0, 5, (8, 2))
        chain = ExactChain(Table(values, neighborhood="hypercube"), rule)
        with localcontext(prec=25 * decades + 50):
            matrix = generator(values, rule, Decimal(10) ** -decades)
            balance = [*list(zip(*matrix, strict=True))[1:], [Decimal(1)] * 8]
            law = [float(p) for p in solve(balance, [0] * 7 + [1])]
            rest = np.flatnonzero(~chain.sigma)
            times = solve([[matrix[i][j] for j in rest] for i in rest], [1] * len(rest))
            time = float(sum(times) / 8)
        assert chain.stationary(c) == pytest.approx(law, rel=1e-11, abs=1e-300)
        assert chain.hitting_time(chain.sigma, c) == pytest.approx(time, rel=1e-11)
        if decades > 1:
            assert chain.cold_limit() == pytest.approx(law, abs=1e-13)


@pytest.mark.parametrize("rule", ["weak", "strong", "composite"])
def test_the_cold_limit_survives_rounding_in_real_costs(rule):
    for seed in range(10):
        values = np.random.default_rng(seed).integers(0, 6, (32, 2))
        whole, real = (Table(values * unit, neighborhood="hypercube") for unit in (1, 0.1))
        expected = ExactChain(whole, rule).cold_limit()
        assert ExactChain(real, rule).cold_limit() == pytest.approx(expected, abs=1e-12)
        assert ExactChain(whole, rule, [0.1, 0.1]).cold_limit() == pytest.approx(
            expected, abs=1e-12
        )


def test_equilibrium_is_right_where_only_products_of_probabilities_underflow():
    heights = np.concatenate([np.arange(60), np.arange(60, 0, -1)])
    law = ExactChain(ring(*heights), "strong").stationary(0.05)
    assert law == pytest.approx(np.exp(-20.0 * heights) / np.exp(-20.0 * heights).sum(), rel=1e-11)


def test_the_cold_limit_is_right_where_its_factors_underflow():
    # With one objective flat, composite climbs with chance 1/2 however cold: 2^-1200 to the top.
    heights = np.concatenate([np.arange(1200, 0, -1), np.arange(1200)])
    law = ExactChain(ring(*zip(heights, 0 * heights, strict=True)), "composite").cold_limit()
    assert law == pytest.approx(0.5**heights / 3, rel=1e-9, abs=1e-300)


def test_hitting_times_solved_by_hand():
    # From the well 2 the mean time t solves t = 1 + p·u + (1 − p)·t, and from a peak u = 1 + t/2.
    chain = ExactChain(ring(0, 3, 1, 3))
    well = 2 * math.exp(2 / 0.5) + 2
    assert chain.hitting_time(chain.sigma, 0.5) == pytest.approx((well + 2 + well) / 4, rel=1e-13)
    assert chain.hitting_time(chain.sigma, 0) == math.inf
    assert chain.hitting_time(np.ones(4, bool), 1) == 0
    # A fair walk on a ring of n needs i (n − i) steps from i.
    flat = ExactChain(ring(*[0] * 9))
    assert flat.hitting_time(np.arange(9) == 0, 0) == pytest.approx((81 - 1) / 6)


def test_depths_solved_by_hand():
    assert critical_depth(ring(0, 5, 1, 3, 2, 9)) == 4  # from 1 over 5; from 2, also over 5, is 3
    assert critical_depth(ring(0, 7, 0, 7)) == 0  # a barrier within Σ_opt does not count
    # From (3, 3), product must climb 1 in one objective, although the sum falls.
    assert (critical_depth(FOUR, "product"), critical_depth(FOUR, "sum")) == (1, 0)
    assert critical_depth(FOUR, "product", [3, 3]) == 3
    assert ExactChain(FOUR, "weak").depth is None
    with pytest.raises(Incompatible, match="weak"):
        critical_depth(FOUR, "weak")


@pytest.mark.parametrize("module", [lotz, oneminmax, cocz, ojzj])
def test_the_problems_with_known_fronts_have_no_depth(module):
    for rule in ("product", "sum"):
        chain = ExactChain(module.build(8), rule)
        assert chain.depth == 0
        assert (chain.pareto == chain.sigma).all()


@pytest.mark.parametrize("module", [knapsack, ubqp, nk])
def test_depth_matches_all_pairs_of_bottlenecks_and_product_is_never_faster(module):
    for instance in range(3):
        chains = [ExactChain(module.build(6, instance=instance), rule) for rule in NAMES[:2]]
        c = chains[0].gaps.max() / 10
        for chain in chains:
            with np.errstate(divide="ignore"):
                heights = chain.gaps[:, None] - c * np.log(6 * chain.matrix(c))
            np.fill_diagonal(heights, chain.gaps)
            for k in range(chain.states):
                heights = np.minimum(heights, np.maximum(heights[:, [k]], heights[[k]]))
            expected = (heights[:, chain.sigma].min(axis=1) - chain.gaps).max()
            assert chain.depth == pytest.approx(expected, abs=1e-9)
        assert chains[0].depth >= chains[1].depth
        assert chains[0].spectral_gap(c) <= chains[1].spectral_gap(c)


@pytest.mark.parametrize("rule", NAMES)
def test_the_spectral_gap_matches_the_matrixs_eigenvalues(rule):
    chain = ExactChain(ubqp.build(5, instance=2), rule)
    second = np.sort(np.linalg.eigvals(chain.matrix(60)).real)[-2]
    assert chain.spectral_gap(60) == pytest.approx(1 - second, abs=1e-12)


@pytest.mark.parametrize("rule", ["product", "strong"])
def test_a_gap_that_rounding_decides_is_left_out(rule):
    chain = ExactChain(FOUR, rule)
    # The slow way between the two optima climbs 3, to (3, 3), and goes on half the time.
    assert chain.spectral_gap(0.2) == pytest.approx(math.exp(-3 / 0.2) / 3, rel=0.03)
    assert chain.spectral_gap(0.1) is None


def test_oneminmax_under_sum_is_periodic():
    chain = ExactChain(oneminmax.build(4), "sum")
    found = chain.hypotheses()
    assert (found.irreducible, found.aperiodic, found.reversible) == (True, False, True)
    assert chain.spectral_gap(1) == pytest.approx(2 / 4)
    assert ExactChain(oneminmax.build(4), "product").hypotheses().aperiodic
    assert [ExactChain(ring(*[0] * n)).hypotheses().aperiodic for n in (4, 5)] == [False, True]


@pytest.mark.parametrize("rule", ["weak", "strong", "composite"])
def test_detailed_balance_is_checked_on_the_instance(rule):
    assert not ExactChain(FOUR, rule).hypotheses().reversible
    assert ExactChain(ring(0, 5, 1, 3), rule).hypotheses().boltzmann  # one objective: Metropolis


def test_weak_walks_freely_on_lotz_in_balance_with_the_wrong_law():
    chain = ExactChain(lotz.build(4), "weak")
    assert chain.hypotheses().reversible
    assert not chain.hypotheses().boltzmann
    assert chain.cold_limit() == pytest.approx(np.full(16, 1 / 16))


def test_a_single_state_is_its_own_equilibrium():
    chain = ExactChain(Table([(1, 2)]), "weak")
    assert chain.stationary(1).tolist() == [1]
    assert chain.spectral_gap(1) is None
    assert chain.hypotheses().aperiodic
