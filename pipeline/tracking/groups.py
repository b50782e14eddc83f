"""The runs that hold the cells of `mosa tune`: one for each trial, and one for the final test."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.folder.errors import FolderError
from pipeline.folder.labels import setting_text
from pipeline.folder.tuning import Trial, Tuning, mean_value, read_tuning
from pipeline.tracking.runs import GROUP, RunData
from pipeline.wording import shorten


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
        where = "unseen instances" if test.unseen else "the training instances (optimistic)"
        name = f"test of trial {winner.number} on {where}"
        key = "test-" + _digest(tuning.metric, tuning.test_cells)
        tags: dict[str, str] = {"verdict": test.verdict or "none"}
        groups.append(Group(_run(key, "test", name, winner, tags, figures), tuning.test_cells))
    return groups


def _trial(tuning: Tuning, trial: Trial) -> Group:
    tags = {"trial": str(trial.number), "status": trial.status}
    tags["best"] = str(trial.number == tuning.best).lower()
    figures: dict[str, float | None] = {}
    if trial.status != "running":
        figures = {"score": trial.score, "instances": len(trial.results)}
        figures[f"mean_{tuning.metric}"] = trial.mean
    name = f"trial {trial.number}: {trial.label}"
    data = _run(trial.id, "trial", name, trial, tags, figures)
    return Group(data, [result.cell for result in trial.results])


def _run(
    key: str,
    role: str,
    name: str,
    trial: Trial,
    tags: dict[str, str],
    figures: dict[str, float | None],
) -> RunData:
    return RunData(
        cell=key,
        name=shorten(name, 250),
        version=_digest(name, tags, figures),
        failed=trial.status == "failed",
        params={k: shorten(setting_text(value), 5000) for k, value in trial.settings.items()},
        tags=tags | {GROUP: key},
        metrics={k: [(0, float(value))] for k, value in figures.items() if value is not None},
        front=None,
        role=role,
    )


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
