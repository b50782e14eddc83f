"""Other solvers' runs: read from their files, and checked against the instance."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mosa_core.elite import Elite
from mosa_core.elite.elite import UNCOVERED
from mosa_core.errors import InputError
from mosa_core.formats.runs import checks
from mosa_core.formats.runs.checks import KnownFront
from mosa_core.formats.runs.digits import rounding
from mosa_core.formats.runs.listing import ListedRun, Listing, Request
from mosa_core.formats.runs.sources import list_runs
from mosa_core.model.problem import Problem

__all__ = ["KnownFront", "Request", "Runs", "Trace", "read_runs"]

_LATE_ROWS, _LATE_RUNS = 20, 100
_COARSE = 1e-4
"""Rounding beyond this share of a front's range lets points off the front pass for its own."""


class Trace(NamedTuple):
    """The points of one run that may enter its elite set, minimised and in order of arrival."""

    points: np.ndarray
    states: np.ndarray | None
    steps: np.ndarray
    """Evaluation e is step k = e − 1. They are all 0 in a file without evaluations."""
    last: int
    """The last step that it lists, with a dominated point or not."""
    length: int | None
    """The evaluations that it made, if its file or the user says."""


@dataclass(frozen=True, eq=False)
class Runs:
    traces: tuple[Trace, ...]
    verified: bool
    """Whether every point was evaluated again from its solution."""
    dated: bool
    """Whether the files give evaluations."""
    timed: bool
    """Whether those tell when each point was found."""
    rounded: bool
    """Whether values are rounded so that they may miss or beat the true points."""
    notes: tuple[str, ...] = ()
    merged: bool = False
    """Whether they are one final set that looks like those of several runs together."""

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides their scores, whatever the files' names and format."""
        digest = hashlib.sha256(repr((self.verified, self.dated, self.timed)).encode())
        for trace in self.traces:
            digest.update(repr((trace.steps.tolist(), trace.last, trace.length)).encode())
            digest.update(trace.points.astype("<f8").tobytes())
            digest.update(b"" if trace.states is None else trace.states.astype("<i4").tobytes())
        return digest.hexdigest()[:24]


def read_runs(
    path: Path, request: Request, front: Callable[[], KnownFront | None] = lambda: None
) -> Runs:
    """Read a file or folder. `front` is asked only if there are no solutions to evaluate."""
    problem, listing = request.problem, list_runs(path, request)
    runs, sign = listing.runs, request.sign or listing.sign
    for run in runs:
        _check_alike(run, runs[0], request.evaluations)
    ends = np.cumsum([len(run.lines) for run in runs])

    def blame(cause: str, row: int) -> InputError:
        at = int(np.searchsorted(ends, row, side="right"))
        return runs[at].error(cause, row - ends[at])

    def slack_of(values: np.ndarray) -> np.ndarray:
        found = rounding(values, problem.objective_spec, listing.exponents)
        return found * (not listing.unrounded)

    written, states, rounded = np.concatenate([run.points for run in runs]), None, False
    notes = list(listing.notes)
    if request.sign is None and (checks.factors(problem, sign) != problem.signs).any():
        notes.append(f"{path}: its objectives are all {sign}, so they are turned to your signs")
    if runs[0].solutions is not None:
        solutions = np.concatenate([run.solutions for run in runs if run.solutions is not None])
        layouts = [(written, solutions)]
        if listing.unnamed:
            rows = np.hstack([written, solutions])
            layouts.append((rows[:, problem.size :], rows[:, : problem.size]))
        points, states = checks.evaluated(problem, layouts, slack_of, sign, blame)
    else:
        points, slack = written * checks.factors(problem, sign) + 0.0, slack_of(written)
        checks.check_possible(problem, points, slack, sign, blame)
        if request.sign is None and not listing.unrounded:
            late = [np.arange(end - len(r.lines), end) for r, end in zip(runs, ends, strict=True)]
            rows = np.concatenate([each[-_LATE_ROWS:] for each in late[:_LATE_RUNS]])
            checks.check_sign(problem, points, rows, sign, blame)
        rounded = bool(slack.any())
        if (known := front()) is not None:
            listed, points = points, checks.against_front(problem, points, slack, known, blame)
            if moved := int((points != listed).any(axis=1).sum()):
                notes.append(
                    f"{path}: {moved:,} rows are within their rounding of the front from "
                    f"{known.source}, and count as level with it"
                )
            if known.exact:
                ranges = np.ptp(known.points, axis=0)
                scale = np.where(ranges > 0, ranges, np.abs(known.points[0]))
                rounded = bool(moved and (slack > _COARSE * scale).any())

    traces = []
    for run, rows in zip(runs, np.split(np.arange(len(points)), ends[:-1]), strict=True):
        own = None if states is None else states[rows]
        traces.append(_trace(problem, run, points[rows], own, request.evaluations))
    dated = runs[0].evaluations is not None
    timed = dated and _are_timed(listing, path, notes)
    merged = (
        len(runs) == 1 and not (dated or listing.names_runs) and _is_mostly_covered(problem, points)
    )
    return Runs(tuple(traces), states is not None, dated, timed, rounded, tuple(notes), merged)


def _is_mostly_covered(problem: Problem, points: np.ndarray) -> bool:
    elite = Elite(problem)
    elite.extend(points)
    return len(points) > 2 * len(elite)


def _check_alike(run: ListedRun, first: ListedRun, budget: int | None) -> None:
    for what in ("solutions", "evaluations"):
        if (getattr(run, what) is None) != (getattr(first, what) is None):
            raise run.error(f"only one of this file and {first.path.name} has {what}")
    if run.evaluations is not None and budget is not None:
        for row in np.flatnonzero(run.evaluations > budget)[:1]:
            cause = f"evaluation {run.evaluations[row]:,.0f}, but algorithm.evaluations={budget}"
            raise run.error(cause, row)


def _are_timed(listing: Listing, path: Path, notes: list[str]) -> bool:
    """Rows that share a number of evaluations were logged together, some time after they came."""
    counts = [np.unique(r.evaluations).size for r in listing.runs if r.evaluations is not None]
    shared = any(count < len(run.lines) for count, run in zip(counts, listing.runs, strict=True))
    if not listing.timed or (shared and max(counts) == 1 and not listing.unrounded):
        notes.append(f"{path}: it does not say when each point was found, so it has no run times")
        return False
    if shared and not listing.unrounded:
        notes.append(
            f"{path}: some rows of a run share their evaluations, as when whole populations are "
            "logged. Run times are then upper bounds"
        )
    return True


def _trace(
    problem: Problem,
    run: ListedRun,
    points: np.ndarray,
    states: np.ndarray | None,
    budget: int | None,
) -> Trace:
    counts = np.ones(len(points)) if run.evaluations is None else run.evaluations
    steps = counts.astype(np.int64) - 1
    order = np.argsort(steps, kind="stable")
    # A log of every evaluation is mostly dominated rows, which need not travel to the workers.
    elite, kept = Elite(problem), []
    for rows in np.split(order, range(64, len(order), 64)):
        kept.append(rows[elite.locate(points[rows]) == UNCOVERED])
        elite.extend(points[kept[-1]])
    rows = np.concatenate(kept)
    length = max(run.length, int(steps.max()) + 1) if run.length else budget
    own = None if states is None else states[rows]
    return Trace(points[rows], own, steps[rows], int(steps.max()), length)
