"""The rows of a table. A solution is one row number; `shape` is (rows, neighbourhood)."""

import numpy as np

from mosa_core.errors import InputError
from mosa_core.jit.compiled import inlined
from mosa_core.limits import MAX_TABLE_ROWS, whole
from mosa_core.spaces import grid
from mosa_core.spaces.space import Space, SpaceFunctions

NEIGHBORHOODS = ("complete", "ring", "hypercube")
COMPLETE, RING, HYPERCUBE = range(3)


@inlined
def neighbour(rows: int, neighborhood: int, row: int, move: int) -> int:
    """The row that `move` leads to, or −1 if there is none."""
    if neighborhood == COMPLETE:
        other = move + (move >= row)
    elif neighborhood == RING:
        other = (row + rows + 2 * move - 1) % rows
    else:
        other = row ^ (1 << move)
    return other if other < rows and other != row else -1


@inlined
def jump(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    other = neighbour(shape[0], shape[1], x[0], move)
    if other >= 0:
        x[0] = other
    return other >= 0


class Rows(Space):
    """Rows 0 … count − 1. On a hypercube, a flip that leads past the last row stays put."""

    size = 1
    functions = SpaceFunctions(jump, grid.draw, grid.rank, grid.successor)

    def __init__(self, count: int, neighborhood: str = "complete") -> None:
        if neighborhood not in NEIGHBORHOODS:
            raise InputError(
                f"neighborhood must be one of {', '.join(NEIGHBORHOODS)}, not {neighborhood!r}"
            )
        count = whole("the number of rows", count, 1, MAX_TABLE_ROWS)
        self.shape = (count, NEIGHBORHOODS.index(neighborhood))
        self.moves = max((count - 1, 2, (count - 1).bit_length())[self.shape[1]], 1)

    @property
    def states(self) -> int:
        return self.shape[0]

    def holds(self, x: np.ndarray) -> bool:
        return bool(0 <= x[0] < self.states)

    def _solution_shape(self) -> tuple[int, ...]:
        return ()  # so its column is `x`, and not `x[0]`

    @classmethod
    def examples(cls) -> list[Space]:
        return [Rows(6, neighborhood) for neighborhood in NEIGHBORHOODS]

    def __repr__(self) -> str:
        return f"Rows({self.states}, {NEIGHBORHOODS[self.shape[1]]!r})"
