"""Runs as their files list them, before anything is checked against the instance."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mosa_core.errors import InputError
from mosa_core.formats.text import Text
from mosa_core.limits import MAX_STEPS
from mosa_core.model.problem import Problem

Sign = Literal["user", "minimized", "maximized"]
"""How a file gives the objectives: as the problem states them, or all turned one way."""


class Request(NamedTuple):
    """What the runs are wanted for, and what the user has said about their files."""

    problem: Problem
    label: str | None = None
    names: Sequence[str] = ()
    """What the instance may be called, in a folder that holds runs on several."""
    columns: Sequence[str] | None = None
    sign: Sign | None = None
    evaluations: int | None = None
    solutions: bool = True
    decimal: str | None = None

    def text(self, path: Path) -> Text:
        return Text(path, self.decimal, group="algorithm")


@dataclass
class ListedRun:
    """One run. Each array has a row for each of its lines."""

    path: Path
    lines: np.ndarray
    points: np.ndarray
    solutions: np.ndarray | None = None
    evaluations: np.ndarray | None = None
    length: int | None = None
    """The evaluations that the run made, if its file says."""

    def error(self, cause: str, row: int = 0) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def part(self, rows: np.ndarray) -> "ListedRun":
        optional = (None if a is None else a[rows] for a in (self.solutions, self.evaluations))
        solutions, evaluations = optional
        return ListedRun(self.path, self.lines[rows], self.points[rows], solutions, evaluations)

    def split(self, starts: np.ndarray) -> list["ListedRun"]:
        """A run for each stretch of rows. `starts` says which rows after the first begin one."""
        rows = np.arange(len(self.lines))
        return [self.part(each) for each in np.split(rows, np.flatnonzero(starts) + 1)]

    def check_evaluations(self) -> None:
        if (counts := self.evaluations) is not None:
            for row in np.flatnonzero((counts < 1) | (counts > MAX_STEPS) | (counts % 1 != 0))[:1]:
                cause = f"evaluations are whole numbers that count from 1, not {counts[row]:.15g}"
                raise self.error(cause, row)


@dataclass
class Listing:
    runs: list[ListedRun]
    notes: list[str] = field(default_factory=list)
    sign: Sign = "user"
    """What the files themselves say."""
    unnamed: bool = False
    """Whether no header tells the solutions from the points, so that either may come first."""
    exponents: bool = False
    """Whether some number has an exponent, with which even whole values may be rounded."""
    names_runs: bool = False
    """Whether a column says which run each row belongs to."""
    unrounded: bool = False
    """Whether the files are known to hold every digit."""
    timed: bool = True
    """False if the evaluations are known to be later than those at which points were found."""
