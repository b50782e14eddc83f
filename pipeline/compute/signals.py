"""Ctrl-C and SIGTERM as a request to stop at the next point where no work is lost."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from types import FrameType
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Overdue(KeyboardInterrupt):
    """Work went on for too long after a stop was asked. It is given up, but the study ends well."""


class Stop:
    """The first signal sets `asked`. A second one, or one inside `at_once`, raises."""

    def __init__(self) -> None:
        self.asked = False
        self._asked_at = 0.0
        self._at_once = False
        self._patient = False
        self._handled: list[signal.Signals] = []
        self._limit: tuple[float, float] | None = None
        """The arguments of the `within` block that is running."""
        self._alarm_handler: Any = None
        """What handled SIGALRM before, while our alarm is set."""

    def seconds_since(self) -> float:
        """How long ago the stop was asked."""
        return time.monotonic() - self._asked_at

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        before = {}
        if threading.current_thread() is threading.main_thread():
            before = {number: signal.getsignal(number) for number in _SIGNALS}
        # `nohup` asks for a hang-up to be ignored.
        self._handled = [n for n in before if n != signal.SIGHUP or before[n] != signal.SIG_IGN]
        self._install()
        try:
            yield
        finally:
            for number in self._handled:
                signal.signal(number, before[number] or signal.SIG_DFL)

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """For work that has nothing to save half-way: a signal raises KeyboardInterrupt in it."""
        self._at_once = True
        try:
            if self.asked:
                raise KeyboardInterrupt
            yield
        except Exception as error:
            if self.asked:  # In compiled code the signal shows as another error.
                raise KeyboardInterrupt from error
            raise
        finally:
            self._at_once = False

    @contextlib.contextmanager
    def within(self, seconds: float, since: float | None = None) -> Iterator[None]:
        """For work that may go on for `seconds` after a stop is asked. Then it raises Overdue.

        The seconds count from the signal or from `since`, whichever is later. `since` is a reading
        of `time.monotonic`, and is the start of the block unless several blocks share one limit.
        """
        self._limit = seconds, time.monotonic() if since is None else since
        try:
            if self.asked:
                if self._seconds_left() <= 0:
                    raise Overdue
                self._set_alarm()
            yield
        except Exception as error:
            if self._limit is None:  # In compiled code the alarm shows as another error.
                raise Overdue from error
            raise
        finally:
            self._clear_alarm()

    @contextlib.contextmanager
    def patiently(self) -> Iterator[None]:
        """For starting and ending Ray, which would leave processes behind if cut short."""
        self._patient = True
        try:
            yield
        finally:
            self._patient = False
            self._install()  # Ray puts in a SIGTERM handler of its own.

    @contextlib.contextmanager
    def undivided(self) -> Iterator[None]:
        """For a moment's work that must not be cut in two. Inside `at_once`, it raises after it."""
        self._patient = True
        try:
            yield
        finally:
            self._patient = False
        if self.asked and self._at_once:
            self._at_once = False
            raise KeyboardInterrupt

    def _install(self) -> None:
        for number in self._handled:
            signal.signal(number, self._receive)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        again, self.asked = self.asked, True
        if not again:
            self._asked_at = time.monotonic()
            self._set_alarm()
        # Wrappers such as `timeout` and `make` repeat SIGTERM, so only a second Ctrl-C raises.
        if not self._patient and (self._at_once or (again and number == signal.SIGINT)):
            self._at_once = False
            raise KeyboardInterrupt

    def _seconds_left(self) -> float:
        assert self._limit is not None
        seconds, since = self._limit
        return max(since, self._asked_at) + seconds - time.monotonic()

    def _set_alarm(self) -> None:
        if self._limit is not None and self._handled and self._alarm_handler is None:
            self._alarm_handler = signal.signal(signal.SIGALRM, self._on_alarm) or signal.SIG_DFL
            signal.setitimer(signal.ITIMER_REAL, max(self._seconds_left(), 1e-3))

    def _clear_alarm(self) -> None:
        self._limit = None
        if self._alarm_handler is not None:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, self._alarm_handler)
            self._alarm_handler = None

    def _on_alarm(self, number: int, frame: FrameType | None) -> None:
        if self._limit is not None:
            self._clear_alarm()
            raise Overdue
