"""A search: the winner against the defaults, and then how the winner was found."""

import numpy as np

from pipeline.compare.importance import importances
from pipeline.compare.verdict import SCORE, caveats, evidence, headline, percent
from pipeline.folder.labels import setting_text
from pipeline.folder.tuning import Dimension, FinalTest, Trial, Tuning
from pipeline.report.figure import (
    Axis,
    Block,
    Figure,
    Guide,
    Headline,
    Panel,
    Section,
    Series,
    Table,
    TableEntry,
)
from pipeline.report.palette import GREY, INK, SPARE
from pipeline.wording import counted

_COMPLETE, _WINNER = SPARE[0], SPARE[1]
_SCORE = "score, %"
_MOST_NAMED_INSTANCES = 40
_GAIN = (
    "A gain is the difference between two values as a share of the larger, with + for better. So "
    "each instance counts equally, whatever its scale."
)


def tuning_sections(tuning: Tuning) -> list[Section]:
    result: list[Block] = [Headline(headline(tuning), evidence(tuning), caveats(tuning))]
    if tuning.winner and tuning.best:
        result.append(_winner(tuning, tuning.winner))
    if tuning.finished and tuning.test and tuning.test.gain is not None:
        result += [_gains(tuning, tuning.test), _test_table(tuning, tuning.test)]
    search: list[Block] = [_extent(tuning)]
    if scored := [trial for trial in tuning.trials if trial.score is not None]:
        search += [_progress(tuning, scored), _effects(tuning, scored), _importance(tuning)]
    search.append(_trials(tuning))
    return [Section("result", "Result", result), Section("search", "Search", search)]


def _winner(tuning: Tuning, winner: Trial) -> Table:
    rows = [[each.key, _value(winner, each) or "ignored", str(each)] for each in tuning.dimensions]
    title = f"{'The winner' if tuning.finished else 'The best so far'}: trial {winner.number}"
    caption = "best.yaml holds these settings: mosa run study=best.yaml problem=… runs them."
    return Table("winner", title, caption, ["setting", "value", "searched"], rows)


def _value(trial: Trial, dimension: Dimension) -> str | None:
    return setting_text(trial.settings[dimension.key]) if dimension.key in trial.settings else None


def _gains(tuning: Tuning, test: FinalTest) -> Figure:
    pairs = zip(test.gains, test.instances, strict=True)
    gains, names = zip(*sorted((100 * g, name) for g, name in pairs if g is not None), strict=True)
    named = len(names) <= _MOST_NAMED_INSTANCES
    places = np.arange(len(names))[::-1]
    series = [Series(gains, places, "points", "one instance", color=_COMPLETE, notes=names)]
    mean = Series([100 * (test.gain or 0)], [len(names)], "points", "mean", color=_WINNER)
    mean.marker, mean.size = "diamond", 9
    if test.low is not None and test.high is not None:
        mean.low, mean.high, mean.horizontal = [100 * test.low], [100 * test.high], True
        mean.label = "mean, with its 95% interval"
    y = Axis(categories=[*names[::-1], "mean"]) if named else Axis("instances", hidden=True)
    panel = Panel("", _around_zero("gain, % of the larger value", [*gains]), y, [*series, mean])
    panel.guides, panel.rows = [Guide("x", 0)], len(names) + 1 if named else 0
    caption = f"{_GAIN} The chains are fresh."
    if test.p is not None:
        caption += (
            " The interval and p come from changing the gains' signs, with one observation for "
            "each instance. Between settings that are alike, a difference is claimed at most once "
            "in 20 times."
        )
    title = f"Gain in {tuning.label} on each {test.kind} instance"
    return Figure("test", title, caption, [panel], 1)


def _around_zero(label: str, values: list[float]) -> Axis:
    low, high = min(0, *values), max(0, *values)
    margin = 0.08 * (high - low) or 1
    return Axis(label, limits=(low - margin, high + margin))


def _test_table(tuning: Tuning, test: FinalTest) -> Table:
    rows = [
        [name, ours.value, theirs.value, _share(gain), ours.cell, theirs.cell]
        for name, ours, theirs, gain in zip(
            test.instances, test.winner, test.defaults, test.gains, strict=True
        )
    ]
    header = ["instance", "winner", "defaults", "gain", "winner's cell", "defaults' cell"]
    caption = f"The mean {tuning.label} of each cell."
    return Table("test-values", "The values behind the gains", caption, header, rows, folded=True)


def _share(share: float | None) -> TableEntry | None:
    return None if share is None else TableEntry(percent(share), share)


def _extent(tuning: Tuning) -> str:
    trials, instances = len(tuning.trials), len(tuning.instances)
    cells = sum(len(trial.results) for trial in tuning.trials)
    dropped = sum(trial.status == "dropped" for trial in tuning.trials)
    return (
        f"{counted(trials, 'trial')} raced on {counted(instances, 'training instance')}, and "
        f"{dropped:,} fell clearly behind the leader and stopped early. That took {cells:,} of "
        f"{trials * instances:,} possible cells. {SCORE} Gains are over the defaults, "
        "or over the trials' mean where the defaults achieve nothing, so a score may pass 100%. "
        "The score of a dropped trial is estimated from how far it trailed. The best scores are "
        "optimistic, since luck helped to make them the best."
    )


def _points(tuning: Tuning, trials: list[Trial], x: list[float]) -> list[Series]:
    """The trials' scores, marked by how far each got."""

    def kind(trial: Trial) -> str:
        return "best" if trial.number == tuning.best else trial.status

    styles = {
        "dropped": Series([], [], "points", "dropped early", color=GREY, hollow=True),
        "complete": Series([], [], "points", "ran on every instance", color=_COMPLETE),
        "best": Series([], [], "points", "best", color=_WINNER, marker="star", size=11),
    }
    found = []
    for name, series in styles.items():
        if own := [(at, t) for at, t in zip(x, trials, strict=True) if kind(t) == name]:
            series.x, series.y = [at for at, _ in own], [100 * (t.score or 0) for _, t in own]
            series.notes = [f"trial {trial.number}: {trial.label}" for _, trial in own]
            found.append(series)
    return found


def _progress(tuning: Tuning, scored: list[Trial]) -> Figure:
    numbers = [float(trial.number) for trial in scored]
    scores = [100 * (t.score or 0) if t.status == "complete" else np.nan for t in scored]
    best = Series(numbers, np.fmax.accumulate(scores), "step", "best so far", color=INK)
    panel = Panel("", Axis("trial"), Axis(_SCORE), [best, *_points(tuning, scored, numbers)])
    caption = "Trial 0 is the defaults. If the line still rises at the end, raise tune.trials."
    return Figure("progress", "Progress", caption, [panel], 1)


def _effects(tuning: Tuning, scored: list[Trial]) -> Figure:
    panels = []
    for each in tuning.dimensions:
        trials = [trial for trial in scored if each.key in trial.settings]
        x = [trial.settings[each.key] for trial in trials]
        if each.ordered:
            low, high = each.ends
            axis = Axis(each.key, log=each.log or (bool(each.values) and high >= 100 * low > 0))
            guides = [Guide("x", low), Guide("x", high)]
        else:
            axis, guides = Axis(each.key, categories=list(map(setting_text, each.values))), []
            x = [each.values.index(value) for value in x]
        if trials:
            panels.append(Panel("", axis, Axis(_SCORE), _points(tuning, trials, x), guides=guides))
    caption = (
        "Each point is a trial that uses the setting, and dotted lines mark the ends of its range. "
        "The other settings vary too, and later trials gather where the scores were good."
    )
    return Figure("effects", "Effect of each setting", caption, panels, min(len(panels), 3) or 1)


def _importance(tuning: Tuning) -> Block:
    found = sorted(importances(tuning).items(), key=lambda item: -item[1])
    if not found:
        return "The trials are too few, or too much alike, to say how much each setting matters."
    shares = [100 * share for _, share in found]
    bars = Series(shares, range(len(found)), "points", name="importance", color=_COMPLETE)
    bars.low, bars.high, bars.horizontal = [0.0] * len(found), shares, True
    x, y = Axis("variance explained, %", limits=(0, 100)), Axis(categories=[k for k, _ in found])
    caption = (
        "The share of the variance in the trials' ranks that is explained by this setting and by "
        "no other, in a model that adds up their effects. It holds for these ranges, and is rough. "
        "What is left is noise, or comes from settings that act together."
    )
    panel = Panel("", x, y, [bars], rows=len(found))
    return Figure("importance", "Importance of each setting", caption, [panel], 1)


def _trials(tuning: Tuning) -> Table:
    failed = any(trial.error for trial in tuning.trials)
    order = sorted(
        tuning.trials, key=lambda t: (t.status != "complete", t.score is None, -(t.score or 0))
    )
    rows = [
        [
            TableEntry(str(trial.number or "0 (defaults)"), trial.number),
            *(_value(trial, each) for each in tuning.dimensions),
            trial.status,
            TableEntry(str(len(trial.results)), len(trial.results)),
            _share(trial.score),
            trial.mean if trial.status == "complete" else None,
            *[trial.error.strip().rpartition("\n")[2] or None] * failed,
        ]
        for trial in order
    ]
    header = ["trial", *(each.key for each in tuning.dimensions), "status", "instances", "score"]
    header += [f"mean {tuning.label}", *["error"] * failed]
    return Table("trials", "Every trial", "trials.csv also names their cells.", header, rows)
