"""The driver's side of one worker process."""

from __future__ import annotations

import contextlib
import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mosa_core.errors import EvaluationError
from mosa_core.user.failure import is_users, place
from pipeline.compute.process import monitor

if TYPE_CHECKING:
    from pipeline.compute.process.channel import Channel

_EXIT_SECONDS = 3.0


class ProcessEnded(EvaluationError):
    """A worker's process ended before it had answered. The text says how."""

    def __init__(self, how: str, killed: bool) -> None:
        super().__init__(how)
        self.killed = killed
        """Whether it was ended from outside, so that its work may not be to blame."""


class Worker:
    """A new Python process, which makes one call at a time: `submit`, `wait`, and then `result`.

    It is not a fork of the driver. A notebook may have used OpenMP, CUDA or threads by now, and
    these hang or crash in a fork.
    """

    def __init__(self) -> None:
        self.busy = self.closed = False
        self.answer: Callable[[Any], Any] = lambda message: None
        """Gives the reply to a message that the worker sends in the middle of its work."""
        self._reply: tuple[str, Any] | None = None
        self._running_since: float | None = None
        self._seconds = 0.0
        self._crash_log = tempfile.TemporaryFile()  # noqa: SIM115
        self._control, control = socket.socketpair()
        self._connection, connection = socket.socketpair()
        with control, connection:
            for end in (self._control, control, self._connection, connection):
                end.setblocking(True)  # whatever `socket.setdefaulttimeout` was given
            descriptors = [control.fileno(), connection.fileno(), self._crash_log.fileno()]
            settings = {"descriptors": descriptors, "driver": os.getpid(), "argv": sys.argv[:1]}
            settings["path"] = [os.fspath(entry) for entry in sys.path]
            self._process = subprocess.Popen(
                [sys.executable, "-P", monitor.__file__, json.dumps(settings)],
                stdin=subprocess.DEVNULL,
                pass_fds=descriptors,
                start_new_session=True,  # so that Ctrl-C reaches the driver alone
            )

    @cached_property
    def _channel(self) -> Channel:
        """Made at first use, so that the driver and the worker import numba side by side."""
        from pipeline.compute.process.channel import Channel

        return Channel(self._connection)

    @property
    def compiling(self) -> bool:
        return self.busy and self._running_since is None

    @property
    def seconds(self) -> float:
        """How long the present call has taken, without compiling."""
        since = self._running_since
        return self._seconds + (0.0 if since is None else time.monotonic() - since)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Begin a call. Raises Unsendable if it cannot be pickled."""
        with contextlib.suppress(ConnectionError):  # `result` will say how the process ended
            self._channel.send((function, arguments))
        self.busy, self._reply = True, None
        self._running_since, self._seconds = time.monotonic(), 0.0

    def result(self) -> Any:
        """The call's value, once `wait` has returned this worker.

        Raises the call's own error, ProcessEnded, or Unsendable.
        """
        from pipeline.compute.process.channel import Unsendable
        from pipeline.compute.task import unwrap

        assert self._reply is not None
        (kind, content), self._reply, self.busy = self._reply, None, False
        if kind == "ended":
            raise self._ending()
        if kind == "unreadable":
            self._channel.take_back()
        if kind in ("unreadable", "unsendable"):
            raise Unsendable(content)
        return unwrap((kind, content))

    def forget(self) -> None:
        """Drop the problems and classes that the idle worker has kept from earlier calls."""
        with contextlib.suppress(OSError):
            self._channel.forget()

    def ask_to_stop(self) -> None:
        """Send the worker SIGTERM, on which a chain saves itself."""
        with contextlib.suppress(OSError):
            self._control.send(monitor.STOP)

    def close(self, gently: bool = True) -> None:
        """End the process and all that it started. One that is idle may first close its files."""
        if self.closed:
            return
        self.closed = True
        try:
            self._connection.close()
            if self.busy or not gently or "_channel" not in vars(self) or not self._monitor_spoke():
                with contextlib.suppress(OSError):
                    self._control.send(monitor.KILL)
                self._monitor_spoke()
        finally:
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
            self._control.close()
            self._crash_log.close()

    def _read(self) -> None:
        from pipeline.compute.process.channel import Unsendable

        try:
            kind, content = self._channel.receive()
        except EOFError:
            kind, content = "ended", None
        except Unsendable as error:
            kind, content = "unsendable", str(error)
            self.close()  # It believes that we hold what its message shared.
        if kind == "compiling":
            self._seconds = self.seconds
            self._running_since = None if content else time.monotonic()
        elif kind == "calls":
            reply = self.answer(content)
            with contextlib.suppress(ConnectionError):  # The next read says how the process ended.
                self._channel.send(reply)
        else:
            self._reply = kind, content

    def _monitor_spoke(self) -> bool:
        """Wait a little for the monitor to report the worker's end."""
        return bool(_readable([self._control], _EXIT_SECONDS))

    def _ending(self) -> ProcessEnded:
        said = b""
        with contextlib.suppress(OSError):
            said = self._control.recv(16) if self._monitor_spoke() else b""
        self._crash_log.seek(0)
        where = _users_line(self._crash_log.read().decode(errors="replace"))
        self.close(gently=False)
        if not said:
            return ProcessEnded("the process stopped answering", killed=True)
        if (status := int(said)) >= 0:
            return ProcessEnded(f"the process exited with status {status}", killed=False)
        if -status == signal.SIGKILL:
            how = "the process was killed by SIGKILL, as happens when memory runs out"
            return ProcessEnded(how, killed=True)
        name = next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
        how = f"the process crashed with {name} ({signal.strsignal(-status)}){where}"
        return ProcessEnded(how, killed=False)


def wait(workers: Sequence[Worker], seconds: float) -> list[Worker]:
    """Those that have a result, after waiting up to `seconds` for any of them to have one."""
    deadline = time.monotonic() + seconds
    while True:
        silent = {each._connection: each for each in workers if each._reply is None}
        left = max(deadline - time.monotonic(), 0) if len(silent) == len(workers) else 0
        for connection in _readable(list(silent), left):
            silent[connection]._read()
        done = [each for each in workers if each._reply is not None]
        if done or time.monotonic() >= deadline:
            return done


def _readable(connections: Sequence[socket.socket], seconds: float) -> list[socket.socket]:
    poller = select.poll()
    for connection in connections:
        poller.register(connection, select.POLLIN)
    ready = dict(poller.poll(1000 * seconds))
    return [connection for connection in connections if connection.fileno() in ready]


def _users_line(crash_log: str) -> str:
    """The innermost of the user's lines in what `faulthandler` wrote."""
    for filename, line in re.findall(r'File "(.*)", line (\d+)', crash_log):
        if filename.startswith(os.path.dirname(os.path.dirname(monitor.__file__))):
            break
        if is_users(filename):
            return f" at {place(filename, int(line))}"
    return ""
