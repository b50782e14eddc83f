"""The study's answer in plain words: for each axis, what its tests say on the main measure."""

from mosa_core.scoring.run_times import RunTime
from pipeline.compare import metrics
from pipeline.compare.comparisons import Comparisons
from pipeline.compare.contests import Contest
from pipeline.compare.results import Arm, grouped
from pipeline.compare.run_times import Growth, growths
from pipeline.compare.statistics import LEVEL
from pipeline.folder.plan import MOVES
from pipeline.report.figure import Headline, Section, Verdict
from pipeline.report.sections.conditions import name_cases, scope, what_changes
from pipeline.report.sections.findings import best_ranked, with_uncertainty
from pipeline.report.styled import StyledResults
from pipeline.wording import apart, capital, listing, number

NOUNS = {"algorithm": "Algorithm", "acceptance": "Acceptance rule", "schedule": "Cooling schedule"}
NOUNS |= {MOVES: "Kind of move"}
MOST_AXES = 4
MOST_LEADERS = 3
MOST_PROBLEMS = 6


def answer(results: StyledResults, comparisons: Comparisons) -> Headline | None:
    metric = results.primary
    by_axis = {axis: own for axis in results.axes if (own := comparisons.decisive(axis, metric))}
    if not by_axis:
        return _lone(results)
    lines = [
        f"{NOUNS.get(axis, axis)}, {scope(own)}: {_verdict(own)}."
        for axis, own in list(by_axis.items())[:MOST_AXES]
    ]
    if not any(contest.trailing for own in by_axis.values() for contest in own):
        lines += _other_evidence(results, comparisons)
    bounded = any(contest.best_known for own in by_axis.values() for contest in own)
    against = ", judged against the best front known" * bounded
    question = f"Which setting {metric.aim or f'has the best {metric.label}'}{against}?"
    return Headline(question, lines, [], listed=True)


def _other_evidence(results: StyledResults, comparisons: Comparisons) -> list[str]:
    """Where no two options differ on the main measure, what the remaining tests have found."""
    ranked = [each for each in comparisons.rankings if each.adjusted <= LEVEL]
    lines = [
        f"Yet over {len(each.instances)} instances of {each.within}, the settings' ranks do "
        f"differ, and {listing(best_ranked(each), 3)} comes first."
        for each in ranked
        if each.metric == results.primary
    ]
    others = [
        metric.label
        for metric in metrics.HEADLINE
        if metric != results.primary
        if any(each.metric == metric for each in ranked)
        or any(c.trailing for axis in results.axes for c in comparisons.decisive(axis, metric))
    ]
    rest = [f"There are clear differences in {listing(others)}: see the findings."] * bool(others)
    return lines[:MOST_LEADERS] + rest


def _verdict(contests: list[Contest]) -> str:
    leaders = grouped((each for each in contests if each.won), lambda each: each.leader)
    trailing = list(dict.fromkeys(name for each in contests for name in each.trailing))
    cases, changing = len(contests), what_changes(contests)
    if not leaders:
        if not trailing:
            tied = all(each.exact for each in contests)
            return "none comes out ahead" if tied else "no two differ by clearly more than chance"
        some = " in some cases" * (cases > 1)
        return f"none beats all the others, but {_fall(trailing)} behind{some}"
    if len(leaders) == 1:
        ((name, won),) = leaders.items()
        if cases == 1:
            return _is_best(name, won) + _margin(won[0])
        if len(won) == cases:
            each = "case" if changing in ("", "cells") else changing.replace(" the ", " ")
            return f"{_is_best(name, won)} for every {each} tried"
    parts = [_is_best(name, own) + _where(own, contests) for name, own in leaders.items()]
    if len(parts) > MOST_LEADERS:
        parts[MOST_LEADERS:] = [f"{len(parts) - MOST_LEADERS} more lead elsewhere"]
    parts += ["elsewhere none beats all the others"] * (sum(map(len, leaders.values())) < cases)
    depends = f"it depends on the {changing}: " * (len(leaders) > 1 and bool(changing))
    return depends + "; ".join(parts)


def _is_best(name: str, won: list[Contest]) -> str:
    mixed = any((c.difference.by_block < 0).any() for each in won for c in each.beaten)
    return f"{name} is best" + " on average" * mixed


def _fall(names: list[str]) -> str:
    return f"{listing(names, 4)} {'falls' if len(names) == 1 else 'fall'}"


def _where(own: list[Contest], every: list[Contest]) -> str:
    problems = list(dict.fromkeys(each.within.family for each in own))
    if len(own) > 1 and len(own) == sum(each.within.family in problems for each in every):
        return f" in every case of {listing(problems, 3)}"
    named = name_cases(own, every)
    return named if len(named) < 60 else f" in {len(own)} of {len(every)} cases"


def _margin(contest: Contest) -> str:
    """The leader's value against its nearest rival's, where these have one meaning."""
    nearest = contest.beaten[0]
    if not nearest.means:
        return f", ahead of {listing([each.second for each in contest.beaten], 4)}"
    scale, unit = (100, "%") if contest.metric.proportion else (1, "")
    own, other = (text + unit for text in apart(scale * nearest.means[0], scale * nearest.means[1]))
    rival = nearest.second + ", the next best" * (len(contest.beaten) > 1)
    averaged = len(nearest.difference.by_block) > 1 or nearest.over
    mean = " (means over the other settings)" * bool(averaged)
    return f", with {own} against {other} for {rival}{mean}"


def claims_answer(claims: Section) -> Headline:
    verdicts = [block for block in claims.blocks if isinstance(block, Verdict)]
    lines = [each.claim.replace(". ", f". {capital(each.word)}: ", 1) for each in verdicts]
    return Headline("Do the data support these claims?", lines, [], listed=True)


def run_time_answer(results: StyledResults, run_time: RunTime) -> Headline | None:
    """Means as they were measured. Run times are not tested against each other."""
    found = growths(results, run_time)
    families = grouped(found, lambda series: series.family)
    lines = [_range_of_times(family, own) for family, own in list(families.items())[:MOST_PROBLEMS]]
    against = ", against the best front known" * any(series.best_known for series in found)
    question = f"How many {run_time.label}, on average{against}?"
    return Headline(question, lines, [], listed=True) if lines else None


def _range_of_times(family: str, found: list[Growth]) -> str:
    size = max(series.points[-1].size for series in found)
    last = {s.label: s.points[-1] for s in found if s.points[-1].size == size}
    means = sorted((point.value, label) for label, point in last.items() if point.complete)
    ends = [number(value) + f" ({label})" * bool(label) for value, label in means]
    parts = [f"from {ends[0]} to {ends[-1]}"] if len(ends) > 1 else ends
    if late := [
        f"({label})" if "," in label else label for label in last if not last[label].complete
    ]:
        under = f" under {listing(late, 3)}" * any(late)
        parts.append(f"some chains never got there{under}")
    return f"{family}, at n = {number(size, 7)}: {'; '.join(parts)}."


def _lone(results: StyledResults) -> Headline | None:
    """With nothing to compare, what the main measure is, and where it ends."""
    metric = results.primary
    arms = [arm for arm in results.arms if arm.estimate(metric)]
    if not arms:
        return None

    def line(arm: Arm) -> str:
        estimate = arm.exact(metric) or arm.simulated(metric)
        assert estimate is not None
        where = [results.instances[arm.instance], arm.describe(results.axes)]
        return f"{', '.join(filter(None, where))}: {with_uncertainty(estimate, metric)}"

    lines = list(map(line, arms[:MOST_AXES]))
    lines += [f"{len(arms) - MOST_AXES:,} more are under Cells"] * (len(arms) > MOST_AXES)
    title = metric.title(any(arm.best_known for arm in arms))
    what = f"{capital(title)} is {metric.meaning}. At the last step:" if metric.meaning else title
    return Headline(what, [f"{each}." for each in lines], [], listed=True)
