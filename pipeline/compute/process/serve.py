"""The worker's side: it calls the functions that the driver sends, one at a time."""

import contextlib
import faulthandler
import gc
import socket
import sys
import threading
from typing import Any

from numba.core import event

# The worker starts before the driver has work for it, so it imports now what that work will need.
from pipeline.compute import pieces  # noqa: F401
from pipeline.compute.process.channel import Channel, Unsendable
from pipeline.compute.process.work import to_driver
from pipeline.compute.task import outcome


class _CompilerNotices(event.Listener):
    """Tells the driver when numba begins and ends, so that compiling is not taken for a hang."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._depth = channel, 0

    def on_start(self, _: Any) -> None:
        self._enter(1)

    def on_end(self, _: Any) -> None:
        self._enter(-1)

    def _enter(self, levels: int) -> None:
        if threading.current_thread() is threading.main_thread():
            before, self._depth = self._depth, self._depth + levels
            if not (before and self._depth):
                self._channel.send(("compiling", bool(self._depth)))


def serve(descriptor: int, crash_log: int) -> None:
    """Answer requests until the driver closes its end."""
    gc.set_threshold(50_000)  # Compiling makes many objects and little garbage.
    faulthandler.enable(crash_log, all_threads=False)
    with socket.socket(fileno=descriptor) as connection:
        channel = Channel(connection)
        to_driver.set(channel)
        notices = _CompilerNotices(channel)
        with contextlib.suppress(EOFError, ConnectionError):
            while True:
                _answer(channel, notices)
    gc.freeze()  # The driver waits for this process, which now ends without a last collection.


def _answer(channel: Channel, notices: _CompilerNotices) -> None:
    try:
        function, arguments = channel.receive()
    except Unsendable as error:
        channel.send(("unreadable", str(error)))
        return
    with event.install_listener("numba:compile", notices):
        reply = outcome(function, *arguments)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError, AttributeError):
            stream.flush()
    try:
        channel.send(reply)
    except Unsendable as error:
        channel.send(("unsendable", str(error)))
