"""Numbers for the pairs of places that a move acts on."""

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import int64, rarely


@inlined
def pair(move: int, n: int) -> tuple[int, int]:
    """The pair i < j < n with this number, for a number below n(n − 1)/2.

    Pairs are listed by their distance round a circle, which needs neither a table nor a root.
    """
    laps = move // n if rarely(move >= 2**32) else int64(np.uint32(np.uint32(move) // np.uint32(n)))
    a = int64(np.uint32(move - laps * n))
    b = a + laps + 1
    b = int64(np.uint32(b - n if b >= n else b))
    return min(a, b), max(a, b)


@inlined
def ordered_pair(move: int, n: int) -> tuple[int, int]:
    """The pair i ≠ j, both below n, with this number, for a number below n(n − 1)."""
    i, j = divmod(int64(move), n - 1)
    return i, j + (j >= i)
