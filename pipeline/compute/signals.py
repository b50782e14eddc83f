"""Ctrl-C and SIGTERM as a request to stop at the next point where no work is lost."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Stop:
    """The first signal sets `asked`. A second one, or one inside `at_once`, raises."""

    def __init__(self) -> None:
        self.asked = False
        self._at_once = False
        self._patient = False
        self._handled: list[signal.Signals] = []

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
        finally:
            self._at_once = False

    @contextlib.contextmanager
    def patiently(self) -> Iterator[None]:
        """For starting and ending Ray, which would leave processes behind if cut short."""
        self._patient = True
        try:
            yield
        finally:
            self._patient = False
            self._install()  # Ray puts in a SIGTERM handler of its own.

    def _install(self) -> None:
        for number in self._handled:
            signal.signal(number, self._receive)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        again, self.asked = self.asked, True
        # Wrappers such as `timeout` and `make` repeat SIGTERM, so only a second Ctrl-C raises.
        if not self._patient and (self._at_once or (again and number == signal.SIGINT)):
            self._at_once = False
            raise KeyboardInterrupt
