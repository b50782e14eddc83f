"""What an axis's contests say together, when there is one for each instance, size or budget."""

from pipeline.compare.contests import Contest
from pipeline.compare.results import grouped
from pipeline.report.sections.sentences import trail, verdict
from pipeline.wording import listing

MEASURES = "\0"
"""Stands for the names of the measures, in a summary that several may share."""
_EACH = {
    "": "",
    "budget": "at every budget",
    "instance": "on each",
    "cells": "in each",
    "cells and the budget": "in each, at every budget",
    "size": "at every size",
    "problem": "on every problem",
    "instance and the budget": "on each, at every budget",
    "size and the budget": "at every size and budget",
    "problem and the budget": "on every problem, at every budget",
}


def scope(contests: list[Contest]) -> str:
    """What a finding speaks of. Only a test over instances speaks of a family."""
    wide = {c.within.place: c.within for c in contests if c.unit == "instance"}
    alone = list(dict.fromkeys(c.within.place for c in contests if c.unit != "instance"))
    parts = []
    if wide:
        count = len({instance for within in wide.values() for instance in within.instances})
        parts.append(f"across {count} instances of {listing(list(wide), 3)}")
    if alone:
        count = len({c.within.instances for c in contests if c.unit != "instance"})
        parts.append(f"on {listing(alone)}" if count == 1 else f"on these {count:,} instances")
    return " and ".join(parts)


def summary(contests: list[Contest]) -> str:
    """One measure's verdict under all conditions, with `MEASURES` in the place of its name."""
    verdicts = grouped(contests, verdict)
    changing = what_changes(contests)
    if len(verdicts) == 1:
        clear = any(contest.trailing for contest in contests)
        return f"{next(iter(verdicts))} in {MEASURES}" + f" {_EACH[changing]}" * bool(
            changing and clear
        )
    trailing = list(dict.fromkeys(name for contest in contests for name in contest.trailing))
    leaders = grouped((contest for contest in contests if contest.won), lambda c: c.leader)
    if not trailing:
        return f"no option leads in {MEASURES}"
    if len(leaders) == 1 and (name := next(iter(leaders))) not in trailing:
        if len(leaders[name]) == len(contests):
            return f"{name} leads on average in {MEASURES} {_EACH[changing]}"
        return (
            f"{name} leads in {MEASURES}{_some(leaders[name], contests)}, and never clearly trails"
        )
    wins = {(c.winner, c.loser) for contest in contests for c in contest.comparisons if c.clear}
    if any((loser, winner) in wins for winner, loser in wins if winner in leaders):
        return f"the lead in {MEASURES} changes with the {changing}"
    counts = [sum(name in contest.trailing for contest in contests) for name in trailing]
    behind = [contest for contest in contests if contest.trailing]
    if set(counts) == {len(behind)}:
        return f"{trail(trailing)} in {MEASURES}{_some(behind, contests)}"
    some = " to ".join(map(str, sorted({min(counts), max(counts)})))
    return f"{trail(trailing)} in {MEASURES} in {some} of {len(contests)} cases"


def _some(some: list[Contest], every: list[Contest]) -> str:
    """One case by its name, and several by their number."""
    return name_cases(some, every) if len(some) == 1 else f" in {len(some)} of {len(every)} cases"


def what_changes(contests: list[Contest]) -> str:
    """What sets these conditions apart."""
    places = grouped(contests, lambda contest: contest.within.place)
    budget = any(len(same) > 1 for same in places.values())
    if len(places) == 1:
        return "budget" if budget else ""
    word = "size" if all(c.unit == "instance" for c in contests) else "instance"
    if len({contest.within.instances for contest in contests}) == 1:
        word = "cells"
    if word == "size" and len({contest.within.family for contest in contests}) > 1:
        word = "problem"
    return f"{word} and the budget" if budget else word


def name_cases(some: list[Contest], every: list[Contest]) -> str:
    """These conditions, named by what sets them apart from the others. Empty if there are none."""
    own, known = ({contest.within for contest in each} for each in (some, every))
    if own == known:
        return {1: "", 2: " in both cases"}.get(len(own), f" in all {len(own)} cases")
    places, budgets = ({getattr(w, name) for w in own} for name in ("place", "budget"))
    crossed = len(known) == len({w.place for w in known}) * len({w.budget for w in known})
    if crossed and own == {within for within in known if within.budget in budgets}:
        return f" at {listing(list(dict.fromkeys(c.within.budget for c in some)), 4)}"
    if own == {within for within in known if within.place in places}:
        return f" on {listing(list(dict.fromkeys(c.within.place for c in some)), 4)}"
    return f" on {listing([f'{c.within.place} at {c.within.budget}' for c in some], 3)}"
