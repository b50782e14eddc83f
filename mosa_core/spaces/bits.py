"""Strings of bits. Move i flips bit i."""

import numpy as np

from mosa_core.jit.compiled import Compiled, compiled, inlined
from mosa_core.jit.streams import Key, uniform, word
from mosa_core.limits import MAX_SIZE, whole
from mosa_core.spaces.space import Space, SpaceFunctions, move_number
from mosa_core.spaces.variations import crossover, first_difference


@inlined
def flip(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    x[move] ^= 1
    return True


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


class Bits(Space):
    """`size` entries, each 0 or 1. A move flips one."""

    functions = SpaceFunctions(flip, draw, rank, successor)
    ordered = True

    def __init__(self, size: int) -> None:
        self.size = self.moves = whole("size", size, 1, MAX_SIZE)
        self.shape = ()

    @property
    def states(self) -> int:
        return int(2**self.size)

    def holds(self, x: np.ndarray) -> bool:
        return bool(((x == 0) | (x == 1)).all())

    @classmethod
    def examples(cls) -> list[Space]:
        return [Bits(5)]

    def sample(self, random: np.random.RandomState, attempt: int) -> np.ndarray:
        ones = random.random_sample() * 1.1 - 0.05 if attempt >= 4 else 0.5
        return (random.random_sample(self.size) < ones).astype(np.int64)

    def sample_move(
        self, x: np.ndarray, random: np.random.RandomState
    ) -> tuple[int, int, np.ndarray]:
        i, y = int(random.randint(self.size)), x.copy()
        y[i] ^= 1
        return i, 0, y

    def name_move(self) -> Compiled:
        return move_number

    def variations(self) -> Compiled:
        return vary

    def sweep_length(self) -> int:
        return 3 * self.size

    def __repr__(self) -> str:
        return f"Bits({self.size})"
