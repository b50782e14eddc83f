"""The driver of an algorithm that works from an archive of its own, of any size.

The job's elite set cannot serve: it may have a cap, keeps the first of two equal points, and is
never emptied.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mosa_core.elite import TOP, Elite, Store, room
from mosa_core.jit.compiled import Compiled, inlined
from mosa_core.jit.snapshot import Arrays, fill, flatten, nest, part
from mosa_core.model.problem import Problem
from mosa_core.runs.driver import Driver


@inlined
def has_room(state: Any, store: Store, count: int) -> bool:
    """Whether the elite set can take a point, and the archive `count` of them."""
    archive = state.archive
    rows = len(state.slots[0]) - archive.counts[TOP]
    return room(store) > 0 and min(room(archive), rows) >= count


class ArchiveDriver(Driver):
    """`state.archive` is the store of `archive`, and each array in `state.slots` has a row for each
    of its slots. Both grow, so that `at_once` more points fit.
    """

    def __init__(
        self,
        problem: Problem,
        elite: Elite,
        kernel: Compiled,
        parameters: Any,
        state: Any,
        archive: Elite,
        at_once: int = 1,
    ) -> None:
        super().__init__(problem, elite, kernel, parameters, state, dates_points=True)
        self.archive, self._at_once = archive, at_once

    def reserve(self) -> None:
        super().reserve()
        self.archive.reserve(self._at_once)
        needed = int(self.archive.store.counts[TOP]) + self._at_once
        self._fit(2 * needed if needed > len(self.state.slots[0]) else 0)

    def snapshot(self) -> Arrays:
        own = flatten(self.state._replace(archive=None))
        return own | nest("archive", self.archive.snapshot())

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.archive.restore(part("archive", arrays))
        self._fit(max(map(len, part("slots", arrays).values())))
        fill(self.state._replace(archive=None), arrays)

    def _fit(self, rows: int) -> None:
        slots = self.state.slots
        if (more := rows - len(slots[0])) > 0:
            slots = slots._make(np.pad(a, [(0, more), *[(0, 0)] * (a.ndim - 1)]) for a in slots)
        self.state = self.state._replace(archive=self.archive.store, slots=slots)
