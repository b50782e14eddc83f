"""The loop that feeds an executor from the scheduler, and the choice of executor."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, Protocol

from mosa_core import resources
from mosa_core.errors import EvaluationError, InputError
from mosa_core.jit.clock import on_compiling, wall_seconds
from pipeline.compute.calls.log import CallLog
from pipeline.compute.executors import Executor, Finished, Inline
from pipeline.compute.process.executor import InProcesses
from pipeline.compute.process.pool import Pool
from pipeline.compute.ray import cluster
from pipeline.compute.ray.executor import OnRay, on_ray
from pipeline.compute.scheduler import Scheduler
from pipeline.compute.signals import Overdue, Stop
from pipeline.compute.task import Lost, Piece
from pipeline.compute.warm_up import warming_up
from pipeline.folder.plan import Execution

RAY_START_SECONDS = 8.0
_SCORING_SECONDS, _WORTH_SPREADING = RAY_START_SECONDS, 8
"""Scoring moves to Ray after this long, if so many pieces of about a second each are left."""


class Progress(Protocol):
    """Whatever shows the user how the work is going."""

    def stage(self, text: str) -> None: ...

    def show(self, text: str) -> None: ...

    def update(
        self,
        ended: Mapping[str, int],
        spent: float,
        left: float,
        cores: int,
        untimed: float,
        compiling: bool,
    ) -> None: ...


class Dispatcher(contextlib.ExitStack):
    """Chooses the executor, and ends Ray on exit. Ray, once started, serves all later work."""

    def __init__(
        self, execution: Execution, stop: Stop, progress: Progress, pool: Pool, calls: CallLog
    ) -> None:
        super().__init__()
        self._calls = calls
        self._execution, self._stop, self._progress, self._pool = execution, stop, progress, pool
        self._ray: OnRay | None = None
        self._choice = execution.executor
        self.one_core = execution.executor == "inline" or execution.ray_cpus == 1
        if self._choice == "auto" and self._joins_cluster():
            self._choice = "ray"
        self._begins_without_ray = self._choice != "ray"
        self._spent = 0.0
        """Seconds of work in the session's earlier plans, apart from the first."""
        self._plans = 0

    def reach_cluster(self) -> None:
        """Join the user's cluster, if there is one, before anything in the folder is changed."""
        if self._choice == "ray" and self._execution.ray_address:
            self._on_ray()

    def run(self, scheduler: Scheduler) -> None:
        """Run until nothing is left or a stop is asked.

        `auto` begins in a worker process unless the work is plainly long, and moves to Ray as soon
        as what it has timed shows that more is left than Ray takes to start. It also moves
        after many short plans that have together taken long, since more are likely to follow.
        """
        costs, stop = scheduler.costs, self._stop
        plainly_long = costs.left() > RAY_START_SECONDS
        adds_up = self._spent > 2 * RAY_START_SECONDS and not self.one_core

        def worth_ray() -> bool:
            sure = plainly_long or costs.measured > 1
            long = adds_up or (sure and costs.left() > RAY_START_SECONDS)
            if self._choice != "auto" or not long or not scheduler.queue or scheduler.serial:
                return False
            # A last chain gains nothing there, and its problem would be built and probed again.
            return not scheduler.keeps_calls or scheduler.queue.pieces() + local.in_flight() > 1

        local = self._local_executor()
        if self._choice != "ray":
            self._feed(scheduler, local, local, until=worth_ray)
        if scheduler.queue and not stop.asked:
            if not (self._ray or self._joins_cluster() or local.in_flight()):
                cells = (cell for each in scheduler.families for cell in each.open_cells.values())
                with warming_up(cells, self._pool, stop, self._progress.show):
                    self._on_ray()
            self._pool.close_idle()
            with self._on_ray().scaled_to(scheduler):
                self._feed(scheduler, self._on_ray(), local, until=lambda: False)
        for executor in filter(None, (self._ray, local)):
            self._accept(scheduler, executor.wind_down())
        self._spent += costs.spent if self._plans else 0  # The first may have been compiling.
        self._plans += 1

    def spread(self) -> Callable[[Iterable[Piece | None]], Iterator[Any]] | None:
        """A way to score batches on Ray, if the study has started it or may yet."""
        if self._ray:
            return partial(self._ray.spread, stop=self._stop)
        many_cores = not self.one_core and resources.cores() > 1
        return self._spread_if_long if self._choice != "inline" and many_cores else None

    def _spread_if_long(self, given: Iterable[Piece | None]) -> Iterator[Any]:
        """Work in the worker process for as long as Ray takes to start, and then move there.

        Scoring can cost far more than the chains did, and how much is known only once they have
        run. A piece that fails here yields None, and its owner meets the error again.
        """
        pieces, spent = iter(given), 0.0
        for piece in pieces:
            if spent > _SCORING_SECONDS and not self._stop.asked:
                ahead = [piece, *itertools.islice(pieces, _WORTH_SPREADING - 1)]
                pieces, ray = itertools.chain(ahead, pieces), None
                with contextlib.suppress(cluster.ClusterError):
                    ray = self._on_ray() if len(ahead) == _WORTH_SPREADING else None
                yield from ray.spread(pieces, self._stop) if ray else (None for _ in pieces)
                return
            value, seconds = self._in_worker(piece)
            spent += seconds
            yield value

    def _in_worker(self, piece: Piece | None) -> tuple[Any, float]:
        """A piece's value and time, or None and 0 if it fails or the study is stopped."""
        if piece is not None and not self._stop.asked:
            with contextlib.suppress(Overdue, EvaluationError, InputError), self._stop.within(1):
                return self._pool.call(_timed, piece)
        return None, 0.0

    def used(self) -> dict[str, Any]:
        """What the work ran on, for study.json."""
        if self._ray is None:
            return {"executor": self._local_executor().name, "cores": 1}
        return {"executor": "ray", "cores": self._ray.cores, "nodes": len(self._ray.nodes)}

    def _local_executor(self) -> Executor:
        if self._execution.executor == "inline":
            return Inline(self._stop, self._calls)
        return InProcesses(self._pool, self._stop, self._execution.ray_cpus, self._calls)

    def _joins_cluster(self) -> bool:
        return bool(self._execution.ray_address or cluster.already_running())

    def _on_ray(self) -> OnRay:
        if self._ray is None:
            joining = self._joins_cluster()
            self._progress.stage("Joining the Ray cluster" if joining else "Starting Ray")
            self._ray = self.enter_context(on_ray(self._execution, self._stop, self._calls))
            self._choice = "ray"
        return self._ray

    def _feed(
        self, scheduler: Scheduler, executor: Executor, local: Executor, until: Callable[[], bool]
    ) -> None:
        """Give tasks to `executor`. If that is Ray, `local` may still be at work beside it."""
        stop, costs = self._stop, scheduler.costs
        while not stop.asked and not until():
            while executor.has_room() and not stop.asked:
                seconds = executor.task_seconds(costs.left())
                if not (task := scheduler.next_task(seconds, executor.most_pieces, executor.cores)):
                    break
                # Ray does not say how a worker ended, so the next attempt is made where we see it.
                suspect = task[0].deaths and len(task) == 1 and self._begins_without_ray
                with on_compiling(partial(self._progress.show, "Compiling")):
                    (local if suspect else executor).submit(task, seconds)
            busy = [each for each in dict.fromkeys((executor, local)) if each.in_flight()]
            if not busy:
                return
            # A worker process waits for the reply to each of its calls, so it is heard first.
            awaited = busy[-1 if scheduler.keeps_calls else 0]
            for each in busy:
                self._accept(scheduler, each.collect(wait=each is awaited))
            left, untimed = costs.timed_left()
            share = min(untimed / len(scheduler.families), 1.0)
            self._progress.update(
                scheduler.ended, costs.spent, left, executor.cores, share, local.compiling
            )

    def _accept(self, scheduler: Scheduler, finished: Finished) -> None:
        for task, results in finished:
            if not self._stop.asked:
                interrupted = Lost("the process was interrupted, though the study was not")
                scheduler.accept(task, results or interrupted)
            # A signal to the whole process group kills workers too, and no batch is to blame.
            elif isinstance(results, list):
                scheduler.accept(task, results)


def _timed(piece: Piece) -> tuple[Any, float]:
    began = wall_seconds()
    return piece.run(Stop()), wall_seconds() - began
