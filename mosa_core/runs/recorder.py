"""Records a batch's chains, one after another, at their checkpoints."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mosa_core.elite import SIZE, TOP, Elite, Store, add, room
from mosa_core.elite.journal import needs_journal
from mosa_core.elite.store import ENDED, NOW, SOUGHT, T_PARETO, THINNED, clear
from mosa_core.elite.targets import PARETO
from mosa_core.elite.watch import note_state
from mosa_core.jit.compiled import compiled
from mosa_core.jit.intrinsics import local_vector
from mosa_core.jit.snapshot import Arrays, fill, flatten, nest, part
from mosa_core.jit.streams import chain_keys
from mosa_core.model.hooks import M, evaluate
from mosa_core.model.problem import Model, Problem
from mosa_core.runs.records import CHAIN, FIRST, LAST, History
from mosa_core.runs.timing import STOPS

FINISHED, CHECKPOINT, ROWS, CAPPED = range(4)


class Log(NamedTuple):
    """The arrays that become a `Batch`."""

    ks: np.ndarray
    values: np.ndarray
    accepted: np.ndarray
    points: np.ndarray
    spans: np.ndarray
    arrivals: np.ndarray
    times: np.ndarray
    latest: np.ndarray
    """The last X_k that `look_at` has evaluated."""
    cursor: np.ndarray
    """The chains FINISHED, the next CHECKPOINT, the ROWS of history, and 1 if any was CAPPED."""
    merged: Store
    """The elite sets of the chains that are finished."""
    elite: bool
    finish: int
    """The address of `finish`."""


@compiled
def record(
    model: Model, log: Log, store: Store, x: np.ndarray, accepted: int, known: np.ndarray
) -> bool:
    """Record the checkpoint that is due, unless the log is full. An empty `x` means no X_k.

    `known` is F(x), or empty.
    """
    chain, checkpoint, rows = log.cursor[FINISHED], log.cursor[CHECKPOINT], log.cursor[ROWS]
    if rows + store.counts[SIZE] > len(log.points):
        return False
    if x.size and len(log.values):
        f = log.values[chain, checkpoint]
        for s in range(known.size):
            f[s] = known[s]
        if not known.size and (checkpoint == 0 or not store.counts[ENDED]):
            evaluate(model.data, x, f)
        if checkpoint == 0 and len(store.targets.rows):
            store.counts[SOUGHT] = PARETO
            note_state(store, f)
        for s in range(M if store.counts[ENDED] else 0):
            f[s] = np.nan
        log.accepted[chain, checkpoint] = accepted
    for slot in range(store.counts[TOP] if log.elite else 0):
        if store.serials[slot]:
            if store.tags[slot] < 0:
                store.tags[slot] = rows
                log.spans[rows, CHAIN], log.spans[rows, FIRST] = chain, checkpoint
                log.arrivals[rows] = store.arrivals[slot]
                for s in range(log.points.shape[1]):
                    log.points[rows, s] = store.tree.points[slot, s]
                rows += 1
            log.spans[store.tags[slot], LAST] = checkpoint
    log.cursor[CHECKPOINT], log.cursor[ROWS] = checkpoint + 1, rows
    return True


@compiled
def look_at(model: Model, log: Log, store: Store, x: np.ndarray) -> None:
    """Watch X_k on behalf of an algorithm that does not. It is evaluated if it has changed."""
    changed = store.counts[NOW] == 1
    for i in range(x.size):
        changed |= log.latest[i] != x[i]
        log.latest[i] = x[i]
    f = local_vector(M, store.probe)
    if changed and evaluate(model.data, x, f):
        note_state(store, f)


@compiled
def finish(state: tuple[Log, Store]) -> int:
    """Merge a chain's elite set, clear it and turn to the next chain. 0 if room is lacking."""
    log, store = state
    merged = log.merged
    if room(merged) < store.counts[SIZE]:
        return 0
    for slot in range(store.counts[TOP]):
        if store.serials[slot]:
            for i in range(merged.draft.size):
                merged.draft[i] = store.solutions[slot, i]
            add(merged, store.tree.points[slot], merged.draft)
    for target in range(log.times.shape[1]):
        log.times[log.cursor[FINISHED], target] = store.counts[T_PARETO + target]
    log.cursor[CAPPED] |= store.counts[THINNED]
    log.cursor[FINISHED] += 1
    log.cursor[CHECKPOINT] = 0
    clear(store)
    return 1


class Recorder:
    """Owns the log of a batch's `chains`, which use one elite set in turn."""

    def __init__(
        self,
        problem: Problem,
        stream: str,
        chains: range,
        ks: np.ndarray,
        elite: Elite,
        *,
        records_states: bool,
        records_elite: bool,
    ) -> None:
        self.problem, self.stream, self.elite = problem, stream, elite
        self.chains, self.first, self.count = chains, chains.start, len(chains)
        self.merged = Elite(problem, problem.size)
        m = problem.objectives
        shape = (self.count if records_states else 0, len(ks))
        self.log = Log(
            ks=np.array(ks),
            values=np.zeros((*shape, m)),
            accepted=np.zeros(shape, dtype=np.int64),
            points=np.zeros((1024, m)),
            spans=np.zeros((1024, 3), dtype=np.int32),
            arrivals=np.zeros(1024, dtype=np.int64),
            times=np.zeros((self.count, len(STOPS)), dtype=np.int64),
            latest=np.zeros(problem.size, dtype=np.int64),
            cursor=np.zeros(4, dtype=np.int64),
            merged=self.merged.store,
            elite=records_elite,
            finish=0,
        )
        self.log = self.log._replace(finish=finish.address(elite.hooks, (self.log, elite.store)))

    @property
    def chain(self) -> int:
        """The number of chains finished."""
        return int(self.log.cursor[FINISHED])

    @property
    def due(self) -> int | None:
        """The k of the current chain's next checkpoint, or None after its last."""
        checkpoint = self.log.cursor[CHECKPOINT]
        return int(self.log.ks[checkpoint]) if checkpoint < len(self.log.ks) else None

    @property
    def begun(self) -> bool:
        """Whether the current chain has its X_0."""
        return bool(self.log.cursor[CHECKPOINT])

    @property
    def thinned(self) -> bool:
        """Whether the cap has cost a finished chain a point."""
        return bool(self.log.cursor[CAPPED])

    @property
    def watching(self) -> bool:
        """Whether the current chain's X_k has a target yet to reach."""
        return bool(self.elite.store.counts[SOUGHT])

    def at_step(self, k: int) -> None:
        """Say that the points which the elite set is offered from now on are those of step k."""
        self.elite.store.counts[NOW] = k

    def look_at(self, x: np.ndarray) -> None:
        """Note the targets that X_k is in."""
        self.problem.call(look_at, self.log, self.elite.store, x)

    def keys(self, chain: int) -> np.ndarray:
        """The random streams of one of the batch's chains."""
        return chain_keys(self.stream, self.first + chain)

    def finish(self) -> None:
        """Turn to the next chain, after the last checkpoint of this one."""
        self.reserve()
        finish.bind(self.elite.hooks)((self.log, self.elite.store))

    def reserve(self) -> None:
        """Make room for recording and merging the elite set as it is. This may replace `log`."""
        needed = int(self.log.cursor[ROWS]) + len(self.elite) + 1
        if needed > len(self.log.points):
            self._resize(2 * needed)
        if self.due is None:
            self.merged.reserve(len(self.elite))
            self.log = self.log._replace(merged=self.merged.store)

    def record(self, current: tuple[np.ndarray, int] | None) -> None:
        """Record the checkpoint that is due, given X_k and the proposals accepted so far."""
        x, accepted = (np.zeros(0, dtype=np.int64), 0) if current is None else current
        self.reserve()
        self.problem.call(record, self.log, self.elite.store, x, int(accepted), x[:0])

    def history(self) -> History:
        rows = self._rows()
        return History(self.log.points[rows].copy(), self.log.spans[rows].copy(), self.chain)

    def arrivals(self) -> np.ndarray:
        """The step at which each row of `history` entered its elite set."""
        return self.log.arrivals[self._rows()].copy()

    def _rows(self) -> slice | np.ndarray:
        """Where real values are evaluated late, a pause can change their slots. So sort those."""
        rows = slice(self.log.cursor[ROWS])
        if not (self.problem.drifts and needs_journal(self.problem, capped=False)):
            return rows
        spans = self.log.spans[rows]
        return np.lexsort((*self.log.points[rows].T, spans[:, FIRST], spans[:, CHAIN]))

    def snapshot(self) -> Arrays:
        return flatten(self._own_arrays) | nest("merged", self.merged.snapshot())

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._resize(len(arrays["points"]))
        fill(self._own_arrays, flatten(self._own_arrays) | dict(arrays))  # 0.1.0 saved fewer
        self.merged.restore(part("merged", arrays))
        self.log = self.log._replace(merged=self.merged.store)

    @property
    def _own_arrays(self) -> Log:
        nothing: Any = None
        return self.log._replace(merged=nothing)

    def _resize(self, rows: int) -> None:
        more = ((0, rows - len(self.log.points)), (0, 0))
        self.log = self.log._replace(
            points=np.pad(self.log.points, more),
            spans=np.pad(self.log.spans, more),
            arrivals=np.pad(self.log.arrivals, more[0]),
        )
