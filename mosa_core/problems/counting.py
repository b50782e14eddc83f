"""Problems whose objectives depend only on how many ones each half of the string has.

F is then a sum of two table entries: one for the ones in all, one for those in the second half.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.model.problem import Functions, Problem
from mosa_core.model.swaps import with_swaps
from mosa_core.spaces.blocks import Blocks


class Counts(NamedTuple):
    by_ones: np.ndarray
    """F for each number of ones, before the second half's share."""
    late: np.ndarray
    """The change in F for each one in the second half."""


@inlined
def evaluate(data: Counts, x: np.ndarray, f: np.ndarray) -> bool:
    ones = late = 0
    for i in range(x.size):
        ones += x[i]
        late += x[i] * (2 * i >= x.size)
    for s in range(2):
        f[s] = data.by_ones[ones, s] + late * data.late[s]
    return True


@inlined
def prepare(data: Counts, x: np.ndarray, memo: np.ndarray) -> None:
    memo[0] = 0
    for i in range(x.size):
        memo[0] += x[i]


@inlined
def change(data: Counts, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    ones, step = memo[0], 1 - 2 * x[move]
    late = step * (2 * move >= x.size)
    for s in range(2):
        delta[s] = data.by_ones[ones + step, s] - data.by_ones[ones, s] + late * data.late[s]
    return True


@inlined
def swap(
    data: Counts, x: np.ndarray, memo: np.ndarray, one: int, zero: int, delta: np.ndarray
) -> bool:
    late = np.int64(2 * zero >= x.size) - np.int64(2 * one >= x.size)
    for s in range(2):
        delta[s] = late * data.late[s]
    return True


@inlined
def update(data: Counts, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    memo[0] += 1 - 2 * x[move]


class CountingProblem(Problem):
    """Two maximised objectives of the counts of ones."""

    functions = Functions(evaluate, change, prepare, update)
    other_moves = with_swaps(functions, swap)
    constrained = False
    closed_form = True
    late = (0.0, 0.0)

    @abstractmethod
    def by_ones(self, ones: np.ndarray) -> np.ndarray:
        """The maximised objectives for each number of ones, if none is in the second half."""

    def numbers(self) -> Sequence[Any]:
        return ()

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return -np.array(self.objective_spec.magnitude), np.zeros(2)

    def pack(self) -> Counts:
        return Counts(-self.by_ones(np.arange(self.size + 1.0)), -np.array(self.late))

    def lumping(self) -> Blocks | None:
        if self.functions.evaluate is not evaluate:  # a subclass with an F of its own
            return None
        second = self.size // 2 if any(self.late) else 0
        return Blocks(self.space, filter(None, [self.size - second, second]))
