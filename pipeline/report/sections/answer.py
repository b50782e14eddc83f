"""The study's answer in plain words: for each axis, what its tests say on the main measure."""

from pipeline.compare.comparisons import Comparisons
from pipeline.compare.contests import Contest
from pipeline.compare.results import Arm, grouped
from pipeline.report.figure import Headline
from pipeline.report.sections.conditions import name_cases, scope, what_changes
from pipeline.report.sections.findings import with_uncertainty
from pipeline.report.styled import StyledResults
from pipeline.wording import apart, capital, listing

NOUNS = {"algorithm": "Algorithm", "acceptance": "Acceptance rule", "schedule": "Cooling schedule"}
MOST_AXES = 4
MOST_LEADERS = 3


def answer(results: StyledResults, comparisons: Comparisons) -> Headline | None:
    metric = results.primary
    by_axis = {axis: own for axis in results.axes if (own := comparisons.decisive(axis, metric))}
    if not by_axis:
        return _lone(results)
    lines = [
        f"{NOUNS.get(axis, axis)}, {scope(own)}: {_verdict(own)}."
        for axis, own in list(by_axis.items())[:MOST_AXES]
    ]
    bounded = any(contest.best_known for own in by_axis.values() for contest in own)
    against = ", judged against the best front known" * bounded
    question = f"Which setting {metric.aim or f'has the best {metric.label}'}{against}?"
    return Headline(question, lines, [], listed=True)


def _verdict(contests: list[Contest]) -> str:
    leaders = grouped((each for each in contests if each.won), lambda each: each.leader)
    trailing = list(dict.fromkeys(name for each in contests for name in each.trailing))
    cases, changing = len(contests), what_changes(contests)
    if not leaders:
        if not trailing:
            tied = all(each.exact for each in contests)
            return "none comes out ahead" if tied else "no difference is clearly more than chance"
        some = " in some cases" * (cases > 1)
        return f"none beats all the others, but {_fall(trailing)} behind{some}"
    if len(leaders) == 1:
        ((name, won),) = leaders.items()
        mixed = any((c.difference.by_block < 0).any() for each in won for c in each.beaten)
        name += " on average" * mixed
        if cases == 1:
            return name + _margin(won[0])
        if len(won) == cases:
            return f"{name}, whatever the {changing or 'case'}"
    parts = [name + _where(own, contests) for name, own in leaders.items()]
    if len(parts) > MOST_LEADERS:
        parts[MOST_LEADERS:] = [f"{len(parts) - MOST_LEADERS} more lead elsewhere"]
    parts += ["elsewhere none beats all the others"] * (sum(map(len, leaders.values())) < cases)
    depends = f"it depends on the {changing}: " * (len(leaders) > 1 and bool(changing))
    return depends + "; ".join(parts)


def _fall(names: list[str]) -> str:
    return f"{listing(names, 4)} {'falls' if len(names) == 1 else 'fall'}"


def _where(own: list[Contest], every: list[Contest]) -> str:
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
