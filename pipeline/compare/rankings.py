"""Friedman's ranks of whole settings: in each family of instances, and over all of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import statistics as stats
from pipeline.compare.options import BUDGET
from pipeline.compare.pairs import independent, scope_of
from pipeline.compare.results import Arm, Results, grouped
from pipeline.folder.plan import MOVES

FEWEST_INSTANCES = 3
EVERY_FAMILY = "every family"


@dataclass
class Ranking:
    """Settings that ran on the same instances, the best first."""

    family: str
    budget: str
    metric: Metric
    labels: list[str]
    arms: list[Arm]
    """One for each label."""
    ranks: stats.Floats
    instances: tuple[str, ...]
    left_out: int
    """The family's other instances, which ran other settings."""
    over: tuple[str, ...]
    """Axes over which a setting's value on an instance is a mean."""
    best_known: bool
    p: float
    adjusted: float = 1.0
    weight: float = 0.0

    @property
    def test(self) -> str:
        """For two settings, Friedman's test is the sign test, and that is computed exactly."""
        return "Friedman's test" if len(self.labels) > 2 else "Sign test"

    @property
    def within(self) -> str:
        return ", ".join(filter(None, [self.family, self.budget]))


def rankings(results: Results, families: dict[str, list[Arm]], metric: Metric) -> Iterator[Ranking]:
    axes = [axis for axis in results.axes if axis not in BUDGET]
    groups = [(family, arms, axes) for family, arms in families.items()]
    if len(families) > 1:  # unlike spaces have no moves in common
        groups.append((EVERY_FAMILY, results.arms, [axis for axis in axes if axis != MOVES]))
    for family, arms, named in groups:
        # A budget that was chosen for each instance does not divide them.
        by_instance = grouped(arms, lambda arm: arm.instance).values()
        several = any(len({arm.describe(BUDGET) for arm in own}) > 1 for own in by_instance)
        budgets = grouped(arms, lambda arm: arm.describe(BUDGET)) if several else {"": arms}
        for budget, members in budgets.items():
            if ranking := _ranking(results, family, budget, members, named, metric):
                yield ranking


def _ranking(
    results: Results, family: str, budget: str, arms: list[Arm], axes: Sequence[str], metric: Metric
) -> Ranking | None:
    """Over the largest complete table of instances and settings."""
    seen: set[str] = set()
    rows: dict[str, dict[str, list[Arm]]] = {}
    for instance, own in grouped(arms, lambda arm: arm.instance).items():
        measured = [arm for arm in own if (e := arm.estimate(metric)) and independent([e], seen)]
        if len({scope_of(arm, metric) for arm in measured}) == 1:
            rows[instance] = grouped(measured, lambda arm: arm.describe(axes))
    if not rows:
        return None
    tables: dict[tuple[str, ...], list[str]] = defaultdict(list)
    shared = tuple(
        name for name in next(iter(rows.values())) if all(name in r for r in rows.values())
    )
    tables[shared] = list(rows)
    for instance, row in rows.items():
        if family != EVERY_FAMILY and set(row) != set(shared):
            tables[tuple(row)].append(instance)
    usable = [t for t in tables.items() if len(t[0]) > 1 and len(t[1]) >= FEWEST_INSTANCES]
    if not usable:
        return None
    labels, instances = max(usable, key=lambda table: len(table[0]) * len(table[1]))
    table = [[rows[instance][label] for label in labels] for instance in instances]
    values = np.array([[-metric.sign * _mean(own, metric) for own in row] for row in table])
    # Values that differ by rounding alone must tie.
    ranks, p = stats.friedman(stats.rounded(values, 30))
    order, entries = np.argsort(ranks, kind="stable"), [own for row in table for own in row]
    return Ranking(
        family,
        budget,
        metric,
        labels=[labels[i] for i in order],
        arms=[table[0][i][0] for i in order],
        ranks=ranks[order],
        instances=tuple(instances),
        left_out=len({arm.instance for arm in arms}) - len(instances),
        over=tuple(
            dict.fromkeys(a for own in entries if own[1:] for a in results.varying_among(own))
        ),
        best_known=any(arm.best_known for own in entries for arm in own),
        p=p,
    )


def _mean(arms: list[Arm], metric: Metric) -> float:
    return sum(e.value for arm in arms if (e := arm.estimate(metric))) / len(arms)
