"""The runs that hold the cells of `mosa tune`: one for each trial, and one for the final test."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pipeline.folder.errors import FolderError
from pipeline.folder.labels import setting_text
from pipeline.folder.tuning import Trial, Tuning, digest, mean_value, read_tuning
from pipeline.tracking.runs import GROUP, RunData
from pipeline.wording import shorten

_SHARED = (
    "The tag `cells` names this run's cells. Each cell has one run, so one that ran for an earlier "
    "search, test or command stays under that."
)
_GAIN = "A gain is an instance's difference as a share of the larger value; a score averages gains."


class Group(NamedTuple):
    data: RunData
    cells: list[str]


def is_group(key: str | None) -> bool:
    """A cell's id starts with c, and a trial's with t."""
    return key is not None and key.startswith("t")


def groups_in(folder: Path) -> list[Group]:
    try:
        tuning = read_tuning(folder)
    except FolderError:  # The cells still get their runs, under the study's.
        return []
    if tuning is None:
        return []
    groups = [_trial(tuning, trial) for trial in tuning.trials]
    if (test := tuning.test) and (winner := tuning.winner):
        figures = {"gain": test.gain, "gain_low": test.low, "gain_high": test.high, "p": test.p}
        figures[f"winner_{tuning.metric}"] = mean_value(test.winner)
        figures[f"defaults_{tuning.metric}"] = mean_value(test.defaults)
        figures["wins"] = sum((g or 0) > 0 for g in test.gains) if test.gains else None
        figures["losses"] = sum((g or 0) < 0 for g in test.gains) if test.gains else None
        where = f"{test.kind} instances" + " (optimistic)" * (not test.unseen)
        name = f"test{_ordinal(tuning.test_id, tuning.tests)} of trial {winner.number} on {where}"
        key = "test-" + digest(tuning.id, tuning.test_id)
        tags: dict[str, str] = {"verdict": test.verdict or "none", "instances": test.kind}
        groups.append(_group(tuning, key, "test", name, winner, tags, figures, tuning.test_cells))
    return groups


def _trial(tuning: Tuning, trial: Trial) -> Group:
    tags = {"trial": str(trial.number), "status": trial.status}
    tags["best"] = str(trial.number == tuning.best).lower()
    figures: dict[str, float | None] = {}
    if trial.status != "running":
        figures = {"score": trial.score, "instances": len(trial.results)}
        figures[f"mean_{tuning.metric}"] = trial.mean
    name = f"trial {trial.number}: {trial.label}"
    # A score holds within one search, so searches that try the same settings share no run.
    key, cells = "t" + digest(tuning.id, trial.id), [result.cell for result in trial.results]
    return _group(tuning, key, "trial", name, trial, tags, figures, cells)


def _ordinal(key: str, among: Iterable[str]) -> str:
    """The number that sets a later search or test apart from the folder's first."""
    return next((f" {n}" for n, each in enumerate(among, start=1) if each == key and n > 1), "")


def _group(
    tuning: Tuning,
    key: str,
    role: str,
    name: str,
    trial: Trial,
    tags: dict[str, str],
    figures: dict[str, float | None],
    cells: list[str],
) -> Group:
    if search := _ordinal(tuning.id, tuning.searches):
        name = f"search{search}, {name}"
    tags = tags | {"metric": tuning.metric, "cells": shorten(" ".join(cells), 5000)}
    tags["mlflow.note.content"] = f"{_GAIN} {_SHARED}"
    data = RunData(
        cell=key,
        name=shorten(name, 250),
        version=digest(name, tags, figures),
        failed=trial.status == "failed",
        params={k: shorten(setting_text(value), 5000) for k, value in trial.settings.items()},
        tags=tags | {GROUP: key},
        metrics={k: [(0, float(value))] for k, value in figures.items() if value is not None},
        front=None,
        role=role,
    )
    return Group(data, cells)
