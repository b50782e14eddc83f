"""Subsets of one size. A state is the members in rising order, and `shape` is (n,)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Compiled, compiled, inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.jit.streams import Key, below, uniform
from mosa_core.limits import MAX_MOVES, MAX_SIZE, whole
from mosa_core.spaces.space import Space, SpaceFunctions, solution_text


@inlined
def _outsider(x: np.ndarray, number: int) -> int:
    """The one with this number among those that are not members."""
    for member in x:
        number += member <= number
    return number


@inlined
def _put(x: np.ndarray, place: int, member: int) -> None:
    """Replace the member at this place, and restore the order."""
    while place > 0 and x[place - 1] > member:
        x[place], place = x[place - 1], place - 1
    while place + 1 < x.size and x[place + 1] < member:
        x[place], place = x[place + 1], place + 1
    x[place] = member


@inlined
def name_swap(shape: np.ndarray, x: np.ndarray, move: int) -> tuple[bool, int, int]:
    """The member that leaves, and the one that enters."""
    return x.size < shape[0], x[move % x.size], _outsider(x, int64(move) // x.size)


@inlined
def swap(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    if x.size < shape[0]:
        _put(x, int64(move) % x.size, _outsider(x, int64(move) // x.size))
    return bool(x.size < shape[0])


@inlined
def draw(shape: np.ndarray, x: np.ndarray, key: Key) -> None:
    chosen = 0
    for candidate in range(shape[0]):
        if below(key, candidate, shape[0] - candidate) < x.size - chosen:
            x[chosen] = candidate
            chosen += 1


@inlined
def rank(shape: np.ndarray, x: np.ndarray) -> int:
    """The sum of the binomial coefficients (x_i choose i + 1)."""
    place = 0
    for i in range(x.size):
        ways = int64(x[i] > i)
        for j in range(min(i + 1, x[i] - i - 1)):
            ways = ways * (x[i] - j) // (j + 1)
        place += ways
    return place


@inlined
def successor(shape: np.ndarray, x: np.ndarray) -> bool:
    for i in range(x.size):
        if x[i] + 1 < (x[i + 1] if i + 1 < x.size else shape[0]):
            x[i] += 1
            for j in range(i):
                x[j] = j
            return True
    return False


@compiled
def _first_absent(x: np.ndarray, other: np.ndarray, start: int) -> int:
    """The first place, from `start` on, of a member of x that `other` lacks; or −1."""
    found, j = -1, 0
    for i in range(x.size):
        while j + 1 < other.size and other[j] < x[i]:
            j += 1
        if other[j] != x[i]:
            if i >= start:
                return i
            found = i if found < 0 else found
    return found


@compiled
def vary(
    shape: np.ndarray, moves: int, y: np.ndarray, mate: np.ndarray, kind: int, i: int, key: Key
) -> None:
    """A swap; two swaps; one for a member of the mate's; one towards the mate; several of those."""
    k, outside = y.size, shape[0] - y.size
    turns = 2 if kind == 1 else 2 + int(uniform(key, int64(0)) ** 2 * k / 2) if kind == 4 else 1
    for turn in range(turns if outside else 0):
        place = i if turn == 0 else below(key, 3 * turn + 1, k)
        theirs = _first_absent(mate, y, below(key, 3 * turn + 2, k)) if kind >= 2 else -1
        if theirs >= 0:
            _put(y, place if kind == 2 else _first_absent(y, mate, place), int64(mate[theirs]))
        elif turn == 0 or kind == 1:
            _put(y, place, _outsider(y, below(key, 3 * turn + 3, outside)))


class Subset(Space):
    """`k` of the indices 0 … n − 1, in rising order. A move swaps one in and one out.

    >>> Subset(5, 2).states, Subset(5, 2).encode([4, 1]).tolist()
    (10, [1, 4])
    """

    functions = SpaceFunctions(swap, draw, rank, successor)

    def __init__(self, n: int, k: int) -> None:
        self.n = whole("a Subset's n", n, 1, MAX_SIZE)
        self.k = self.size = whole("a Subset's k", k, 1, self.n)
        self.moves = whole("k (n − k)", max(self.k * (self.n - self.k), 1), 1, MAX_MOVES)
        self.shape = (self.n,)

    @property
    def states(self) -> int:
        return math.comb(self.n, self.k)

    def holds(self, x: np.ndarray) -> bool:
        return bool(x[0] >= 0 and x[-1] < self.n and (np.diff(x) > 0).all())

    def first(self) -> np.ndarray:
        return np.arange(self.k, dtype=np.int64)

    def encode(self, solution: Any) -> np.ndarray:
        given = list(solution) if isinstance(solution, set | frozenset) else solution
        try:
            return self.checked(np.sort(np.atleast_1d(given)))
        except (TypeError, ValueError, InputError):
            raise InputError(
                f"{solution_text(given)} is not {self.k} different indices below {self.n}"
            ) from None

    @classmethod
    def examples(cls) -> list[Space]:
        return [Subset(8, 3), Subset(6, 5), Subset(4, 1)]

    def sample(self, random: np.random.RandomState, attempt: int) -> np.ndarray:
        return np.sort(random.permutation(self.n)[: self.k]).astype(np.int64)

    def name_move(self) -> Compiled:
        return name_swap

    def change_arguments(self) -> Callable[[int, int], tuple[Any, ...]]:
        return lambda i, j: (i, j)

    def variations(self) -> Compiled:
        return vary

    def sweep_length(self) -> int:
        return min(2 * self.moves, 4 * self.n)

    def __repr__(self) -> str:
        return f"Subset({self.n}, {self.k})"
