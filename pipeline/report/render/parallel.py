"""Many figures drawn at once, each in one of several worker processes."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.font_manager import FontEntry, fontManager

from mosa_core import resources
from mosa_core.errors import EvaluationError
from pipeline.compute.process.worker import Worker, wait
from pipeline.report.figure import Figure
from pipeline.report.render.drawing import images

PANELS_A_WORKER = 8
"""A worker takes about as long to start as this many panels take to draw."""
BYTES_A_WORKER = 500_000_000

Job = tuple[Figure, Sequence[str]]
"""A figure, and the formats to draw it in."""
OnDrawn = Callable[[Figure, dict[str, bytes]], None]


def draw_all(jobs: Sequence[Job], on_drawn: OnDrawn) -> None:
    """Call `on_drawn` with each figure's files, in any order. Workers write nothing themselves."""
    panels = sum(len(figure.panels) for figure, _ in jobs)
    room = resources.memory_left() // BYTES_A_WORKER
    count = min(resources.cores(), room, len(jobs), panels // PANELS_A_WORKER)
    with contextlib.ExitStack() as stack:
        workers: list[Worker] = []
        with contextlib.suppress(OSError):  # At a limit on processes, fewer will do.
            for _ in range(count if count > 1 else 0):
                workers.append(Worker())
                stack.callback(workers[-1].close, gently=False)
        if workers:
            _share(jobs, workers, on_drawn)
        else:
            for figure, formats in jobs:
                on_drawn(figure, images(figure, formats))


def _share(jobs: Sequence[Job], workers: list[Worker], on_drawn: OnDrawn) -> None:
    # The largest are taken first, so that the workers finish together.
    waiting = sorted(jobs, key=lambda job: len(job[0].panels))
    style = {key: mpl.rcParams[key] for key in mpl.rcParams if key != "backend"}
    for worker in workers:
        worker.submit(_adopt, style, fontManager.ttflist)
    drawing: dict[Worker, Figure] = {}
    while busy := [worker for worker in workers if worker.busy]:
        for worker in wait(busy, 0.2):
            figure = drawing.pop(worker, None)
            try:
                files = worker.result()
            except EvaluationError as error:
                what = f"the figure {figure.key}" if figure else "the figures"
                raise EvaluationError(f"{what} could not be drawn: {error}") from None
            if waiting:
                drawing[worker], formats = waiting.pop()
                worker.submit(images, drawing[worker], formats)
            if figure:
                on_drawn(figure, files)


def _adopt(style: Any, fonts: list[FontEntry]) -> None:
    """Take on the caller's settings and fonts, so that a figure is the same in any process."""
    mpl.rcParams.update(style)
    fontManager.ttflist = fonts
