"""Planning a study, with users' code in a worker process."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from mosa_core.errors import EvaluationError
from pipeline.compute.process.pool import Pool
from pipeline.compute.process.worker import ProcessEnded
from pipeline.compute.signals import Stop
from pipeline.display.progress import Progress
from pipeline.folder.plan import Call, Plan
from pipeline.plan.build import Draft
from pipeline.plan.saved import saved_files
from pipeline.plan.types import trying_imports


@contextlib.contextmanager
def planning(pool: Pool, quiet: bool, inline: bool) -> Iterator[None]:
    """For the block that reads a grid and plans it. A signal ends it at once.

    `inline` says that the caller has asked for `executor=inline`, which the draft cannot say yet
    when the options' targets are imported.
    """
    stop, pool.inline = Stop(), inline
    pool.refresh()
    with stop.listening(), stop.at_once(), Progress(quiet) as progress, trying_imports(pool.call):
        progress.show("Planning: building the problems, rules and schedules")
        yield
    if stop.asked:  # A user's code may have caught the exception.
        raise KeyboardInterrupt


def make_plan(draft: Draft, command: str, pool: Pool) -> Plan:
    return replace(draft.plan(command, planning_call(draft, pool)), files=saved_files(draft))


def planning_call(draft: Draft, pool: Pool) -> Call:
    """Get the pool ready for the draft's executor, and return the way to run users' code in it."""
    pool.inline = draft.wide["executor"] == "inline"
    if draft.wide["executor"] == "auto" and not draft.wide["ray.address"]:
        pool.idle()  # It imports numba while the driver does.

    def call(function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return pool.call(function, *arguments)
        except ProcessEnded as ended:
            raise EvaluationError(f"While your code was loaded and tried out, {ended}") from None

    return call
