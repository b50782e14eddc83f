"""The progress that a study shows only rises, and its estimates count wall time."""

import re
import time

from mosa_core import Bits, FunctionProblem
from pipeline import run_grid
from pipeline.display import progress as display
from pipeline.display.progress import Progress

NONE_ENDED = {"done": 0, "failed": 0}


def shown_by(monkeypatch):
    shown = []
    monkeypatch.setattr(Progress, "show", lambda self, text, share=None: shown.append(text))
    return shown


def test_the_share_keeps_rising_when_the_work_proves_far_longer(monkeypatch):
    shown, progress = shown_by(monkeypatch), Progress(quiet=False)
    for spent, left in [(4, 6), (5, 95), (50, 50), (50, 900), (500, 450), (950, 0)]:
        progress.update(NONE_ENDED, spent, left, cores=1)
    assert [int(text.partition("%")[0]) for text in shown] == [40, 41, 69, 69, 84, 99]


def test_no_time_is_promised_for_work_that_is_untimed_or_has_overrun(monkeypatch):
    shown, progress, now = shown_by(monkeypatch), Progress(quiet=False), time.monotonic()
    progress.update(NONE_ENDED, spent=9, left=1, cores=1, untimed=0.5)
    progress.update(NONE_ENDED, spent=10, left=60, cores=1, untimed=0.5)
    progress.update(NONE_ENDED, spent=11, left=5, cores=1)
    monkeypatch.setattr(display.time, "monotonic", lambda: now + 3600)
    progress.update(NONE_ENDED, spent=11, left=5, cores=1)
    assert shown[0].startswith(" 45%")
    assert ["no work has come back" in text for text in shown] == [False, False, False, True]
    assert [re.findall(r", (.*) left", text) for text in shown] == [
        [],
        ["at least 60 s"],
        ["about 5.0 s"],
        [],
    ]


def test_a_function_that_sleeps_is_not_estimated_by_a_quick_one_or_by_its_cpu_time(
    tmp_path, monkeypatch
):
    def problem(seconds):
        def objectives(x):
            if updates:  # Sleeping in planning too would only slow the test.
                time.sleep(seconds)
            return int(x.sum()), int(x[:9].sum() - x[9:].sum())

        return FunctionProblem(Bits(30), objectives, compile=False)

    class NeverWarm(set):
        """As in a new worker, where the time of a whole piece may be mostly imports."""

        def add(self, kind):
            pass

    updates = []
    monkeypatch.setattr("pipeline.compute.task._warm", NeverWarm())
    monkeypatch.setattr(Progress, "update", lambda self, *state: updates.append(state))
    keys = {"chains": 20, "steps": 3, "schedule": "constant", "schedule.start": 1e9}
    keys |= {"tracking.enabled": False, "executor": "inline", "output": tmp_path}
    run_grid(keys, problem=[problem(0.0), problem(0.004)], quiet=True)
    # A sleep never ends early, and each of the 19 chains after the first sleeps at least twice.
    first_estimate = next(left for _, _, left, _, untimed, _ in updates if not untimed)
    assert first_estimate >= 19 * 2 * 0.004


def test_a_line_is_printed_even_while_the_work_does_not_move(monkeypatch, capsys, desk):
    monkeypatch.setattr(display, "FIRST_LINE_SECONDS", 0.0)
    with Progress(quiet=False) as progress:
        progress.show("Planning")
        line = desk.until(lambda: capsys.readouterr().err)
    assert re.match(r"Planning \[[\d.]+ s so far\]", line)
