"""One call that anneals a problem, for scripts and notebooks."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mosa_core.algorithms import algorithms
from mosa_core.errors import InputError
from mosa_core.limits import MAX_STEPS, whole
from mosa_core.model.problem import Problem
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.movement import Movement
from mosa_core.runs.records import Batch, merge_fronts
from mosa_core.runs.run import Run, steps_for
from mosa_core.scoring.hitting import noted_times, run_times
from mosa_core.scoring.reference import OWN_POINTS, Reference, final_reference, find_reference
from mosa_core.scoring.scores import Tally, score
from mosa_core.scoring.table import METRICS


@dataclass(frozen=True, repr=False)
class Annealed:
    """The merged elite set of a call to `anneal`."""

    front: np.ndarray
    """[point, objective], in the user's sign."""
    solutions: np.ndarray
    """[point]: a solution that has it, as the objective function sees it."""
    job: Job
    batch: Batch

    @cached_property
    def reference(self) -> Reference:
        """The exact front where it can be had, else the best that these chains found."""
        problem = self.job.problem
        found = find_reference(problem, self.batch.count * self.job.steps)
        return final_reference(problem, found, [self.batch.best])

    @cached_property
    def curves(self) -> dict[str, np.ndarray]:
        """`k`, `temperature` and each metric against `reference`, as columns."""
        if self.reference.source == OWN_POINTS:
            warnings.warn(
                "The true front is unknown, so these curves measure the chains against themselves.",
                stacklevel=3,
            )
        # The laws of X_k's run times exist only for chains that knew the front.
        watched = bool(noted_times(self.batch, self.reference))
        metrics = [metric for metric in METRICS if watched or not metric.outlasts_stop]
        tally = Tally()
        tally.add(score(self.job, self.batch, self.reference, metrics))
        return {"k": self.job.ks, "temperature": self.job.temperatures(), **tally.curves()}

    @cached_property
    def run_times(self) -> dict[str, np.ndarray]:
        """Each chain's `t_found`, `t_covered` and so on, against `reference`: NaN for never.

        Times of X_k need an exact reference. Chains that did not know it are run again.
        """
        batch, reference = self.batch, self.reference
        knew = batch.timing is None or batch.timing.knew(reference.points)
        if reference.exact and not knew and (batch.values is not None or batch.thinned):
            batch = Run(self.job, 0, batch.count, reference.points).batch()
        times = run_times(batch, reference, self.job.problem)
        return {name: np.where(np.isinf(each), np.nan, each) for name, each in times.items()}

    def __repr__(self) -> str:
        thinned = ", thinned" if self.batch.thinned else ""
        return f"<{len(self.front):,} points{thinned} from {self.job.steps:,} steps a chain>"


def anneal(
    problem: Problem,
    algorithm: Algorithm | str = "front",
    *,
    steps: int | float | None = None,
    time_limit: float | None = None,
    chains: int = 1,
    seed: int = 0,
    checkpoints: int = 50,
    elite_cap: int | None = None,
    stop: str | None = None,
) -> Annealed:
    """Run `chains` repetitions in this process, and return their front and solutions.

    Each makes `steps` proposals (100,000 by default), or as many as fit `time_limit` CPU seconds.
    With `stop`, it ends sooner if it reaches that target: `pareto`, `sigma`, `found` or `covered`.
    A warning says if no chain moved, or if nearly every proposal was infeasible.

    >>> from mosa_core.problems.lotz import Lotz
    >>> anneal(Lotz(2), "saa", steps=1000).front.tolist()
    [[2.0, 0.0], [1.0, 1.0], [0.0, 2.0]]
    """
    if isinstance(algorithm, str):
        if algorithm not in (known := algorithms()):
            raise InputError(f"algorithm must be one of {', '.join(known)}, not {algorithm!r}")
        algorithm = known[algorithm]()
    if not isinstance(problem, Problem) or not isinstance(algorithm, Algorithm):
        raise InputError("anneal takes a Problem, such as a FunctionProblem, and an algorithm")
    problem.verify()
    count = whole("steps", 100_000 if steps is None else steps, 0, MAX_STEPS)
    job = Job(problem, algorithm, count, checkpoints, seed, elite_cap=elite_cap, stop=stop)
    if time_limit is not None:
        if steps is not None or not 0 < time_limit < np.inf:
            raise InputError("time_limit must be a number of seconds above 0, in place of steps")
        job = replace(job, steps=steps_for(job, time_limit))
    exact = find_reference(problem, chains * job.steps) if stop or problem.closed_form else None
    batch = Run(job, 0, chains, None if exact is None else exact.points).batch()
    movement = Movement()
    movement.add(batch)
    if warning := movement.warning():
        warnings.warn(warning, stacklevel=2)
    assert batch.front is not None
    front = merge_fronts([batch.front], problem, elite_cap)
    batch = replace(batch, thinned=batch.thinned or len(front.points) < len(batch.front.points))
    solutions = problem.space.decode(front.solutions)
    return Annealed(front.points * problem.signs + 0.0, solutions, job, batch)
