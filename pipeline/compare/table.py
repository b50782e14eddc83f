"""A study's tests as the rows of comparisons.csv."""

from collections.abc import Iterator
from typing import Any

from pipeline.compare.comparisons import SETTINGS, Comparisons
from pipeline.compare.contests import Contest
from pipeline.compare.pairs import Comparison
from pipeline.folder.comparisons import COLUMNS
from pipeline.folder.spreadsheet import csv_text

Row = dict[str, Any]


def comparisons_csv(found: Comparisons) -> str:
    return csv_text(COLUMNS, ([row.get(name) for name in COLUMNS] for row in _rows(found)))


def name_of_test(contest: Contest, comparison: Comparison) -> str:
    several = len(comparison.difference.by_block) > 1
    if contest.unit != "chain":
        return "exact law" if contest.exact else "Wilcoxon"
    if contest.metric.proportion:
        return "Cochran-Mantel-Haenszel" if several else "Fisher"
    return "van Elteren" if several else "Mann-Whitney"


def _rows(found: Comparisons) -> Iterator[Row]:
    contests = [*found.families, *found.axes, *found.instances]
    for contest in contests:
        yield from (_row(contest, comparison) for comparison in contest.comparisons)
    for ranking in found.rankings:
        yield {
            "axis": SETTINGS,
            "metric": ranking.metric.name,
            "within": ranking.within,
            "unit": "instance",
            "n": len(ranking.instances),
            "p": ranking.p,
            "weight": ranking.weight,
            "p_adjusted": ranking.adjusted,
            "test": "Friedman" if len(ranking.labels) > 2 else "sign",
        }
    # With these, the weights add up to 1.
    rest = sum((c.pairs - len(c.comparisons)) * c.comparisons[0].weight for c in contests)
    if rest:
        yield {"p": 1, "weight": rest, "p_adjusted": 1, "test": "pairs not computed"}


def _row(contest: Contest, comparison: Comparison) -> Row:
    def value(name: str | None) -> str | None:
        return name and contest.entrants[name][0].options.get(contest.subject, name)

    difference, (n_a, n_b) = comparison.difference, comparison.sizes
    blocks = len(difference.by_block)
    row = {
        "axis": contest.subject,
        "a": value(comparison.first),
        "b": value(comparison.second),
        "metric": contest.metric.name,
        "within": contest.within.label,
        "unit": contest.unit,
        "n": n_a + n_b if contest.unit == "chain" else blocks,
        "effect": difference.effect,
        "winner": value(comparison.winner),
        "test": name_of_test(contest, comparison),
        "matches": None if contest.unit == "instance" else blocks,
    }
    if not contest.exact:
        row |= {"low": difference.low, "high": difference.high, "n_a": n_a, "n_b": n_b}
        row |= {"p": difference.p, "weight": comparison.weight, "p_adjusted": comparison.adjusted}
    return row
