"""Ways to share identical units among bins. A move takes one unit from one bin to another."""

import math

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.jit.streams import Key, below
from mosa_core.limits import whole
from mosa_core.spaces.space import Space, SpaceFunctions


@inlined
def shift(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    source, target = divmod(move, x.size - 1)
    target += target >= source
    if x[source] == 0:
        return False
    x[source] -= 1
    x[target] += 1
    return True


@inlined
def draw(shape: np.ndarray, x: np.ndarray, key: Key) -> None:
    """Lay the units and the walls between the bins in a row, in random order."""
    units, walls = shape[0], x.size - 1
    for i in range(x.size):
        x[i] = 0
    for place in range(units + walls):
        if below(key, place, units + walls) < walls:
            walls -= 1
        else:
            units -= 1
            x[x.size - 1 - walls] += 1


@inlined
def _ways(units: int, bins: int) -> int:
    count = 1
    for i in range(1, bins):
        count = count * (units + i) // i
    return count


@inlined
def rank(shape: np.ndarray, x: np.ndarray) -> int:
    place, left = 0, shape[0]
    for i in range(x.size - 1):
        # Before x come the states that agree with it so far and have fewer units in bin i.
        place += _ways(left, x.size - i) - _ways(left - x[i], x.size - i)
        left -= x[i]
    return place


@inlined
def successor(shape: np.ndarray, x: np.ndarray) -> bool:
    for i in range(x.size - 1, 0, -1):
        if x[i]:
            rest, x[i] = x[i] - 1, 0
            x[i - 1] += 1
            x[x.size - 1] = rest
            return True
    return False


class Allocation(Space):
    """`units` shared among `bins`. Entry i of a state is the number of units in bin i."""

    functions = SpaceFunctions(shift, draw, rank, successor)

    def __init__(self, units: int, bins: int) -> None:
        self.size = whole("bins", bins, 2, 10_000)
        self.moves = self.size * (self.size - 1)
        self.shape = (whole("units", units, 0, 1_000_000),)

    @property
    def states(self) -> int:
        return math.comb(self.shape[0] + self.size - 1, self.size - 1)

    def holds(self, x: np.ndarray) -> bool:
        return bool((x >= 0).all() and x.sum() == self.shape[0])

    def first(self) -> np.ndarray:
        return np.array([0] * (self.size - 1) + [self.shape[0]])

    @classmethod
    def examples(cls) -> list[Space]:
        return [Allocation(5, 3), Allocation(2, 5)]
