"""A progress bar on a terminal, and now and then a plain line anywhere else."""

from __future__ import annotations

import sys
import time
from collections.abc import Mapping
from typing import Any

from pipeline.display.text import duration, warn
from pipeline.wording import counted


class Progress:
    def __init__(self, quiet: bool) -> None:
        self.cells = 0
        self._quiet = quiet
        self._bar: Any = None
        self._started = time.monotonic()
        self._due = self._started + 3
        self._on_terminal = not quiet and sys.stderr.isatty()

    def __enter__(self) -> Progress:
        if self._on_terminal:
            from rich import progress
            from rich.console import Console

            self._due = self._started
            self._bar = progress.Progress(
                progress.SpinnerColumn(),
                progress.BarColumn(bar_width=24),
                progress.TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                transient=True,
                refresh_per_second=5,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task("Starting", total=1.0)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def stage(self, text: str) -> None:
        """Name a step that has no measure of its own."""
        if self._bar:
            self._bar.update(self._task, description=text)
        elif not self._quiet:
            warn(text)

    def update(self, ended: Mapping[str, int], spent: float, left: float, cores: int) -> None:
        """`spent` and `left` are seconds of one core."""
        if self._quiet or time.monotonic() < self._due:
            return
        share = spent / (spent + left) if spent else 0.0
        text = f"{share:4.0%}  {sum(ended.values()):,} of {counted(self.cells, 'cell')}"
        if ended["failed"]:
            text += f" ({ended['failed']:,} failed)"
        if not cores:
            text += ", waiting for a node with a CPU"
        elif spent:
            text += f", about {duration(left / cores)} left on {cores:,} core{'s' * (cores > 1)}"
        self._show(text, share)

    def count(self, text: str, done: int, total: int) -> None:
        if not self._quiet and time.monotonic() >= self._due:
            self._show(f"{text}: {done:,} of {total:,}", done / max(total, 1))

    def _show(self, text: str, share: float) -> None:
        now = time.monotonic()
        if self._bar:
            self._bar.update(self._task, description=text, completed=min(share, 0.999))
            self._due = now + 0.1
        else:
            warn(text)
            self._due = now + min(max(5, (now - self._started) / 10), 300)
