"""What one contest's tests say, in words."""

from pipeline.compare.contests import Contest
from pipeline.compare.pairs import Comparison
from pipeline.wording import apart, counted, interval, listing, number, p_value


def verdict(contest: Contest) -> str:
    """A few words, which go before "in" and the measure."""
    mixed = any((c.difference.by_block < 0).any() for c in contest.beaten)
    # A sampled match may go the other way by chance; an exact one truly does.
    how = "" if not mixed else " on average, not everywhere," if contest.exact else " on average"
    if contest.won:
        return f"{contest.leader} leads{how}"
    if contest.trailing:
        return trail(contest.trailing) + how
    if not contest.exact:
        return "no clear difference"
    return "no difference" if _all_tied(contest) else "no option leads throughout"


def trail(names: list[str]) -> str:
    return f"{listing(names, 3)} {'trails' if len(names) == 1 else 'trail'}"


def _all_tied(contest: Contest) -> bool:
    return not any(c.difference.by_block.any() for c in contest.comparisons)


def sentence(contest: Contest) -> str:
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
            split = " on average" if contest.metric.proportion else " in the matches won"
            how = split if any(c.difference.by_block.any() for c in level) else ""
            parts.append(f"{leader} is level{how} with {_names(level)}")
        else:
            also = f", nor from {_names(level[1:])}" if len(level) > 1 else ""
            also += f", of which {level[-1].second} is the farthest" * (len(level) > 2)
            also += _size(level[-1], contest) * (len(level) > 1)
            parts.append(f"no clear difference between {leader} and {rival}{size}{also}")
    named = {comparison.second for comparison in beaten}
    for other in contest.comparisons:  # one that the leader does not clearly beat may still trail
        if other.clear and leader not in (other.first, other.second) and other.loser not in named:
            parts.append(f"{other.winner} is ahead of {other.loser}")
            named.add(other.loser or "")
    return ("by the exact law, " if contest.exact else "") + "; ".join(parts) + "."


def _names(comparisons: list[Comparison]) -> str:
    return listing([comparison.second for comparison in comparisons], 4)


def _size(comparison: Comparison, contest: Contest) -> str:
    """By how much, and how surely."""
    difference, parts, by = comparison.difference, [], ""
    span = "" if contest.exact else f"95% interval {interval(difference.low, difference.high, 2)}"
    if comparison.means:
        mean = ", as means over the matches" * (len(difference.by_block) > 1)
        parts.append(" against ".join(apart(*comparison.means)) + mean)
    if not contest.metric.proportion:
        name = "mean A" if contest.unit == "instance" else "A"
        parts += [f"{name} = {difference.effect:.2f}, {span}"] if span else []
    elif comparison.clear:
        by = f" by {number(abs(difference.effect), 2)}"
        parts += [span] if span else []
    else:
        parts.append(f"difference {number(difference.effect, 2)}, {span}")
    if not contest.exact:
        parts.append(p_value(comparison.adjusted))
    if difference.tested:
        used, most = counted(difference.tested, "chain"), max(comparison.sizes)
        parts.append(f"p is from {used} of each, although one side has {most:,}")
    blocks, noun = (
        len(difference.by_block),
        "instances" if contest.unit == "instance" else "matches",
    )
    if contest.unit == "instance" or (comparison.clear and blocks > 1):
        ahead, behind = (difference.by_block > 0).sum(), (difference.by_block < 0).sum()
        rest = {"behind": behind, "level": blocks - ahead - behind}
        others = [f"{word} in {n}" for word, n in rest.items() if n]
        parts.append(", ".join([f"ahead in {ahead} of {blocks} {noun}", *others]))
    if comparison.over:
        parts.append(f"averaged over {listing(comparison.over)}")
    return by + (f" ({'; '.join(parts)})" if parts else "")
