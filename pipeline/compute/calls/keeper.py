"""The worker's side: it sends each call to the driver, and answers from those that are kept."""

from __future__ import annotations

import contextlib
import math
import time
import weakref
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mosa_core.jit.clock import wall_seconds
from mosa_core.model.problem import Problem
from mosa_core.runs.run import Run
from mosa_core.user.calls import Call, Listener
from mosa_core.user.problem import FunctionProblem
from pipeline.compute.signals import Stop
from pipeline.folder.calls import LEFT_OUT, KeptCall, calls_line, line, read_calls, replaces

QUICK_SECONDS, QUICK_BYTES = 1e-3, 4 * 2**20
SLOW_SECONDS, MEDIUM_BYTES = 0.1, 64 * 2**20
"""A slow call is always kept. Any other is kept while the instance's file is below its size."""

_GROUP_SECONDS, _GROUP_CALLS = 0.2, 1000
_STEP_SECONDS = 1.0
"""After a stop is asked, a chain may begin calls for this long, to end its step and save itself."""
_REPORTING_SHARE = 0.05


class Keeping(NamedTuple):
    """What a piece needs to have its calls kept."""

    instance: str
    family: str
    command: str
    """Differs between commands, whose folders may differ."""
    size: int
    """That of the instance's file when the piece was handed out."""
    rerun: bool


class Message(NamedTuple):
    """From a worker. The driver writes `lines` before it replies."""

    instance: str
    offset: int
    """How much of the file the worker has read."""
    lines: bytes
    made: int
    """The calls since its last message, kept or not."""
    front: tuple[Any, ...] | None
    """A running batch's family, the end of its span, and the points and states of its front."""


Reply = tuple[bytes, int]
"""The lines from `offset` on, without the message's own; and the size of the file."""


class Connection(NamedTuple):
    exchange: Callable[[Message], Reply]
    alone_seconds: float = QUICK_SECONDS
    """A call that takes this long is sent as it returns. Quicker ones go in groups."""


_connection: ContextVar[Connection | None] = ContextVar("connection", default=None)


@contextlib.contextmanager
def connected(connection: Connection | None) -> Iterator[None]:
    """Within the block, pieces reach the driver in this way."""
    token = _connection.set(connection)
    try:
        yield
    finally:
        _connection.reset(token)


@dataclass
class _Known:
    """What this process has of an instance's file."""

    command: str
    calls: dict[bytes, Call] = field(default_factory=dict)
    size: int = 0
    left_out: bool = False


_known: weakref.WeakKeyDictionary[Problem, _Known] = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def keeping_calls(
    keeping: Keeping | None, problem: Problem, stop: Stop, timed: bool = False
) -> Iterator[Keeper | None]:
    """Work that is `timed` keeps no quick calls, since later work of its kind may not either."""
    own, connection = problem.with_moves(None), _connection.get()
    if keeping is None or connection is None or not isinstance(own, FunctionProblem):
        yield None
        return
    known = _known.get(own)
    if known is None or known.command != keeping.command:
        if known or keeping.rerun:  # The caller's own object may remember another folder's calls.
            own.forget()
        known = _known[own] = _Known(keeping.command)
    keeper = Keeper(keeping, own, known, connection, stop, 0 if timed else QUICK_BYTES)
    if known.size < keeping.size:
        keeper.exchange()
    try:
        with own.listening(keeper):
            yield keeper
    finally:
        keeper.finish()


class Keeper(Listener):
    def __init__(
        self,
        keeping: Keeping,
        problem: Problem,
        known: _Known,
        connection: Connection,
        stop: Stop,
        quick_bytes: int,
    ) -> None:
        self._keeping, self._problem, self._known = keeping, problem, known
        self._connection, self._stop, self._quick_bytes = connection, stop, quick_bytes
        self._unsent: list[KeptCall] = []
        self._remark = b""
        self._made = 0
        self._began = self._sent_at = time.perf_counter()
        self._report_at = -math.inf

    def recall(self, state: bytes) -> Call | None:
        call = self._known.calls.get(state)
        if call is None and self._stop.asked and self._stop.seconds_since() > _STEP_SECONDS:
            raise KeyboardInterrupt
        self._began = time.perf_counter()
        return call

    def hear(self, state: bytes, call: Call, fresh: bool) -> None:
        known, seconds = self._known, 0.0
        if fresh:
            if call.error and self._stop.asked:
                # The signal may have ended the user's simulator, which says nothing of the state.
                raise KeyboardInterrupt
            seconds = time.perf_counter() - self._began
            self._made += 1
        elif state in known.calls:
            return
        # An answer that is neither fresh nor kept is from planning, or was too quick to keep.
        if known.size < self._quick_bytes or (
            seconds >= QUICK_SECONDS and (seconds >= SLOW_SECONDS or known.size < MEDIUM_BYTES)
        ):
            self._keep(state, call, seconds)
        elif not known.left_out:
            known.left_out, self._remark = True, line(LEFT_OUT)

    def report(self, run: Run, anyway: bool = False) -> None:
        """Send the front so far, unless that would be over a small share of the work."""
        if (began := wall_seconds()) >= self._report_at or anyway:
            self.exchange((self._keeping.family, run.first + run.count, *run.front_so_far()))
            self._report_at = began + (wall_seconds() - began) / _REPORTING_SHARE

    def finish(self) -> None:
        if self._unsent or self._remark:
            self.exchange()

    def exchange(self, front: tuple[Any, ...] | None = None) -> None:
        """Send the unsent calls, wait until they are written, and learn other workers' calls."""
        known, unsent = self._known, self._unsent
        lines = (calls_line(unsent) if unsent else b"") + self._remark
        message = Message(self._keeping.instance, known.size, lines, self._made, front)
        self._unsent, self._remark, self._made = [], b"", 0
        theirs, size = self._connection.exchange(message)
        calls, missing = read_calls(theirs, self._problem.objectives)
        for state, call, _ in calls:
            if replaces(call, known.calls.get(state)):
                known.calls[state] = call
        known.size, known.left_out = size, known.left_out or missing
        self._sent_at = time.perf_counter()

    def _keep(self, state: bytes, call: Call, seconds: float) -> None:
        self._known.calls[state] = call
        solution = self._problem.format_solution(np.frombuffer(state, np.int64))
        self._unsent.append(KeptCall(state, call, solution))
        if (
            seconds >= self._connection.alone_seconds
            or len(self._unsent) >= _GROUP_CALLS
            or time.perf_counter() >= self._sent_at + _GROUP_SECONDS
        ):
            self.exchange()
