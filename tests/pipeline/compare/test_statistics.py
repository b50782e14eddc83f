"""The report's own arithmetic against scipy.stats, and against values worked by hand."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from pipeline.compare import statistics
from pipeline.report.sections.evidence import cliques


@pytest.mark.parametrize(
    "block", [(3, 10, 8, 10), (0, 5, 0, 7), (1, 1, 3, 100), (480, 1000, 560, 1000), (9, 9, 0, 30)]
)
def test_one_block_of_proportions_is_fishers_test(block):
    x1, n1, x2, n2 = block
    expected = stats.fisher_exact([[x1, n1 - x1], [x2, n2 - x2]]).pvalue
    assert statistics.compare_proportions([block]).p == pytest.approx(expected, rel=1e-9)


def test_several_blocks_of_proportions_match_enumeration():
    blocks = [(5, 6, 2, 7), (3, 4, 1, 4), (2, 9, 0, 5)]
    laws = [stats.hypergeom(n1 + n2, x1 + x2, n1).pmf(range(n1 + 1)) for x1, n1, x2, n2 in blocks]
    total = np.zeros(20)
    for outcome in product(*(range(len(law)) for law in laws)):
        total[sum(outcome)] += np.prod([law[x] for law, x in zip(laws, outcome, strict=True)])
    expected = total[total <= total[10]].sum()
    assert statistics.compare_proportions(blocks).p == pytest.approx(expected)


def test_unequal_blocks_do_not_give_simpsons_paradox():
    # The first is better in each block, and worse when the counts are added up.
    outcome = statistics.compare_proportions([(81, 87, 234, 270), (192, 263, 55, 80)])
    assert (81 + 192) / 350 < (234 + 55) / 350
    assert outcome.effect > 0


def test_a_difference_of_proportions_has_newcombes_interval():
    # Newcombe (1998), the first example of method 10.
    outcome = statistics.compare_proportions([(56, 70, 48, 80)])
    assert (outcome.low, outcome.high) == pytest.approx((0.0524, 0.3339), abs=5e-5)


def test_one_block_of_ranks_is_mann_and_whitneys_test():
    first, second = np.random.default_rng(0).normal([[0.5], [0]], size=(2, 30))
    expected = stats.mannwhitneyu(first, second, method="asymptotic")
    outcome = statistics.compare_ranks([(first, second)])
    assert outcome.p == pytest.approx(expected.pvalue)
    assert outcome.effect == pytest.approx(expected.statistic / 900)


@pytest.mark.parametrize(
    ("first", "second"),
    [([9, 8, 7, 6, 5, 3], [4, 2, 1, 0, -1, -2]), ([1, 1, 1, 1, 0, 1], [0, 0, -2, 0, 0, -1])],
)
def test_one_small_block_has_the_exact_permutation_p(first, second):
    expected = stats.mannwhitneyu(first, second, method=stats.PermutationMethod()).pvalue
    outcome = statistics.compare_ranks([(np.array(first, float), np.array(second, float))])
    assert outcome.p == pytest.approx(expected)


def test_ties_are_allowed_for_as_in_the_corrected_chi_square_test():
    first, second = (np.r_[np.ones(k), np.zeros(50 - k)] for k in (20, 8))
    yates = stats.chi2_contingency([[20, 30], [8, 42]]).statistic * 99 / 100
    assert statistics.compare_ranks([(first, second)]).p == pytest.approx(stats.chi2.sf(yates, 1))


def test_one_lucky_chain_against_many_tied_ones_proves_nothing():
    lucky, many = np.array([1.0]), np.zeros(100)
    assert stats.mannwhitneyu(lucky, many, method="asymptotic").pvalue < 1e-20  # the trap
    assert statistics.compare_ranks([(lucky, many)]).p > 0.01


def test_unequal_samples_count_in_full():
    many, one = np.arange(100.0), np.array([4.5])
    outcome = statistics.compare_ranks([(many, one)])
    assert (outcome.effect, outcome.tested) == (0.95, None)
    assert outcome.p == pytest.approx(stats.mannwhitneyu(many, one, method="exact").pvalue)
    tied = np.array([0.0, 0, 1, 1, 1, 2, 0, 0, 0]), np.array([2.0, 1, 2])
    expected = stats.mannwhitneyu(*tied, method=stats.PermutationMethod())
    assert statistics.compare_ranks([tied]).p == pytest.approx(expected.pvalue)


def test_past_the_exact_test_only_p_is_from_equal_samples():
    first, second = np.random.default_rng(3).normal(size=(2, 300))
    first, second = first + 0.5, second[:40]
    outcome = statistics.compare_ranks([(first, second)])
    assert outcome.effect == pytest.approx(stats.mannwhitneyu(first, second).statistic / 12_000)
    assert outcome.p == pytest.approx(stats.mannwhitneyu(first[:40], second).pvalue)
    assert outcome.tested == 40


@pytest.mark.parametrize(("count", "method"), [(7, "exact"), (40, "exact"), (300, "approx")])
def test_signed_ranks_are_wilcoxons_test(count, method):
    differences = np.random.default_rng(count).normal(0.3, size=count)
    expected = stats.wilcoxon(differences, method=method).pvalue
    assert statistics.signed_rank_p(np.append(differences, [0, 0])) == pytest.approx(expected)


def test_tied_signed_ranks_have_the_permutation_p():
    differences = np.array([0.5, 0.5, 0.5, -0.5, 0.2, 0.5, -0.2, 0.1, 0.5])
    expected = stats.wilcoxon(differences, method=stats.PermutationMethod()).pvalue
    assert statistics.signed_rank_p(differences) == pytest.approx(expected)


def test_ranks_do_not_depend_on_a_blocks_units():
    a, b, c, d = np.random.default_rng(1).normal([[1], [0], [0], [0.3]], size=(4, 20))
    plain = statistics.compare_ranks([(a, b), (c, d)])
    scaled = statistics.compare_ranks([(a, b), (c * 1e9, d * 1e9)])
    assert (plain.p, plain.effect) == (scaled.p, scaled.effect)


def test_the_interval_of_a_covers_the_truth():
    # At 95% coverage, fewer than 360 of 400 has a chance under 1e-4.
    truth, samples = (
        stats.norm.cdf(1 / np.sqrt(2)),
        np.random.default_rng(2).normal(size=(400, 2, 25)),
    )
    outcomes = [statistics.compare_ranks([(a + 1, b)]) for a, b in samples]
    assert sum(o.low <= truth <= o.high for o in outcomes) >= 360
    assert np.mean([o.high - o.low for o in outcomes]) < 0.3


def test_holm_steps_down_and_counts_tests_not_computed():
    p, ones = np.array([0.01, 0.04, 0.03, 0.005]), np.ones(4)
    assert statistics.holm(p, ones, 4) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert statistics.holm(p, ones, 10) == pytest.approx([0.09, 0.28, 0.24, 0.05])
    weighted = statistics.holm(np.array([0.02, 0.02]), np.array([3.0, 1.0]), 4)
    assert weighted == pytest.approx([0.08 / 3, 0.08 / 3])


def test_friedman_with_ties_is_scipys():
    values = np.random.default_rng(3).integers(4, size=(9, 4)).astype(float)
    ranks, p = statistics.friedman(values)
    assert p == pytest.approx(stats.friedmanchisquare(*values.T).pvalue)
    assert ranks == pytest.approx(stats.rankdata(values, axis=1).mean(axis=0))
    assert statistics.friedman(np.ones((3, 3)))[1] == 1


def test_friedman_on_two_settings_is_the_exact_sign_test():
    values = np.array([[0.0, 1]] * 6 + [[1, 0], [2, 2]])
    assert statistics.friedman(values)[1] == pytest.approx(stats.binomtest(6, 7).pvalue)


@pytest.mark.parametrize("k", [2, 4, 10, 200])
def test_the_critical_difference_is_nemenyis(k):
    q = stats.studentized_range.ppf(0.95, k, np.inf) / np.sqrt(2)
    assert statistics.critical_difference(k, 14) == pytest.approx(q * np.sqrt(k * (k + 1) / 84))


def test_bars_join_the_longest_runs_within_the_critical_difference():
    assert cliques(np.array([1.0, 1.5, 2.2, 2.4, 5.0]), 1.0) == [(0, 1), (1, 3)]
