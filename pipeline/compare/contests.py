"""Several options on one measure, under one condition: who leads, and against whom clearly."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import statistics as stats
from pipeline.compare.pairs import Comparison, scope_of
from pipeline.compare.results import Arm, Estimate, grouped

ALL_PAIRS_UP_TO = 24

Unit = Literal["instance", "chain", "exact"]
Sides = dict[str, dict[Arm, Estimate]]


@dataclass(frozen=True)
class Condition:
    """What is held fixed while options compete: an instance or a family, and a budget."""

    place: str
    budget: str
    instances: tuple[str, ...]
    family: str
    """Without the size."""

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.place, self.budget]))


@dataclass
class Contest:
    """The options of an axis, or whole settings."""

    subject: str
    within: Condition
    metric: Metric
    unit: Unit
    """What one observation is."""
    entrants: dict[str, list[Arm]]
    leader: str
    comparisons: list[Comparison]
    all_pairs: bool
    """Whether every pair was tried, and not only those of the leader and the baseline."""

    @property
    def exact(self) -> bool:
        return self.unit == "exact"

    @property
    def arms(self) -> list[Arm]:
        return [arm for arms in self.entrants.values() for arm in arms]

    @property
    def best_known(self) -> bool:
        return any(arm.best_known for arm in self.arms)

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

    @property
    def trailing(self) -> list[str]:
        """Those that some other entrant clearly beats."""
        losers = {comparison.loser for comparison in self.comparisons}
        return [name for name in self.entrants if name in losers]


def contest(
    subject: str,
    within: Condition,
    metric: Metric,
    unit: Unit,
    sides: Sides,
    compare: Callable[[str, str], Comparison | None],
    all_pairs: bool,
    baseline: Collection[Arm] = (),
) -> Contest | None:
    """Without `all_pairs`, or with many entrants, only the leader and the baseline meet all."""
    if len(sides) < 2:
        return None
    order = _by_standing(sides, metric)
    pairs = list(combinations(order, 2)) if len(order) <= ALL_PAIRS_UP_TO and all_pairs else []
    made = [c for a, b in pairs if (c := compare(a, b))]
    for name in [] if pairs else order[:ALL_PAIRS_UP_TO]:
        if made := [c for b in order if b != name and (c := compare(name, b))]:
            break
    if not made:
        return None
    # An option that matches no other takes no part, whatever the results.
    met = {name for c in made for name in (c.first, c.second)} if pairs else set(order)
    leader = _unbeaten(made, [name for name in order if name in met]) if pairs else made[0].first
    for name in [] if pairs else (name for name in order if name != leader):
        if len(sides[name]) == 1 and next(iter(sides[name])) in baseline:
            made += [c for b in order if b not in (name, leader) and (c := compare(name, b))]
    made = [c.turned(metric) if c.second == leader else c for c in made]
    entered = {name: list(side) for name, side in sides.items() if name in met}
    return Contest(subject, within, metric, unit, entered, leader, made, bool(pairs))


def _by_standing(sides: Sides, metric: Metric) -> list[str]:
    """The best first, by mean percentile within each instance."""
    entries = [(name, arm, e.value) for name, side in sides.items() for arm, e in side.items()]
    percentiles = defaultdict(list)
    for rivals in grouped(entries, lambda e: scope_of(e[1], metric)).values():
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
