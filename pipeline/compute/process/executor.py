"""The executor that runs tasks in worker processes on this machine, normally one at a time."""

from __future__ import annotations

import time
from collections import deque

import numpy as np

from mosa_core.errors import EvaluationError
from pipeline.compute.backlog import Family
from pipeline.compute.calls.log import CallLog
from pipeline.compute.executors import STOP_SECONDS, Finished, Inline
from pipeline.compute.process.channel import Unsendable
from pipeline.compute.process.pool import Pool
from pipeline.compute.process.work import perform_until_signal
from pipeline.compute.process.worker import ProcessEnded, Worker, wait
from pipeline.compute.queue import WorkItem
from pipeline.compute.signals import Stop
from pipeline.compute.task import Lost
from pipeline.folder.plan import Cell

STUCK_SECONDS = 5.0
"""When a user's code has not answered for this long, other work goes on in another process."""
MOST_WORKERS = 4
LARGEST_COPY_BYTES = 2**28


class InProcesses:
    """A task here is one piece, so a crash or a hang costs no other piece its result."""

    name = "process"
    cores = 1
    most_pieces = 1

    def __init__(self, pool: Pool, stop: Stop, cpus: int | None, calls: CallLog) -> None:
        self._pool, self._stop, self._calls = pool, stop, calls
        self._most_workers = min(cpus or MOST_WORKERS, MOST_WORKERS)
        self._running: dict[Worker, list[WorkItem]] = {}
        self._waiting: deque[list[WorkItem]] = deque()
        self._inline = Inline(stop, calls)
        self._unsendable: set[Family] = set()

    @property
    def compiling(self) -> bool:
        return any(worker.compiling for worker in self._running)

    def in_flight(self) -> int:
        return len(self._running) + len(self._waiting) + self._inline.in_flight()

    def has_room(self) -> bool:
        return self._may_begin() and not self._waiting and self._inline.has_room()

    def task_seconds(self, left: float) -> float:
        return self._inline.task_seconds(left)

    def submit(self, task: list[WorkItem], seconds: float) -> None:
        self._waiting.append(task)
        self._begin_waiting()

    def collect(self, wait: bool) -> Finished:
        self._begin_waiting()
        return self._inline.collect(wait) or self._results(0.2 if wait else 0.0)

    def wind_down(self) -> Finished:
        """Let running chains save themselves, and end the workers that do not answer in time."""
        finished, deadline = self._inline.collect(wait=False), time.monotonic() + STOP_SECONDS
        self._waiting.clear()
        for worker in self._running:
            worker.ask_to_stop()
        while self._running and time.monotonic() < deadline:
            finished += self._results(0.1)
        while self._running:
            self._running.popitem()[0].close()
        return finished

    def _may_begin(self) -> bool:
        return len(self._running) < self._most_workers and all(
            task[0].family.example.has_users_code and worker.seconds > STUCK_SECONDS
            for worker, task in self._running.items()
        )

    def _begin_waiting(self) -> None:
        while self._waiting and self._may_begin():
            task = self._waiting.popleft()
            if task[0].family in self._unsendable or too_large_to_copy(task[0].family.example):
                self._inline.submit(task, self.task_seconds(0.0))
                continue
            worker = self._pool.idle()
            worker.answer = self._calls.answer
            try:
                worker.submit(perform_until_signal, [item.piece for item in task])
                self._running[worker] = task
            except Unsendable as error:
                self._keep_in_driver(task, error)

    def _results(self, seconds: float) -> Finished:
        finished: Finished = []
        for worker in wait(list(self._running), seconds) if self._running else ():
            task = self._running.pop(worker)
            try:
                finished.append((task, worker.result()))
            except ProcessEnded as ended:
                finished.append((task, Lost(str(ended), by_itself=not ended.killed)))
            except EvaluationError as error:
                finished.append((task, Lost(str(error), by_itself=True)))
            except Unsendable as error:
                self._keep_in_driver(task, error)
        return finished

    def _keep_in_driver(self, task: list[WorkItem], error: Unsendable) -> None:
        self._pool.note_unsendable(error)
        self._unsendable.add(task[0].family)
        self._waiting.appendleft(task)


def too_large_to_copy(cell: Cell) -> bool:
    """Whether a built-in instance had better run in the driver than be held twice."""
    members = vars(cell.instance.problem).values()
    size = sum(member.nbytes for member in members if isinstance(member, np.ndarray))
    return size > LARGEST_COPY_BYTES and not cell.has_users_code
