"""A search in the terminal: what it will do, how it goes, and what it has found."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from pipeline.compare.gains import FEWEST_INSTANCES
from pipeline.compare.verdict import SCORE, caveats, evidence, headline, percent
from pipeline.display.fitting import fitted
from pipeline.display.text import say, window_width, wrapped
from pipeline.folder.labels import setting_text
from pipeline.folder.plan import Plan
from pipeline.folder.tuning import BEST, Tuning
from pipeline.wording import counted, listing

_MOST_ROWS = 5


def search_lines(tuning: Tuning, test_instances: int, plan: Plan) -> list[str]:
    aim = f"the {'highest' if tuning.sign > 0 else 'lowest'} {tuning.metric}"
    training = counted(len(tuning.instances), "training instance")
    lines = [
        f"{plan.name}: up to {tuning.wanted:,} trials for {aim} on {training}, in {plan.output}"
    ]
    lines += [f"  {each.key}: {each}" for each in tuning.dimensions]
    if not test_instances:
        lines.append("Note: without tune.test, the result will be optimistic.")
    elif test_instances < FEWEST_INSTANCES:
        lines.append(f"Note: tune.test needs {FEWEST_INSTANCES} instances or more to show a gain.")
    return lines + [f"Note: {note}" for note in plan.notes]


def progress_line(tuning: Tuning) -> str:
    if tuning.test:
        where = counted(len(tuning.test.instances), "instance")
        return f"Running trial {tuning.best} against the defaults on {where}"
    ended = sum(trial.status != "running" for trial in tuning.trials)
    line, winner = f"{ended:,} of {tuning.wanted:,} trials done", tuning.winner
    if winner and winner.number and winner.score is not None:
        return f"{line}; trial {winner.number} leads, with a score of {percent(winner.score)}"
    return f"{line}; the defaults lead" if winner else line


def step_heading(tuning: Tuning) -> str:
    running = [trial.number for trial in tuning.trials if trial.status == "running"]
    if not running:
        return "Final test: "
    return f"Trial{'s' * (len(running) > 1)} {listing(list(map(str, running)))}: "


def show_tuning(tuning: Tuning, folder: Path) -> None:
    complete = [trial for trial in tuning.trials if trial.status == "complete"]
    shown = sorted(complete, key=lambda trial: -(trial.score or 0))[:_MOST_ROWS]
    shown += [trial for trial in complete[:1] if trial.number == 0 and trial not in shown]
    keys = {"trial": [str(trial.number or "defaults") for trial in shown]}
    for each in tuning.dimensions:
        keys[each.key] = [setting_text(trial.settings.get(each.key, "")) for trial in shown]
    values = {
        tuning.metric: ["" if trial.mean is None else f"{trial.mean:.5g}" for trial in shown],
        "score": [percent(trial.score or 0) for trial in shown],
    }
    width = window_width()
    prose = min(100, width or 100)
    if shown:
        say("\n" + wrapped("The best on the training instances, which flatter them:", prose))
        say(_plain(fitted(keys, values, (), width).text))
        say(wrapped(SCORE, prose))
    counts = Counter(trial.status for trial in tuning.trials)
    parts = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    say(f"{counted(len(tuning.trials), 'trial')}: {parts}\n")
    for line in (headline(tuning), *evidence(tuning), *(f"Note: {c}" for c in caveats(tuning))):
        say(wrapped(_plain(line), prose))
    if tuning.winner:
        say(f"\nBest settings: {folder / BEST}")


def _plain(text: str) -> str:
    """With the minus sign that every terminal has."""
    return text.replace("−", "-")
