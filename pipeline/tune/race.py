"""Scores that make trials comparable, and the rule that drops a clear loser."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean, stdev

from scipy import special

from pipeline.compare.gains import gain
from pipeline.folder.tuning import Trial

DROP_LEVEL = 0.1
"""About the chance, at one look, of dropping a trial that is as good as the leader."""


def looks(instances: int) -> list[int]:
    """After how many instances the trials are compared with the leader.

    >>> looks(10), looks(1)
    ([2, 3, 5, 8, 10], [1])
    """
    counts = [2]
    while counts[-1] < instances:
        counts.append((3 * counts[-1] + 1) // 2)
    return [*counts[:-1], instances]


class Standings:
    """Each trial's gain on each instance, as the trials' values stand now."""

    def __init__(self, trials: Sequence[Trial], sign: int) -> None:
        values: dict[int, list[float]] = {}
        for result in (result for trial in trials for result in trial.results):
            found = values.setdefault(result.instance, [])
            if result.value is not None:
                found.append(result.value)
        # Where the defaults achieve nothing, all values would gain alike, so the mean stands in.
        baselines = {instance: fmean(found or [0]) for instance, found in values.items()}
        for result in trials[0].results:
            if result.value is not None and (result.value != 0 or sign < 0):
                baselines[result.instance] = result.value
        self._gains = {
            trial.number: {
                r.instance: gain(r.value, baselines[r.instance], sign) for r in trial.results
            }
            for trial in trials
        }
        # Against such a mean the defaults themselves fall short, and a score counts from them.
        self._origin = self._mean(trials[0]) if trials[0].status == "complete" else 0.0
        valued = (t for t in trials if any(result.value is not None for result in t.results))
        complete = [trial for trial in valued if trial.status == "complete"]
        self.leader = max(complete, key=self._mean, default=None)
        """The best trial that has run on every instance. Of equals, it is the earliest."""

    def score(self, trial: Trial) -> float | None:
        """The mean gain, less that of the defaults.

        A trial is taken to trail on the instances that it missed as it does on the rest.
        """
        if trial.status not in ("complete", "dropped"):
            return None
        if trial.status == "complete" or self.leader is None:
            return self._mean(trial) - self._origin
        estimate = self._mean(self.leader) + fmean(self._leads(trial, self.leader))
        return min(max(estimate, -1.0), 1.0) - self._origin

    def clearly_behind(self, trial: Trial, leader: Trial) -> bool:
        """Student's one-sided paired test, with one observation for each instance."""
        leads = self._leads(trial, leader)
        quantile = float(special.stdtrit(len(leads) - 1, 1 - DROP_LEVEL))
        return fmean(leads) + quantile * stdev(leads) / len(leads) ** 0.5 < 0

    def _mean(self, trial: Trial) -> float:
        return fmean(self._gains[trial.number].values())

    def _leads(self, trial: Trial, leader: Trial) -> list[float]:
        theirs = self._gains[leader.number]
        return [ours - theirs[instance] for instance, ours in self._gains[trial.number].items()]
