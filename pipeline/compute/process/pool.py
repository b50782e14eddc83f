"""The worker processes of one command, from planning to scoring."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from typing import Any, Self, TypeVar

from mosa_core.errors import InputError
from pipeline.compute.process.worker import Worker, wait

T = TypeVar("T")


class Pool:
    """Starts workers as they are needed, and ends them on exit. One is usually enough."""

    def __init__(self, on_note: Callable[[str], None] = lambda note: None) -> None:
        self.inline = False
        """Whether `call` stays in this process, as `executor=inline` asks."""
        self._on_note = on_note
        self._noted = False
        self._workers: list[Worker] = []
        self._surroundings: object = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End every worker. A later call starts another."""
        while self._workers:
            self._workers.pop().close()

    def close_idle(self) -> None:
        for worker in self._workers:
            if not worker.busy:
                worker.close()

    def refresh(self) -> None:
        """Before a new grid, make the workers see what the caller has changed since the last.

        They are ended if they began with another folder, `sys.path` or environment.
        """
        now = os.getcwd(), list(sys.path), dict(os.environ)
        if now != self._surroundings:
            self._surroundings = now
            self.close()
        for worker in self._workers:
            worker.forget()

    def idle(self) -> Worker:
        """A worker that is free. A new one takes about a second to import what it needs."""
        self._workers = [worker for worker in self._workers if not worker.closed]
        if all(worker.busy for worker in self._workers):
            try:
                self._workers.append(Worker())
            except OSError as error:
                raise InputError(
                    f"a worker process cannot be started: {error}. executor=inline needs none."
                ) from None
        return next(worker for worker in self._workers if not worker.busy)

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """`function(*arguments)` in a worker. An interruption here ends that worker.

        It raises InputError as the function does, and EvaluationError for any other exception or
        if the process ends.
        """
        if not self.inline:
            worker = self.idle()
            from pipeline.compute.process.channel import Unsendable

            try:
                worker.submit(function, *arguments)
                while not wait([worker], 0.2):
                    pass
                return worker.result()
            except Unsendable as error:
                self.note_unsendable(error)
            except KeyboardInterrupt:
                worker.close(gently=False)
                raise
        from pipeline.compute.task import outcome, unwrap

        return unwrap(outcome(function, *arguments))

    def note_unsendable(self, error: Exception) -> None:
        """Say, once, that some work is done in the driver after all."""
        if not self._noted:
            self._noted = True
            self._on_note(
                "Note: some of your code runs in this process, where a crash in it would end the "
                f"study, because it cannot be pickled: {error}"
            )
