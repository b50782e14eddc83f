"""LOTZ: maximise the leading ones and the trailing zeros (Laumanns, Thiele and Zitzler, 2004)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.model.problem import Functions, Problem
from mosa_core.model.swaps import with_swaps
from mosa_core.spaces import Bits


@inlined
def _runs(x: np.ndarray, ones: int, zeros: int, i: int, j: int) -> tuple[int, int]:
    """Both runs with bits i and j inverted, given lengths that they are known to reach."""
    n = x.size
    while ones < n and x[ones] != ((ones == i) | (ones == j)):
        ones += 1
    while zeros < n and x[n - 1 - zeros] == ((n - 1 - zeros == i) | (n - 1 - zeros == j)):
        zeros += 1
    return ones, zeros


@inlined
def _runs_after(x: np.ndarray, memo: np.ndarray, i: int, j: int) -> tuple[int, int]:
    """For i ≤ j. If they are equal, that bit is inverted once."""
    return _runs(x, min(memo[0], i), min(memo[1], x.size - 1 - j), i, j)


@inlined
def evaluate(data: Any, x: np.ndarray, f: np.ndarray) -> bool:
    ones, zeros = _runs(x, 0, 0, -1, -1)
    f[0], f[1] = -ones, -zeros
    return True


@inlined
def prepare(data: Any, x: np.ndarray, memo: np.ndarray) -> None:
    memo[0], memo[1] = _runs(x, 0, 0, -1, -1)


@inlined
def change(data: Any, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    ones, zeros = _runs_after(x, memo, move, move)
    delta[0], delta[1] = memo[0] - ones, memo[1] - zeros
    return True


@inlined
def swap(
    data: Any, x: np.ndarray, memo: np.ndarray, one: int, zero: int, delta: np.ndarray
) -> bool:
    ones, zeros = _runs_after(x, memo, min(one, zero), max(one, zero))
    delta[0], delta[1] = memo[0] - ones, memo[1] - zeros
    return True


@inlined
def update(data: Any, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    memo[0], memo[1] = _runs_after(x, memo, move, move)


class Lotz(Problem):
    """The front has size + 1 points, one state each."""

    name = "lotz"
    functions = Functions(evaluate, change, prepare, update)
    other_moves = with_swaps(functions, swap)
    constrained = False
    whole_changes = True
    closed_form = True

    def __init__(self, size: int) -> None:
        space = Bits(size)
        names = ("leading ones", "trailing zeros")
        super().__init__(space, [space.size] * 2, integer=True, maximize=True, names=names)

    def numbers(self) -> Sequence[Any]:
        return ()

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return -np.array(self.objective_spec.magnitude), np.zeros(2)

    def pack(self) -> int:
        return self.size

    def known_front(self) -> tuple[np.ndarray, list[int]]:
        ones = np.arange(self.size + 1.0)
        return -np.column_stack([ones, self.size - ones]), [1] * (self.size + 1)


def build(size: int = 10) -> Lotz:
    return Lotz(size)
