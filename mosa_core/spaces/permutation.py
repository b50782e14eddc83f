"""Permutations and tours. `shape[0]` counts the leading entries that never move."""

import copy
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Compiled, compiled, inlined
from mosa_core.jit.intrinsics import mirror_fours
from mosa_core.jit.streams import Key, below, uniform
from mosa_core.limits import MAX_CITIES, MAX_MATRIX_SIZE, whole
from mosa_core.spaces.pairs import ordered_pair, pair
from mosa_core.spaces.space import Space, SpaceFunctions
from mosa_core.spaces.variations import first_difference


@inlined
def swap(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    _, i, j = name_pair(shape, x, move)
    x[i], x[j] = x[j], x[i]
    return True


@inlined
def reverse(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    i, j = pair(move, x.size - shape[0])
    low, high = np.uint64(i + shape[0]), np.uint64(j + shape[0])
    while low + np.uint64(6) < high:
        mirror_fours(x, low, high - np.uint64(3))
        low += np.uint64(4)
        high -= np.uint64(4)
    # At most three swaps are left. Spare ones swap an entry with itself, which needs no branch.
    for _ in range(3):
        other = max(low, high)
        x[low], x[other] = x[other], x[low]
        low, high = low + np.uint64(low < high), high - np.uint64(low < high)
    return True


@inlined
def insert(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    _, source, target = name_insertion(shape, x, move)
    step = 1 if target > source else -1
    for i in range(source, target, step):
        x[i], x[i + step] = x[i + step], x[i]
    return True


@inlined
def draw(shape: np.ndarray, x: np.ndarray, key: Key) -> None:
    for i in range(x.size):
        x[i] = i
    for i in range(shape[0], x.size - 1):
        j = i + below(key, i, x.size - i)
        x[i], x[j] = x[j], x[i]


@inlined
def rank(shape: np.ndarray, x: np.ndarray) -> int:
    place = 0
    for i in range(shape[0], x.size):
        smaller = 0
        for j in range(i + 1, x.size):
            smaller += x[j] < x[i]
        place = place * (x.size - i) + smaller
    return place


@inlined
def successor(shape: np.ndarray, x: np.ndarray) -> bool:
    i = x.size - 2
    while i >= shape[0] and x[i] > x[i + 1]:
        i -= 1
    if i < shape[0]:
        return False
    j = x.size - 1
    while x[j] < x[i]:
        j -= 1
    x[i], x[j] = x[j], x[i]
    for t in range((x.size - 1 - i) // 2):
        x[i + 1 + t], x[x.size - 1 - t] = x[x.size - 1 - t], x[i + 1 + t]
    return True


@inlined
def name_pair(shape: np.ndarray, x: np.ndarray, move: int) -> tuple[bool, int, int]:
    """The two places i < j that are swapped, or that end the reversed stretch."""
    i, j = pair(move, x.size - shape[0])
    return True, i + shape[0], j + shape[0]


@inlined
def name_insertion(shape: np.ndarray, x: np.ndarray, move: int) -> tuple[bool, int, int]:
    """The place that the entry leaves, and the one that it takes."""
    source, target = ordered_pair(move, x.size - shape[0])
    return True, source + shape[0], target + shape[0]


@compiled
def vary(
    shape: np.ndarray, moves: int, y: np.ndarray, mate: np.ndarray, kind: int, i: int, key: Key
) -> None:
    """A swap; a reversal; an insertion; the mate's entry at a place; its successor of an entry."""
    n = y.size
    j = (i + 1 + int(uniform(key, np.int64(0)) * (n - 1))) % n
    if kind >= 3:
        wanted, sought = -1, y[i]
        if kind == 3:
            i = first_difference(y, mate, i)
            wanted = mate[i]
        for place in range(n if kind == 4 else 0):
            if mate[place] == sought:
                wanted = mate[(place + (1 if j & 1 else n - 1)) % n]
        for place in range(n):
            if y[place] == wanted:
                j = place
        if kind == 4:  # the reversal that brings the two together
            i += 1 if j > i else -1
    if kind == 0 or kind == 3:
        y[i], y[j] = y[j], y[i]
    elif kind == 2:
        step = 1 if j > i else -1
        for place in range(i, j, step):
            y[place], y[place + step] = y[place + step], y[place]
    else:
        low, high = min(i, j), max(i, j)
        while low < high:
            y[low], y[high] = y[high], y[low]
            low, high = low + 1, high - 1


_MOVES = {"swap": swap, "reverse": reverse, "insert": insert}
_factorial = lru_cache(maxsize=8)(math.factorial)  # 100,000! takes a fifth of a second


class Permutation(Space):
    """The orders of 0 … size − 1.

    `swap` exchanges two entries, `reverse` turns entries i … j round, and `insert` takes the entry
    at one place to another: n(n − 1) moves, among which each exchange of neighbours occurs twice.
    """

    ordered = True

    def __init__(self, size: int, move: str = "swap") -> None:
        self.size = whole("size", size, 2, MAX_MATRIX_SIZE)
        self._take(move, fixed=0)

    def _take(self, move: str, fixed: int) -> None:
        if move not in _MOVES:
            raise InputError(f"move must be one of {', '.join(_MOVES)}, not {move!r}")
        n = self.size - fixed
        self.move = move
        self.moves = n * (n - 1) // (1 if move == "insert" else 2)
        self.shape = (fixed,)
        self.functions = SpaceFunctions(_MOVES[move], draw, rank, successor)

    def neighborhoods(self) -> tuple[str, ...]:
        # A subclass with functions of its own may have states that our moves would leave.
        ours = self.functions == (_MOVES.get(self.move), draw, rank, successor)
        return tuple(dict.fromkeys([self.move, *_MOVES])) if ours else ()

    def with_moves(self, name: str) -> Space:
        space = copy.copy(self)
        space._take(name, self.shape[0])
        return space

    @property
    def states(self) -> int:
        return _factorial(self.size - self.shape[0])

    def holds(self, x: np.ndarray) -> bool:
        return bool((np.sort(x) == self.first()).all() and not x[: self.shape[0]].any())

    def first(self) -> np.ndarray:
        return np.arange(self.size, dtype=np.int64)

    @classmethod
    def examples(cls) -> list[Space]:
        return [Permutation(4, move) for move in _MOVES]

    def sample(self, random: np.random.RandomState, attempt: int) -> np.ndarray:
        return random.permutation(self.size).astype(np.int64)

    def sample_move(
        self, x: np.ndarray, random: np.random.RandomState
    ) -> tuple[int, int, np.ndarray]:
        i, y = int(random.randint(self.size)), x.copy()
        j = (i + 1 + int(random.randint(self.size - 1))) % self.size
        if self.move == "insert":
            return i, j, np.insert(np.delete(y, i), j, y[i])
        i, j = sorted((i, j))
        turned = np.arange(i, j + 1) if self.move == "reverse" else np.array([i, j])
        y[turned] = y[turned[::-1]]
        return i, j, y

    def name_move(self) -> Compiled:
        return name_insertion if self.move == "insert" else name_pair

    def change_arguments(self) -> Callable[[int, int], tuple[Any, ...]]:
        return lambda i, j: (i, j)

    def variations(self) -> Compiled:
        return vary

    def sweep_length(self) -> int:
        return self.size * (self.size - 1)

    def __repr__(self) -> str:
        return f"Permutation({self.size}, move={self.move!r})"


class Tour(Permutation):
    """Tours with city 0 first. The moves are those of a permutation of the other cities."""

    def __init__(self, size: int, move: str = "reverse") -> None:
        self.size = whole("size", size, 3, MAX_CITIES)
        self._take(move, fixed=1)

    @classmethod
    def examples(cls) -> list[Space]:
        return [Tour(5), Tour(5, "swap"), Tour(5, "insert")]

    # Permutation's own versions would move city 0.
    sample, sample_move, variations = Space.sample, Space.sample_move, Space.variations

    def __repr__(self) -> str:
        move = "" if self.move == "reverse" else f", move={self.move!r}"
        return f"Tour({self.size}{move})"
