"""Which options and which cells are ahead: every test of a report, under one Holm correction."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare import statistics as stats
from pipeline.compare.options import setting
from pipeline.compare.results import Arm, Estimate, Results, grouped

ALL_PAIRS_UP_TO = 8
MOST_ARMS_IN_ALL_PAIRS = 400
"""With more options, or more arms, only the leader is compared with the others."""
EXACT_TIE = 1e-4
"""Exact probabilities this close tie, and so do gaps this close as a share of their largest."""

Block = tuple[list[Estimate], list[Estimate]]


@dataclass
class Comparison:
    """`first` against `second`, in the cells that match in everything else."""

    first: str
    second: str
    difference: stats.Difference
    """Turned so that a positive lead favours `first`."""
    sizes: tuple[int, int]
    means: tuple[float, float] | None
    """Only where one instance is involved."""
    over: tuple[str, ...]
    """Axes that one side alone has, over which that side is averaged."""
    adjusted: float = 1.0
    tested: int | None = None
    """The chains of each side that a rank test used, if it had to leave some out."""

    @property
    def clear(self) -> bool:
        return self.adjusted <= stats.LEVEL


@dataclass
class Contest:
    """The options of an axis, or the arms on an instance, on one measure."""

    subject: str
    metric: Metric
    exact: bool
    entrants: dict[str, list[Arm]]
    leader: str
    comparisons: list[Comparison]

    @property
    def best_known(self) -> bool:
        return any(arm.best_known for arms in self.entrants.values() for arm in arms)

    @property
    def pairs(self) -> int:
        return len(self.entrants) * (len(self.entrants) - 1) // 2

    @property
    def rivals(self) -> list[Comparison]:
        """The leader against each of the others, the nearest first."""
        own = [c for c in self.comparisons if c.first == self.leader]
        return sorted(own, key=lambda c: c.difference.lead)

    @property
    def beaten(self) -> list[Comparison]:
        return [c for c in self.rivals if c.clear and c.difference.lead > 0]

    @property
    def won(self) -> bool:
        return len(self.beaten) == len(self.entrants) - 1


@dataclass
class Ranking:
    """Friedman's ranks of the settings that ran on the same instances, the best first."""

    metric: Metric
    arms: list[Arm]
    ranks: stats.Floats
    instances: int
    best_known: bool
    p: float
    adjusted: float = 1.0


@dataclass
class Comparisons:
    axes: list[Contest] = field(default_factory=list)
    instances: list[Contest] = field(default_factory=list)
    rankings: list[Ranking] = field(default_factory=list)
    family: int = 0
    """How many tests the correction allows for."""


def compare(results: Results) -> Comparisons:
    found = Comparisons()
    bases = [(m, False) for m in metrics.TESTED] + [(m, True) for m in metrics.TESTED if m.exact]
    for axis in results.axes:
        users = [arm for arm in results.arms if axis in arm.options]
        options = grouped(users, lambda arm: arm.options[axis])  # noqa: B023
        entrants = {setting(axis, o): options[o] for o in results.options[axis] if o in options}
        others = [a for a in results.axes if a != axis]
        cheap = len(users) <= MOST_ARMS_IN_ALL_PAIRS
        contests = (_contest(axis, entrants, others, m, exact, cheap) for m, exact in bases)
        found.axes += filter(None, contests)
    if len(results.axes) > 1 or len(results.by_instance) > 1:
        for instance, arms in results.by_instance.items():
            found.instances += _instance_contests(instance, arms)
    found.rankings += filter(None, (_ranking(results, m) for m in metrics.HEADLINE))
    _correct(found)
    return found


def _instance_contests(instance: str, arms: list[Arm]) -> list[Contest]:
    found = []
    for metric in metrics.HEADLINE:
        for alike in grouped(arms, lambda arm: _scope(arm, metric)).values():  # noqa: B023
            entrants = {arm.label: [arm] for arm in alike}
            # Sampling decides only where the exact law is missing, and the other way round.
            sampled = any(arm.simulated(metric) and not arm.exact(metric) for arm in alike)
            exact = not sampled or any(a.exact(metric) and not a.simulated(metric) for a in alike)
            for basis in [False] * sampled + [True] * exact:
                found.append(_contest(instance, entrants, [], metric, basis, all_pairs=False))
    return [contest for contest in found if contest]


def _contest(
    subject: str,
    entrants: dict[str, list[Arm]],
    axes: Sequence[str],
    metric: Metric,
    exact: bool,
    all_pairs: bool,
) -> Contest | None:
    estimate = Arm.exact if exact else Arm.simulated
    sides = {
        name: {arm: e for arm in arms if (e := estimate(arm, metric))}
        for name, arms in entrants.items()
    }
    sides = {name: side for name, side in sides.items() if side}
    if len(sides) < 2:
        return None
    order = _by_standing(sides, metric)
    pairs = list(combinations(order, 2)) if len(order) <= ALL_PAIRS_UP_TO and all_pairs else []
    made = [c for a, b in pairs if (c := _compare(a, b, sides, axes, metric))]
    for name in [] if pairs else order[:ALL_PAIRS_UP_TO]:
        made = [c for b in order if b != name and (c := _compare(name, b, sides, axes, metric))]
        if made:
            break
    if not made:
        return None
    # An option that matches no other takes no part, whatever the results.
    met = {name for c in made for name in (c.first, c.second)} if pairs else set(order)
    leader = _unbeaten(made, [name for name in order if name in met]) if pairs else made[0].first
    made = [_reversed(c, metric) if c.second == leader else c for c in made]
    entered = {name: list(side) for name, side in sides.items() if name in met}
    return Contest(subject, metric, exact, entered, leader, made)


def _by_standing(sides: dict[str, dict[Arm, Estimate]], metric: Metric) -> list[str]:
    """The best first, by mean percentile within each instance."""
    entries = [(name, arm, e.value) for name, side in sides.items() for arm, e in side.items()]
    percentiles = defaultdict(list)
    for rivals in grouped(entries, lambda e: _scope(e[1], metric)).values():
        ranks, _ = stats.midranks(np.array([metric.sign * value for _, _, value in rivals]))
        for (name, _, _), rank in zip(rivals, ranks.tolist(), strict=True):
            percentiles[name].append(rank / (len(rivals) + 1))
    return sorted(sides, key=lambda name: -sum(percentiles[name]) / len(percentiles[name]))


def _unbeaten(made: list[Comparison], order: list[str]) -> str:
    """The option whose worst matched comparison is the least bad."""

    def worst(name: str) -> float:
        own = [c for c in made if name in (c.first, c.second)]
        return min(c.difference.lead * (1 if c.first == name else -1) for c in own)

    return max(order, key=worst)


def _scope(arm: Arm, metric: Metric) -> tuple[str, str]:
    """Within which a measure's values mean the same."""
    return arm.instance, arm.weights if metric.weighted else ""


def _compare(
    first: str,
    second: str,
    sides: dict[str, dict[Arm, Estimate]],
    axes: Sequence[str],
    metric: Metric,
) -> Comparison | None:
    pair = sides[first], sides[second]
    shared = [a for a in axes if all(any(a in arm.options for arm in side) for side in pair)]
    left, right = (
        grouped(side, lambda arm: (_scope(arm, metric), *map(arm.options.get, shared)))
        for side in pair
    )
    matched: dict[tuple[object, ...], Block] = {}
    scopes, seen = set(), set[str]()
    # Imported runs are one sample under every budget, so the largest is the one to use them.
    keys = filter(right.__contains__, left)
    for key in sorted(keys, key=lambda key: -np.nan_to_num(left[key][0].cells[0].number("steps"))):
        block = (
            _independent([pair[0][arm] for arm in left[key]], seen),
            _independent([pair[1][arm] for arm in right[key]], seen),
        )
        if all(block):
            matched[key] = block
            scopes.add(key[0])
    blocks = [matched[key] for key in left if key in matched]
    if not blocks:
        return None
    n1, n2 = (sum(e.n for block in blocks for e in block[side]) for side in (0, 1))
    m1, m2 = (sum(_mean(block[side]) for block in blocks) / len(blocks) for side in (0, 1))
    difference = _test(blocks, metric) if n1 else _subtract(blocks, metric)
    mixed = [side for block in blocks for side in block if len(side) > 1]
    over = tuple(
        a for a in axes if any(len({e.cells[0].options.get(a) for e in side}) > 1 for side in mixed)
    )
    means = (m1, m2) if len(scopes) == 1 else None
    each = sum(min(sum(e.n for e in side) for side in block) for block in blocks)
    tested = each if not metric.proportion and each < max(n1, n2) else None
    adjusted = 1.0 if n1 else difference.p
    return Comparison(first, second, difference, (n1, n2), means, over, adjusted, tested)


def _independent(estimates: list[Estimate], seen: set[str]) -> list[Estimate]:
    """Those whose chains this comparison has not used yet, on either side."""
    kept = []
    for estimate in estimates:
        if seen.isdisjoint(estimate.streams):
            seen |= estimate.streams
            kept.append(estimate)
    return kept


def _mean(estimates: list[Estimate]) -> float:
    return sum(e.value for e in estimates) / len(estimates)


def _test(blocks: list[Block], metric: Metric) -> stats.Difference:
    def counts(side: list[Estimate]) -> tuple[int, int]:
        return sum(round(e.value * e.n) for e in side), sum(e.n for e in side)

    def values(side: list[Estimate]) -> stats.Floats:
        samples = [e.sample for e in side if e.sample is not None]
        if len(samples) == 1:
            return metric.sign * samples[0]
        # Chain by chain in turn, so that a sample cut short still holds every arm.
        turn = np.concatenate([np.arange(len(sample)) for sample in samples])
        return metric.sign * np.concatenate(samples)[np.argsort(turn, kind="stable")]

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


def _reversed(c: Comparison, metric: Metric) -> Comparison:
    o, pivot = c.difference, 0 if metric.proportion else 1
    turned = stats.Difference(
        pivot - o.effect, pivot - o.high, pivot - o.low, o.p, -o.by_block, -o.lead
    )
    means = c.means and (c.means[1], c.means[0])
    return Comparison(c.second, c.first, turned, c.sizes[::-1], means, c.over, c.adjusted, c.tested)


def _ranking(results: Results, metric: Metric) -> Ranking | None:
    """Over the largest complete table of instances and settings."""
    tables: dict[tuple[str, ...], list[dict[Arm, Estimate]]] = defaultdict(list)
    seen: set[str] = set()
    for arms in results.by_instance.values():
        row = {a: e for a in arms if (e := a.estimate(metric)) and _independent([e], seen)}
        if len(row) > 1 and len({_scope(arm, metric) for arm in row}) == 1:
            tables[tuple(arm.label for arm in row)].append(row)
    rows = max(tables.values(), key=lambda t: (len(t) > 2, len(t) * len(t[0])), default=[])
    if len(rows) < 3:
        return None
    values = np.array([[-metric.sign * e.value for e in row.values()] for row in rows])
    # Values that differ by rounding alone must tie.
    ranks, p = stats.friedman(stats.rounded(values, 30))
    order, first = np.argsort(ranks, kind="stable"), list(rows[0])
    best_known = any(arm.best_known for row in rows for arm in row)
    return Ranking(metric, [first[i] for i in order], ranks[order], len(rows), best_known, p)


def _correct(found: Comparisons) -> None:
    """Axes, instances and rankings share the level equally, however many tests each holds.

    The data chose each leader, so every pair counts in the family, computed or not.
    """
    kinds: list[tuple[Sequence[Comparison | Ranking], int]] = [
        (found.rankings, len(found.rankings))
    ]
    for contests in (found.axes, found.instances):
        sampled = [contest for contest in contests if not contest.exact]
        kinds.append(([c for s in sampled for c in s.comparisons], sum(s.pairs for s in sampled)))
    kinds = [(tests, size) for tests, size in kinds if size]
    family = [test for tests, _ in kinds for test in tests]
    p = np.array([t.p if isinstance(t, Ranking) else t.difference.p for t in family])
    weights = np.array([1 / size for tests, size in kinds for _ in tests])
    for test, adjusted in zip(family, stats.holm(p, weights, len(kinds)), strict=True):
        test.adjusted = float(adjusted)
    found.family = sum(size for _, size in kinds)
