"""Strings of bits. A move flips one, or exchanges two."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from mosa_core.errors import Incompatible, InputError
from mosa_core.jit.compiled import Compiled, compiled, inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.jit.streams import Key, uniform, word
from mosa_core.limits import MAX_SIZE, whole
from mosa_core.spaces.pairs import pair
from mosa_core.spaces.space import Space, SpaceFunctions, move_number
from mosa_core.spaces.variations import crossover, first_difference


@inlined
def flip(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    x[move] ^= 1
    return True


@inlined
def swap_places(move: int, n: int) -> tuple[int, int]:
    """The places i < j that a swap exchanges."""
    return pair(int64(move), n)


@inlined
def flip_or_swap_places(move: int, n: int) -> tuple[int, int]:
    """The places i < j of a swap, or (i, i) for a flip.

    The n flips come first, then all swaps twice over, then each flip n − 2 times more. So each
    kind has n(n − 1) numbers.
    """
    pairs, after = n * (n - 1) >> 1, int64(move) - n
    if 0 <= after < 2 * pairs:
        return pair(after if after < pairs else after - pairs, n)
    i = int64(np.uint32(np.uint32(move) % np.uint32(n)))
    return i, i


@inlined
def name_swap(shape: np.ndarray, x: np.ndarray, move: int) -> tuple[bool, int, int]:
    i, j = swap_places(move, x.size)
    return x[i] != x[j], i, j


@inlined
def name_flip_or_swap(shape: np.ndarray, x: np.ndarray, move: int) -> tuple[bool, int, int]:
    i, j = flip_or_swap_places(move, x.size)
    return i == j or x[i] != x[j], i, j


@inlined
def _invert(x: np.ndarray, moved: bool, i: int, j: int) -> bool:
    if moved:
        x[i], x[j] = 1 - x[i], 1 - x[j]
    return moved


@inlined
def swap(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    moved, i, j = name_swap(shape, x, move)
    return _invert(x, moved, i, j)


@inlined
def flip_or_swap(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    moved, i, j = name_flip_or_swap(shape, x, move)
    return _invert(x, moved, i, j)


@inlined
def draw(shape: np.ndarray, x: np.ndarray, key: Key) -> None:
    for i in range(x.size):
        x[i] = np.int64(word(key, i) >> np.uint64(63))


@inlined
def rank(shape: np.ndarray, x: np.ndarray) -> int:
    place = 0
    for i in range(x.size):
        place = 2 * place + x[i]
    return place


@inlined
def successor(shape: np.ndarray, x: np.ndarray) -> bool:
    for i in range(x.size - 1, -1, -1):
        x[i] ^= 1
        if x[i]:
            return True
    return False


@compiled
def vary(
    shape: np.ndarray, moves: int, y: np.ndarray, mate: np.ndarray, kind: int, i: int, key: Key
) -> None:
    """A flip; an exchange of a 1 and a 0; a few flips; the mate's value in two bits; a crossing."""
    n = y.size
    j, other = int(uniform(key, np.int64(0)) * n), int(uniform(key, np.int64(1)) * n)
    if kind == 0:
        y[i] ^= 1
    elif kind == 1:
        for place in range(j, j + n):
            if y[place % n] != y[i]:
                y[place % n] ^= 1
                break
        y[i] ^= 1
    elif kind == 2:
        y[i] ^= 1
        y[j] ^= 1
        y[other] ^= uniform(key, np.int64(2)) < 0.5
    elif kind == 3:
        y[first_difference(y, mate, j)] ^= 1
        y[first_difference(y, mate, other)] ^= uniform(key, np.int64(2)) < 0.7
    else:
        crossover(y, mate, i, j, key)


_SHIFTS = {"flip": flip, "swap": swap, "flip_swap": flip_or_swap}
_NAMES = {"flip": move_number, "swap": name_swap, "flip_swap": name_flip_or_swap}
MOST_BITS = {"swap": 2**16, "flip_swap": 2**15}
"""The largest sizes at which there are no more than `MAX_MOVES` moves."""


class Bits(Space):
    """`size` entries, each 0 or 1.

    `flip` inverts one entry. `swap` exchanges two, and stays put if they are equal: n(n − 1)/2
    moves. `flip_swap` does each half the time, which takes 2n(n − 1) moves.
    """

    functions = SpaceFunctions(flip, draw, rank, successor)
    ordered = True
    move = "flip"

    def __init__(self, size: int, move: str = "flip") -> None:
        self.size = self.moves = whole("size", size, 1, MAX_SIZE)
        self.shape = ()
        if move != "flip":  # ids may hash an instance's attributes, so flips add none
            self._take(move)

    def _take(self, move: str) -> None:
        if move not in _SHIFTS:
            raise InputError(f"move must be one of {', '.join(_SHIFTS)}, not {move!r}")
        n = self.size
        if move in MOST_BITS and not 2 <= n <= MOST_BITS[move]:
            raise Incompatible(f"{move} takes from 2 to {MOST_BITS[move]:,} bits, not {n:,}")
        self.move, self.functions = move, self.functions._replace(shift=_SHIFTS[move])
        self.moves = {"flip": n, "swap": n * (n - 1) // 2, "flip_swap": 2 * n * (n - 1)}[move]

    def neighborhoods(self) -> tuple[str, ...]:
        # A subclass with functions of its own may have states that our moves would leave.
        ours = self.functions == (_SHIFTS.get(self.move), draw, rank, successor)
        return tuple(dict.fromkeys([self.move, *_SHIFTS])) if ours else ()

    def with_moves(self, name: str) -> Space:
        space = copy.copy(self)
        space._take(name)
        return space

    def distinct_moves(self) -> int:
        return self.size * (self.size + 1) // 2 if self.move == "flip_swap" else self.moves

    def numbers_per_move(self) -> tuple[int, int]:
        """How many of the numbered moves flip one given bit, and how many swap one given pair."""
        return {"flip": (1, 0), "swap": (0, 1), "flip_swap": (self.size - 1, 2)}[self.move]

    def caveat(self) -> str | None:
        if self.move != "swap":
            return None
        return (
            "A swap keeps the number of ones, so a chain reaches only the states with as many "
            "as its start. From all zeros, such as an empty knapsack, it never moves. "
            "flip_swap has no such limit."
        )

    @property
    def states(self) -> int:
        return int(2**self.size)

    def holds(self, x: np.ndarray) -> bool:
        return bool(((x == 0) | (x == 1)).all())

    @classmethod
    def examples(cls) -> list[Space]:
        return [Bits(5), Bits(4, "flip_swap")]

    def sample(self, random: np.random.RandomState, attempt: int) -> np.ndarray:
        ones = random.random_sample() * 1.1 - 0.05 if attempt >= 4 else 0.5
        return (random.random_sample(self.size) < ones).astype(np.int64)

    def sample_move(
        self, x: np.ndarray, random: np.random.RandomState
    ) -> tuple[int, int, np.ndarray]:
        if self.move != "flip":
            return super().sample_move(x, random)
        i, y = int(random.randint(self.size)), x.copy()
        y[i] ^= 1
        return i, 0, y

    def name_move(self) -> Compiled:
        return _NAMES.get(self.move, move_number)

    def change_arguments(self) -> Callable[[int, int], tuple[Any, ...]]:
        return super().change_arguments() if self.move == "flip" else lambda i, j: (i, j)

    def variations(self) -> Compiled:
        return vary

    def sweep_length(self) -> int:
        return 3 * self.size

    def __repr__(self) -> str:
        move = "" if self.move == "flip" else f", move={self.move!r}"
        return f"Bits({self.size}{move})"
