"""Score each chain against a reference, and add the scores up into curves over k."""

import traceback
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from mosa_core.errors import EvaluationError
from mosa_core.jit.snapshot import Arrays, part
from mosa_core.model.energy import Energy
from mosa_core.runs.records import Batch
from mosa_core.scoring.chains import Chains
from mosa_core.scoring.intervals import wilson
from mosa_core.scoring.metric import Metric
from mosa_core.scoring.metrics.hypervolume_raw import HYPERVOLUME_RAW
from mosa_core.scoring.metrics.quality import HYPERVOLUME
from mosa_core.scoring.reference import Reference
from mosa_core.scoring.table import METRICS

VOLUME_ERROR = "hypervolume error"
"""In `Scores.per_chain`, the standard errors of approximated hypervolumes. It is no metric."""
ERRORS = {HYPERVOLUME.key: VOLUME_ERROR, HYPERVOLUME_RAW.key: "hypervolume_raw error"}
"""That key for each metric that may be approximated."""


class Weighted(Protocol):
    """A job, or anything else that knows a cell's weighted sum."""

    @property
    def energy(self) -> Energy: ...


@dataclass(frozen=True)
class Scores:
    """The metrics of each chain in a batch, before they are averaged."""

    first: int
    count: int
    ks: np.ndarray
    per_chain: dict[str, np.ndarray]
    """[chain, checkpoint]. Metrics of the elite set cover the chains whose history was kept."""
    last: np.ndarray | None
    """[chain]: F at the last step, in the user's sign."""

    def final(self) -> dict[str, np.ndarray]:
        """Each chain's index, last F and final metrics; NaN where its history was not kept."""
        columns = {"chain": np.arange(self.first, self.first + self.count)}
        if self.last is not None:
            columns |= {f"f{s + 1}": column for s, column in enumerate(self.last.T)}
        for metric in METRICS:
            if metric.in_chains_table and metric.key in self.per_chain:
                known = self.per_chain[metric.key][:, -1]
                unknown = np.full(self.count - len(known), np.nan)
                columns[metric.name] = np.concatenate([known, unknown])
        return columns

    def to_arrays(self) -> Arrays:
        arrays = {"header": np.array([self.first, self.count]), "ks": self.ks}
        arrays |= {f"each.{key}": values for key, values in self.per_chain.items()}
        return arrays if self.last is None else arrays | {"last": self.last}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Scores":
        first, count = arrays["header"].tolist()
        return cls(first, count, arrays["ks"], part("each", arrays), arrays.get("last"))


def score(
    cell: Weighted | Energy, batch: Batch, reference: Reference, metrics: Iterable[Metric] = METRICS
) -> Scores:
    """Score a batch by each of the metrics that its records allow."""
    energy = cell if isinstance(cell, Energy) else cell.energy
    chains, each = Chains(batch, reference, energy), {}
    recorded = {} if batch.values is None else {"state": batch.count}
    if batch.history is not None:
        recorded["elite"] = batch.history.chains
    for metric in metrics:
        if metric.score is None or metric.of not in recorded:
            continue
        if metric.needs_point and reference.hypervolume_point is None:
            continue
        try:
            values = each[metric.key] = np.asarray(metric.score(chains))
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise EvaluationError(f"the metric {metric.name} raised {_named(error)}") from error
        if values.shape != (shape := (recorded[metric.of], len(batch.ks))):
            raise ValueError(
                f"the metric {metric.name} must give a value for each chain and checkpoint, "
                f"of shape {shape}, not {values.shape}"
            )
        if metric.of == "state" and not metric.outlasts_stop and chains.ended.any():
            each[metric.key] = np.where(chains.ended, np.nan, values)
        if metric.of == "elite" and chains.unlisted.any():
            each[metric.key] = np.where(chains.unlisted, np.nan, values)
    if HYPERVOLUME.key in each and (errors := chains.hypervolume_errors) is not None:
        each[VOLUME_ERROR] = errors
    if HYPERVOLUME_RAW.key in each and (errors := chains.raw_hypervolume_errors) is not None:
        each[ERRORS[HYPERVOLUME_RAW.key]] = errors
    signs = energy.objective_spec.signs
    last = None if batch.values is None else batch.values[:, -1] * signs + 0.0
    return Scores(batch.first, batch.count, batch.ks, each, last)


def _named(error: BaseException) -> str:
    """An exception of a metric's, with the last line of the metric's own file that led to it."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}".rstrip(": ") + where


class Tally:
    """Means over chains. They are added one by one, so batching cannot change even a last bit."""

    def __init__(self) -> None:
        self.chains = 0
        self._ks = np.zeros(0, dtype=np.int64)
        self._sums: dict[Metric, _Sums] = {}

    @property
    def elite_chains(self) -> int:
        """The chains behind the metrics of the elite set."""
        return max((s.count for metric, s in self._sums.items() if metric.of == "elite"), default=0)

    def add(self, scores: Scores) -> None:
        """Take in the next chains, in order of their index."""
        if scores.first != self.chains:
            raise ValueError(f"chain {self.chains} must come next, not chain {scores.first}")
        self.chains += scores.count
        self._ks = scores.ks
        for metric in METRICS:
            rows = scores.per_chain.get(metric.key)
            if rows is not None and len(rows):
                if metric not in self._sums:
                    self._sums[metric] = _Sums(rows[0], metric.reduction == "mean_se")
                self._sums[metric].add(rows)

    def curves(self) -> dict[str, np.ndarray]:
        """The columns of each metric that applies, at each checkpoint."""
        curves: dict[str, np.ndarray] = {}
        for metric, sums in self._sums.items():
            values = [sums.total / sums.count]
            if metric.reduction == "share":
                values += wilson(sums.total, sums.count)
            elif metric.reduction == "mean_se":
                values.append(sums.standard_error())
            elif metric.reduction == "rate":
                values[0] = values[0] / np.append(np.nan, np.diff(self._ks))
            curves.update(zip(metric.columns, values, strict=True))
        return curves


class _Sums:
    """Sums over chains at each checkpoint: of one metric, and if asked of its squares."""

    def __init__(self, first: np.ndarray, squares: bool) -> None:
        self.count = 0
        self.total = self._offsets = self._squares = np.zeros(len(first))
        # Squares are taken about the first chain's values, which keeps the variance accurate.
        self._origin = first.astype(float) if squares else None
        # They are kept in units of a power of two, which is exact and lets none overflow or vanish.
        self._unit = np.full(len(first), 2.0**-1000)

    def add(self, rows: np.ndarray) -> None:
        self.count += len(rows)
        self.total = _added(self.total, rows)
        if self._origin is not None:
            offsets = rows - self._origin
            largest = np.maximum(np.abs(offsets).max(axis=0), self._unit)
            unit = np.ldexp(0.5, np.frexp(largest)[1])
            shrink, self._unit, offsets = self._unit / unit, unit, offsets / unit
            self._offsets = _added(self._offsets * shrink, offsets)
            self._squares = _added(self._squares * shrink**2, offsets**2)

    def standard_error(self) -> np.ndarray:
        n = self.count
        spread = np.maximum(self._squares - self._offsets * (self._offsets / n), 0.0)
        return self._unit * np.sqrt(spread / (n * (n - 1))) if n > 1 else spread * np.nan


def _added(total: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.vstack([total, rows]).cumsum(axis=0)[-1].copy()
