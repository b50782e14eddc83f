"""Scoring kept batches in a worker, against a reference that their chains did not have.

Indicators against a large front can cost far more than the chains did. So a batch is scored a few
chains at a time, and those scores are kept until the study's tables are whole.
"""

from __future__ import annotations

import itertools
import shutil
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mosa_core.model.energy import Energy
from mosa_core.runs.records import CHAIN, Batch, History, Nondominated
from mosa_core.runs.timing import Timing
from mosa_core.scoring.metric import Metric
from mosa_core.scoring.reference import Reference
from mosa_core.scoring.scores import Scores, score
from mosa_core.scoring.table import versions
from mosa_core.version import __version__
from pipeline.folder.atomic import write_bytes
from pipeline.folder.batches import KeptBatch
from pipeline.folder.packet import Packet, encode
from pipeline.folder.plan import Call
from pipeline.folder.store import FolderStore

_PART_COMPARISONS = 10**8
"""About a second's work: elite points × points of the reference front × objectives."""
_PART_POINTS = 2500
"""The same for hypervolume, which from four objectives on costs most."""
_WORTH_KEEPING_SECONDS = 0.05
_FOLDER = "scores"


@dataclass(frozen=True)
class Rescore:
    """Score some chains."""

    batch: Batch
    energy: Energy
    reference: Reference
    metrics: list[Metric]

    def run(self, stop: object) -> Scores:
        return score(self.energy, self.batch, self.reference, self.metrics)


@dataclass(frozen=True)
class Rescorer:
    """Gives the scores of one family's batches against one reference."""

    store: FolderStore
    family: str
    energy: Energy
    reference: Reference
    reference_id: str

    def scores(self, kept: KeptBatch, call: Call, on_chain: Callable[[int], None]) -> Scores:
        """Any metric that has to run does so through `call`. `on_chain` is told which is next."""
        parts = []
        for piece in self._pieces(kept):
            if (scores := self._load(piece)) is None:
                on_chain(piece.batch.first)
                began = time.monotonic()
                scores = call(piece.run, None)
                if time.monotonic() - began >= _WORTH_KEEPING_SECONDS:
                    self.keep(piece, scores)
            parts.append(scores)
        return kept.scores(self.reference_id, _joined(parts) if parts else None)

    def missing(self, kept: KeptBatch) -> Iterator[Rescore]:
        """The work that `scores` would do. Whoever does it instead hands the result to `keep`."""
        return (piece for piece in self._pieces(kept) if self._load(piece) is None)

    def keep(self, piece: Rescore, scores: Scores) -> None:
        write_bytes(self._path(piece), encode(Packet(self._key(piece), scores.to_arrays())))

    def _pieces(self, kept: KeptBatch) -> Iterator[Rescore]:
        if not (metrics := kept.unscored(self.reference_id)):
            return
        points, objectives = self.reference.points.shape
        room = _PART_COMPARISONS // (points * objectives)
        for part in _parts(kept.batch, min(room, _PART_POINTS) if objectives > 3 else room):
            yield Rescore(part, self.energy, self.reference, metrics)

    def _path(self, piece: Rescore) -> Path:
        first = piece.batch.first
        return self.store.path(_FOLDER, self.family, f"{first}-{first + piece.batch.count}")

    def _key(self, piece: Rescore) -> dict[str, object]:
        """What kept scores must match. A batch that has been run again has other `seconds`."""
        made = {"release": __version__, "seconds": piece.batch.seconds}
        every = versions(self.reference.hypervolume_point)
        own = {metric.name: every.get(metric.name) for metric in piece.metrics}
        return {"reference": self.reference_id, "metrics": own, **made}

    def _load(self, piece: Rescore) -> Scores | None:
        def parse(packet: Packet) -> Scores | None:
            return Scores.from_arrays(packet.arrays) if packet.data == self._key(piece) else None

        return self.store.load(self._path(piece), parse)


def forget_scores(store: FolderStore) -> None:
    """Delete the kept scores, once every cell's result holds them."""
    shutil.rmtree(store.root / _FOLDER, ignore_errors=True)


def _parts(batch: Batch, room: int) -> Iterator[Batch]:
    """Cut a batch where its elite points pass each multiple of `room`, but never within a chain."""
    history, cuts = batch.history, []
    if history is not None:
        starts = np.searchsorted(history.spans[:, CHAIN], np.arange(history.chains))
        cuts = (np.flatnonzero(np.diff(starts // max(room, 1))) + 1).tolist()
    nothing = Nondominated(batch.best.points[:0], batch.best.solutions[:0])
    for start, end in itertools.pairwise([0, *cuts, batch.count]):
        yield replace(
            batch,
            first=batch.first + start,
            count=end - start,
            values=None if batch.values is None else batch.values[start:end],
            accepted=None if batch.accepted is None else batch.accepted[start:end],
            history=None if history is None else _history_of(history, start, end),
            front=None,  # No metric reads the merged fronts, which can be large.
            best=nothing,
            timing=batch.timing and _timing_of(batch.timing, start, end),
        )


def _timing_of(timing: Timing, start: int, end: int) -> Timing:
    """What a metric reads of it."""
    times = None if timing.times is None else timing.times[start:end]
    return Timing(timing.ends[start:end], timing.arrivals[:0], times, timing.front)


def _history_of(history: History, start: int, end: int) -> History:
    rows = slice(*np.searchsorted(history.spans[:, CHAIN], [start, end]))
    spans = history.spans[rows].copy()
    spans[:, CHAIN] -= start
    return History(history.points[rows], spans, min(end, history.chains) - start)


def _joined(parts: list[Scores]) -> Scores:
    first, lasts = parts[0], [part.last for part in parts if part.last is not None]
    return replace(
        first,
        count=sum(part.count for part in parts),
        per_chain={
            key: np.concatenate([part.per_chain[key] for part in parts]) for key in first.per_chain
        },
        last=np.concatenate(lasts) if lasts else None,
    )
