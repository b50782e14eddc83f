"""The comparisons, in plain sentences."""

from dataclasses import dataclass, field

import numpy as np

from mosa_core.scoring.metric import Metric
from mosa_core.scoring.metrics.gap import GAP
from pipeline.compare import metrics
from pipeline.compare.comparisons import Comparisons, instances_needed
from pipeline.compare.contests import Contest
from pipeline.compare.families import choosing
from pipeline.compare.options import BUDGET, SIZE, setting
from pipeline.compare.rankings import Ranking
from pipeline.compare.results import Arm, Estimate, grouped
from pipeline.compare.statistics import LEVEL
from pipeline.report.sections.conditions import MEASURES, name_cases, scope, summary, what_changes
from pipeline.report.sections.sentences import sentence, verdict
from pipeline.report.styled import StyledResults
from pipeline.wording import capital, counted, interval, listing, number, p_value

MOST_INSTANCES = 6
"""Past these, the best setting on each is left to the table."""
MOST_CONDITIONS = 4
FEW = 8
SPARE_INSTANCES = 8
"""Beyond the fewest that could decide, so that an option need not win on every one."""


@dataclass
class Finding:
    headline: str
    details: list[str] = field(default_factory=list)
    winners: list[str] = field(default_factory=list)
    """Whatever the finding says is ahead of something else."""


def findings(results: StyledResults, comparisons: Comparisons) -> list[Finding]:
    shown = sorted(metrics.HEADLINE, key=lambda metric: metric != results.primary)
    found, spoken = [], []
    for axis in results.axes:
        if by_metric := [own for metric in shown if (own := comparisons.decisive(axis, metric))]:
            found.append(_axis_finding(results, axis, by_metric))
            spoken += [contest for own in by_metric for contest in own]
    if found:
        found[-1].details += _few_instances(comparisons, spoken)
    whole = [c for c in comparisons.instances if c.metric == results.primary]
    tested = {frozenset(contest.within.instances) for contest in comparisons.families}
    # For the instances of a family, the ranks name the best setting.
    alone = [c for c in whole if not any(c.within.instances[0] in family for family in tested)]
    if alone:
        found.append(_instance_finding(alone))
    for ranked in grouped(comparisons.rankings, lambda ranking: ranking.within).values():
        ranked.sort(key=lambda ranking: ranking.metric != results.primary)
        first, clear = ranked[0], [ranking for ranking in ranked if ranking.adjusted <= LEVEL]
        said = frozenset(first.instances) in tested and not whole
        shown_by_pairs = {
            c.metric
            for c in comparisons.families
            if c.trailing and set(c.within.instances) == set(first.instances)
            if first.budget in ("", c.within.budget)
        }
        if clear and not (said and {each.metric for each in clear} <= shown_by_pairs):
            found.append(_rank_finding(clear, [each for each in ranked if each.adjusted > LEVEL]))
        # Friedman's test counts each instance once, so on a few its silence says nothing.
        elif first.metric == results.primary and len(first.instances) >= FEW and not said:
            found.append(_no_rank_finding(ranked))
    if not found:
        found = [_description(results, arm) for arm in _described(results)]
    return found


def _described(results: StyledResults) -> list[Arm]:
    """All if they are few, and otherwise each at its largest budget."""
    if len(results.arms) <= MOST_INSTANCES:
        return results.arms
    axes = [axis for axis in results.axes if axis not in BUDGET]
    ladders = grouped(results.arms, lambda arm: (arm.instance, arm.describe(axes))).values()
    longest = [max(arms, key=lambda arm: arm.cells[0].number("steps")) for arms in ladders]
    return longest[:MOST_INSTANCES]


def with_uncertainty(estimate: Estimate, metric: Metric) -> str:
    if estimate.n == 0:
        return f"{number(estimate.value, 4)} (exact)"
    low, high = estimate.interval
    if np.isnan(low):
        return f"{number(estimate.value)} (one chain)"
    if low == high:
        return f"{number(estimate.value)} (all {counted(estimate.n, 'chain')})"
    span = interval(max(low, metric.limits[0]), min(high, metric.limits[1]))
    return f"{number(estimate.value)} (95% interval {span})"


def _description(results: StyledResults, arm: Arm) -> Finding:
    """Where there is nothing to compare, what was measured."""
    lines = []
    for metric in dict.fromkeys([*metrics.HEADLINE, *metrics.SUMMARISED]):
        if estimate := arm.estimate(metric):
            line = f"{metric.title(arm.best_known)} ends at {with_uncertainty(estimate, metric)}"
            if estimate.n and (exact := arm.exact(metric)):
                line += f"; the exact law gives {number(exact.value, 4)}"
            lines.append(line + ".")
    if (points := arm.cells[0].number("elite_size")) > 0:
        # Without a single X_k, the front is the result.
        place = len(lines) if arm.estimate(GAP) else 0
        run = " of the first cell" if len(arm.cells) > 1 else ""
        lines.insert(place, f"the elite set{run} holds {counted(int(points), 'point')}.")
    where = ", ".join(filter(None, [results.instances[arm.instance], arm.describe(results.axes)]))
    if not lines:
        return Finding(f"On {where}, nothing was measured.")
    return Finding(f"On {where}, {lines[0]}", [capital(line) for line in lines[1:]])


def _axis_finding(results: StyledResults, axis: str, by_metric: list[list[Contest]]) -> Finding:
    """`by_metric` has, for each measure, a contest for each condition."""
    every = [contest for own in by_metric for contest in own]
    details = []
    for own in by_metric:
        title = capital(own[0].metric.title(any(contest.best_known for contest in own)))
        missing = _absences(results, axis, own)
        if len(own) == 1:
            details.append(f"{title}{name_cases(own, every)}: {sentence(own[0])}{missing}")
        elif own is by_metric[0] and len(own) <= MOST_CONDITIONS:
            details += [f"{title}{name_cases([c], every)}: {sentence(c)}" for c in own]
            details[-1] += missing
        else:
            parts = [text + name_cases(same, own) for text, same in grouped(own, verdict).items()]
            rest = "; the table under Statistics has the rest" * (len(parts) > MOST_CONDITIONS)
            details.append(f"{title}: {'; '.join(parts[:MOST_CONDITIONS])}{rest}.{missing}")
    chains = [min(c.sizes) for s in every if s.unit == "chain" for c in s.rivals]
    if chains and max(chains) < FEW:
        details.append("So few repetitions can hardly decide: raise chains, or sweep seed.")
    summaries = grouped(by_metric, summary)
    clauses = [
        form.replace(MEASURES, listing([own[0].metric.label for own in same]))
        for form, same in summaries.items()
    ]
    against = " (against best_known)" if any(c.best_known for c in every) else ""
    winners = [contest.leader for contest in every if contest.beaten]
    return Finding(f"{axis}, {scope(every)}: {'; '.join(clauses)}{against}.", details, winners)


def _absences(results: StyledResults, axis: str, contests: list[Contest]) -> str:
    """The options that took no part, or not under every condition."""
    names = [setting(axis, value) for value in results.options[axis]]
    taken = {name: sum(name in contest.entrants for contest in contests) for name in names}
    parts = [
        f"{listing(same)} in {f'only {count} of the {len(contests)} cases' if count else 'none'}"
        for count, same in grouped(names, taken.__getitem__).items()
        if count < len(contests)
    ]
    if len(contests) == 1 and parts:
        return f" Not in this comparison: {listing([name for name in names if not taken[name]])}."
    return f" Compared: {'; '.join(parts)}." if parts else ""


def _few_instances(comparisons: Comparisons, contests: list[Contest]) -> list[str]:
    """Advice, if a finding is about single instances of a problem that has more."""
    alone = [contest for contest in contests if contest.unit != "instance"]
    cells = [contest.entrants[contest.leader][0].cells[0] for contest in alone]
    each = {
        (c.subject, c.within.family, cell.options.get(SIZE), c.within.budget, c.metric): c.pairs
        for c, cell in zip(alone, cells, strict=True)
        if "problem.instance" in choosing(cell)
    }
    if not each:
        return []
    tests = sum(each.values()) + sum(contest.pairs for contest in comparisons.families)
    count = instances_needed(tests) + SPARE_INSTANCES
    return [
        "Other instances may differ. For a claim about a whole family, run some "
        f"{count} of each size: 'problem.instance=range(0,{count})'."
    ]


def standing(contest: Contest) -> str:
    """How the leader among an instance's settings stands against the others."""
    others, beaten = len(contest.entrants) - 1, len(contest.beaten)
    if not beaten:
        rest = "the other" if others == 1 else "the others"
        return f"level with {rest}" if contest.exact else f"no clear difference from {rest}"
    ahead = "ahead" if contest.exact else "clearly ahead"
    if beaten == others:
        return f"{ahead} of " + {1: "the other", 2: "both others"}.get(
            others, f"all {others} others"
        )
    return f"{ahead} of {beaten} of the {others} others"


def leading_estimate(contest: Contest) -> Estimate:
    arm = contest.entrants[contest.leader][0]
    estimate = arm.exact(contest.metric) if contest.exact else arm.simulated(contest.metric)
    assert estimate is not None
    return estimate


def _settings(labels: list[str]) -> str:
    """A list of labels that may hold commas themselves."""
    several = len(labels) > 1
    return listing([f"({label})" if several and "," in label else label for label in labels], 4)


def _level_with_the_best(contest: Contest) -> list[str]:
    beaten = {comparison.second for comparison in contest.beaten}
    return [name for name in contest.entrants if name not in beaten]


def _instance_detail(contest: Contest, every: list[Contest]) -> str:
    value = with_uncertainty(leading_estimate(contest), contest.metric)
    settings = counted(len(contest.entrants), "setting")
    if contest.beaten:
        text = f"{contest.leader} reaches {value}, {standing(contest)}"
        if level := [name for name in _level_with_the_best(contest) if name != contest.leader]:
            text += f"; not clearly ahead of {_settings(level)}"
    elif contest.exact:
        text = f"all {settings} reach {value}"
    else:
        text = f"no clear difference among {settings}; the best value seen is {value}"
    several = len({each.within.budget for each in every}) > 1
    return f"{contest.within.label if several else contest.within.place}: {text}."


def _instance_finding(contests: list[Contest]) -> Finding:
    title = contests[0].metric.title(any(contest.best_known for contest in contests))
    winners = list(dict.fromkeys(contest.leader for contest in contests if contest.beaten))
    details = [_instance_detail(contest, contests) for contest in contests[:MOST_INSTANCES]]
    if len(contests) > MOST_INSTANCES:
        details.append("The table under Statistics has the others.")
    first, *others = map(_level_with_the_best, contests)
    unbeaten = set(first).intersection(*others)
    changing = what_changes(contests) or "weights"
    where = name_cases(contests, contests) or f" on {contests[0].within.place}"
    if not winners:
        headline = f"No clear difference in {title} among single settings."
    elif any(contest.entrants.keys() != contests[0].entrants.keys() for contest in contests):
        headline = f"The best {title} in each case, among the settings that ran in it."
    elif not unbeaten:
        headline = f"The best setting for {title} depends on the {changing}."
    elif all(contest.won for contest in contests):
        headline = f"The best setting for {title}{where} is {winners[0]}."
    else:
        names = _settings([name for name in first if name in unbeaten])
        headline = f"Best in {title}{where}, or not clearly behind: {names}."
    return Finding(headline, details, winners)


def best_ranked(ranking: Ranking) -> list[str]:
    pairs = zip(ranking.labels, ranking.ranks, strict=True)
    return [label for label, rank in pairs if rank == ranking.ranks[0]]


def _title(ranking: Ranking) -> str:
    return ranking.metric.title(ranking.best_known)


def _no_difference_in_rank(ranking: Ranking) -> str:
    test = f"{ranking.test}, {p_value(ranking.adjusted)}"
    return f"{capital(_title(ranking))}: no clear difference ({test}).{ranking_limits(ranking)}"


def _no_rank_finding(rankings: list[Ranking]) -> Finding:
    across = f"Across {len(rankings[0].instances)} instances of {rankings[0].within}"
    titles = listing(list(map(_title, rankings)))
    headline = f"{across}, no clear difference in how whole settings rank on {titles}."
    return Finding(headline, list(map(_no_difference_in_rank, rankings)))


def _rank_finding(clear: list[Ranking], others: list[Ranking]) -> Finding:
    """For one family and budget: the measures on which the ranks differ, and the others."""
    counts = " to ".join(map(str, sorted({len(each.instances) for each in clear})))
    leaders = grouped(clear, lambda ranking: _settings(best_ranked(ranking)))
    parts = [
        f"on {listing(list(map(_title, same)))} goes to {who}" for who, same in leaders.items()
    ]
    headline = (
        f"Across {counts} instances of {clear[0].within}, the best mean rank {'; '.join(parts)}."
    )
    details = [
        f"{capital(_title(each))}: it is {each.ranks[0]:.2f} among {len(each.arms)} settings, and "
        f"the ranks differ ({each.test}, {p_value(each.adjusted)}).{ranking_limits(each)}"
        for each in clear
    ]
    details += map(_no_difference_in_rank, others)
    details.append(
        "This does not say that the first is ahead of each other setting. The critical-difference "
        "diagrams show which are level."
    )
    return Finding(headline, details, [name for each in clear for name in best_ranked(each)])


def ranking_limits(ranking: Ranking) -> str:
    text = f" A setting's value is its mean over {listing(ranking.over)}." * bool(ranking.over)
    if ranking.left_out:
        text += f" Left out: {counted(ranking.left_out, 'instance')} with other settings."
    return text
