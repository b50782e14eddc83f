"""The driver's side of tracking. It never raises, and waits only while MLflow makes progress."""

from __future__ import annotations

import contextlib
import json
import math
import shlex
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

from pipeline.folder.address import is_database, is_server, public, sqlite_file
from pipeline.folder.plan import Cell, Plan
from pipeline.tracking.index import RunIndex, runs_link
from pipeline.tracking.process import start_worker

Progress = Callable[[int, int], None]

PATIENCE = 25.0
"""Seconds that a study waits for a silent store. Each cell that the store takes adds one."""
_HURRY = 2.0
_WAITING_CELLS = 2000


class Tracker:
    """Call `start`, `cell_done` for each cell, `tables_written`, `finish`, and always `close`."""

    def __init__(self, plan: Plan, patience: float = PATIENCE) -> None:
        self.plan, self._patience = plan, patience
        self.complete = False
        """Whether, after `finish`, the store has all that the folder has."""
        self.sent = 0
        self.warn: Callable[[str], None] | None = None
        """Called, from another thread, if the store proves unusable while the study still runs."""
        self._process: subprocess.Popen[bytes] | None = None
        self._orders: SimpleQueue[dict[str, Any] | None] = SimpleQueue()
        self._replies: SimpleQueue[dict[str, Any]] = SimpleQueue()
        self._settings = {cell.id: cell.settings for cell in plan.cells}
        self._error: str | None = None
        self._progress = (0, 0)
        self._unusable = False
        self._busy_until = -math.inf
        """The end of the last wait that the server asked for, which does not count as silence."""

    def start(self) -> None:
        plan = self.plan
        if not plan.tracking.enabled or self._process is not None:
            return
        try:
            self._process = start_worker()
        except OSError as error:
            self._error = f"its process could not start: {error}"
            return
        about = {"folder": str(plan.output), "name": plan.name, "cells": len(plan.cells)}
        self._orders.put(about | {"uri": plan.tracking.uri, "experiment": plan.tracking.experiment})
        threading.Thread(target=self._write, args=[self._process.stdin], daemon=True).start()
        threading.Thread(target=self._read, args=[self._process.stdout], daemon=True).start()

    def expect(self, cells: Iterable[Cell]) -> None:
        """Take note of more cells than those of the first plan."""
        self._settings.update((cell.id, cell.settings) for cell in cells)

    def cell_done(self, row: Mapping[str, Any], curves: Mapping[str, Any]) -> None:
        """Send a cell early. One scored against `best_known` waits, since its scores may change."""
        if self._process is None or self._orders.qsize() > _WAITING_CELLS:
            return
        if row.get("status") == "done" and row.get("reference") != "best_known":
            result = [dict(row), list(self._settings.get(row["cell"], ())), dict(curves)]
            self._orders.put({"do": "cell", "result": result, "cells": len(self._settings)})

    def tables_written(
        self,
        hurry: bool = False,
        progress: Progress | None = None,
        colors: Mapping[str, str] | None = None,
    ) -> None:
        """Send every cell that the store lacks, so that the report can link to the runs.

        The run of each cell in `colors` gets that colour.
        """
        if hurry:
            self._orders.put({"do": "hurry", "seconds": _HURRY})
        order = {"do": "sync", "colors": dict(colors or {})}
        self._ask(order, _HURRY + 1 if hurry else None, progress)

    def finish(self, hurry: bool = False, progress: Progress | None = None) -> str:
        """Upload the report, end the runs, and return a line that says how tracking went."""
        if not self.plan.tracking.enabled:
            return ""
        if hurry:
            self._orders.put({"do": "hurry", "seconds": 0})
        self._ask({"do": "close", "interrupted": hurry}, 2 * _HURRY if hurry else None, progress)
        self.close()
        sent, cells = self._progress
        self.complete = self._error is None and sent == cells
        return self._all_sent(cells) if self.complete else self._some_unsent(cells - sent)

    def close(self) -> None:
        if (process := self._process) is not None:
            self._process = None
            self._orders.put(None)
            process.kill()
            process.wait()

    def _ask(self, order: dict[str, Any], limit: float | None, progress: Progress | None) -> None:
        if self._process is None:
            return
        self.warn = None  # from here on, the line that `finish` returns is soon enough
        self._orders.put(order)
        deadline = time.monotonic() + (limit or self._patience)
        while True:
            try:
                reply = self._replies.get(timeout=max(0.0, deadline - time.monotonic()))
            except Empty:
                self._error = "the study was interrupted" if limit else "it is too slow to answer"
                if limit is None:
                    self.close()
                return
            before, self._progress = self._progress, tuple(reply.get("progress", self._progress))
            if limit is None:
                earned = max(1, self._progress[0] - before[0])
                self._busy_until = reply.get("busy", self._busy_until)
                deadline = min(deadline + earned, time.monotonic() + self._patience)
                deadline = max(deadline, self._busy_until + self._patience)
            if progress is not None and "progress" in reply:
                progress(*self._progress)
            if reply.get("done") in (order["do"], "close"):
                self._error, self.sent = reply["error"], reply.get("sent", 0)
                if reply["done"] == "close":
                    self.close()
                return

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            for order in iter(self._orders.get, None):
                pipe.write(json.dumps(order, default=_plain).encode() + b"\n")
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                with contextlib.suppress(ValueError):
                    reply = json.loads(line)
                    self._unusable |= "unusable" in reply
                    self._replies.put(reply)
                    if "unusable" in reply and (warn := self.warn):
                        warn(
                            f"MLflow at {self._where()} cannot be used ({reply['unusable']}). "
                            "The study goes on without it."
                        )
        self._replies.put({"done": "close", "error": "its process ended early"})

    def _all_sent(self, cells: int) -> str:
        uri = self.plan.tracking.uri
        text = f"MLflow: {cells:,} run{'s' * (cells != 1)} in {self._where()}"
        if is_server(uri):
            index = RunIndex.read(self.plan.output)
            link = runs_link(public(uri), index.experiment_id, index.view)
            return f"MLflow: {cells:,} run{'s' * (cells != 1)} at {link}"
        return f"{text}; to compare them: mosa ui {self._folder()}" if is_database(uri) else text

    def _some_unsent(self, unsent: int) -> str:
        what = f"{unsent:,} cell{'s' * (unsent != 1)}" if unsent else "some or all of this study"
        uri, command = self.plan.tracking.uri, f"mosa sync {self._folder()}"
        if self._unusable:
            command += " tracking.uri=ADDRESS"
        elif public(uri) != uri.rstrip("/"):
            command += " tracking.uri=ADDRESS_WITH_PASSWORD"
        elif RunIndex.read(self.plan.output).uri not in ("", public(uri)):
            command += f" {shlex.quote(f'tracking.uri={uri}')}"
        return (
            f"MLflow at {self._where()} lacks {what} ({self._error or 'interrupted'}). "
            f"The study folder has everything; to send it: {command}"
        )

    def _where(self) -> str:
        file = sqlite_file(self.plan.tracking.uri)
        return _short(file) if file else public(self.plan.tracking.uri)

    def _folder(self) -> str:
        return shlex.quote(_short(self.plan.output))


def _short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else None
