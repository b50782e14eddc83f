"""What `anneal` returns."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mosa_core.errors import InputError
from mosa_core.model.problem import Problem
from mosa_core.runs.job import Job
from mosa_core.runs.records import Batch
from mosa_core.runs.run import Run
from mosa_core.scoring.hitting import noted_times, run_times
from mosa_core.scoring.reference import OWN_POINTS, Reference, final_reference, find_reference
from mosa_core.scoring.scores import Tally, score
from mosa_core.scoring.table import METRICS
from mosa_core.user.calls import Evaluations


@dataclass(frozen=True, repr=False)
class Annealed:
    """The merged elite set of a call to `anneal`."""

    front: np.ndarray
    """[point, objective], in the user's sign."""
    solutions: np.ndarray
    """[point]: a solution that has it, as the objective function sees it."""
    job: Job
    batch: Batch | None
    """The chains' records, or None if they did not finish."""
    states: np.ndarray | None = None
    """[point]: the state of its solution."""
    problem: Problem | None = None
    """As it was given. That of `job` has any warm start too."""
    steps_done: int = 0
    """Of all the chains together."""
    stopped: str | None = None
    """What ended the run early: `interrupt`, `wall_limit` or `callback`."""
    failures: int = 0
    """The states that `on_error` made infeasible."""
    kept: Evaluations | None = None
    """Every evaluation, under `keep="all"`."""

    @property
    def _records(self) -> Batch:
        if self.batch is None:
            raise InputError("these chains did not finish, so they have a front but no metrics")
        return self.batch

    @cached_property
    def reference(self) -> Reference:
        """The exact front where it can be had, else the best that these chains found."""
        problem = self.job.problem
        found = find_reference(problem, self._records.count * self.job.steps)
        return final_reference(problem, found, [self._records.best])

    @cached_property
    def curves(self) -> dict[str, np.ndarray]:
        """`k`, `temperature` and each metric against `reference`, as columns."""
        if self.reference.source == OWN_POINTS:
            warnings.warn(
                "The true front is unknown, so these curves measure the chains against themselves.",
                stacklevel=3,
            )
        # The laws of X_k's run times exist only for chains that knew the front.
        watched = bool(noted_times(self._records, self.reference))
        metrics = [metric for metric in METRICS if watched or not metric.outlasts_stop]
        tally = Tally()
        tally.add(score(self.job, self._records, self.reference, metrics))
        return {"k": self.job.ks, "temperature": self.job.temperatures(), **tally.curves()}

    @cached_property
    def run_times(self) -> dict[str, np.ndarray]:
        """Each chain's `t_found`, `t_covered` and so on, against `reference`: NaN for never.

        Times of X_k need an exact reference. Chains that did not know it are run again.
        """
        batch, reference = self._records, self.reference
        knew = batch.timing is None or batch.timing.knew(reference.points)
        if reference.exact and not knew and (batch.values is not None or batch.thinned):
            batch = Run(self.job, 0, batch.count, reference.points).batch()
        times = run_times(batch, reference, self.job.problem)
        return {name: np.where(np.isinf(each), np.nan, each) for name, each in times.items()}

    def __repr__(self) -> str:
        if self.batch is None:
            return f"<{len(self.front):,} points so far, from {self.steps_done:,} steps>"
        thinned = ", thinned" if self.batch.thinned else ""
        return f"<{len(self.front):,} points{thinned} from {self.job.steps:,} steps a chain>"
