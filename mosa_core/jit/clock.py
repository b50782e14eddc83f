"""Clocks that stop while numba compiles, so that a first run does not seem slow."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


class _FirstCompilation(event.Listener, threading.local):
    """Unlike the clock, it does not hear of code that is only loaded."""

    tell: Callable[[], None] | None = None

    def on_start(self, _: Any) -> None:
        tell, self.tell = self.tell, None
        if tell:
            tell()

    def on_end(self, _: Any) -> None:
        pass


_first = _FirstCompilation()
event.register("numba:compile", _first)


@contextmanager
def on_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` once if this thread has to compile within the block."""
    _first.tell = tell
    try:
        yield
    finally:
        _first.tell = None


def cpu_seconds() -> float:
    """This thread's CPU clock, stopped while it compiles."""
    return time.thread_time() - _compiler.cpu


def wall_seconds() -> float:
    """The wall clock, stopped while this thread compiles."""
    return time.perf_counter() - _compiler.wall
