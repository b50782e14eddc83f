"""What an executor offers, and the one that runs tasks in this process."""

from __future__ import annotations

from typing import Protocol

from pipeline.compute.queue import WorkItem
from pipeline.compute.signals import Stop
from pipeline.compute.task import Lost, Result, perform

Finished = list[tuple[list[WorkItem], list[Result] | Lost]]


class Executor(Protocol):
    name: str
    cores: int

    def in_flight(self) -> int: ...

    def has_room(self) -> bool: ...

    def task_seconds(self, left: float) -> float:
        """How long a task should be, with `left` seconds of work to do."""

    def submit(self, task: list[WorkItem], seconds: float) -> None: ...

    def collect(self, wait: bool) -> Finished: ...


class Inline:
    name = "inline"
    cores = 1

    def __init__(self, stop: Stop) -> None:
        self._stop = stop
        self._finished: Finished = []

    def in_flight(self) -> int:
        return len(self._finished)

    def has_room(self) -> bool:
        return not self._finished

    def task_seconds(self, left: float) -> float:
        return 0.5

    def submit(self, task: list[WorkItem], seconds: float) -> None:
        self._finished.append((task, perform([t.piece for t in task], 2 * seconds, self._stop)))

    def collect(self, wait: bool) -> Finished:
        finished, self._finished = self._finished, []
        return finished
