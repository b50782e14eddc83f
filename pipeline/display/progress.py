"""A progress bar on a terminal, and now and then a plain line anywhere else."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Mapping
from typing import Any

from pipeline.display.text import duration, warn
from pipeline.wording import counted

FIRST_LINE_SECONDS = 3.0
_LEAST_SHOWN_SECONDS = 10.0
_SILENT_SECONDS = 45.0
"""Running chains report sooner than this, so a longer silence may be a hang."""


class Progress:
    """Inside a `with` block, a thread shows the latest text, even while the work does not move."""

    def __init__(self, quiet: bool) -> None:
        self.cells = 0
        self.heading = ""
        """Stands before each text, while the work is one step of a longer command."""
        self._quiet = quiet
        self._bar: Any = None
        self._started = self._moved = self._compiled = self._called = time.monotonic()
        self._due = self._started + FIRST_LINE_SECONDS
        self._on_terminal = not quiet and sys.stderr.isatty()
        self._text = self._work = self._calls = ""
        self._share = self._spent = 0.0
        self._left_block = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Progress:
        self._text, self._work, self._share, self._spent = "", "", 0.0, 0.0
        if self._on_terminal:
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.SpinnerColumn(),
                progress.BarColumn(bar_width=24),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                transient=True,
                refresh_per_second=5,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task("Starting", total=1.0)
            self._bar.start()
        elif not self._quiet:
            self._left_block.clear()
            self._thread = threading.Thread(target=self._print_lines, daemon=True)
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
        if self._thread:
            self._left_block.set()
            self._thread.join()
            self._thread = None

    def stage(self, text: str) -> None:
        """Name a step that has no measure of its own, at once."""
        self.show(text)
        if not self._bar and not self._quiet:
            warn(text)

    def show(self, text: str, share: float | None = None) -> None:
        """Say what is being done. Without a terminal, it is printed only if that takes a while."""
        self._text = text = self.heading + text
        if self._bar:
            completed = None if share is None else min(share, 0.999)
            self._bar.update(self._task, description=text, completed=completed)

    def count(self, text: str, done: int, total: int) -> None:
        self.show(f"{text}: {done:,} of {total:,}", done / max(total, 1))

    def called(self, count: int) -> None:
        """The user's function has been called this often. A long task shows no other progress."""
        self._calls, self._called = f", {counted(count, 'call')} of the function", time.monotonic()
        self.show((self._work or "Running") + self._calls, self._share)

    def update(
        self,
        ended: Mapping[str, int],
        spent: float,
        left: float,
        cores: int,
        untimed: float = 0.0,
        compiling: bool = False,
    ) -> None:
        """`spent` and `left` are seconds of one core.

        `untimed` is the share of the study whose speed is not known yet, and which `left` omits.
        """
        now, gained = time.monotonic(), spent - self._spent
        if gained > 0:
            # New work takes its part of what remains. So when the estimate changes, the share
            # rises at another pace, but never falls.
            self._share += max(1 - untimed - self._share, 0.0) * gained / (gained + left)
            self._spent, self._moved = spent, now
        text = f"{min(self._share, 0.99):4.0%}  "
        text += f"{sum(ended.values()):,} of {counted(self.cells, 'cell')}"
        if ended["failed"]:
            text += f" ({ended['failed']:,} failed)"
        seconds = left / max(cores, 1)
        # Work that takes longer than all that was said to be left has disproved the estimate.
        believed = spent and now - self._moved < seconds + 1
        if not cores:
            text += ", waiting for a node with a CPU"
        elif compiling:
            text += ", compiling"
            self._compiled = now
        elif (silence := now - max(self._moved, self._compiled, self._called)) > _SILENT_SECONDS:
            text += f", no work has come back for {duration(silence)}"
        elif believed and (not untimed or seconds >= _LEAST_SHOWN_SECONDS):
            text += f", {'at least' if untimed else 'about'} {duration(seconds)} left"
            text += f" on {counted(cores, 'core')}"
        self._work = text
        self.show(text + self._calls, self._share)

    def _print_lines(self) -> None:
        while not self._left_block.wait(max(self._due - time.monotonic(), 0.2)):
            if self._text:
                elapsed = time.monotonic() - self._started
                warn(f"{self._text} [{duration(elapsed)} so far]")
                self._due = self._started + elapsed + min(max(5, elapsed / 10), 300)
