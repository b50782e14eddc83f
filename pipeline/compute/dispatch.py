"""The loop that feeds an executor from the scheduler, and the choice of executor."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, Protocol

from pipeline.compute.executors import Executor, Inline
from pipeline.compute.ray import cluster
from pipeline.compute.ray.executor import OnRay, on_ray
from pipeline.compute.scheduler import Scheduler
from pipeline.compute.signals import Stop
from pipeline.compute.task import Piece
from pipeline.folder.plan import Execution

RAY_START_SECONDS = 8.0


class Progress(Protocol):
    """Whatever shows the user how the work is going."""

    def stage(self, text: str) -> None: ...

    def update(self, ended: Mapping[str, int], spent: float, left: float, cores: int) -> None: ...


class Dispatcher(contextlib.ExitStack):
    """Chooses the executor, and ends it on exit. Ray, once started, serves all later work."""

    def __init__(self, execution: Execution, stop: Stop, progress: Progress) -> None:
        super().__init__()
        self._execution, self._stop, self._progress = execution, stop, progress
        self._ray: OnRay | None = None
        self._choice = execution.executor
        self.one_core = execution.executor == "inline" or execution.ray_cpus == 1
        if self._choice == "auto" and (execution.ray_address or cluster.already_running()):
            self._choice = "ray"

    def reach_cluster(self) -> None:
        """Join the user's cluster, if there is one, before anything in the folder is changed."""
        if self._choice == "ray" and self._execution.ray_address:
            self._on_ray()

    def run(self, scheduler: Scheduler) -> None:
        """Run until nothing is left or a stop is asked.

        `auto` begins in this process unless the work is plainly long, and moves to Ray as soon as
        what it has timed shows that more is left than Ray takes to start.
        """
        costs, stop = scheduler.costs, self._stop
        plainly_long = costs.left() > RAY_START_SECONDS

        def worth_ray() -> bool:
            sure = plainly_long or costs.spent > 1
            return self._choice == "auto" and sure and costs.left() > RAY_START_SECONDS

        if self._choice != "ray":
            _feed(scheduler, Inline(stop), stop, self._progress, until=worth_ray)
        if scheduler.queue and not stop.asked:
            with self._on_ray().scaled_to(scheduler):
                _feed(scheduler, self._on_ray(), stop, self._progress, until=lambda: False)

    def spread(self) -> Callable[[Iterable[Piece | None]], Iterator[Any]] | None:
        """A way to score batches in the workers, if the study has any."""
        return partial(self._ray.spread, stop=self._stop) if self._ray else None

    def used(self) -> dict[str, Any]:
        """What the work ran on, for study.json."""
        if self._ray is None:
            return {"executor": "inline", "cores": 1}
        return {"executor": "ray", "cores": self._ray.cores, "nodes": len(self._ray.nodes)}

    def _on_ray(self) -> OnRay:
        if self._ray is None:
            joining = self._execution.ray_address or cluster.already_running()
            self._progress.stage("Joining the Ray cluster" if joining else "Starting Ray")
            self._ray = self.enter_context(on_ray(self._execution, self._stop))
            self._choice = "ray"
        return self._ray


def _feed(
    scheduler: Scheduler,
    executor: Executor,
    stop: Stop,
    progress: Progress,
    until: Callable[[], bool],
) -> None:
    while not stop.asked and not until():
        while executor.has_room() and not stop.asked:
            seconds = executor.task_seconds(scheduler.costs.left())
            if not (task := scheduler.next_task(seconds)):
                break
            executor.submit(task, seconds)
        if not executor.in_flight():
            return
        for task, results in executor.collect(wait=True):
            # A signal to the whole process group kills workers too, and no batch is to blame.
            if isinstance(results, list) or not stop.asked:
                scheduler.accept(task, results)
        progress.update(
            scheduler.ended, scheduler.costs.spent, scheduler.costs.left(), executor.cores
        )
    while executor.in_flight() and (finished := executor.collect(wait=False)):
        for task, results in finished:
            if isinstance(results, list):
                scheduler.accept(task, results)
