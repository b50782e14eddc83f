"""Each finished cell's result, scored against the one reference of its instance.

A result is kept in the store under the reference that it was scored against, so a study that is
resumed or widened tallies only the cells that are new, or whose reference has moved.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from mosa_core.exact import Analysis
from mosa_core.model.energy import Energy
from mosa_core.model.objectives import ObjectiveSpec
from mosa_core.scoring.reference import Reference, final_reference
from mosa_core.scoring.scores import Scores, score
from mosa_core.scoring.table import versions
from mosa_core.version import __version__
from pipeline.aggregate.tallying import CellTally, Incomplete, bare, best_points, read_batches
from pipeline.folder.atomic import write_if_changed
from pipeline.folder.batches import ELITE_CHAINS, KeptBatch, stored_versions
from pipeline.folder.packet import Arrays, Packet, decode, encode
from pipeline.folder.records import CellRecord, InstanceRecord
from pipeline.folder.references import kept_reference, reference_id
from pipeline.folder.status import CellStatus, cell_status
from pipeline.folder.store import BATCH, FolderStore
from pipeline.folder.tiling import Span


@dataclass(frozen=True)
class Rescore:
    """Score a kept batch in a worker, once its reference is final."""

    content: bytes
    energy: Energy
    reference: Reference

    def run(self, stop: object) -> Scores:
        kept = KeptBatch.parse(decode(self.content), self.energy.weights.size)
        return score(self.energy, kept.batch, self.reference)


Spread = Callable[[Iterable[Rescore | None]], Iterator[Scores | None]]
"""Runs pieces in parallel, and gives their results in order: None for any that it could not run."""

_LARGE_FRONT = 10


@dataclass
class Scoring:
    """What an instance's cells are scored against."""

    instance: InstanceRecord
    reference: Reference | None
    """None where nothing is known, and no cell has chains."""
    compared: int = 0
    """Its cells that have both a simulation and an exact law."""
    reference_id: str = field(init=False)

    def __post_init__(self) -> None:
        self.reference_id = "none" if self.reference is None else reference_id(self.reference)

    @property
    def objective_spec(self) -> ObjectiveSpec:
        return self.instance.objective_spec

    @property
    def exact(self) -> bool:
        return self.reference is not None and self.reference.exact

    @property
    def key(self) -> str:
        return f"{self.reference_id} {__version__}"


class CellScorer:
    def __init__(self, store: FolderStore, afresh: bool = False) -> None:
        self.store = store
        self._afresh = afresh
        self._stale: list[tuple[CellRecord, CellStatus, Scoring]] = []
        self.prior = lru_cache(maxsize=16)(self._prior)

    def _prior(self, instance: str) -> Scoring | None:
        """The reference that was known before any chain ran."""
        record = self.store.instance(instance)
        return Scoring(record, kept_reference(record)) if record else None

    def form_reference(
        self, instance: str, members: Sequence[CellRecord], on_cell: Callable[[], None]
    ) -> Scoring | None:
        """Form the instance's reference from all its finished cells. `score_stale` follows."""
        prior = self._prior(instance)
        if prior is None:
            return None
        done: list[tuple[CellRecord, CellStatus, str | None]] = []
        found: dict[bytes, np.ndarray] = {}
        for cell in members:
            state = cell_status(self.store, cell)
            if state.status != "done":
                continue
            with contextlib.suppress(Incomplete):
                result = self._kept(cell)
                if result is None and prior.exact:
                    result = self.tally(cell, state, prior)
                    on_cell()
                if cell.chains:
                    best = self._best(cell, state, prior, result)
                    found[best.tobytes()] = best
                done.append((cell, state, result.data["key"] if result else None))
        scoring = prior
        if found:
            fronts = [bare(points) for points in found.values()]
            scoring = Scoring(
                prior.instance, final_reference(prior.objective_spec, prior.reference, fronts)
            )
        for cell, state, key in done:
            if key != scoring.key:
                self._stale.append((cell, state, scoring))
            if cell.chains and scoring.exact:
                scoring.compared += bool(Analysis.from_json(state.outcome.analysis or "").curves)
        return scoring

    def score_stale(self, spread: Spread | None, on_cell: Callable[[], None]) -> None:
        """Tally the cells whose reference `form_reference` has just formed or moved.

        Indicators against a large front can cost as much as the chains did, so `spread` gets the
        batches that hold elite sets. Whatever it does not score is scored here.
        """
        stale, self._stale = self._stale, []
        costly = [
            self._costly_spans(state, scoring) if spread else [] for _, state, scoring in stale
        ]
        pieces = (
            self._rescore(cell, span, scoring)
            for (cell, _, scoring), spans in zip(stale, costly, strict=True)
            for span in spans
        )
        scores = spread(pieces) if spread else iter(())
        for (cell, state, scoring), spans in zip(stale, costly, strict=True):
            with contextlib.suppress(Incomplete):
                self.tally(cell, state, scoring, {span.first: next(scores) for span in spans})
            on_cell()

    def _costly_spans(self, state: CellStatus, scoring: Scoring) -> list[Span]:
        large = scoring.reference is not None and len(scoring.reference.points) >= _LARGE_FRONT
        return [span for span in state.spans if large and span.first < ELITE_CHAINS]

    def _rescore(self, cell: CellRecord, span: Span, scoring: Scoring) -> Rescore | None:
        job = self.store.job(cell.family or "")
        with contextlib.suppress(OSError):
            content = self.store.span_path(BATCH, cell.family or "", span).read_bytes()
            if job and scoring.reference:
                return Rescore(
                    content, Energy(scoring.objective_spec, job.weights), scoring.reference
                )
        return None

    def tally(
        self,
        cell: CellRecord,
        state: CellStatus,
        scoring: Scoring,
        scored: Mapping[int, Scores | None] | None = None,
    ) -> Packet:
        """Make the cell's result from its batches, and keep it."""
        store = self.store
        job = store.job(cell.family or "")
        if job is None:
            raise Incomplete
        result = Packet({"key": scoring.key, "parts": 0, "metrics": versions()})
        if cell.chains and scoring.reference is not None:
            energy = Energy(scoring.objective_spec, job.weights)
            tally, parts = CellTally(energy, scoring.reference, scoring.reference_id), 0
            for kept in read_batches(store, cell, state.spans, scoring.objective_spec):
                tally.add(kept, (scored or {}).get(kept.batch.first))
                parts += tally.spill(store.result_path(cell.id, parts))
            result = tally.packet(job.elite_cap, scoring.key)
        result.arrays["curves/k"] = job.ks
        write_if_changed(store.result_path(cell.id), encode(result))
        return result

    def chains(self, cell: CellRecord, result: Packet) -> Iterator[Arrays]:
        """The cell's rows of chains.parquet, in parts."""
        paths = (self.store.result_path(cell.id, part) for part in range(result.data["parts"]))
        spilled = (packet.arrays for path in paths if (packet := self.store.packet(path)))
        empty = result.data.get("unscorable", ())
        for columns in filter(None, itertools.chain(spilled, [result.group("chains")])):
            yield {name: values for name, values in columns.items() if name not in empty}

    def _kept(self, cell: CellRecord) -> Packet | None:
        store = self.store
        result = None if self._afresh else store.packet(store.result_path(cell.id))
        if result is None or not result.data["key"].endswith(f" {__version__}"):
            return None
        if stored_versions(result) != versions():
            return None
        parts = (store.result_path(cell.id, part) for part in range(result.data["parts"]))
        return result if all(store.packet(path, arrays=False) for path in parts) else None

    def _best(
        self, cell: CellRecord, state: CellStatus, prior: Scoring, result: Packet | None
    ) -> np.ndarray:
        if result is not None:
            return result.arrays["best/points"]
        batches = read_batches(self.store, cell, state.spans, prior.objective_spec)
        return best_points(batches, prior.objective_spec)
