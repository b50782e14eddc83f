"""The process that talks to MLflow. Orders arrive on stdin and replies leave on stdout, as JSON.

The first line says what to track. After it, `cell` sends one cell early and may be dropped, `sync`
sends whatever the tables hold that the store lacks, `hurry` cuts that short, and `close` ends the
runs. A reply may say that the store is `unusable`, or until when a server is `busy`.
"""

from __future__ import annotations

import contextlib
import gc
import json
import os
import re
import secrets
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from mosa_core.errors import InputError
from pipeline.folder.address import public, redact, sqlite_file
from pipeline.folder.lock import acquire
from pipeline.tracking.errors import UnusableStore
from pipeline.tracking.index import STUDY_TAG, RunIndex
from pipeline.tracking.retries import wait_when_busy

if TYPE_CHECKING:
    from pipeline.folder.study import Study
    from pipeline.tracking.mirror import Mirror

_WAITING_CELLS = 2000
_RETRY_SECONDS = 5.0


class Worker:
    def __init__(self, setup: dict[str, Any], reply: Callable[..., None]) -> None:
        self.folder, self.uri = Path(setup["folder"]).absolute(), setup["uri"]
        self.setup, self.reply = setup, reply
        self.orders: SimpleQueue[dict[str, Any]] = SimpleQueue()
        self.cells: deque[Any] = deque(maxlen=_WAITING_CELLS)
        self.stop_at = float("inf")
        self.index = RunIndex()
        self.mirror: Mirror | None = None
        self.study: Study | None = None
        self.error: str | None = None
        self.retry_at = 0.0
        self.unusable = False
        """Whether the check of the database has failed. It is then tried only for a `sync`."""
        self.progress = (0, 0)
        self.sent = 0

    def listen(self) -> None:
        """Take orders until the driver closes the pipe or dies."""
        for line in sys.stdin.buffer:
            with contextlib.suppress(ValueError):  # the last line of a killed driver
                order = json.loads(line)
                if order["do"] == "cell":
                    self.cells.append(order["result"])
                    self.setup["cells"] = order["cells"]
                elif order["do"] == "hurry":
                    self.stop_at = min(self.stop_at, time.monotonic() + order["seconds"])
                else:
                    self.orders.put(order)

    def serve(self) -> None:
        self._attempt(lambda mirror: mirror.reopen() if self.setup["cells"] else None)
        while True:
            try:
                order = self.orders.get(timeout=0 if self.cells and self.mirror else 0.1)
            except Empty:
                if self.cells and not self.unusable and time.monotonic() >= self.retry_at:
                    self._attempt(self._send_waiting)
                    time.sleep(0.5 if self.mirror is None else 0)
                continue
            if order["do"] == "sync":
                self.cells.clear()
                # A store that has only just failed to answer is not waited for a second time.
                if self.mirror is not None or time.monotonic() >= self.retry_at:
                    self._attempt(partial(self._sync, colors=order["colors"]))
            elif self.mirror is not None:
                interrupted = order["interrupted"]
                self._attempt(lambda mirror, cut=interrupted: mirror.close(self.study, cut))
            self._answer(order["do"])

    def claim_folder(self) -> None:
        """Take the folder's tracking lock until this process ends, and choose the study's tag."""
        lock = os.open(self.folder / "tracking.lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        if not acquire(lock, 3.0):  # the worker of a driver that was just killed is about to end
            raise InputError("another process is tracking this study")
        old = RunIndex.read(self.folder)
        # The lock file has a copy of the tag, so that a damaged tracking.json doubles no run.
        copy = re.fullmatch(STUDY_TAG.encode(), os.pread(lock, 100, 0))
        tag = old.study or (copy.group().decode() if copy else secrets.token_hex(10))
        os.ftruncate(lock, os.pwrite(lock, tag.encode(), 0))
        self.index = RunIndex(tag, public(self.uri), self.setup["experiment"])
        if (old.uri, old.experiment) == (self.index.uri, self.index.experiment):
            self.index = old
        if file := sqlite_file(self.uri):
            path = file.parent.resolve() / file.name
            self.index.database = os.path.relpath(path, self.folder.resolve())
        # A store that holds the study stays its own until another one has been opened.
        if self.index is old or not old.parent:
            self.index.write(self.folder)

    def server_busy(self, seconds: float, waiting: bool) -> None:
        """Have the driver wait with us, or else leave the server alone for as long as it asked."""
        if waiting:
            self.reply(busy=time.monotonic() + seconds)
        else:
            self.retry_at = time.monotonic() + max(seconds, _RETRY_SECONDS)

    def _attempt(self, work: Callable[..., None]) -> None:
        """Do `work` on the mirror. A failure may be an old connection's, so it gets a new one."""
        for _ in range(2):
            began = time.monotonic()
            try:
                if self.mirror is None:
                    from pipeline.tracking.mirror import Mirror

                    began = time.monotonic()
                    name = self.setup["name"]
                    self.mirror = Mirror(self.uri, self.folder, self.index, name, self.reply)
                    self.index.write(self.folder)
                work(self.mirror)
            except Exception as error:
                self.error = _reason(error, self.uri)
                self.sent += self.mirror.sent if self.mirror else 0
                self.mirror = None
                self.unusable = isinstance(error, UnusableStore)
                if self.unusable:
                    self.reply(unusable=self.error)
                if self.unusable or time.monotonic() - began > _RETRY_SECONDS:
                    self.retry_at = max(self.retry_at, time.monotonic() + _RETRY_SECONDS)
                if time.monotonic() < self.retry_at:
                    break
            else:
                self.error, self.unusable = None, False
                return
        self.cells.clear()

    def _send_waiting(self, mirror: Mirror) -> None:
        some = [self.cells.popleft() for _ in range(min(len(self.cells), mirror.store.batch))]
        mirror.send(some, self.setup["cells"])

    def _sync(self, mirror: Mirror, colors: dict[str, str]) -> None:
        from pipeline.folder.study import open_study

        self.study = open_study(self.folder)
        if time.monotonic() >= self.retry_at:
            mirror.store.artifact_error = None  # what failed while the study ran may work by now
        for progress in mirror.sync(self.study, colors):
            self.progress = progress
            self.reply(progress=progress)
            if time.monotonic() >= self.stop_at:
                return

    def _answer(self, order: str) -> None:
        mirror, error = self.mirror, self.error
        if mirror is not None:
            mirror.note_runs()
            with contextlib.suppress(InputError):  # only the report's links depend on it
                self.index.write(self.folder)
            if mirror.store.artifact_error is not None:
                error = f"it took no artifacts: {_reason(mirror.store.artifact_error, self.uri)}"
            if self.study is None:
                error = "the study's tables were not written"
        sent = self.sent + (mirror.sent if mirror else 0)
        self.reply(done=order, error=error, sent=sent, progress=self.progress)


def _reason(error: Exception, uri: str) -> str:
    """Return the cause in a few words, without secrets."""
    if isinstance(error, UnusableStore):
        return str(error)
    text = " ".join(redact(str(error), uri).split())
    if busy := re.search("the server is busy: .*", text):  # MLflow wraps it in its own words
        return busy.group()
    known = "connection refused|timed out|name or service not known|database is locked"
    if match := re.search(f"(?i){known}|file is not a database|error code 40[13]", text):
        return match.group().lower()
    return text[:400] or type(error).__name__


def main() -> None:
    replies = os.dup(1)
    os.dup2(2, 1)  # whatever a library prints must not pass for a reply

    def reply(**message: Any) -> None:
        os.write(replies, json.dumps(message).encode() + b"\n")

    def pulse() -> None:
        """Reply while busy, so that the driver does not take a slow import for a hung store."""
        while True:
            used = time.process_time()
            time.sleep(1)
            if time.process_time() - used > 0.05:
                reply()

    ready: SimpleQueue[Worker] = SimpleQueue()

    def listen() -> None:
        try:
            worker = Worker(json.loads(sys.stdin.buffer.readline()), reply)
            worker.claim_folder()
            ready.put(worker)
            worker.listen()
        except (InputError, OSError) as error:
            reply(done="close", error=str(error))
        finally:
            os._exit(0)  # at once, whatever the store is doing: each write is whole or absent

    threading.Thread(target=listen, daemon=True).start()
    threading.Thread(target=pulse, daemon=True).start()
    gc.set_threshold(100_000)  # loading MLflow makes many objects and no garbage
    with contextlib.suppress(Exception):  # the first attempt reports it
        import_module("pipeline.tracking.mirror")
    try:
        worker = ready.get()
        wait_when_busy(worker.server_busy)
        worker.serve()
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
