"""What an executor offers, and the one that runs tasks in this process."""

from __future__ import annotations

import contextlib
from typing import Protocol

from pipeline.compute.calls.keeper import Connection, connected
from pipeline.compute.calls.log import CallLog
from pipeline.compute.queue import MOST_PIECES, WorkItem
from pipeline.compute.signals import Overdue, Stop
from pipeline.compute.task import Lost, Result, perform

Finished = list[tuple[list[WorkItem], list[Result] | Lost]]

STOP_SECONDS = 3.0
"""How long running work has to save itself once a stop is asked."""


class Executor(Protocol):
    name: str
    cores: int
    most_pieces: int
    """How many pieces a task may have."""

    @property
    def compiling(self) -> bool:
        """Whether it is known to be waiting for numba."""

    def in_flight(self) -> int: ...

    def has_room(self) -> bool: ...

    def task_seconds(self, left: float) -> float:
        """How long a task should be, with `left` seconds of work to do."""

    def submit(self, task: list[WorkItem], seconds: float) -> None: ...

    def collect(self, wait: bool) -> Finished: ...

    def wind_down(self) -> Finished:
        """After a stop was asked, whatever can still be had within `STOP_SECONDS`."""


class Inline:
    name = "inline"
    cores = 1
    most_pieces = MOST_PIECES
    compiling = False

    def __init__(self, stop: Stop, calls: CallLog) -> None:
        self._stop, self._connection = stop, Connection(calls.answer)
        self._finished: Finished = []

    def in_flight(self) -> int:
        return len(self._finished)

    def has_room(self) -> bool:
        return not self._finished

    def task_seconds(self, left: float) -> float:
        return 0.5

    def submit(self, task: list[WorkItem], seconds: float) -> None:
        limit = self._stop.within(STOP_SECONDS)
        with contextlib.suppress(Overdue), connected(self._connection), limit:
            results = perform([item.piece for item in task], 2 * seconds, self._stop)
            self._finished.append((task, results))

    def collect(self, wait: bool) -> Finished:
        finished, self._finished = self._finished, []
        return finished

    def wind_down(self) -> Finished:
        return self.collect(wait=False)
