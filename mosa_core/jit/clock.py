"""Clocks that stop while numba compiles, so that a first run does not seem slow."""

import threading
import time
from typing import Any

from numba.core import event


class _CompilerClock(event.Listener, threading.local):
    """Adds up, for each thread, the time spent compiling and loading from numba's cache."""

    depth = 0
    cpu = wall = 0.0

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self.began = time.thread_time(), time.perf_counter()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.cpu += time.thread_time() - self.began[0]
            self.wall += time.perf_counter() - self.began[1]


_compiler = _CompilerClock()
event.register("numba:compiler_lock", _compiler)


def cpu_seconds() -> float:
    """This thread's CPU clock, stopped while it compiles."""
    return time.thread_time() - _compiler.cpu


def wall_seconds() -> float:
    """The wall clock, stopped while this thread compiles."""
    return time.perf_counter() - _compiler.wall
