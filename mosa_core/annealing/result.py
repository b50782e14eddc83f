"""What `anneal` returns."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mosa_core.annealing.choosing import best
from mosa_core.annealing.picked import Picked
from mosa_core.annealing.plotting import plot_front
from mosa_core.annealing.tables import Columns, evaluation_columns, named_columns, rows_within
from mosa_core.errors import InputError
from mosa_core.limits import whole
from mosa_core.model.problem import Problem
from mosa_core.runs.job import Job
from mosa_core.runs.records import Batch, Nondominated, merge_fronts
from mosa_core.runs.run import Run
from mosa_core.scoring.hitting import noted_times, run_times
from mosa_core.scoring.reference import OWN_POINTS, Reference, final_reference, find_reference
from mosa_core.scoring.scores import Tally, score
from mosa_core.scoring.table import METRICS
from mosa_core.user.calls import Evaluations

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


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
    selected_from: int | None = None
    """The size of the whole front, if `within` or `thin` has left points out."""

    def __len__(self) -> int:
        return len(self.front)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each point: the objectives by name, and then the variables."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    @property
    def evaluations(self) -> "pd.DataFrame":
        """Every state that the run evaluated, with its constraints, `feasible` and `error`."""
        if self.kept is None:
            raise InputError('the evaluations were not kept: call anneal with keep="all"')
        import pandas as pd

        return pd.DataFrame(evaluation_columns(self.job.problem, self.kept))

    def pick(self, by: Any = "knee", **weights: float) -> Picked:
        """One point: the knee, the best in the objective of this name, or the best by weights.

        Weights are a list, a mapping or keywords. They apply to the objectives as scaled to this
        front's ranges, from 0 at the best to 1 at the worst. The knee has the least sum of those.
        If the front does not bend that way, it is the point whose worst one is least.
        """
        if not len(self):
            raise InputError("there is no point to pick: none is within the bounds")
        problem = self.job.problem
        row = best(self.front * problem.signs, problem.objective_names, weights or by)
        values = {name: column.tolist()[0] for name, column in self._at([row])._columns().items()}
        return Picked(values, problem.space.decode(self._states[row]))

    def within(self, bounds: Mapping[str, Any] | None = None, /, **more: Any) -> "Annealed":
        """The points that meet bounds on objectives and variables, given by their names.

        `(low, high)` includes both ends, and None leaves one open. A lone number means "at least
        this good" for an objective. For a variable, a lone value means that value, and a set means
        any of its values.
        """
        if not isinstance(bounds, Mapping | None):
            raise InputError(f"within takes names, as in within(f1=(None, 5)); not {bounds!r:.80}")
        kept = rows_within(self.job.problem, self._columns(), {**(bounds or {}), **more})
        return self._at(np.flatnonzero(kept))

    def thin(self, n: int) -> "Annealed":
        """At most `n` points: the best in each objective, and others spread evenly between."""
        if whole("n", n, 1, 2**62) >= len(self):
            return self
        problem, rows = self.job.problem, np.arange(len(self))[:, np.newaxis]
        kept = merge_fronts([Nondominated(self.front * problem.signs, rows)], problem, int(n))
        return self._at(np.sort(kept.solutions[:, 0]))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the front: as points, or in parallel coordinates from three objectives on."""
        drawn: Axes = plot_front(self.front, self.job.problem.objective_spec, ax, style)
        return drawn

    @cached_property
    def _states(self) -> np.ndarray:
        if self.states is not None:
            return self.states
        space = self.job.problem.space
        return np.array(list(map(space.encode, self.solutions)), np.int64).reshape(-1, space.size)

    def _columns(self) -> Columns:
        return named_columns(self.job.problem, self.front, self._states)

    def _at(self, rows: Any) -> "Annealed":
        if len(rows) == len(self):
            return self
        part = {"front": self.front, "solutions": self.solutions, "states": self._states}
        chosen: dict[str, Any] = {name: values[rows] for name, values in part.items()}
        return replace(self, **chosen, selected_from=self.selected_from or len(self))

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
        count = f"{len(self):,}" + (f" of {self.selected_from:,}" if self.selected_from else "")
        if self.batch is None:
            return f"<{count} points so far, from {self.steps_done:,} steps>"
        thinned = ", thinned" if self.batch.thinned else ""
        return f"<{count} points{thinned} from {self.job.steps:,} steps a chain>"
