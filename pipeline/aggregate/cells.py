"""Each finished cell's result, scored against the one reference of its instance.

A result is kept in the store under the reference that it was scored against, so a study that is
resumed or widened tallies only the cells that are new, or whose reference has moved.
"""

from __future__ import annotations

import contextlib
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from mosa_core.errors import EvaluationError
from mosa_core.exact import Analysis
from mosa_core.model.energy import Energy
from mosa_core.model.objectives import ObjectiveSpec
from mosa_core.scoring.reference import Reference, final_reference
from mosa_core.scoring.scores import Scores
from mosa_core.scoring.table import versions
from mosa_core.version import __version__
from pipeline.aggregate.imported import rests_on, uncovered
from pipeline.aggregate.rescoring import Rescore, Rescorer
from pipeline.aggregate.tallying import CellTally, Incomplete, bare, best_points, read_batches
from pipeline.folder.atomic import write_if_changed
from pipeline.folder.batches import ELITE_CHAINS, stored_versions
from pipeline.folder.packet import Arrays, Packet, encode
from pipeline.folder.plan import Call, hypervolume_point, in_this_process
from pipeline.folder.records import CellRecord, InstanceRecord
from pipeline.folder.references import kept_reference, reference_id
from pipeline.folder.status import CellStatus, cell_status
from pipeline.folder.store import FolderStore
from pipeline.wording import counted

Spread = Callable[[Iterable[Rescore | None]], Iterator[Scores | None]]
"""Runs pieces in parallel, and gives their results in order: None for any that it could not run."""

_LARGE_FRONT = 10
_MOST_POINTS_MERGED_HERE = 20_000
"""Merging is compiled, so a signal waits for it. More points than this are merged in a worker."""


@dataclass
class Scoring:
    """What an instance's cells are scored against."""

    instance: InstanceRecord
    reference: Reference | None
    """None where nothing is known, and no cell has chains."""
    compared: int = 0
    """Its cells that have both a simulation and an exact law."""
    unverified: bool = False
    """Whether the reference has a point that only unverified imported runs list."""
    impossible: frozenset[str] = frozenset()
    """The cells whose unverified points beat the exact front. They do not count."""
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
    def front_size(self) -> int:
        return 0 if self.reference is None else len(self.reference.points)

    @property
    def key(self) -> str:
        return f"{self.reference_id} {__version__}"

    def is_beaten_by(self, points: np.ndarray) -> bool:
        """Whether the reference is exact, and yet does not cover all these."""
        if self.reference is None or not self.exact:
            return False
        return bool(len(uncovered(self.objective_spec, self.reference.points, points)))


def has_todays_metrics(cell: CellRecord, result: Packet) -> bool:
    return stored_versions(result) == versions(hypervolume_point(cell.settings))


_Stale = tuple[CellRecord, CellStatus, Scoring]


class CellScorer:
    """Metrics run through `call`. Each step that may be long runs in a `limit()` block, which can
    end it by raising Incomplete. `show` is given the progress as text and as a share. Whatever
    `spread` does not score goes to `call` too.
    """

    def __init__(
        self,
        store: FolderStore,
        afresh: bool = False,
        call: Call = in_this_process,
        limit: Callable[[], contextlib.AbstractContextManager[None]] = contextlib.nullcontext,
        show: Callable[[str, float], None] = lambda text, share: None,
        spread: Spread | None = None,
    ) -> None:
        self.failures: dict[str, str] = {}
        """Why a cell could not be scored, by its id. The next command tries it again."""
        self._call, self._limit, self._show, self._spread = call, limit, show, spread
        self._scored: set[str] = set()
        self._cells = 1
        self.store = store
        self._afresh = afresh
        self._stale: list[_Stale] = []
        self.prior = lru_cache(maxsize=16)(self._prior)

    @property
    def all_scored(self) -> bool:
        """Whether `score` has left every finished cell with a result that is up to date."""
        return len(self._scored) == self._cells

    def _prior(self, instance: str) -> Scoring | None:
        """The reference that was known before any chain ran."""
        record = self.store.instance(instance)
        return Scoring(record, kept_reference(record)) if record else None

    def score(self, records: Sequence[CellRecord]) -> dict[str, Scoring]:
        """Bring each finished cell's result up to date. Return what each instance is scored by."""
        by_instance: dict[str, list[tuple[CellRecord, CellStatus]]] = {}
        for cell in records:
            if cell.instance:
                members = by_instance.setdefault(cell.instance, [])
                if (state := cell_status(self.store, cell)).status == "done":
                    members.append((cell, state))
        self._cells = sum(map(len, by_instance.values()))
        self._show_progress()
        scorings = {}
        for instance, members in by_instance.items():
            with contextlib.suppress(Incomplete), self._blaming(*(cell for cell, _ in members)):
                if scoring := self._form_reference(instance, members):
                    scorings[instance] = scoring
        self._score_stale()
        return scorings

    def _form_reference(
        self, instance: str, members: Sequence[tuple[CellRecord, CellStatus]]
    ) -> Scoring | None:
        """Form the instance's reference from all its finished cells, and note which are stale."""
        prior = self._prior(instance)
        if prior is None:
            return None
        done: list[tuple[CellRecord, CellStatus, str | None]] = []
        found: dict[bytes, np.ndarray] = {}
        trusted, impossible = set(), set()
        for cell, state in members:
            with contextlib.suppress(Incomplete):
                result = self._kept(cell)
                if result is None and prior.exact:
                    with self._blaming(cell):
                        result = self.tally(cell, state, prior)
                if cell.chains:
                    best = self._best(cell, state, prior, result)
                    if cell.imported is None or cell.imported.verified:
                        trusted.add(best.tobytes())
                    elif prior.is_beaten_by(best):
                        impossible.add(cell.id)
                        self._scored.add(cell.id)
                        continue
                    found[best.tobytes()] = best
                done.append((cell, state, result.data["key"] if result else None))
        scoring = prior
        if found:
            arguments = prior.objective_spec, prior.reference, list(map(bare, found.values()))
            if sum(map(len, found.values())) <= _MOST_POINTS_MERGED_HERE:
                scoring = Scoring(prior.instance, final_reference(*arguments))
            else:
                with self._limit():
                    scoring = Scoring(prior.instance, self._call(final_reference, *arguments))
        scoring.impossible = frozenset(impossible)
        if scoring.reference and not scoring.exact and found.keys() - trusted:
            known = [found[each] for each in trusted]
            known += [prior.reference.points] if prior.reference else []
            scoring.unverified = rests_on(scoring.objective_spec, scoring.reference, known)
        for cell, state, key in done:
            if key == scoring.key:
                self._scored.add(cell.id)
            elif cell.id not in self.failures:
                self._scored.discard(cell.id)
                self._stale.append((cell, state, scoring))
            if cell.chains and scoring.exact:
                scoring.compared += bool(Analysis.from_json(state.outcome.analysis or "").curves)
        return scoring

    def _score_stale(self) -> None:
        """Tally the cells whose reference has just been formed or moved, small fronts first."""
        stale, self._stale = sorted(self._stale, key=lambda each: each[2].front_size), []
        ready = self._spread_scores(stale, self._spread) if self._spread else stale
        for cell, state, scoring in ready:
            with contextlib.suppress(Incomplete), self._blaming(cell):
                self.tally(cell, state, scoring)

    def _spread_scores(self, stale: Sequence[_Stale], spread: Spread) -> Iterator[_Stale]:
        """Score the cells' elite sets in parallel. Yield each cell once its pieces have ended."""
        sent: deque[tuple[int, Rescorer, Rescore]] = deque()

        def pieces() -> Iterator[Rescore]:
            for index, (cell, state, scoring) in enumerate(stale):
                large = scoring.front_size >= _LARGE_FRONT
                spans = [span for span in state.spans if large and span.first < ELITE_CHAINS]
                with contextlib.suppress(Incomplete):
                    for kept in read_batches(self.store, cell, spans, scoring.objective_spec):
                        with self._limit():
                            rescorer = self._rescorer(cell, scoring)
                            missing = list(rescorer.missing(kept))
                        for piece in missing:
                            sent.append((index, rescorer, piece))
                            yield piece

        yielded = 0
        for scores in spread(pieces()):
            index, rescorer, piece = sent.popleft()
            yield from stale[yielded:index]
            yielded = index
            if scores is not None:
                rescorer.keep(piece, scores)
                self._show_progress(stale[index][0], piece.batch.first + piece.batch.count)
        yield from stale[yielded:]

    def tally(self, cell: CellRecord, state: CellStatus, scoring: Scoring) -> Packet:
        """Make the cell's result from its batches, and keep it."""
        store = self.store
        job = store.job(cell.family or "")
        if job is None:
            raise Incomplete
        result = Packet({"key": scoring.key, "parts": 0})
        if cell.chains and scoring.reference is not None:
            rescorer, on_chain = self._rescorer(cell, scoring), partial(self._show_progress, cell)
            spec, parts = scoring.objective_spec, 0
            tally = CellTally(spec, scoring.reference, scoring.reference_id, job.steps)
            with self._limit():
                for kept in read_batches(store, cell, state.spans, scoring.objective_spec):
                    tally.add(kept, rescorer.scores(kept, self._call, on_chain))
                    parts += tally.spill(store.result_path(cell.id, parts))
                result = tally.packet(job.elite_cap, scoring.key)
        result.data["metrics"] = versions(hypervolume_point(cell.settings))
        result.arrays["curves/k"] = job.ks
        write_if_changed(store.result_path(cell.id), encode(result))
        self._scored.add(cell.id)
        self._show_progress()
        return result

    def _rescorer(self, cell: CellRecord, scoring: Scoring) -> Rescorer:
        job = self.store.job(cell.family or "")
        if job is None or scoring.reference is None or cell.family is None:
            raise Incomplete
        energy = Energy(scoring.objective_spec, job.weights)
        reference = replace(scoring.reference, hypervolume_point=hypervolume_point(cell.settings))
        return Rescorer(self.store, cell.family, energy, reference, scoring.reference_id)

    @contextlib.contextmanager
    def _blaming(self, *cells: CellRecord) -> Iterator[None]:
        try:
            yield
        except EvaluationError as error:
            self.failures |= {cell.id: f"Scoring failed: {error}" for cell in cells}

    def _show_progress(self, cell: CellRecord | None = None, chains: int = 0) -> None:
        """`chains` of `cell` have been scored, beside the cells that are whole."""
        text, scored = f"Scoring: {len(self._scored):,} of {counted(self._cells, 'cell')}", 0.0
        if cell is not None and chains:
            text += f", and {chains:,} of the next one's {counted(cell.chains, 'chain')}"
            scored = chains / cell.chains
        self._show(text, (len(self._scored) + scored) / max(self._cells, 1))

    def chains(self, cell: CellRecord, result: Packet) -> Iterator[Arrays]:
        """The cell's rows of chains.parquet, in parts."""
        paths = (self.store.result_path(cell.id, part) for part in range(result.data["parts"]))
        spilled = (packet.arrays for path in paths if (packet := self.store.packet(path)))
        empty = {*result.data.get("unscorable", ()), *result.data.get("untimed", ())}
        for columns in filter(None, itertools.chain(spilled, [result.group("chains")])):
            yield {name: values for name, values in columns.items() if name not in empty}

    def _kept(self, cell: CellRecord) -> Packet | None:
        store = self.store
        result = None if self._afresh else store.packet(store.result_path(cell.id))
        if result is None or not result.data["key"].endswith(f" {__version__}"):
            return None
        if not has_todays_metrics(cell, result):
            return None
        parts = (store.result_path(cell.id, part) for part in range(result.data["parts"]))
        return result if all(store.packet(path, arrays=False) for path in parts) else None

    def _best(
        self, cell: CellRecord, state: CellStatus, prior: Scoring, result: Packet | None
    ) -> np.ndarray:
        if result is not None:
            return result.arrays["best/points"]
        batches = read_batches(self.store, cell, state.spans, prior.objective_spec)
        with self._limit():
            return best_points(batches, prior.objective_spec)
