"""Parts for a space's variations: the larger changes that `front` tries on a black-box function.

A variation is `vary(shape, moves, y, mate, kind, i, key)`. It changes the state `y` in one of
`KINDS` ways, at or near entry `i`, perhaps towards `mate`, a solution from the elite set. It need
not be symmetric, but `y` must stay in the space. `front` learns which kinds succeed.
"""

from typing import Any

import numpy as np

from mosa_core.jit.compiled import Hook, compiled, inlined
from mosa_core.jit.streams import Key, below, uniform

KINDS = 5

shift: Any = Hook("shift")


@inlined
def first_difference(y: np.ndarray, mate: np.ndarray, start: int) -> int:
    """The first entry from `start` on in which they differ, or `start`."""
    for place in range(start, start + y.size):
        i = place if place < y.size else place - y.size
        if y[i] != mate[i]:
            return i
    return start


@inlined
def crossover(y: np.ndarray, mate: np.ndarray, i: int, j: int, key: Key) -> None:
    """Take the mate's entries from i to j, or else each of them by chance."""
    share = uniform(key, np.int64(2))
    for place in range(y.size):
        inside = min(i, j) <= place <= max(i, j)
        if inside if share > 0.5 else uniform(key, 3 + place) < share:
            y[place] = mate[place]


@compiled
def by_moves(
    shape: np.ndarray, moves: int, y: np.ndarray, mate: np.ndarray, kind: int, i: int, key: Key
) -> None:
    """One, two or three of the space's own moves: the variations of a space that has no others."""
    for turn in range(1 + max(kind - 2, 0)):
        shift(shape, y, below(key, turn, moves))
