"""One cell's result, from its batches. They are read one at a time, in the order of the chains."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from mosa_core.model.objectives import ObjectiveSpec
from mosa_core.runs.movement import Movement
from mosa_core.runs.records import CHAIN, LAST, Batch, Nondominated, merge_fronts
from mosa_core.scoring.hitting import last_steps, run_times
from mosa_core.scoring.metric import Metric
from mosa_core.scoring.reference import Reference
from mosa_core.scoring.run_times import RUN_TIMES, RunTimeTally
from mosa_core.scoring.scores import ERRORS, Scores, Tally
from mosa_core.scoring.table import METRICS
from pipeline.folder.atomic import write_bytes
from pipeline.folder.batches import ELITE_CHAINS, KeptBatch
from pipeline.folder.front_columns import VariableRows, front_arrays, joined_rows
from pipeline.folder.packet import Arrays, Packet, encode, grouped
from pipeline.folder.plan import hypervolume_point
from pipeline.folder.records import CellRecord
from pipeline.folder.store import BATCH, FolderStore
from pipeline.folder.tiling import Span

_PART_CHAINS = 65_536


class Incomplete(Exception):
    """A cell stays pending: a batch has turned out to be damaged, or the study is stopping."""


def read_batches(
    store: FolderStore, cell: CellRecord, spans: Sequence[Span], objective_spec: ObjectiveSpec
) -> Iterator[KeptBatch]:
    def parse(packet: Packet) -> KeptBatch:
        kept = KeptBatch.parse(packet, len(objective_spec.names), hypervolume_point(cell.settings))
        if (kept.batch.first, kept.batch.count) != (span.first, span.chains):
            raise ValueError("it holds other chains than its name says")
        return kept

    for span in spans:
        kept = store.load(store.span_path(BATCH, cell.family or "", span), parse)
        if kept is None:
            raise Incomplete
        yield kept


def best_points(batches: Iterable[KeptBatch], objective_spec: ObjectiveSpec) -> np.ndarray:
    """The nondominated among all the points that a cell's chains recorded."""
    return merge_fronts((bare(kept.batch.best.points) for kept in batches), objective_spec).points


def bare(points: np.ndarray) -> Nondominated:
    return Nondominated(points, np.empty((len(points), 0), np.int32))


class CellTally:
    """Folds batches into a cell's result. Its memory does not grow with the number of chains."""

    def __init__(
        self, objective_spec: ObjectiveSpec, reference: Reference, reference_id: str, steps: int
    ) -> None:
        self._objective_spec = objective_spec
        self._reference, self._reference_id = reference, reference_id
        self._tally, self._run_times = Tally(), RunTimeTally(steps)
        self._seconds, self._thinned = 0.0, False
        self._best: Nondominated | None = None
        self._front: Nondominated | None = None
        self._same = True
        self._solutions: list[str] = []
        self._variables: VariableRows | None = None
        self._chain_fronts: list[Arrays] = []
        self._chain_curves: list[Arrays] = []
        self._finals: list[Arrays] = []
        self._parts = 0
        self._movement = Movement()
        self._failures: tuple[int, str] | None = None
        self._errors: dict[str, list[float]] = {}
        self._unscorable: set[Metric] = set()

    def add(self, kept: KeptBatch, scores: Scores) -> None:
        """Take in the next batch and its scores."""
        batch = kept.batch
        self._tally.add(scores)
        self._unscorable.update(kept.unscorable(self._reference_id))
        self._movement.add(batch)
        for metric, key in ERRORS.items():
            if key in scores.per_chain and batch.first < ELITE_CHAINS:
                errors = scores.per_chain[key][: ELITE_CHAINS - batch.first, -1]
                self._errors.setdefault(metric, []).extend(errors.tolist())
        if batch.failures is not None:
            count, last = self._failures or (0, "")
            self._failures = count + batch.failures[0], batch.failures[1] or last
        self._seconds += batch.seconds
        self._thinned |= batch.thinned
        self._finals.append(scores.final() | self._add_run_times(batch))
        if batch.first < ELITE_CHAINS:
            self._keep_chains(batch, scores)
        # A batch's best points are mostly its front, and merging many objectives is slow.
        self._same &= batch.best is batch.front
        if not self._same:
            earlier = self._best or (self._front and bare(self._front.points))
            self._best = self._merged(earlier, bare(batch.best.points))
        if batch.front is not None:
            # Only the problem could format solutions, so merge indices into their stored texts.
            texts = self._solutions + kept.solutions()
            own = kept.variables()
            self._variables = own if self._front is None else joined_rows(self._variables, own)
            rows = np.arange(len(self._solutions), len(texts))[:, None]
            self._set_front(
                self._merged(self._front, Nondominated(batch.front.points, rows)), texts
            )

    def spill(self, path: Path) -> bool:
        """Once there are many, write the chains' final values to a part of their own."""
        if self._tally.chains - self._finals[0]["chain"][0] < _PART_CHAINS:
            return False
        write_bytes(path, encode(Packet({}, _joined(self._finals))))
        self._finals, self._parts = [], self._parts + 1
        return True

    def packet(self, cap: int | None, key: str) -> Packet:
        signs, front = self._objective_spec.signs, {}
        best = self._best or self._front
        if self._front is not None:
            if cap is not None and len(self._front.points) > cap:
                self._set_front(
                    merge_fronts([self._front], self._objective_spec, cap), self._solutions
                )
                self._thinned = True
            points = self._front.points * signs + 0.0
            front = front_arrays(
                points, self._solutions, self._objective_spec.names, self._variables
            )
        data = {
            "key": key,
            "seconds": self._seconds,
            "thinned": self._thinned,
            "movement": vars(self._movement),
            "failures": self._failures,
            "elite_chains": self._tally.elite_chains,
            "parts": self._parts,
            "unscorable": sorted(metric.name for metric in self._unscorable),
            "run_times": self._run_times.figures(),
            "untimed": sorted(self._run_times.unknown),
            "cut_short": sorted(self._run_times.cut_short),
            "steps_made": self._run_times.steps_made,
        }
        # All chains share the directions, so their errors do not cancel.
        data |= {f"{key}_error": float(np.mean(each)) for key, each in self._errors.items() if each}
        # A mean over only some of the chains would pass for one over them all.
        empty = {column for metric in self._unscorable for column in metric.columns}

        def complete(columns: Arrays) -> Arrays:
            return {name: values for name, values in columns.items() if name not in empty}

        arrays = grouped(
            curves=complete(self._tally.curves()),
            front=front,
            best={} if best is None else {"points": best.points},
            chains=_joined(self._finals),
            chain_fronts=_joined(self._chain_fronts),
            chain_curves=complete(_joined(self._chain_curves)),
        )
        return Packet(data, arrays)

    def _add_run_times(self, batch: Batch) -> Arrays:
        """Return the batch's columns of chains.parquet."""
        times = run_times(batch, self._reference, self._objective_spec)
        self._run_times.add(times, last_steps(batch))
        columns = {t.name: times.get(t.name, np.full(batch.count, np.inf)) for t in RUN_TIMES}
        return {name: np.where(np.isinf(each), np.nan, each) for name, each in columns.items()}

    def _merged(self, earlier: Nondominated | None, later: Nondominated) -> Nondominated:
        return later if earlier is None else merge_fronts([earlier, later], self._objective_spec)

    def _set_front(self, front: Nondominated, texts: list[str]) -> None:
        self._solutions = [texts[row] for row in front.solutions[:, 0].tolist()]
        self._variables = self._variables and self._variables.at(front.solutions[:, 0].tolist())
        self._front = Nondominated(front.points, np.arange(len(front.points))[:, None])

    def _keep_chains(self, batch: Batch, scores: Scores) -> None:
        count = ELITE_CHAINS - batch.first
        shown = [m for m in METRICS if m.key in scores.per_chain and m.reduction != "rate"]
        self._chain_curves.append({m.name: scores.per_chain[m.key][:count] for m in shown})
        if batch.history is not None:
            points, spans = batch.history.points, batch.history.spans
            final = spans[:, LAST] == len(batch.ks) - 1
            chains = spans[final, CHAIN].astype(np.int64) + batch.first
            signed = points[final] * self._objective_spec.signs + 0.0
            self._chain_fronts.append({"chain": chains, "points": signed})


def _joined(parts: Sequence[Arrays]) -> Arrays:
    if len(parts) <= 1:
        return parts[0] if parts else {}
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
