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
EXACT_SIGNS_UP_TO = 200
_PERMUTATION_WORK = 2 * 10**7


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
    tested: int | None = None
    """The values of each side that p rests on, if it had to leave some out."""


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
    magnitude for samples of unequal size. So one small block has its exact p where that could
    matter. Otherwise p, but not A, is from the longer sample of each block cut to the length of the
    shorter, and the continuity correction is half the largest step between adjacent ranks.
    """
    n1, n2, superiority, _, variance, _ = ranks = _rank_blocks(blocks)
    weights, lead, p = _van_elteren(ranks)
    few, equal, tested = np.minimum(n1, n2), bool((n1 == n2).all()), None
    small = few[0] <= EXACT_RANKS_UP_TO and 2 * (few[0] * (n1 + n2)[0]) ** 2 <= _PERMUTATION_WORK
    if len(blocks) == 1 and small:
        # For ten values against ten that do not overlap, the approximation is 17 times too much.
        p = _permutation_p(*blocks[0]) if p <= 2 * LEVEL or not equal else p
    elif not equal:
        cut = compare_ranks([(a[: len(b)], b[: len(a)]) for a, b in blocks])
        p, tested = cut.p if cut.lead * lead > 0 else 1.0, int(few.sum())
    effect = float(np.clip(0.5 + lead, 0, 1))
    # A(1 − A)/n bounds the variance of any block, and stands in where DeLong's has too little.
    size = 1 / (weights**2 @ (1 / few))
    if few.min() >= 5:
        # Samples that all tie, or never overlap, still leave the doubt of one value in n.
        size = max(size, effect * (1 - effect) / (weights**2 @ np.maximum(variance, 1 / few**2)))
    low, high = wilson(np.array(effect * size), size)
    p = max(float(p), SMALLEST_P)
    return Difference(effect, float(low), float(high), p, superiority - 0.5, lead, tested)


def _van_elteren(ranks: tuple[Floats, ...]) -> tuple[Floats, float, float]:
    """The blocks' weights, the weighted A − 0.5, and its p by the normal law."""
    n1, n2, superiority, null_variance, _, step = ranks
    weights = n1 * n2 / (n1 + n2 + 1)
    weights /= weights.sum()
    lead = float(weights @ (superiority - 0.5))
    excess = abs(lead) - (weights * step).max() / 2
    if excess <= 0:
        return weights, lead, 1.0
    return weights, lead, float(2 * special.ndtr(-excess / np.sqrt(weights**2 @ null_variance)))


def _permutation_p(first: Floats, second: Floats) -> float:
    fewer, more = sorted((first, second), key=len)
    ranks, ties = midranks(np.concatenate([fewer, more]))
    law = _rank_sum_law(tuple(ties.tolist()), len(fewer))
    return _two_sided(law, round(2 * ranks[: len(fewer)].sum()))


def _two_sided(law: Floats, observed: int) -> float:
    return float(min(1.0, 2 * min(law[: observed + 1].sum(), law[observed:].sum())))


def _doubled_ranks(ties: tuple[int, ...]) -> list[int]:
    return list(np.repeat(2 * np.cumsum(ties) - np.array(ties) + 1, ties).tolist())


@lru_cache(maxsize=256)
def _rank_sum_law(ties: tuple[int, ...], drawn: int) -> Floats:
    """The law of twice the rank sum of so many of the values, drawn at random."""
    doubled = _doubled_ranks(ties)
    ways = np.zeros((drawn + 1, sum(doubled[-drawn:]) + 1))  # by how many, and by their sum
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    return ways[-1] / ways[-1].sum()


def _rank_blocks(blocks: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, ...]:
    """For each block: both sizes, A, its null variance and DeLong's, and its largest step."""
    sizes = np.array([list(map(len, pair)) for pair in blocks]).T
    values = np.concatenate([pair[side] for side in (0, 1) for pair in blocks])
    levels, codes = np.unique(values, return_inverse=True)
    # Keys that order the blocks first let one sort rank within them all.
    owners = [np.repeat(np.arange(len(blocks)), each) for each in sizes]
    parts = np.split(codes, [len(owners[0])])
    keys = [np.sort(part + owner * len(levels)) for part, owner in zip(parts, owners, strict=True)]
    n = sizes.astype(float)

    def placements(own: int, other: int) -> tuple[Floats, Floats]:
        block, place = owners[own], keys[other].searchsorted
        beaten = (place(keys[own], "left") + place(keys[own], "right")) / 2
        beaten = (beaten - (np.cumsum(n[other]) - n[other])[block]) / n[other][block]
        mean = np.bincount(block, beaten) / n[own]
        spread = np.bincount(block, (beaten - mean[block]) ** 2)
        return mean, spread / (n[own] * np.maximum(n[own] - 1, 1))

    (superiority, variance), (_, other_variance) = placements(0, 1), placements(1, 0)
    distinct, ties = np.unique(np.concatenate(keys), return_counts=True)
    owner, step, both = distinct // len(levels), np.zeros(len(blocks)), n.sum(axis=0)
    tied = np.bincount(owner, ties.astype(float) ** 3 - ties) / (both * (both - 1))
    np.maximum.at(step, owner[1:], (ties[1:] + ties[:-1]) * (owner[1:] == owner[:-1]))
    pairs = n.prod(axis=0)
    null_variance = np.maximum(both + 1 - tied, 0) / (12 * pairs)
    # The mean of rounded shares may miss one half, which would read as a lead.
    superiority = np.rint(superiority * 2 * pairs) / (2 * pairs)
    return *n, superiority, null_variance, variance + other_variance, step / (2 * pairs)


def signed_rank_p(differences: Floats) -> float:
    """Wilcoxon's two-sided test that the differences are symmetric about 0. Zeros are dropped."""
    kept = rounded(differences[differences != 0], 30)  # so that rounding breaks no tie
    if not len(kept):
        return 1.0
    ranks, ties = midranks(np.abs(kept))
    observed = ranks[kept > 0].sum()
    if len(kept) <= EXACT_SIGNS_UP_TO:
        p = _two_sided(_signed_rank_law(tuple(ties.tolist())), round(2 * observed))
    else:
        p = 2 * special.ndtr(-abs(observed - ranks.sum() / 2) / np.sqrt(ranks @ ranks / 4))
    return max(float(p), SMALLEST_P)


@lru_cache(maxsize=256)
def _signed_rank_law(ties: tuple[int, ...]) -> Floats:
    """The law of twice the sum of the ranks that a fair coin keeps."""
    doubled = _doubled_ranks(ties)
    law = np.zeros(sum(doubled) + 1)
    law[0] = 1
    for rank in doubled:
        law[rank:] = law[rank:] + law[:-rank]
        law /= 2
    return law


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
