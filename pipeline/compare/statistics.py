"""Tests, effect sizes and intervals for matched samples.

A comparison is a list of blocks, each a pair of independent samples from one instance. Only counts
and ranks within a block are combined, never values. The distributions come from scipy.special:
importing scipy.stats takes longer than writing a report, so it serves as the oracle in the tests.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mosa_core.scoring.intervals import wilson

Floats = NDArray[np.float64]

LEVEL = 0.05

SMALLEST_P = 1e-30
EXACT_RANKS_UP_TO = 20


@dataclass(frozen=True)
class Difference:
    """A two-sided test of the first samples against the second, and its 95% interval."""

    effect: float
    low: float
    high: float
    p: float
    by_block: Floats
    """Positive where the first sample is the larger."""
    lead: float
    """The same over all blocks."""


def mean_interval(values: Floats) -> tuple[float, float]:
    """Student's interval for the mean; NaN for one value."""
    if len(values) < 2:
        return np.nan, np.nan
    quantile = special.stdtrit(len(values) - 1, 1 - LEVEL / 2)
    unit = np.ldexp(0.5, np.frexp(np.abs(values).max())[1])  # so that no square overflows
    half = quantile * unit * (values / unit).std(ddof=1) / np.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)


def rounded(values: Floats, bits: int) -> Floats:
    """Each value to so many binary digits of its own, however large or small it is."""
    fractions, exponents = np.frexp(values)
    return np.ldexp(np.rint(fractions * 2.0**bits), exponents - bits)


def compare_proportions(blocks: Sequence[tuple[int, int, int, int]]) -> Difference:
    """Each block is (successes, trials, successes, trials).

    The test is exact given every block's margins: Fisher's for one block, and the exact form of
    Cochran, Mantel and Haenszel's for several. The effect is the Mantel–Haenszel difference in
    proportions, with Newcombe's interval.
    """
    x1, n1, x2, n2 = np.array(blocks, dtype=float).T
    p1, p2 = x1 / n1, x2 / n2
    weights = n1 * n2 / (n1 + n2)
    weights /= weights.sum()
    effect = float(weights @ (p1 - p2))
    (low1, high1), (low2, high2) = wilson(x1, n1), wilson(x2, n2)
    down = float(np.linalg.norm(weights * np.hypot(p1 - low1, high2 - p2)))
    up = float(np.linalg.norm(weights * np.hypot(high1 - p1, p2 - low2)))
    return Difference(effect, effect - down, effect + up, _conditional_p(blocks), p1 - p2, effect)


def _conditional_p(blocks: Sequence[tuple[int, int, int, int]]) -> float:
    law, observed = np.ones(1), 0
    for x1, n1, x2, n2 in blocks:
        least, block_law = _hypergeometric(x1 + x2, n1, n2)
        dropped, law = _without_far_tails(np.convolve(law, block_law))
        observed += x1 - least - dropped
    if not 0 <= observed < len(law):
        return SMALLEST_P
    return float(np.clip(law[law <= law[observed] * (1 + 1e-7)].sum(), SMALLEST_P, 1))


@lru_cache(maxsize=1024)
def _hypergeometric(successes: int, n1: int, n2: int) -> tuple[int, Floats]:
    x = np.arange(max(0, successes - n2), min(n1, successes) + 1)
    counts = np.array([x, n1 - x, successes - x, n2 - successes + x])
    log_mass = -special.gammaln(counts + 1).sum(axis=0)
    mass = np.exp(log_mass - log_mass.max())
    dropped, mass = _without_far_tails(mass / mass.sum())
    return int(x[0]) + dropped, mass


def _without_far_tails(law: Floats) -> tuple[int, Floats]:
    kept = np.flatnonzero(law > SMALLEST_P * 1e-10)
    return int(kept[0]), law[kept[0] : kept[-1] + 1]


def midranks(values: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """Ranks from 1, tied values sharing their mean, and the size of each group of ties."""
    _, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(sizes) - (sizes - 1) / 2)[group], sizes


def compare_ranks(blocks: Sequence[tuple[Floats, Floats]]) -> Difference:
    """Mann and Whitney's test for one block, and van Elteren's for several.

    The effect is Vargha and Delaney's A: the chance that a value of the first sample exceeds one
    of the second, a tie counting half. Its interval is Wilson's, at DeLong's variance.

    Indicators tie heavily, and then the normal approximation can be wrong by many orders of
    magnitude for samples of unequal size. So the longer sample of a block is cut to the length of
    the shorter, and the continuity correction is half the largest step between adjacent ranks.
    One small block has its exact p where that could matter: for ten values against ten that do
    not overlap, the approximation gives 17 times too much.
    """
    n, superiority, null_variance, variance, step = _rank_blocks(blocks)
    weights = n**2 / (2 * n + 1)
    weights /= weights.sum()
    lead = float(weights @ (superiority - 0.5))
    spread = np.sqrt(weights**2 @ null_variance)
    excess = abs(lead) - (weights * step).max() / 2
    p = 2 * special.ndtr(-excess / spread) if excess > 0 else 1.0
    if len(blocks) == 1 and n[0] <= EXACT_RANKS_UP_TO and p <= 2 * LEVEL:
        p = _permutation_p(*(sample[: int(n[0])] for sample in blocks[0]))
    effect = float(np.clip(0.5 + lead, 0, 1))
    # A(1 − A)/n bounds the variance of any block, and stands in where DeLong's has too little.
    size = 1 / (weights**2 @ (1 / n))
    if n.min() >= 5:
        # Samples that all tie, or never overlap, still leave the doubt of one value in n.
        size = max(size, effect * (1 - effect) / (weights**2 @ np.maximum(variance, 1 / n**2)))
    low, high = wilson(np.array(effect * size), size)
    return Difference(
        effect, float(low), float(high), max(float(p), SMALLEST_P), superiority - 0.5, lead
    )


def _permutation_p(first: Floats, second: Floats) -> float:
    ranks, ties = midranks(np.concatenate([first, second]))
    law, centre = _rank_sum_law(tuple(ties.tolist())), len(first) * (2 * len(first) + 1)
    observed = abs(round(2 * ranks[: len(first)].sum()) - centre)
    return float(law[np.abs(np.arange(len(law)) - centre) >= observed].sum())


@lru_cache(maxsize=256)
def _rank_sum_law(ties: tuple[int, ...]) -> Floats:
    """The law of twice the rank sum of half of the values, drawn at random."""
    doubled = np.repeat(2 * np.cumsum(ties) - np.array(ties) + 1, ties)
    ways = np.zeros((len(doubled) // 2 + 1, doubled.sum() + 1))  # by how many, and by their sum
    ways[0, 0] = 1
    for rank in doubled.tolist():
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    return ways[-1] / ways[-1].sum()


def _rank_blocks(blocks: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, ...]:
    """For each block: n, A, its variance under the null and DeLong's, and its largest step."""
    sizes = np.array([min(map(len, pair)) for pair in blocks])
    values = [
        pair[side][:size] for side in (0, 1) for pair, size in zip(blocks, sizes, strict=True)
    ]
    levels, codes = np.unique(np.concatenate(values), return_inverse=True)
    # Keys that order the blocks first let one sort rank within them all.
    block, n = np.repeat(np.arange(len(blocks)), sizes), sizes.astype(float)
    a, b = np.sort(codes.reshape(2, -1) + block * len(levels))
    starts = np.cumsum(sizes) - sizes

    def placements(own: Floats, other: Floats) -> tuple[Floats, Floats]:
        beaten = (other.searchsorted(own, "left") + other.searchsorted(own, "right")) / 2
        beaten -= starts[block]
        mean = np.bincount(block, beaten) / n
        return mean / n, np.bincount(block, (beaten - mean[block]) ** 2) / n**3

    (superiority, spread_a), (_, spread_b) = placements(a, b), placements(b, a)
    keys, ties = np.unique([a, b], return_counts=True)
    owner, step = keys // len(levels), np.zeros(len(blocks))
    tied = np.bincount(owner, ties.astype(float) ** 3 - ties) / (2 * n * (2 * n - 1))
    np.maximum.at(step, owner[1:], (ties[1:] + ties[:-1]) * (owner[1:] == owner[:-1]))
    null_variance = np.maximum(2 * n + 1 - tied, 0) / (12 * n**2)
    variance = (spread_a + spread_b) / np.maximum(n - 1, 1)
    return n, superiority, null_variance, variance, step / (2 * n**2)


def holm(p: Floats, weights: Floats, total: float) -> Floats:
    """Holm's adjusted p-values, in his weighted form.

    `total` is the weight of the whole family. What `weights` leaves of it belongs to tests that
    were not computed, which count as p = 1; so the data may choose which tests are computed.
    """
    order = np.argsort(p / weights, kind="stable")
    remaining = total - np.cumsum(weights[order]) + weights[order]
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] / weights[order] * remaining)
    return np.minimum(adjusted, 1)


def friedman(values: Floats) -> tuple[Floats, float]:
    """Each column's mean rank within the rows (1 is the least), and Friedman's p, ties allowed."""
    ranks = np.array([midranks(row)[0] for row in values])
    n, k = ranks.shape
    centred = ranks - (k + 1) / 2
    if not centred.any():
        return ranks.mean(axis=0), 1.0
    if k == 2:  # it is the sign test then, and the chi-square law is too lenient on a few rows
        wins, decided = (centred[:, 0] < 0).sum(), np.count_nonzero(centred[:, 0])
        tail = special.bdtr(min(wins, decided - wins), decided, 0.5)
        return ranks.mean(axis=0), min(1.0, 2 * float(tail))
    statistic = (k - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return ranks.sum(axis=0) / n, float(special.chdtrc(k - 1, statistic))


def critical_difference(treatments: int, blocks: int) -> float:
    """How far apart two mean ranks must be for Nemenyi's test (Demšar 2006)."""
    return float(_normal_range(treatments) * np.sqrt(treatments * (treatments + 1) / (12 * blocks)))


@cache
def _normal_range(k: int) -> float:
    """The 95% point of the range of k standard normal values."""
    z, step = np.linspace(-9, 9, 721, retstep=True)
    density = k * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * step
    low, high = 0.0, 20.0
    while high - low > 1e-9:
        middle = (low + high) / 2
        within = density @ (special.ndtr(z) - special.ndtr(z - middle)) ** (k - 1)
        low, high = (middle, high) if within < 1 - LEVEL else (low, middle)
    return low
