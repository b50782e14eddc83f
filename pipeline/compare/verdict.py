"""What a search has shown, in the sentences that the terminal and the report share."""

from pipeline.compare.gains import FEWEST_INSTANCES
from pipeline.folder.labels import setting_text
from pipeline.folder.tuning import FinalTest, Tuning, mean_value
from pipeline.wording import apart, counted, listing, number, p_value

SCORE = (
    "A score is a trial's mean gain, less that of the defaults. A gain is a difference as a share "
    "of the larger value."
)
_NEAR_BOUND = 0.05
_TRY = "Try another tune.metric, or other steps: with too few or too many, all settings tie."


def percent(share: float) -> str:
    return f"{number(100 * share, 2 if abs(share) < 0.995 else 3)}%"


def headline(tuning: Tuning) -> str:
    test, metric = tuning.test, tuning.label
    if not tuning.finished:
        return "The search has not ended, so nothing is tested yet. The same command goes on."
    if tuning.best is None:
        return f"There is no winner: no trial has a {metric} on the whole training set."
    if test is None and (alike := _all_alike(tuning)):
        return f"The {metric} was {alike}, so the trials cannot be told apart. {_TRY}"
    if test is None:
        return f"No trial had a better {metric} than the defaults, so there is nothing to test."
    if test.gain is None:
        return "The defaults could not run, so the winner has nothing to be compared with."
    gains = [gain for gain in test.gains if gain is not None]
    where = counted(len(gains), f"{test.kind} instance")
    if not any(gains):
        values = {result.value for result in (*test.winner, *test.defaults)}
        same = _in_every_cell(values) or "the same for the winner and the defaults in every pair"
        return f"The {metric} was {same} of the test on {where}. {_TRY}"
    wins, losses = sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
    figures = f"its {metric} is better on {wins:,} and worse on {losses:,}"
    if means := _means(test):
        figures += ", with a mean of {} against the defaults' {}".format(*apart(*means))
    if not test.held_out:
        return (
            f"The winner met the defaults on the {counted(len(gains), 'instance')} that chose it: "
            f"{figures}. This figure is optimistic: give tune.test to measure it on unseen "
            "instances."
        )
    outcome = f"{test.verdict} than" if test.verdict else "not clearly different from"
    warning = "" if test.unseen else " This may be optimistic, since they are not all unseen."
    return f"The winner is {outcome} the defaults in a test on {where}: {figures}.{warning}"


def _all_alike(tuning: Tuning) -> str:
    """How the metric failed to vary between the trials, if it did."""
    results = [r for trial in tuning.trials for r in trial.results if r.status == "done"]
    instances = {result.instance for result in results}
    if len(results) == len(instances):
        return ""
    if len({(result.instance, result.value) for result in results}) > len(instances):
        return ""
    return _in_every_cell({r.value for r in results}) or "the same in every cell of an instance"


def _in_every_cell(values: set[float | None]) -> str:
    if len(values) > 1:
        return ""
    (value,) = values
    return f"{'empty' if value is None else number(value)} in every cell"


def _means(test: FinalTest) -> tuple[float, float] | None:
    winner, defaults = mean_value(test.winner), mean_value(test.defaults)
    return None if winner is None or defaults is None else (winner, defaults)


def evidence(tuning: Tuning) -> list[str]:
    """The figures behind the headline."""
    test = tuning.test
    if not (tuning.finished and test):
        return []
    lines = []
    if test.gain is not None and any(test.gains):
        figures = f"The mean gain is {percent(test.gain)} of the larger value on each instance"
        if test.p is not None and test.low is not None and test.high is not None:
            figures += f" (95% interval {percent(test.low)} to {percent(test.high)}"
            figures += f", {p_value(test.p)})"
        lines.append(f"{figures}.")
    if not _means(test) and (winner := mean_value(test.winner)) is not None:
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
    if tuning.kept:
        found.append(f"The results of earlier searches are kept in {listing(tuning.kept)}.")
    if tuning.finished and (others := len(tuning.cells - tuning.own_cells)):
        found.append(
            f"This search has {counted(len(tuning.own_cells), 'cell')}. The folder's tables and "
            f"report also count {others:,} of earlier searches."
        )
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
    if (means := _means(test)) and tuning.sign * (means[0] - means[1]) * (test.gain or 0) < 0:
        found.append(
            "The two means and the mean gain point opposite ways. Instances with large values "
            "weigh more in the means, while the gain and the test count each instance equally."
        )
    if test.held_out and 0 < len(pairs) < FEWEST_INSTANCES:
        found.append(
            f"No difference can be shown with fewer than {FEWEST_INSTANCES} test instances."
        )
    if any(result.best_known for result in test.winner):
        found.append(
            f"The {tuning.label} is measured against the best points that were found, and not the "
            "true front. The size of the gain depends on that reference."
        )
    for count, use in ((test.trained_on, "search has trained"), (test.tested_on, "test has run")):
        if count:
            found.append(
                f"In this folder, another {use} on {count:,} of the test instances, so they are "
                "not unseen. For a final figure, use new ones."
            )
    if test.held_out and len(tuning.tests) > 1:
        found.append(
            f"This is one of {len(tuning.tests)} tests in this folder, which differ in winner, "
            "metric or instances. The interval and p do not allow for choosing among them."
        )
    return found
