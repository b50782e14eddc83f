"""Classes of bit strings: those that have equally many ones in each of a few blocks.

Rearranging the bits of a block maps moves to moves. So if F depends on the class alone, every
member of a class has as many moves into any other, and the classes form a Markov chain.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, permutations
from numbers import Integral
from typing import Any

import numpy as np

from mosa_core.errors import InputError
from mosa_core.spaces.bits import Bits
from mosa_core.spaces.space import Space

MAX_COUNTED = 10_000
"""Past this many bits, the number of states in a class is not worked out as an integer."""


class Blocks:
    """The bits of a space, in blocks: the lengths of consecutive ones, or the places in each.

    >>> Blocks(Bits(6), [4, 2]).count
    15
    >>> Blocks(Bits(4), [[0, 2], [1, 3]]).members(np.array([[1, 2]])).tolist()
    [[1, 1, 0, 1]]
    """

    def __init__(self, space: Space, blocks: Iterable[int] | Iterable[Iterable[int]]) -> None:
        if not isinstance(space, Bits) or not space.neighborhoods():
            raise InputError(f"blocks divide a string of Bits, not {space!r:.60}")
        # With the longest block first, neighbouring classes get numbers that are close together.
        places = sorted(_places(blocks, space.size), key=len, reverse=True)
        self.lengths = tuple(map(len, places))
        self.block, self.rank = np.empty((2, space.size), np.int64)
        """For each bit: its block, and its place within that."""
        for number, own in enumerate(places):
            self.block[own], self.rank[own] = number, np.arange(len(own))
        self._shape = tuple(length + 1 for length in self.lengths)
        self.count = math.prod(self._shape)

    def ones(self) -> np.ndarray:
        """[class, block]: the ones in that block."""
        return np.indices(self._shape).reshape(len(self._shape), -1).T.copy()

    def ones_in(self, x: np.ndarray) -> np.ndarray:
        """The ones in each block, for one state or for rows of states."""
        return np.stack([x[..., self.block == b].sum(-1) for b in range(len(self.lengths))], -1)

    def members(self, ones: np.ndarray) -> np.ndarray:
        """For each row of `ones`, the state that has them at the start of each block."""
        return (self.rank < ones[:, self.block]).astype(np.int64)

    def log_sizes(self, ones: np.ndarray) -> np.ndarray:
        """ln of the number of states in each of these classes. The number itself may overflow."""
        total = np.zeros(len(ones))
        for length, column in zip(self.lengths, ones.T, strict=True):
            factorials = np.array([math.lgamma(k + 1) for k in range(length + 1)])
            total += (factorials[-1] - (factorials + factorials[::-1]))[column]
        return total

    def sizes(self, ones: np.ndarray) -> Iterator[int] | None:
        """The number of states in each of these classes, up to `MAX_COUNTED` bits."""
        if len(self.block) > MAX_COUNTED:
            return None
        rows: list[Any] = [binomials(length) for length in self.lengths]
        return (math.prod(map(list.__getitem__, rows, own)) for own in ones.tolist())

    def number(self, ones: np.ndarray) -> np.ndarray:
        """The place of each class in the order of `ones()`."""
        return np.asarray(np.ravel_multi_index(tuple(ones.T), self._shape))

    def directions(self, space: Space) -> int:
        """How many kinds of move `moves` gives."""
        flips, swaps = _draws(space)
        blocks = len(self.lengths)
        return 2 * blocks * bool(flips) + (blocks * (blocks - 1) + 1) * bool(swaps)

    def moves(self, space: Space, ones: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[class, direction]: the class that it leads to, and how many of the space's moves do so.

        A direction that no move takes repeats another, so that every entry is a true neighbour.
        """
        flips, swaps = _draws(space)
        zeros, own = np.array(self.lengths) - ones, self.number(ones)
        strides = self.number(np.eye(len(self.lengths), dtype=np.int64)).tolist()
        found = []
        for b, stride in enumerate(strides) if flips else ():
            found += [(stride, flips * zeros[:, b]), (-stride, flips * ones[:, b])]
        if swaps:
            for loses, gains in permutations(range(len(strides)), 2):
                across = swaps * ones[:, loses] * zeros[:, gains]
                found.append((strides[gains] - strides[loses], across))
            within = np.full(len(ones), space.moves) - sum(count for _, count in found)
            found.append((0, within))
        shifts = np.array([shift for shift, _ in found])
        counts = np.column_stack([count for _, count in found])
        commonest = shifts[counts.argmax(axis=1), np.newaxis]
        return own[:, np.newaxis] + np.where(counts > 0, shifts, commonest), counts


def binomials(n: int) -> list[int] | None:
    """Row n of Pascal's triangle."""
    if n > MAX_COUNTED:
        return None
    row = [1]
    for k in range(n):
        row.append(row[-1] * (n - k) // (k + 1))
    return row


def _draws(space: Space) -> tuple[int, int]:
    assert isinstance(space, Bits)
    return space.numbers_per_move()


def _places(blocks: Any, size: int) -> Sequence[np.ndarray]:
    advice = "blocks must list the length of each block, or the places in each, as integers"
    try:
        given: list[Any] = [each if isinstance(each, Integral) else list(each) for each in blocks]
    except TypeError:
        raise InputError(f"{advice}, not {blocks!r:.80}") from None
    if given and all(_is_whole(each) and each > 0 for each in given):
        if (total := sum(given)) != size:
            raise InputError(
                f"the blocks' lengths add up to {total:,}, but there are {size:,} bits"
            )
        return np.split(np.arange(size), np.cumsum(given)[:-1])
    if not given or not all(isinstance(e, list) and e and all(map(_is_whole, e)) for e in given):
        raise InputError(f"{advice}, with none empty, not {blocks!r:.80}")
    counts = Counter(int(place) for each in given for place in each)
    for place in chain(range(size), counts):
        if counts[place] != (0 <= place < size):
            fault = "is missing" if not counts[place] else "is too many"
            raise InputError(
                f"the blocks must hold each place from 0 to {size - 1:,} exactly once: "
                f"{'one ' * (counts[place] > 1)}{place:,} {fault}"
            )
    return [np.sort(each) for each in given]


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
