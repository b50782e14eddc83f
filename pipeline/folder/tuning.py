"""What `mosa tune` adds to a study folder: tuning.json, and trials.csv, which is a view of it."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from pipeline.folder.atomic import write_if_changed
from pipeline.folder.errors import FolderError
from pipeline.folder.labels import setting_text
from pipeline.folder.spreadsheet import csv_text

RECORD, TRIALS, BEST = "tuning.json", "trials.csv", "best.yaml"


@dataclass(frozen=True)
class Dimension:
    """A setting that is searched: among its `values` if it has any, else from `low` to `high`."""

    key: str
    values: list[Any] = field(default_factory=list)
    low: float = 0.0
    high: float = 0.0
    log: bool = False
    whole: bool = False

    def __str__(self) -> str:
        if self.values:
            texts = list(map(setting_text, self.values))
            return ", ".join(texts if len(texts) <= 6 else [*texts[:3], "...", texts[-1]])
        ends = f"{setting_text(self.low)} to {setting_text(self.high)}"
        return ends + ", whole numbers" * self.whole + ", by logarithm" * self.log

    @property
    def ordered(self) -> bool:
        """Whether it is an interval, or a list of three or more numbers, which then rise."""
        return not self.values or (len(self.values) > 2 and all(map(is_number, self.values)))

    @property
    def ends(self) -> list[Any]:
        return [self.values[0], self.values[-1]] if self.values else [self.low, self.high]

    def holds(self, value: Any) -> bool:
        if self.values:
            return value in self.values
        return is_number(value) and self.low <= value <= self.high

    def position(self, value: Any) -> float:
        """Where a value lies, from 0 at the first to 1 at the last."""
        if self.values:
            return self.values.index(value) / (len(self.values) - 1)
        scale = math.log if self.log else float
        return (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@dataclass
class Result:
    """The cell of one trial on one instance."""

    instance: int
    """The instance's place in the training set or the test set."""
    cell: str
    status: str = "pending"
    value: float | None = None
    """None in a finished cell means that the metric has no finite value, which is the worst."""
    steps: int = 0
    """Of all its chains together."""
    error: str = ""
    best_known: bool = False


@dataclass
class Trial:
    """One candidate. Trial 0 is the defaults."""

    number: int
    id: str
    """Equal for candidates that make the same cells."""
    settings: dict[str, Any]
    """The searched settings that it uses."""
    status: Literal["running", "complete", "dropped", "failed", "skipped"] = "running"
    score: float | None = None
    """Its mean gain on the training instances, less the defaults'. If dropped, an estimate."""
    results: list[Result] = field(default_factory=list)

    @property
    def label(self) -> str:
        words = (f"{key}={setting_text(value)}" for key, value in self.settings.items())
        return " ".join(words) if self.number else "the defaults"

    @property
    def mean(self) -> float | None:
        return mean_value(self.results)

    @property
    def error(self) -> str:
        return next((result.error for result in self.results if result.error), "")


def mean_value(results: list[Result]) -> float | None:
    """The metric's mean. It is None if any value is missing, since the rest would flatter it."""
    values = [result.value for result in results if result.value is not None]
    return math.fsum(values) / len(values) if values and len(values) == len(results) else None


@dataclass
class FinalTest:
    """The winner against the defaults, with chains that the search has not seen."""

    held_out: bool
    """Whether the instances are those of `tune.test`, and not the training set again."""
    instances: list[str]
    winner: list[Result]
    defaults: list[Result]
    gains: list[float | None] = field(default_factory=list)
    """For each instance; None where the defaults did not run. Empty until the test has ended."""
    gain: float | None = None
    """Their mean. The other figures need held-out instances, and some gain that is not 0."""
    low: float | None = None
    high: float | None = None
    p: float | None = None
    verdict: Literal["better", "worse", None] = None
    trained_on: int = 0
    """How many of the held-out instances another search in the folder has trained on."""
    tested_on: int = 0
    """How many of them another test in the folder has used."""

    @property
    def unseen(self) -> bool:
        return self.held_out and not (self.trained_on or self.tested_on)

    @property
    def kind(self) -> str:
        """The word for its instances."""
        return "unseen" if self.unseen else "reused" if self.held_out else "training"


@dataclass
class Tuning:
    """The latest search in a folder."""

    metric: str
    """A column of summary.csv."""
    label: str
    sign: int
    """1 if higher values are better, and −1 if lower ones are."""
    dimensions: list[Dimension]
    instances: list[str]
    """The labels of the training set."""
    wanted: int
    """`tune.trials`."""
    trials: list[Trial] = field(default_factory=list)
    best: int | None = None
    """The number of the best trial that has run on every training instance."""
    test: FinalTest | None = None
    finished: bool = False
    earlier_cells: list[str] = field(default_factory=list)
    """The cells of earlier searches in this folder."""
    id: str = ""
    """Equal for searches that have the same trials, as far as both go."""
    test_set: list[str] = field(default_factory=list)
    """The instances of `tune.test`, each as a hash that a copy of it shares."""
    config: str = ""
    """Where the folder keeps this search's command."""
    searches: dict[str, list[str]] = field(default_factory=dict)
    """The training set of each search in this folder, oldest first, by its id."""
    tests: dict[str, list[str]] = field(default_factory=dict)
    """The test set of each test on held-out instances in this folder, by its `test_id`."""
    kept: list[str] = field(default_factory=list)
    """Where the folder keeps the files of earlier searches."""

    @property
    def winner(self) -> Trial | None:
        return None if self.best is None else self.trials[self.best]

    @property
    def test_cells(self) -> list[str]:
        return [r.cell for r in (*self.test.winner, *self.test.defaults)] if self.test else []

    @property
    def test_id(self) -> str:
        """Differs between tests of another winner, metric or test set."""
        return digest(self.metric, sorted(self.test_cells))

    @property
    def own_cells(self) -> set[str]:
        return {*(r.cell for trial in self.trials for r in trial.results), *self.test_cells}

    @property
    def cells(self) -> set[str]:
        """Every cell that a search in this folder has asked for."""
        return {*self.own_cells, *self.earlier_cells}

    def rows(self) -> list[dict[str, Any]]:
        """The rows of trials.csv."""
        return [
            {"trial": trial.number, "status": trial.status}
            | {each.key: _entry(trial.settings.get(each.key)) for each in self.dimensions}
            | {"score": trial.score, self.metric: trial.mean, "instances": len(trial.results)}
            | {"total_steps": sum(result.steps for result in trial.results)}
            | {"best": trial.number == self.best, "error": trial.error or None}
            | {"cells": " ".join(result.cell for result in trial.results)}
            for trial in self.trials
        ]


def digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _entry(value: Any) -> Any:
    return setting_text(value) if isinstance(value, list | dict) else value


def write_tuning(folder: Path, tuning: Tuning) -> None:
    write_if_changed(folder / RECORD, json.dumps(asdict(tuning), indent=1).encode())
    if rows := tuning.rows():
        text = csv_text(list(rows[0]), (row.values() for row in rows))
        write_if_changed(folder / TRIALS, text.encode(errors="replace"))


def read_tuning(folder: Path) -> Tuning | None:
    """Return the folder's search, or None if it has had none."""
    try:
        tuning = Tuning(**(data := json.loads((folder / RECORD).read_bytes())))
        tuning.dimensions = [Dimension(**each) for each in data["dimensions"]]
        tuning.trials = [Trial(**_with_results(each, "results")) for each in data["trials"]]
        if data["test"]:
            tuning.test = FinalTest(**_with_results(data["test"], "winner", "defaults"))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        raise FolderError(
            f"{folder / RECORD} is damaged. The `mosa tune` command that wrote it makes it again."
        ) from None
    return tuning


def _with_results(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    return data | {key: [Result(**each) for each in data[key]] for key in keys}
