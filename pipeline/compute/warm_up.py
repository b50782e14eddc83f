"""Compile a study's first kernels while a local Ray starts. Its workers then find them on disk."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from mosa_core.runs.job import Job
from mosa_core.runs.run import Run
from mosa_core.scoring.reference import final_reference
from mosa_core.scoring.scores import score
from pipeline.compute.process.channel import Unsendable
from pipeline.compute.process.executor import too_large_to_copy
from pipeline.compute.process.pool import Pool
from pipeline.compute.process.worker import wait
from pipeline.compute.signals import Stop
from pipeline.folder.plan import Cell

_PATIENCE_SECONDS = 1.0
"""Once Ray is up, the worker is waited for while it compiles, and for this long otherwise."""


@contextlib.contextmanager
def warming_up(
    cells: Iterable[Cell], pool: Pool, stop: Stop, show: Callable[[str], None]
) -> Iterator[None]:
    """Run a tiny chain of one cell in a worker process during the block. Its result is not used."""
    cell = next(filter(_is_harmless, cells), None)
    if cell is None:
        yield
        return
    worker = pool.idle()
    try:
        with contextlib.suppress(Unsendable):
            worker.submit(_run_briefly, replace(cell.job(1), stop=None))
        yield
        done = not worker.busy or wait([worker], 0.1)
        limit = worker.seconds + _PATIENCE_SECONDS
        while not (done or stop.asked) and worker.seconds < limit:
            if worker.compiling:
                show("Ray has started; compiling")
            done = wait([worker], 0.1)
    finally:
        worker.close(gently=False)


def _is_harmless(cell: Cell) -> bool:
    """Whether a chain that nobody asked for calls nothing of the user's, and costs little."""
    costly = cell.has_users_code or cell.imported or cell.search_seconds or too_large_to_copy(cell)
    return bool(cell.chains) and not costly


def _run_briefly(job: Job) -> None:
    batch = Run(job).batch()
    score(job, batch, final_reference(job.problem, None, [batch.best]))
