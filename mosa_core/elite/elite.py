"""The elite set as Python sees it: it owns the arrays, and grows them."""

from typing import Any

import numpy as np

from mosa_core.elite.crowding import Crowd
from mosa_core.elite.stair import MAX_BUCKETS, Stair
from mosa_core.elite.store import (
    CAP,
    COUNTERS,
    ENDED,
    SIZE,
    STOP,
    T_PARETO,
    THINNED,
    TOP,
    WITNESSES,
    Store,
    add,
    admit,
    at_step,
    clear,
    room,
)
from mosa_core.elite.targets import Targets, no_targets
from mosa_core.elite.tree import LEAF, SLOTS, Tree, covers, find_cover
from mosa_core.jit.compiled import compiled
from mosa_core.jit.snapshot import Arrays, fill, flatten
from mosa_core.limits import check_memory
from mosa_core.model.hooks import M
from mosa_core.model.objectives import HasObjectives

SPARE = 512
"""Free slots that `reserve` leaves, unless their solutions would hold over `SPARE_ENTRIES`."""
SPARE_ENTRIES = 2**22

UNCOVERED, DOMINATED = -1, -2

_NO_STEPS = np.zeros(0, dtype=np.int64)


class Elite:
    """Nondominated points, minimised. Of points that tie, the first to arrive is kept.

    `tolerance` is a problem, whose values then tie as they do everywhere else. Or it is an array,
    with a fixed difference for each objective within which values tie.

    >>> elite = Elite(tolerance=np.zeros(2))
    >>> elite.extend(np.array([[1.0, 3.0], [2.0, 2.0], [1.0, 2.0]]))
    >>> elite.contents()[0].tolist()
    [[1.0, 2.0]]
    """

    def __init__(
        self, tolerance: HasObjectives | np.ndarray, size: int = 0, cap: int | None = None
    ) -> None:
        if spec := getattr(tolerance, "objective_spec", None):
            self._ties = spec.exact_up_to, np.zeros(len(spec.names)), False
        else:
            widths = np.array(tolerance, dtype=np.float64)
            self._ties = np.zeros(widths.size), widths, True
        self.hooks = {M.name: self._ties[0].size}
        self.spare = min(max(SPARE_ENTRIES // max(size, 1), 1), SPARE)
        self.store = _allocate(*self._ties, no_targets(self._ties[0].size), size, 2 * self.spare)
        self.store.counts[CAP] = cap or 0
        self.clear()

    def __len__(self) -> int:
        return int(self.store.counts[SIZE])

    @property
    def thinned(self) -> bool:
        """Whether the cap has cost it a point."""
        return bool(self.store.counts[THINNED])

    @property
    def has_targets(self) -> bool:
        """Whether it knows the true front, and so notes its chain's run times."""
        return bool(len(self.store.targets.rows))

    @property
    def ended(self) -> bool:
        """Whether its chain has reached the target at which it stops. It then takes no points."""
        return bool(self.store.counts[ENDED])

    def aim_at(self, targets: Targets, stop: int | None = None) -> None:
        """Note the run times to these targets, and end a chain at run time number `stop`."""
        self.store = self.store._replace(targets=targets)
        self.store.counts[STOP] = 0 if stop is None else T_PARETO + stop

    def clear(self) -> None:
        store = self.store
        _extend.bind(self.hooks)(store, store.witnesses[:0], store.solutions, _NO_STEPS, True)

    def reserve(self, count: int = SPARE) -> None:
        """Make room for `count` more points. This may replace `store`."""
        needed = len(self) + max(count, self.spare)
        if needed > self.store.serials.size:
            what = f"an elite set of {len(self):,} solutions, which elite_cap would bound,"
            check_memory(what, 2 * needed * self.store.solutions[0].nbytes)
            self.restore(self.snapshot(), 2 * needed)

    def extend(
        self,
        points: np.ndarray,
        solutions: np.ndarray | None = None,
        steps: np.ndarray | None = None,
    ) -> None:
        """Offer fully evaluated points, in order. `steps` gives the step k that found each."""
        points = np.require(points, np.float64, ["C", "W"])
        given = np.empty((len(points), 0)) if solutions is None else solutions
        rows = np.require(given, np.int32, ["C", "W"])
        ks = _NO_STEPS if steps is None else np.require(steps, np.int64, ["C", "W"])
        if steps is not None and ks.shape != (len(points),):
            raise ValueError(f"steps has shape {ks.shape} for {len(points)} points")
        done, extend = 0, _extend.bind(self.hooks)
        while done < len(points) and not self.ended:
            self.reserve(1)
            done += extend(self.store, points[done:], rows[done:], ks[done:], False)

    def locate(self, points: np.ndarray) -> np.ndarray:
        """For each point, the slot of the one that it ties with, or DOMINATED, or UNCOVERED."""
        rows = np.require(points, np.float64, ["C", "W"]).reshape(-1, points.shape[-1])
        out = np.empty(len(rows), dtype=np.int64)
        _locate.bind(self.hooks)(self.store.tree, rows, out)
        return out.reshape(points.shape[:-1])

    def slots(self) -> np.ndarray:
        """The slots in use."""
        return np.flatnonzero(self.store.serials[: self.store.counts[TOP]])

    def contents(self) -> tuple[np.ndarray, np.ndarray]:
        """The points in lexicographic order, and their solutions."""
        slots = self.slots()
        slots = slots[np.lexsort(self.store.tree.points[slots].T[::-1])]
        return self.store.tree.points[slots], self.store.solutions[slots]

    def snapshot(self) -> Arrays:
        """Views of the whole state, apart from its targets."""
        used = self.store.solutions[: self.store.counts[TOP]]
        return flatten(_without_targets(self.store)._replace(solutions=used))

    def restore(self, arrays: Arrays, capacity: int = 0) -> None:
        capacity = max(capacity, arrays["serials"].size)
        self.store = _allocate(*self._ties, self.store.targets, self.store.draft.size, capacity)
        not_in_release = {"tree.exact_up_to": self._ties[0], "arrivals": _NO_STEPS}
        fill(_without_targets(self.store), not_in_release | arrays)


def _without_targets(store: Store) -> Store:
    nothing: Any = None
    return store._replace(targets=nothing)


def _allocate(
    exact_up_to: np.ndarray,
    tolerance: np.ndarray,
    fixed: bool,
    targets: Targets,
    size: int,
    capacity: int,
) -> Store:
    m, nodes = tolerance.size, capacity + 64
    store = Store(
        tree=Tree(
            points=np.zeros((capacity, m)),
            exact_up_to=exact_up_to,
            tolerance=tolerance,
            fixed=fixed,
            nodes=np.zeros((nodes, SLOTS + LEAF), dtype=np.int32),
            boxes=np.zeros((nodes, 2, m)),
            cuts=np.zeros(nodes),
            home=np.zeros(capacity, dtype=np.int32),
            stack=np.zeros(nodes + 128, dtype=np.int32),
        ),
        solutions=np.zeros((capacity, size), dtype=np.int32),
        serials=np.zeros(capacity, dtype=np.int64),
        tags=np.zeros(capacity, dtype=np.int64),
        arrivals=np.zeros(capacity, dtype=np.int64),
        free=np.zeros(capacity, dtype=np.int32),
        counts=np.zeros(COUNTERS, dtype=np.int64),
        stair=Stair(np.zeros(3), np.zeros(MAX_BUCKETS if m == 2 else 1)),
        witnesses=np.zeros((WITNESSES, m)),
        crowd=Crowd(
            scales=np.zeros(m),
            gaps=np.zeros(capacity),
            fellows=np.zeros((capacity, 3), dtype=np.int64),
            best=np.zeros(m, dtype=np.int64),
        ),
        targets=targets,
        probe=np.zeros(m),
        draft=np.zeros(size, dtype=np.int64),
        arrival=np.zeros(m),
        admit=0,
    )
    return store._replace(admit=admit.address({M.name: m}, store))


@compiled
def _extend(
    store: Store, points: np.ndarray, solutions: np.ndarray, steps: np.ndarray, afresh: bool
) -> int:
    if afresh:
        clear(store)
    for row in range(len(points)):
        if room(store) == 0:
            return row
        if steps.size:
            at_step(store, steps[row])
        for i in range(solutions.shape[1]):
            store.draft[i] = solutions[row, i]
        add(store, points[row], store.draft)
    return len(points)


@compiled
def _locate(tree: Tree, points: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(points)):
        slot = find_cover(tree, points[row])
        tied = slot < 0 or covers(tree, points[row], tree.points[slot])
        out[row] = slot if tied else DOMINATED
