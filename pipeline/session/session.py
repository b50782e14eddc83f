"""A session: one study folder, one executor and one tracker, open for any number of grids."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Self

from pipeline.compute.process.pool import Pool
from pipeline.compute.ray.job import adapt_to_job
from pipeline.compute.signals import Stop
from pipeline.display.text import warn
from pipeline.folder.lock import locked
from pipeline.folder.output import check_output
from pipeline.folder.plan import Cell, Plan
from pipeline.tracking import Tracker

if TYPE_CHECKING:
    from pipeline.aggregate.rows import Row


class Session:
    """Holds the folder's lock, and keeps Ray and MLflow up from one grid to the next.

        with Session(plan) as session:
            rows = session.run()
            session.add(plan_chosen_from(rows))
            session.run()
            status = session.finish()

    The first plan decides the study's name, folder, executor and tracker. Of a later one, only the
    cells, the command and the notes are used. `pool` has the workers that planning has started.
    """

    def __init__(self, plan: Plan, quiet: bool = False, pool: Pool | None = None) -> None:
        self.plan = adapt_to_job(plan)
        self._pool = pool or Pool(warn)
        self._pool.inline = self.plan.execution.executor == "inline"
        self.stop = Stop()
        self._quiet = quiet
        self._waiting = [self.plan]
        self._tracker = Tracker(self.plan)
        self._open = contextlib.ExitStack()

    def __enter__(self) -> Self:
        check_output(self.plan.output)
        with contextlib.ExitStack() as stack, self.stop.listening():
            stack.enter_context(locked(self.plan.output))
            stack.callback(self._tracker.close)
            stack.enter_context(self._pool)
            # MLflow is slower to start than a small study is to run, so it goes before our own
            # imports. A study that may yet fail to reach its cluster opens no run before it has.
            if self.plan.execution.ray_address is None:
                self._tracker.start()
            from pipeline.session.stages import Stages

            self._stages = Stages(self.plan, self._quiet, self.stop, self._tracker, self._pool)
            self._open = stack.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._open, self.stop.listening():
            self._stages.close_executor()
            if kind is not None and not self._stages.tracking_ended:
                self._tracker.finish(hurry=True)

    @property
    def faults(self) -> list[str]:
        """What has gone wrong with the disk or the cluster. After one, call `finish`."""
        return self._stages.faults

    def add(self, plan: Plan) -> None:
        """Take more cells. Those added during `run` start when the ones before them have ended."""
        self._tracker.expect(plan.cells)
        self._waiting.append(plan)

    def run(self, on_done: Callable[[Cell], None] = lambda cell: None) -> list[Row]:
        """Compute what the folder lacks, and write its tables. Returns the summary's rows.

        `on_done` is called for each cell that finishes, and may `add` more.
        """
        with self.stop.listening():
            self._compute(on_done)
            return self._stages.aggregate()

    def score(self, cells: Collection[str], heading: str = "") -> list[Row]:
        """Compute what the folder lacks, and return the rows of these cells without writing tables.

        A `best_known` reference is formed from these cells alone, so the rows do not depend on what
        else the folder holds. There are none if the session has been cut short. `heading` stands
        before the progress that is shown meanwhile.
        """
        self._stages.progress.heading = heading
        try:
            with self.stop.listening():
                self._compute(lambda cell: None)
                return self._stages.score(cells)
        finally:
            self._stages.progress.heading = ""

    def finish(self, show: Callable[[], None] | None = None) -> int:
        """Write the report, end MLflow's runs and show the results. Returns the exit status.

        `show` takes the place of the table of cells.
        """
        with self.stop.listening():
            return self._stages.finish(show)

    def _compute(self, on_done: Callable[[Cell], None]) -> None:
        while self._waiting:
            plans, self._waiting = self._waiting, []
            self._stages.compute(plans, on_done)
            if self._stages.cut_short:
                break


def run_study(plan: Plan, quiet: bool = False, pool: Pool | None = None) -> int:
    """Run one plan from start to report, and return the exit status."""
    session = Session(plan, quiet, pool)
    # Between a session's calls, signals are the caller's. Here nothing else runs between them.
    with session.stop.listening(), session:
        session.run()
        return session.finish()
