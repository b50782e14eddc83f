"""A scorer whose metrics run in a worker process, and which gives up when the study is stopped."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from pipeline.aggregate.cells import CellScorer
from pipeline.aggregate.tallying import Incomplete
from pipeline.compute.process.pool import Pool
from pipeline.compute.signals import Overdue, Stop
from pipeline.folder.store import FolderStore

FINISHING_SECONDS = 1.0
"""How long scoring goes on after a signal."""
AFTER_STOP_SECONDS = 5.0
"""How long a study that was stopped before may spend on scoring the cells that it has finished."""


def stoppable_scorer(store: FolderStore, pool: Pool, stop: Stop, **options: Any) -> CellScorer:
    """Cells that it has no time for stay pending, and the next command scores them."""
    seconds, since = AFTER_STOP_SECONDS if stop.asked else FINISHING_SECONDS, time.monotonic()

    @contextlib.contextmanager
    def limit() -> Iterator[None]:
        try:
            with stop.within(seconds, since):
                yield
        except Overdue:
            raise Incomplete from None

    return CellScorer(store, call=pool.call, limit=limit, **options)
