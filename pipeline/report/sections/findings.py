"""The comparisons, in plain sentences."""

from dataclasses import dataclass, field

import numpy as np

from mosa_core.scoring.metric import Metric
from mosa_core.scoring.metrics.gap import GAP
from pipeline.compare import metrics
from pipeline.compare.comparisons import Comparison, Comparisons, Contest, Ranking
from pipeline.compare.results import Arm, Estimate, grouped
from pipeline.compare.statistics import LEVEL
from pipeline.report.styled import StyledResults
from pipeline.wording import apart, capital, counted, interval, listing, number, p_value

MOST_INSTANCES = 6
"""Past these, the best setting on each is left to the table."""
FEW = 8


@dataclass
class Finding:
    headline: str
    details: list[str] = field(default_factory=list)
    winners: list[str] = field(default_factory=list)
    """Whatever the finding says is ahead of something else."""


def findings(results: StyledResults, comparisons: Comparisons) -> list[Finding]:
    shown = sorted(metrics.HEADLINE, key=lambda metric: metric != results.primary)
    found = []
    for axis in results.axes:
        own = [c for m in shown for c in comparisons.axes if (c.subject, c.metric) == (axis, m)]
        if own:
            found.append(_axis_finding(axis, own))
    if contests := [c for c in comparisons.instances if c.metric == results.primary]:
        found.append(_instance_finding(results, contests))
    for ranking in comparisons.rankings:
        # Friedman's test counts each instance once, so on a few its silence says nothing.
        telling = ranking.adjusted <= LEVEL or ranking.instances >= FEW
        if ranking.metric == results.primary and telling:
            found.append(_rank_finding(ranking))
    if not found:
        found = [_description(results, arm) for arm in results.arms[:6]]
    return found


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


def _axis_finding(axis: str, contests: list[Contest]) -> Finding:
    decisive, details = [], []
    everyone = {name for contest in contests for name in contest.entrants}
    for same in grouped(contests, lambda contest: contest.metric).values():
        # Where the exact law covers every cell that was sampled, it has the last word.
        last = max(same, key=lambda c: (sum(map(len, c.entrants.values())), c.exact))
        sampled = next((contest for contest in same if not contest.exact), None)
        if last.exact and sampled and last.beaten and _verdict(sampled) == _verdict(last):
            text = f"{_sentence(sampled)} The exact law agrees."
        else:
            text = _sentence(last)
        if absent := everyone - set(last.entrants):
            text += f" Not measured for {listing(sorted(absent))}."
        decisive.append(last)
        details.append(f"{capital(last.metric.title(last.best_known))}: {text}")
    if max(min(c.sizes) for s in contests for c in s.rivals) in range(1, FEW):
        details.append("So few repetitions can hardly decide: raise chains, or sweep seed.")
    clauses = [
        f"{verdict} {listing([contest.metric.label for contest in same])}"
        for verdict, same in grouped(decisive, _verdict).items()
    ]
    against = " (against best_known)" if any(c.best_known for c in decisive) else ""
    winners = [contest.leader for contest in decisive if contest.beaten]
    return Finding(f"{axis}: {'; '.join(clauses)}{against}.", details, winners)


def _verdict(contest: Contest) -> str:
    mixed = any((c.difference.by_block < 0).any() for c in contest.beaten)
    # A sampled match may go the other way by chance; an exact one truly does.
    how = "" if not mixed else " on average, not everywhere," if contest.exact else " on average"
    if contest.won:
        return f"{contest.leader} leads{how} in"
    if trailing := [c.second for c in contest.beaten]:
        return f"{listing(trailing, 3)} {'trails' if len(trailing) == 1 else 'trail'}{how} in"
    if not contest.exact:
        return "no clear difference in"
    return "no difference in" if _all_tied(contest) else "no option leads throughout in"


def _all_tied(contest: Contest) -> bool:
    return not any(c.difference.by_block.any() for c in contest.comparisons)


def _sentence(contest: Contest) -> str:
    """The leader against the nearest that it beats, and the nearest that it does not."""
    if contest.exact and _all_tied(contest):
        return "equal by the exact law, to one part in 10,000."
    leader, beaten, parts = contest.leader, contest.beaten, []
    if beaten:
        further = f", and of {_names(beaten[1:])}" if len(beaten) > 1 else ""
        parts.append(f"{leader} is ahead of {beaten[0].second}{_size(beaten[0], contest)}{further}")
    level = [c for c in contest.rivals if not (c.clear and c.difference.lead > 0)]
    if level:
        rival, size = level[0].second, _size(level[0], contest)
        if level[0].clear:
            parts.append(f"{leader} is behind {rival}{size}")
        elif contest.exact:
            how = " on average" if any(c.difference.by_block.any() for c in level) else ""
            parts.append(f"{leader} is level{how} with {_names(level)}")
        else:
            also = f", and likewise for {_names(level[1:])}" if len(level) > 1 else ""
            parts.append(f"no clear difference between {leader} and {rival}{size}{also}")
    return ("by the exact law, " if contest.exact else "") + "; ".join(parts) + "."


def _names(comparisons: list[Comparison]) -> str:
    return listing([comparison.second for comparison in comparisons], 4)


def _size(comparison: Comparison, contest: Contest) -> str:
    """By how much, and how surely."""
    difference, parts, by = comparison.difference, [], ""
    span = "" if contest.exact else f"95% interval {interval(difference.low, difference.high, 2)}"
    if comparison.means:
        parts.append(" against ".join(apart(*comparison.means)))
    if not contest.metric.proportion:
        parts += [f"A = {difference.effect:.2f}, {span}"] if span else []
    elif comparison.clear:
        by = f" by {number(abs(difference.effect), 2)}"
        parts += [span] if span else []
    else:
        parts.append(f"difference {number(difference.effect, 2)}, {span}")
    if not contest.exact:
        parts.append(p_value(comparison.adjusted))
    if comparison.tested:
        used, most = counted(comparison.tested, "chain"), max(comparison.sizes)
        parts.append(f"A and p are from {used} of each, although one side has {most:,}")
    if comparison.clear and (blocks := len(difference.by_block)) > 1:
        ahead, behind = (difference.by_block > 0).sum(), (difference.by_block < 0).sum()
        rest = {"behind": behind, "level": blocks - ahead - behind}
        others = [f"{word} in {n}" for word, n in rest.items() if n]
        parts.append(", ".join([f"ahead in {ahead} of {blocks} matches", *others]))
    if comparison.over:
        parts.append(f"averaged over {listing(comparison.over)}")
    return by + (f" ({'; '.join(parts)})" if parts else "")


def standing(contest: Contest) -> str:
    """How the leader among an instance's settings stands against the others."""
    others, beaten = len(contest.entrants) - 1, len(contest.beaten)
    if not beaten:
        return "level with the others" if contest.exact else "no clear difference from the others"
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


def _instance_detail(results: StyledResults, contest: Contest) -> str:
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
    return f"{results.instances[contest.subject]}: {text}."


def _instance_finding(results: StyledResults, contests: list[Contest]) -> Finding:
    title = contests[0].metric.title(any(contest.best_known for contest in contests))
    winners = list(dict.fromkeys(contest.leader for contest in contests if contest.beaten))
    details = [_instance_detail(results, contest) for contest in contests[:MOST_INSTANCES]]
    if len(contests) > MOST_INSTANCES:
        details.append("The table under Statistics has the other instances.")
    first, *others = map(_level_with_the_best, contests)
    unbeaten = set(first).intersection(*others)
    where = f" on each of {len(contests)} instances" if others else ""
    if not winners:
        headline = f"No clear difference in {title} among single settings."
    elif any(contest.entrants.keys() != contests[0].entrants.keys() for contest in contests):
        headline = f"The best {title} on each instance, among the settings that ran on it."
    elif not unbeaten:
        headline = f"The best setting for {title} depends on the instance."
    elif all(contest.won for contest in contests):
        headline = f"The best setting for {title}{where} is {winners[0]}."
    else:
        names = _settings([name for name in first if name in unbeaten])
        headline = f"Best in {title}{where}, or not clearly behind: {names}."
    return Finding(headline, details, winners)


def _rank_finding(ranking: Ranking) -> Finding:
    title = ranking.metric.title(ranking.best_known)
    across, test = f"Across {counted(ranking.instances, 'instance')}", p_value(ranking.adjusted)
    if ranking.adjusted > LEVEL:
        headline = f"{across}, no clear difference in how whole settings rank on {title}."
        return Finding(headline, [f"Friedman's test: {test}."])
    best = [
        a.label for a, r in zip(ranking.arms, ranking.ranks, strict=True) if r == ranking.ranks[0]
    ]
    names = _settings(best)
    headline = f"{across}, the best mean rank on {title} goes to {names}."
    detail = (
        f"It is {ranking.ranks[0]:.2f} among {len(ranking.arms)} settings, and the ranks differ "
        f"(Friedman's test, {test}). The critical-difference diagram shows which are level."
    )
    return Finding(headline, [detail], best)
