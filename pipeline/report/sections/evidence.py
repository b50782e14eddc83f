"""The tests behind the findings, as tables and critical-difference diagrams."""

from typing import Any

import numpy as np

from pipeline.compare.comparisons import Comparisons
from pipeline.compare.contests import Contest
from pipeline.compare.metrics import HEADLINE
from pipeline.compare.options import BUDGET
from pipeline.compare.pairs import Comparison
from pipeline.compare.rankings import Ranking
from pipeline.compare.results import cell_ids, grouped
from pipeline.compare.statistics import LEVEL, SMALLEST_P, critical_difference
from pipeline.report.figure import (
    Axis,
    Block,
    Figure,
    Label,
    Panel,
    Section,
    Series,
    Table,
    TableEntry,
    Tabs,
)
from pipeline.report.limits import EXPORT_HAS_ALL, first_rows
from pipeline.report.sections.findings import (
    leading_estimate,
    ranking_limits,
    standing,
    with_uncertainty,
)
from pipeline.report.styled import StyledResults
from pipeline.wording import counted, interval, listing, number, p_value, shorten

MOST_RANKED = 40
MOST_RANKINGS = 6
MOST_ROWS = 1500

METHOD = (
    "Options are compared on one instance and under one budget, in cells that match in everything "
    "else. P(X_k ∈ P*) has Fisher's exact test, stratified where there are several matches; its "
    "effect is the difference in probability. The gap and the indicators have the Mann–Whitney "
    "test, stratified as van Elteren's; its effect A is the chance that a chain of the first does "
    "better than one of the second, so 0.5 is no difference. Seeds are pooled, and cells that "
    "share chains count once. Where the exact law covers every cell, its values are compared as "
    "they are, beyond their numerical error. Over a family, each instance's effect is one "
    "observation in Wilcoxon's signed-rank test. comparisons.csv has every test."
)


def statistics_section(results: StyledResults, comparisons: Comparisons) -> Section:
    blocks: list[Block] = []
    if comparisons.axes or comparisons.instances:
        blocks.append(METHOD)
    best = [contest for contest in comparisons.of_settings if contest.metric in HEADLINE]
    if comparisons.instances or len(best) > len({contest.metric for contest in best}):
        blocks.append(_best_table(results, best))
    if comparisons.rankings:
        blocks += _diagrams(results, comparisons.rankings)
    if comparisons.families:
        blocks.append(_test_table(results, "tests-families", comparisons.families))
    if comparisons.axes:
        blocks.append(_test_table(results, "tests", comparisons.axes))
    return Section("statistics", "Statistics", blocks)


def correction(comparisons: Comparisons) -> str:
    if not comparisons.family:
        return ""
    shares = [
        f"{share:.0%} to {counted(count, 'test')} {kind}"
        for kind, (share, count) in comparisons.shares.items()
    ]
    method = f"Holm's method for {counted(comparisons.family, 'test')}"
    if len(shares) > 1:
        method = f"Holm's weighted method, which gives {listing(shares)}, in equal parts"
    return (
        f"Each p is adjusted by {method}. If nothing truly differs, the chance that any test names "
        f"a winner is at most {LEVEL:.0%}. Intervals are not adjusted. A is the chance that a "
        "chain of one option does better than one of the other, a tie counting half."
    )


def _diagrams(results: StyledResults, rankings: list[Ranking]) -> list[Block]:
    groups = list(grouped(rankings, lambda ranking: ranking.within).values())
    blocks: list[Block] = []
    kept = groups if results.whole else groups[-MOST_RANKINGS:]
    for place, own in enumerate(kept):
        own.sort(key=lambda ranking: ranking.metric != results.primary)
        blocks.append(
            Tabs([_diagram(results, each, f"-{place + 1}" * bool(place)) for each in own])
        )
    if absent := [own[0].within for own in groups[: len(groups) - len(kept)]]:
        named = listing([f"({within})" for within in absent], 12)
        blocks.append(
            f"To keep the page small, these rankings are left out: {named}. {EXPORT_HAS_ALL}"
        )
    return blocks


def _best_table(results: StyledResults, contests: list[Contest]) -> Table:
    rows: list[list[Any]] = []
    for contest in contests:
        estimate = leading_estimate(contest)
        value = TableEntry(with_uncertainty(estimate, contest.metric), estimate.value)
        where, title = contest.within.label, contest.metric.title(contest.best_known)
        rows.append([where, title, contest.leader, value, standing(contest)])
    header = ["instance and budget", "measure", "best seen", "value", "standing"]
    caption = "A setting that is not clearly ahead of another may be the best seen by chance."
    title = "The best setting on each instance"
    cells = [cell_ids(contest.arms) for contest in contests]
    table = Table("best-settings", title, caption, header, rows, len(rows) > 12, cells)
    return first_rows(results, table, MOST_ROWS)


def _p(p: float) -> TableEntry:
    return TableEntry(f"< {number(1e-12)}" if p < 1e-12 else number(p, 2), max(p, SMALLEST_P))


def _test_row(contest: Contest, comparison: Comparison) -> list[Any]:
    found, metric = comparison.difference, contest.metric
    kind = "difference" if metric.proportion else "share won" if contest.exact else "A"
    sampled = [
        interval(found.low, found.high) if not contest.exact else "exact",
        *([None, None] if contest.exact else [_p(found.p), _p(comparison.adjusted)]),
    ]
    return [
        contest.subject,
        contest.within.label,
        metric.title(contest.best_known),
        comparison.first,
        comparison.second,
        len(found.by_block),
        kind,
        found.effect,
        *sampled,
        comparison.winner or ("neither" if contest.exact else "no clear difference"),
    ]


def _test_table(results: StyledResults, key: str, contests: list[Contest]) -> Table:
    tests = [(contest, c) for contest in contests for c in contest.comparisons]
    rows = [_test_row(contest, comparison) for contest, comparison in tests]
    wide = contests[0].unit == "instance"
    where, blocks = ("over instances", "instances") if wide else ("on each instance", "matches")
    header = ["axis", "within", "measure", "first", "second", blocks, "effect", "size"]
    header += ["95% interval", "p", "adjusted p", "ahead"]
    caption = "comparisons.csv has each test's weight in the correction."
    cells = [cell_ids([*own.entrants[c.first], *own.entrants[c.second]]) for own, c in tests]
    title = f"Options compared in pairs, {where}"
    table = Table(key, title, caption, header, rows, len(rows) > 12, cells)
    return first_rows(results, table, MOST_ROWS)


def cliques(ranks: np.ndarray, difference: float) -> list[tuple[int, int]]:
    """The longest runs of sorted ranks that lie within the critical difference."""
    ends = np.searchsorted(ranks, ranks + difference, side="right") - 1
    return [(i, int(e)) for i, e in enumerate(ends) if e > i and (i == 0 or e > ends[i - 1])]


def _diagram(results: StyledResults, ranking: Ranking, suffix: str) -> Figure:
    """Demšar's diagram: each setting hangs from its mean rank, and bars join those level."""
    total, metric = len(ranking.arms), ranking.metric
    difference = critical_difference(total, len(ranking.instances))
    ranks, arms = ranking.ranks[:MOST_RANKED], ranking.arms[:MOST_RANKED]
    # Nemenyi's test applies only once Friedman's has found a difference.
    bars = cliques(ranks, difference) if ranking.adjusted <= LEVEL else [(0, len(ranks) - 1)]
    half, base = (len(arms) + 1) // 2, 0.45 * len(bars) + 1.1
    color_axis, series, labels = results.color_axis(ranking.arms), [], []
    names = [shorten(label, 48) for label in ranking.labels]
    names = names if len(set(names)) == len(names) else ranking.labels
    for i, (arm, rank) in enumerate(zip(arms, ranks.tolist(), strict=True)):
        left = i < half
        edge, height = (1, base + i) if left else (total, base + len(arms) - 1 - i)
        line = Series([rank, rank, edge], [0, height, height], name=ranking.labels[i], width=1.3)
        line.color, line.notes = results.color(arm, color_axis), [f"mean rank {rank:.2f}"]
        series.append(line)
        text = f"{names[i]} ({rank:.2f})"
        labels.append(Label(edge, height, text, "end" if left else "start"))
    margin = 0.008 * (total - 1)
    for row, (first, last) in enumerate(bars):
        ends = [max(1, ranks[first] - margin), min(total, ranks[last] + margin)]
        series.append(Series(ends, [0.45 * (row + 1)] * 2, name="not told apart", width=3.5))
    top = base + half + 0.2
    if difference <= total - 1:
        series.append(Series([1, 1 + difference], [top, top], name="CD", marker="square", size=4))
        labels.append(Label(1, top, f"critical difference {difference:.2f}", "end"))
    x = Axis("mean rank (1 is best)", limits=(1, total))
    x.ticks = list(range(1, total + 1)) if total <= 16 else None
    y = Axis(limits=(0, top + 0.5), hidden=True)
    title = f"Ranks on {metric.title(ranking.best_known)}: {ranking.within}"
    joined = f"A bar joins settings that Nemenyi's test at {LEVEL:.0%} does not tell apart"
    if ranking.adjusted > LEVEL:
        joined = "That is no clear difference, so one bar joins all, however far apart"
    caption = (
        f"{counted(total, 'setting')} ranked within each of {len(ranking.instances)} instances. "
        f"{ranking.test}: {p_value(ranking.p)}, and adjusted, {p_value(ranking.adjusted)}. "
        f"{joined}; the critical difference is {difference:.2f}."
    )
    caption += ranking_limits(ranking)
    if total > len(arms):
        caption += f" The best {len(arms)} of the {total:,} are drawn."
    # An exported file has no title, and is named only by its place among the rankings.
    panel = Panel(title * results.whole, x, y, series, labels=labels, rows=round(top) + 1)
    own = (arm for instance in ranking.instances for arm in results.by_instance[instance])
    panel.cells = cell_ids(arm for arm in own if ranking.budget in ("", arm.describe(BUDGET)))
    return Figure(f"ranks-{metric.name}{suffix}", title, caption, [panel], 1, tab=metric.label)
