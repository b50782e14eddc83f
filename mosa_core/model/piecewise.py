"""A schedule that is a table: one temperature for each piece of the run."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from mosa_core.errors import InputError
from mosa_core.limits import MAX_STEPS, number, whole
from mosa_core.model.schedules import TABLE, PackedSchedule, Schedule

MOST_PIECES = 256
_EVEN_PIECES = 50


@lru_cache(maxsize=64)
def graded_ends(steps: int) -> tuple[int, ...]:
    """The last steps of at most `MOST_PIECES` pieces, which shorten to single steps at both ends.

    Good schedules change slowly for most of a run. They change within a few steps at its start,
    while the chain falls from X_0, and at its end, where they quench.

    >>> graded_ends(5), graded_ends(10**6)[-3:]
    ((1, 2, 3, 4, 5), (999998, 999999, 1000000))
    """
    half, longest, growth = steps // 2, -(-steps // _EVEN_PIECES), 0.01
    while True:
        cuts = [0]
        while cuts[-1] < half and 2 * len(cuts) <= MOST_PIECES:
            cuts.append(min(cuts[-1] + max(min(int(growth * cuts[-1]), longest), 1), half))
        ends = sorted({*cuts, *(steps - cut for cut in cuts)} - {0})
        if cuts[-1] == half and len(ends) <= MOST_PIECES:
            return tuple(ends) or (1,)
        growth *= 1.1


@dataclass(frozen=True, repr=False)
class Piecewise(Schedule):
    """c_k = `levels[p]` for `ends[p − 1]` < k ≤ `ends[p]`. The last holds from then on.

    >>> Piecewise([2, 3], [5.0, 1.0]).temperatures([1, 2, 3, 4], 4).tolist()
    [5.0, 5.0, 1.0, 1.0]
    """

    name = "piecewise"
    ends: Sequence[int]
    levels: Sequence[float]

    def __post_init__(self) -> None:
        ends = tuple(whole("the end of a piece", end, 1, MAX_STEPS) for end in self.ends)
        levels = tuple(number("a temperature", level, 0, 1e300) for level in self.levels)
        if not ends or len(ends) != len(levels) or (np.diff(ends) <= 0).any():
            raise InputError("a piecewise schedule needs rising ends, and a level for each")
        object.__setattr__(self, "ends", ends)
        object.__setattr__(self, "levels", levels)

    @property
    def identity(self) -> str:
        return f"{self.name} {hashlib.sha256(repr((self.ends, self.levels)).encode()).hexdigest()}"

    @cached_property
    def _table(self) -> np.ndarray:
        """Kernels read it by its address, so it lives as long as the schedule does."""
        return np.array([*self.ends, *self.levels], float)

    def pack(self, steps: int) -> PackedSchedule:
        return PackedSchedule(TABLE, steps, plateau=len(self.ends), address=self._table.ctypes.data)

    def falls(self) -> bool:
        return bool((np.diff(self.levels) <= 0).all())

    def depends_on_steps(self) -> bool:
        return False

    def piece_ends(self, steps: int) -> np.ndarray:
        return np.array([*(end for end in self.ends[:-1] if end < steps), steps])

    def __getstate__(self) -> dict[str, Any]:
        return {"ends": self.ends, "levels": self.levels}

    def __repr__(self) -> str:
        first, last = self.levels[0], self.levels[-1]
        return f"<Piecewise: {len(self.ends):,} pieces, from {first:.4g} to {last:.4g}>"
