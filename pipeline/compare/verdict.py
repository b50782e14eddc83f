"""What a search has shown, in the sentences that the terminal and the report share."""

from pipeline.compare.gains import FEWEST_INSTANCES
from pipeline.folder.labels import setting_text
from pipeline.folder.tuning import FinalTest, Tuning, mean_value
from pipeline.wording import apart, counted, number, p_value

_NEAR_BOUND = 0.05


def percent(share: float) -> str:
    return f"{number(100 * share, 2 if abs(share) < 0.995 else 3)}%"


def headline(tuning: Tuning) -> str:
    test, metric = tuning.test, tuning.label
    if not tuning.finished:
        return "The search has not ended, so nothing is tested yet. The same command goes on."
    if tuning.best is None:
        return f"There is no winner: no trial has a {metric} on the whole training set."
    if test is None:
        return f"No trial had a better {metric} than the defaults, so there is nothing to test."
    if test.gain is None:
        return "The defaults could not run, so the winner has nothing to be compared with."
    count = sum(gain is not None for gain in test.gains)
    change = f"{percent(abs(test.gain))} {'better' if test.gain >= 0 else 'worse'}"
    if not test.unseen:
        return (
            f"The winner's {metric} is {change} than the defaults' on the "
            f"{counted(count, 'instance')} that chose it. This figure is optimistic: "
            "give tune.test to measure it on unseen instances."
        )
    where = counted(count, "unseen instance")
    if test.verdict:
        return f"The winner's {metric} is {change} than the defaults' on {where}."
    return f"The winner's {metric} is not clearly different from the defaults' on {where}."


def evidence(tuning: Tuning) -> list[str]:
    """The figures behind the headline."""
    test = tuning.test
    if not (tuning.finished and test):
        return []
    lines = []
    if test.gain is not None:
        gains = [gain for gain in test.gains if gain is not None]
        figures = f"As a share of the larger value, the mean gain is {percent(test.gain)}"
        if test.p is not None and test.low is not None and test.high is not None:
            figures += f" (95% interval {percent(test.low)} to {percent(test.high)}"
            figures += f", {p_value(test.p)})"
        wins, losses = sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
        lines.append(f"{figures}: better on {counted(wins, 'instance')}, worse on {losses:,}.")
    winner, defaults = mean_value(test.winner), mean_value(test.defaults)
    if winner is not None and defaults is not None:
        ours, theirs = apart(winner, defaults)
        lines.append(f"The mean {tuning.label} is {ours}, against {theirs} with the defaults.")
    elif winner is not None:
        lines.append(f"The winner's mean {tuning.label} is {number(winner)}.")
    return lines


def caveats(tuning: Tuning) -> list[str]:
    found = _bounds(tuning)
    if tuning.finished and len(tuning.trials) < tuning.wanted:
        tried = counted(len(tuning.trials), "trial")
        found.append(f"The search ended after {tried}, since it found no untried settings.")
    if tuning.finished and tuning.test:
        found += _of_test(tuning, tuning.test)
    searched = {each.key for each in tuning.dimensions}
    for key in sorted(searched & {"steps", "time_limit"}):
        found.append(f"{key} was searched, so a gain may come from more work alone.")
    return found


def _bounds(tuning: Tuning) -> list[str]:
    found, settings = [], tuning.winner.settings if tuning.winner and tuning.best else {}
    for each in tuning.dimensions:
        if each.ordered and each.key in settings:
            place = each.position(settings[each.key])
            if min(place, 1 - place) <= (0 if each.values else _NEAR_BOUND):
                found.append(
                    f"{each.key}={setting_text(settings[each.key])} lies at the "
                    f"{'lower' if place < 0.5 else 'upper'} bound of its range ({each}). "
                    "A wider range may do better."
                )
    return found


def _of_test(tuning: Tuning, test: FinalTest) -> list[str]:
    found = []
    pairs = [
        pair for pair in zip(test.winner, test.defaults, strict=True) if pair[1].status == "done"
    ]
    if left_out := len(test.instances) - len(pairs):
        found.append(
            f"The defaults could not run on {counted(left_out, 'instance')}, left out here."
        )
    if lost := sum(winner.status != "done" for winner, _ in pairs):
        found.append(
            f"The winner could not run on {counted(lost, 'instance')}: a gain of -100% each."
        )
    if empty := sum(r.status == "done" and r.value is None for pair in pairs for r in pair):
        found.append(f"{tuning.metric} has no value in {counted(empty, 'cell')}, counted as worst.")
    if test.unseen and 0 < len(pairs) < FEWEST_INSTANCES:
        found.append(
            f"No difference can be shown with fewer than {FEWEST_INSTANCES} test instances."
        )
    if any(result.best_known for result in test.winner):
        found.append(
            f"The {tuning.label} is measured against the best points that were found, and not the "
            "true front. The size of the gain depends on that reference."
        )
    if test.unseen and len(tuning.tested) > 1:
        found.append(
            f"{len(tuning.tested)} different winners have been tested in this folder. The interval "
            "does not allow for choosing among them: for a final figure, use new test instances."
        )
    return found
