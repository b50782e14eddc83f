"""One option against another: on an instance from its chains or its law, or over instances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import statistics as stats
from pipeline.compare.results import Arm, Estimate, grouped

EXACT_TIE = 1e-4
"""Exact probabilities this close tie, and so do gaps this close as a share of their largest."""

Block = tuple[list[Estimate], list[Estimate]]


@dataclass
class Comparison:
    """`first` against `second`, in the cells that match in everything else."""

    first: str
    second: str
    difference: stats.Difference
    """Turned so that a positive lead favours `first`. Its blocks are matches, or instances."""
    sizes: tuple[int, int]
    """The chains of each side, or the instances."""
    means: tuple[float, float] | None
    """Only where the values have one meaning."""
    over: tuple[str, ...]
    """Axes that one side alone has, over which that side is averaged."""
    adjusted: float = 1.0
    weight: float = 0.0
    """Its share of the level in Holm's correction."""

    @property
    def clear(self) -> bool:
        return self.adjusted <= stats.LEVEL

    @property
    def winner(self) -> str | None:
        return (self.first if self.difference.lead > 0 else self.second) if self.clear else None

    @property
    def loser(self) -> str | None:
        return (self.second if self.difference.lead > 0 else self.first) if self.clear else None

    def turned(self, metric: Metric) -> "Comparison":
        """The same with its sides exchanged."""
        o, pivot = self.difference, 0 if metric.proportion else 1
        ends = pivot - o.effect, pivot - o.high, pivot - o.low
        return replace(
            self,
            first=self.second,
            second=self.first,
            difference=stats.Difference(*ends, o.p, -o.by_block, -o.lead, o.tested),
            sizes=(self.sizes[1], self.sizes[0]),
            means=self.means and (self.means[1], self.means[0]),
        )


def across_instances(each: Sequence[Comparison], metric: Metric) -> Comparison:
    """From one pair's comparisons on several instances, each of which is one observation."""
    leads = np.array([comparison.difference.lead for comparison in each])
    level, lead = 0.0 if metric.proportion else 0.5, float(leads.mean())
    ends = np.clip(level + np.array(stats.mean_interval(leads)), 2 * level - 1, 1).tolist()
    # The ranks can favour one side while a few large differences pull the mean to the other.
    ranks, _ = stats.midranks(np.abs(leads[leads != 0]))
    agree = lead * (ranks @ np.sign(leads[leads != 0])) > 0
    p = stats.signed_rank_p(leads) if agree else 1.0
    difference = stats.Difference(level + lead, ends[0], ends[1], p, leads, lead)
    over = tuple(dict.fromkeys(axis for comparison in each for axis in comparison.over))
    return Comparison(each[0].first, each[0].second, difference, (len(each),) * 2, None, over)


def scope_of(arm: Arm, metric: Metric) -> tuple[str, str]:
    """Within which a measure's values mean the same."""
    return arm.instance, arm.weights if metric.weighted else ""


def compare_pair(
    first: str,
    second: str,
    sides: dict[str, dict[Arm, Estimate]],
    axes: Sequence[str],
    metric: Metric,
) -> Comparison | None:
    """On one instance. None if no two of their cells match."""
    pair = sides[first], sides[second]
    shared = [a for a in axes if all(any(a in arm.options for arm in side) for side in pair)]
    left, right = (
        grouped(side, lambda arm: (scope_of(arm, metric), *map(arm.options.get, shared)))
        for side in pair
    )
    blocks: list[Block] = []
    scopes, seen = set(), set[str]()
    for key in filter(right.__contains__, left):
        block = (
            independent([pair[0][arm] for arm in left[key]], seen),
            independent([pair[1][arm] for arm in right[key]], seen),
        )
        if all(block):
            blocks.append(block)
            scopes.add(key[0])
    if not blocks:
        return None
    n1, n2 = (sum(_chains(block[side]) for block in blocks) for side in (0, 1))
    m1, m2 = (sum(_mean(block[side]) for block in blocks) / len(blocks) for side in (0, 1))
    difference = _test(blocks, metric) if n1 else _subtract(blocks, metric)
    mixed = [side for block in blocks for side in block if len(side) > 1]
    over = tuple(
        a for a in axes if any(len({e.cells[0].options.get(a) for e in side}) > 1 for side in mixed)
    )
    means = (m1, m2) if len(scopes) == 1 else None
    adjusted = 1.0 if n1 else difference.p
    return Comparison(first, second, difference, (n1, n2), means, over, adjusted)


def independent(estimates: list[Estimate], seen: set[str]) -> list[Estimate]:
    """Those whose chains this comparison has not used yet, on either side."""
    kept = []
    for estimate in estimates:
        if seen.isdisjoint(estimate.streams):
            seen |= estimate.streams
            kept.append(estimate)
    return kept


def _mean(estimates: list[Estimate]) -> float:
    return sum(e.value for e in estimates) / len(estimates)


def _chains(side: list[Estimate]) -> int:
    """Settings that are averaged count equally, however many chains some of them have."""
    return len(side) * min(estimate.n for estimate in side)


def _test(blocks: list[Block], metric: Metric) -> stats.Difference:
    def counts(side: list[Estimate]) -> tuple[int, int]:
        return round(_mean(side) * _chains(side)), _chains(side)

    def values(side: list[Estimate]) -> stats.Floats:
        each = _chains(side) // len(side)
        samples = [e.sample[:each] for e in side if e.sample is not None]
        # Chain by chain in turn, so that a sample cut short still holds every arm.
        return metric.sign * np.column_stack(samples).ravel()

    if metric.proportion:
        return stats.compare_proportions([(*counts(a), *counts(b)) for a, b in blocks])
    return stats.compare_ranks([(values(a), values(b)) for a, b in blocks])


def _subtract(blocks: list[Block], metric: Metric) -> stats.Difference:
    """Exact values need no test: p is 0 where they differ by more than their numerical error.

    Gaps on different instances have no common unit, so their effect is the share of blocks won.
    """
    leads = np.array([metric.sign * (_mean(a) - _mean(b)) for a, b in blocks])
    leads[np.abs(leads) <= [_tolerance(block, metric) for block in blocks]] = 0
    lead = float(leads.mean() if metric.proportion else np.sign(leads).mean() / 2)
    effect = lead if metric.proportion else lead + 0.5
    return stats.Difference(effect, np.nan, np.nan, float(lead == 0), leads, lead)


def _tolerance(block: Block, metric: Metric) -> float:
    """The difference within which the exact values of the two sides tie."""
    sides = [[estimate.cells[0] for estimate in side] for side in block]
    error = EXACT_TIE + sum(max(cell.exact_error for cell in side) for side in sides)
    if metric.proportion:
        return error
    # A gap is a probability times a typical gap. The least of those counts, so that a penalty
    # which one side still meets cannot hide the difference.
    typical = np.fmin.reduce([cell.typical_gap for side in sides for cell in side])
    return np.inf if np.isnan(typical) else error * float(typical)
