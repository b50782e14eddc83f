"""Which options and which settings are ahead: every test of a study, under one Holm correction.

Chains are independent given their instance, and no further. So a test on chains speaks of one
instance, and a test about a family has one observation for each instance. Budgets and sizes are
conditions: options compete under each, and are never pooled across them.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare import statistics as stats
from pipeline.compare.baseline import baseline_arms
from pipeline.compare.contests import Condition, Contest, Sides, Unit, contest
from pipeline.compare.families import choosing, families, size_of
from pipeline.compare.options import BUDGET, UNSET, setting
from pipeline.compare.pairs import Comparison, across_instances, compare_pair, scope_of
from pipeline.compare.rankings import Ranking, rankings
from pipeline.compare.results import Arm, Results, grouped

SETTINGS = "settings"
"""The subject of a contest between whole settings."""
MOST_ARMS_IN_ALL_PAIRS = 400
"""With more, only the leader and the baseline are compared with the others."""
FAMILY_SHARE = 0.5
"""Of the level. Tests over instances get this much, since they have the fewest observations."""


@dataclass
class Comparisons:
    families: list[Contest] = field(default_factory=list)
    """Each axis over the instances of one family and size, where those are enough."""
    axes: list[Contest] = field(default_factory=list)
    """Each axis on each instance."""
    instances: list[Contest] = field(default_factory=list)
    """Whole settings on each instance, where several axes vary."""
    rankings: list[Ranking] = field(default_factory=list)
    shares: dict[str, tuple[float, int]] = field(default_factory=dict)
    """For each kind of test: its share of the level, and how many tests divide that equally."""
    baseline: list[Arm] = field(default_factory=list)
    """The setting that meets every other on each instance, however large the study."""

    @cached_property
    def of_settings(self) -> list[Contest]:
        """On each instance, the contests of whole settings: an axis's, where it alone varies."""
        several = {(each.within.instances, each.within.budget) for each in self.instances}
        alone = [c for c in self.axes if (c.within.instances, c.within.budget) not in several]
        return [*self.instances, *alone]

    @property
    def family(self) -> int:
        """How many tests the correction allows for."""
        return sum(count for _, count in self.shares.values())

    def decisive(self, axis: str, metric: Metric) -> list[Contest]:
        """For each condition, the contest that speaks for it: its family's, or else its own."""
        wide = [c for c in self.families if (c.subject, c.metric) == (axis, metric)]
        covered = {(each, c.within.budget) for c in wide for each in c.within.instances}
        own = [
            c
            for c in self.axes
            if (c.subject, c.metric) == (axis, metric)
            and (c.within.instances[0], c.within.budget) not in covered
        ]
        return wide + own


def instances_needed(tests: int) -> int:
    """With fewer, even a win on every instance could not pass the correction for so many tests."""
    return 1 + int(np.ceil(np.log2(tests / (stats.LEVEL * FAMILY_SHARE))))


@dataclass
class _Field:
    """The entrants on one instance under one budget, and their comparisons on one measure."""

    entrants: dict[str, list[Arm]]
    others: Sequence[str]
    metric: Metric
    baseline: Collection[Arm]

    @cached_property
    def bases(self) -> dict[bool, Sides]:
        """By whether they are exact. Sampling decides only where the exact law is missing."""
        sampled, exact = (
            {
                name: side
                for name, arms in self.entrants.items()
                if (side := {arm: e for arm in arms if (e := estimate(arm, self.metric))})
            }
            for estimate in (Arm.simulated, Arm.exact)
        )
        seen, known = ({arm for side in each.values() for arm in side} for each in (sampled, exact))
        if seen <= known:
            return {True: exact}
        return {False: sampled} if known <= seen else {True: exact, False: sampled}

    def contests(self, subject: str, within: Condition, all_pairs: bool) -> Iterator[Contest]:
        for exact, sides in self.bases.items():
            pair = partial(compare_pair, sides=sides, axes=self.others, metric=self.metric)
            unit: Unit = "exact" if exact else "chain"
            if len(self.bases) > 1:  # neither covers every cell, so each speaks for its own
                part = "exact" if exact else "simulated"
                own = replace(within, place=f"{within.place} ({part} cells only)")
            else:
                own = within
            found = contest(subject, own, self.metric, unit, sides, pair, all_pairs, self.baseline)
            if found:
                yield found

    def compare(self, first: str, second: str) -> Comparison | None:
        usable = (sides for sides in self.bases.values() if first in sides and second in sides)
        made = (compare_pair(first, second, sides, self.others, self.metric) for sides in usable)
        return next(filter(None, made), None)


def compare(results: Results, baseline: str | None = None) -> Comparisons:
    found = Comparisons(baseline=baseline_arms(results, baseline))
    base = set(found.baseline)
    sizes = {arm: size_of(results, arm) for arm in results.arms}
    by_family = families(results, sizes)
    axes = [axis for axis in results.axes if axis not in BUDGET]
    cheap = len(results.arms) <= MOST_ARMS_IN_ALL_PAIRS
    for within, arms in _conditions(results, by_family, sizes):
        by_instance = grouped(arms, lambda arm: arm.instance)
        alone = {
            instance: Condition(
                results.instances[instance], within.budget, (instance,), within.family
            )
            for instance in by_instance
        }
        for axis in (axis for axis in results.varying_among(arms) if axis in axes):
            others = [other for other in axes if other != axis]
            entrants = {each: _entrants(results, own, axis) for each, own in by_instance.items()}
            for metric in metrics.TESTED:
                fields = {each: _Field(own, others, metric, base) for each, own in entrants.items()}
                for instance, own in fields.items():
                    found.axes += own.contests(axis, alone[instance], cheap)
                if metric in metrics.HEADLINE and len(fields) >= instances_needed(1):
                    found.families += _over(axis, within, metric, list(fields.values()), cheap)
        for instance, members in by_instance.items():
            if len(results.varying_among(members)) > 1:
                found.instances += _whole_settings(alone[instance], members, axes, base, cheap)
    found.families = _with_enough_instances(found.families)
    for metric in metrics.HEADLINE:
        found.rankings += rankings(results, by_family, metric)
    _correct(found)
    return found


def _conditions(
    results: Results, by_family: dict[str, list[Arm]], sizes: dict[Arm, float]
) -> Iterator[tuple[Condition, list[Arm]]]:
    """The arms by family, size and budget. Instances from files are one family at any size."""

    def key(arm: Arm) -> tuple[str, str]:
        cell = arm.cells[0]
        size = "" if "problem.file" in choosing(cell) else f" n={sizes[arm]:.0f}"
        limit = next((k for k in reversed(BUDGET) if cell.options.get(k, UNSET) != UNSET), None)
        return size, setting(limit, cell.options[limit]) if limit else ""

    def order(named: tuple[str, str], arms: list[Arm]) -> tuple[float, float]:
        return sizes[arms[0]] * bool(named[0]), arms[0].cells[0].number("steps")

    for family, members in by_family.items():
        groups = grouped(members, key).items()
        for (size, budget), arms in sorted(groups, key=lambda group: order(*group)):
            instances = tuple(dict.fromkeys(arm.instance for arm in arms))
            yield Condition(family + size, budget, instances, family), arms


def _entrants(results: Results, arms: list[Arm], axis: str) -> dict[str, list[Arm]]:
    options = grouped(arms, lambda arm: arm.options.get(axis))
    return {setting(axis, o): options[o] for o in results.options[axis] if o in options}


def _whole_settings(
    within: Condition, arms: list[Arm], axes: Sequence[str], baseline: set[Arm], all_pairs: bool
) -> Iterator[Contest]:
    for metric in metrics.HEADLINE:
        scopes = grouped(arms, partial(scope_of, metric=metric))
        for (_, weights), alike in scopes.items():
            entrants = {arm.describe(axes): [arm] for arm in alike}
            own = replace(within, place=within.place + f" (weights {weights})" * (len(scopes) > 1))
            yield from _Field(entrants, [], metric, baseline).contests(SETTINGS, own, all_pairs)


def _over(
    axis: str, within: Condition, metric: Metric, fields: list[_Field], all_pairs: bool
) -> list[Contest]:
    sides: Sides = {}
    for basis in (basis for each in fields for basis in each.bases.values()):
        for name, side in basis.items():
            sides.setdefault(name, {}).update(side)

    def pair(first: str, second: str) -> Comparison | None:
        each = [c for own in fields if (c := own.compare(first, second))]
        return across_instances(each, metric) if len(each) > 1 else None

    found = contest(axis, within, metric, "instance", sides, pair, all_pairs)
    return [found] if found else []


def _with_enough_instances(contests: list[Contest]) -> list[Contest]:
    """Without those that no result could decide. This looks at sizes, and not at results."""

    def size(each: Contest) -> int:
        return min(comparison.sizes[0] for comparison in each.comparisons)

    while contests:
        least = min(map(size, contests))
        if least >= instances_needed(sum(each.pairs for each in contests)):
            break
        contests = [each for each in contests if size(each) > least]
    return contests


def _correct(found: Comparisons) -> None:
    """The data chose each leader, so every pair counts, computed or not."""
    kinds: dict[str, tuple[Sequence[Comparison | Ranking], int]] = {}
    for name, contests in (
        ("over instances", found.families),
        ("of options on one instance", found.axes),
        ("of whole settings on one instance", found.instances),
    ):
        sampled = [each for each in contests if not each.exact]
        kinds[name] = [c for s in sampled for c in s.comparisons], sum(s.pairs for s in sampled)
    kinds["of ranks"] = found.rankings, len(found.rankings)
    kinds = {name: kind for name, kind in kinds.items() if kind[1]}
    shares = np.ones(len(kinds))
    if found.families and len(kinds) > 1:
        shares[0] = (len(kinds) - 1) * FAMILY_SHARE / (1 - FAMILY_SHARE)
    for (name, (tests, count)), share in zip(kinds.items(), shares / shares.sum(), strict=True):
        found.shares[name] = float(share), count
        for test in tests:
            test.weight = float(share) / count
    every = [test for tests, _ in kinds.values() for test in tests]
    p = np.array([t.p if isinstance(t, Ranking) else t.difference.p for t in every])
    weights = np.array([test.weight for test in every])
    for test, adjusted in zip(every, stats.holm(p, weights, 1.0), strict=True):
        test.adjusted = float(adjusted)
