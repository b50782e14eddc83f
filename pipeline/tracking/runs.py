"""What a cell looks like in MLflow: its name, parameters, tags, metrics and artifact."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mosa_core.scoring.table import METRICS
from pipeline.folder.labels import setting_text
from pipeline.wording import listing

Row = Mapping[str, Any]
Curves = Mapping[str, Sequence[Any]]

FRONT = "front.csv"
STUDY, VERSION, MISSING = "mosa.study", "mosa.version", "mosa.missing"
"""The tags that say whose a run is, which result it shows, and which artifact it lacks."""
GROUP = "mosa.group"
"""The tag with the key of a run that holds cells, as a trial's run does."""
COLOR = "mlflow.runColor"
"""The tag from which MLflow's UI takes a run's colour. Without it, the run's id picks one."""
TRACKED = ("done", "failed")
"""A cell that is skipped or pending has not run, so it has no run."""

_FEWEST_POINTS = 6
_MAX_TEXT = 5000
_TAGGED = (
    *("cell", "status", "error", "reference", "stream", "release"),
    *("disagreement", "notes", "warnings", "optimal_for"),
)


@dataclass(frozen=True)
class RunData:
    """One cell's run, ready to be written."""

    cell: str
    name: str
    version: str
    failed: bool
    params: dict[str, str]
    tags: dict[str, str]
    metrics: dict[str, list[tuple[int, float]]]
    """Each metric's (k, value), by rising k."""
    front: Path | None
    role: str = "cell"
    """Or `trial` or `test`, for a run that holds cells of `mosa tune`. `cell` is then its key."""


def version(row: Row) -> str:
    """Return a text that changes whenever the cell's run has to be replaced."""
    parts = [_text(row.get(key)) for key in ("status", "error", "result_id", "reference_id")]
    parts += filter(None, [_text(row.get("warnings"))])
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def run_name(row: Row) -> str:
    name = _text(row.get("label")) or str(row["cell"])
    return name if len(name) <= 250 else f"{name[:230]}… {row['cell']}"


def run_data(
    row: Row, settings: Iterable[str], curves: Curves, folder: Path, budget: int
) -> RunData:
    """Describe a row of summary.csv with its curves, in about `budget` points at most."""
    params = {key: text for key in settings if (text := _text(row.get(key)))}
    tags = {key: text for key in _TAGGED if (text := _text(row.get(key)))}
    if instance := _text(row.get("instance_label")):
        tags["instance"] = instance
    if row.get("reference") == "best_known":
        tags["mlflow.note.content"] = _bounds_note()
    ks = [int(k) for k in curves.get("k", ())]
    series = {
        name: [(k, float(value)) for k, value in zip(ks, values, strict=True) if _finite(value)]
        for name, values in curves.items()
        if name not in ("k", "cell")
    }
    series = {name: points for name, points in series.items() if points}
    most = max(_FEWEST_POINTS, budget // max(1, len(series)))
    if any(len(points) > most for points in series.values()):
        kept = {ks[round(i * (len(ks) - 1) / (most - 1))] for i in range(most)}
        series = {name: [p for p in points if p[0] in kept] for name, points in series.items()}
        tags["thinned"] = f"{len(kept)} of {len(ks)} checkpoints; curves.parquet has all"
    for key, value in row.items():
        if key in params or key in curves or key == "k" or isinstance(value, str):
            continue
        if _finite(value):
            series[key] = [(ks[-1] if ks else 0, float(value))]
        elif text := _text(value):  # true, false and ∞, which a metric cannot hold
            tags[key] = text
    cell = str(row["cell"])
    front = folder / "fronts" / f"{cell}.csv"
    return RunData(
        cell=cell,
        name=run_name(row),
        version=version(row),
        failed=row["status"] == "failed",
        params=params,
        tags=tags,
        metrics={name: points for name, points in series.items() if points},
        front=front if row["status"] == "done" and is_inside(front, folder) else None,
    )


def _bounds_note() -> str:
    clauses = []
    for bound, article in (("upper", "an"), ("lower", "a")):
        names = [metric.name for metric in METRICS if metric.bound == bound]
        verb = f"are {bound} bounds" if len(names) > 1 else f"is {article} {bound} bound"
        clauses.append(f"{listing(names, len(names))} {verb}")
    return f"Scored against the best known front: {', and '.join(clauses)}."


def is_inside(file: Path, folder: Path) -> bool:
    """Say whether `file` is the folder's own: a link in a shared folder may lead anywhere."""
    return file.is_file() and file.resolve().is_relative_to(folder.resolve())


def _finite(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = "inf" if value == math.inf else setting_text(value)
    return text.replace("\0", "").encode(errors="replace").decode()[:_MAX_TEXT]
