"""The search: batches of proposals race over the training set, and the winner meets the defaults.

Each decision follows from the seed and from the results of the cells asked for before it. So a
search keeps no state of its own. To resume, it starts again, and finds its cells already done.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pipeline.compare.gains import LEVEL, gain, mean_gain
from pipeline.folder.plan import Settings
from pipeline.folder.tuning import FinalTest, Result, Trial, Tuning
from pipeline.tune.proposals import propose
from pipeline.tune.race import Standings, looks


class Evaluator(Protocol):
    """Where a search gets its numbers."""

    def trial(self, number: int, settings: Settings) -> Trial:
        """A candidate, without the settings that it ignores. Trial 0 is given none."""

    def request(self, trial: Trial, instance: int, final: bool = False) -> Result:
        """Ask for a cell on a training instance, or with fresh chains on one of the final test."""

    def evaluate(self, results: Sequence[Result]) -> None:
        """Run what has been requested, and fill in `results` as if no other cells existed."""


def search(tuning: Tuning, evaluator: Evaluator, batch: int, seed: int) -> None:
    """Add trials to `tuning` until it has as many as it wants, or no new ones are found."""
    trials = tuning.trials
    trials.append(evaluator.trial(0, {}))
    _race(tuning, evaluator, trials[:], range(len(tuning.instances)))

    def accept(settings: Settings) -> bool:
        trial = evaluator.trial(len(trials), settings)
        if is_new := all(trial.id != other.id for other in trials):
            trials.append(trial)
        return is_new

    while (first := len(trials)) < tuning.wanted:
        random = np.random.default_rng([seed, first])
        count = min(batch, tuning.wanted - first)
        propose(tuning.dimensions, trials[:], count, int(random.integers(2**31)), accept)
        # Each batch has its own order, so that no few instances decide which trials survive.
        _race(tuning, evaluator, trials[first:], random.permutation(len(tuning.instances)).tolist())
        if len(trials) < first + count:
            return


def _race(tuning: Tuning, evaluator: Evaluator, batch: list[Trial], order: Sequence[int]) -> None:
    leader, seen = tuning.winner, 0
    for count in looks(len(order)) if leader else [len(order)]:
        if not (running := [trial for trial in batch if trial.status == "running"]):
            return
        instances, seen = order[seen:count], count
        for trial in running:
            trial.results += [evaluator.request(trial, instance) for instance in instances]
        # New cells may move an instance's reference, so its earlier cells are scored again too.
        evaluator.evaluate([r for t in tuning.trials for r in t.results if r.instance in instances])
        standings = Standings(tuning.trials, tuning.sign)
        for trial in running:
            statuses = {result.status for result in trial.results}
            if statuses != {"done"}:
                trial.status = "failed" if "failed" in statuses else "skipped"
            elif count == len(order):
                trial.status = "complete"
            elif leader and standings.clearly_behind(trial, leader):
                trial.status = "dropped"
        standings = Standings(tuning.trials, tuning.sign)
        tuning.best = standings.leader.number if standings.leader else None
        for trial in tuning.trials:
            trial.score = standings.score(trial)


def final_test(tuning: Tuning, evaluator: Evaluator, instances: list[str]) -> None:
    """Compare the winner with the defaults, unless they are the same."""
    winner, defaults = tuning.winner, tuning.trials[0]
    if winner is None or winner is defaults:
        return
    ours, theirs = (
        [evaluator.request(trial, instance, final=True) for instance in range(len(instances))]
        for trial in (winner, defaults)
    )
    test = tuning.test = FinalTest(bool(tuning.test_set), instances, ours, theirs)
    if test.held_out:
        tuning.tests[own := tuning.test_id] = tuning.test_set
        others = (used for key, used in tuning.tests.items() if key != own)
        test.tested_on = len(set(tuning.test_set) & set().union(*others))
        test.trained_on = len(set(tuning.test_set) & set().union(*tuning.searches.values()))
    evaluator.evaluate([*ours, *theirs])
    test.gains = [_test_gain(*pair, tuning.sign) for pair in zip(ours, theirs, strict=True)]
    if not (gains := [each for each in test.gains if each is not None]):
        return
    found = mean_gain(gains)
    test.gain = found.gain
    # On the instances that chose the winner an interval would not hold, and ties alone give none.
    if test.held_out and any(gains):
        test.low, test.high, test.p = found.low, found.high, found.p
        if found.p <= LEVEL:
            test.verdict = "better" if found.low > 0 else "worse"


def _test_gain(winner: Result, defaults: Result, sign: int) -> float | None:
    """A failure never counts in the winner's favour."""
    if defaults.status != "done":
        return None
    return gain(winner.value, defaults.value, sign) if winner.status == "done" else -1.0
