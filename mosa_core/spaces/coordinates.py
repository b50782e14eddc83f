"""What `Real`, `Integer` and `Choice` share: entries that each take one of so many values.

A state holds each entry's index. An entry with values in order moves up or down by a power of two,
so that its moves come in every scale. An unordered one moves to any other value. An entry with
few moves repeats them, so that each entry is chosen about equally often.

`shape` has a row of numbers for each name below, with one number for each entry.
"""

import math
from collections.abc import Sequence

import numpy as np

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Compiled, compiled, inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.jit.streams import Key, below, uniform
from mosa_core.limits import MAX_MOVES, MAX_SIZE, whole
from mosa_core.spaces import grid
from mosa_core.spaces.space import FINE, Space, SpaceFunctions
from mosa_core.spaces.variations import crossover, first_difference

COUNT, GROUP, OWN_MOVES, FIRST_MOVE = range(4)
"""Rows of `shape`. Unordered entries of one GROUP have the same options."""
IN_ORDER = 0
"""The group of entries whose values are in order."""


@inlined
def name_move(shape: np.ndarray, x: np.ndarray, move: int) -> tuple[bool, int, int]:
    """The entry, and its new index."""
    n, i, after = x.size, int64(0), x.size
    while after - i > 1:
        middle = (i + after) >> 1
        i, after = (middle, after) if shape[FIRST_MOVE * n + middle] <= move else (i, middle)
    own = (int64(move) - shape[FIRST_MOVE * n + i]) % shape[OWN_MOVES * n + i]
    if shape[GROUP * n + i] == IN_ORDER:
        index = x[i] + ((2 * (own & 1) - 1) << (own >> 1))
    else:
        index = (x[i] + 1 + own) % shape[i]
    return 0 <= index < shape[i] and index != x[i], i, index


@inlined
def shift(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    inside, i, index = name_move(shape, x, move)
    if inside:
        x[i] = index
    return inside


@compiled
def _change(shape: np.ndarray, y: np.ndarray, i: int, chance: float) -> None:
    """Another option, or a jump of any scale that stops at the edge."""
    count, scale = shape[i], abs(2.0 * chance - 1.0)
    if shape[GROUP * y.size + i] != IN_ORDER:
        y[i] = (y[i] + 1 + int(chance * (count - 1))) % count
        return
    if count >= FINE:  # most of its scales are too small to matter
        scale = 1.0 - (1.0 - scale) ** 2
    distance = int(math.exp(scale * math.log(count)))
    y[i] = min(max(y[i] + (distance if chance < 0.5 else -distance), 0), count - 1)


@compiled
def _partner(shape: np.ndarray, y: np.ndarray, i: int, start: int, alike: np.bool_) -> int:
    """The first other entry of i's group, from `start` on, that has its value or has not."""
    n = y.size
    for place in range(start, start + n):
        j = place % n
        if j != i and shape[GROUP * n + j] == shape[GROUP * n + i] and (y[j] == y[i]) == alike:
            return j
    return -1


@compiled
def vary(
    shape: np.ndarray, moves: int, y: np.ndarray, mate: np.ndarray, kind: int, i: int, key: Key
) -> None:
    """One change; any value, or an exchange; two changes; towards the mate; a crossing."""
    n = y.size
    j, chance, ordered = below(key, int64(0), n), uniform(key, int64(1)), not shape[GROUP * n + i]
    other = _partner(shape, y, i, j, np.bool_(False)) if kind == 1 and not ordered else int64(-1)
    if kind == 1 and ordered:
        y[i] = min(max(int((1.2 * chance - 0.1) * shape[i]), 0), shape[i] - 1)
    elif other >= 0:
        y[i], y[other] = y[other], y[i]
    elif kind <= 2:
        _change(shape, y, i, chance)
        if kind == 2:
            # An entry that had the new option already makes way, as a job on a full machine would.
            other = j if ordered else _partner(shape, y, i, j, np.bool_(True))
            _change(shape, y, j if other < 0 else other, uniform(key, int64(2)))
    elif kind == 3 and ordered:
        for place in range(n):
            if shape[GROUP * n + place] == IN_ORDER:
                index = y[place] + np.rint((1.5 * chance - 0.5) * (mate[place] - y[place]))
                y[place] = min(max(int(index), 0), shape[place] - 1)
    elif kind == 3:
        j = first_difference(y, mate, j)
        y[j] = mate[j]
    else:
        crossover(y, mate, i, j, key)


class Coordinates(Space):
    """Entry i takes the indices below `counts[i]`, and is of the group `groups[i]`."""

    functions = SpaceFunctions(shift, grid.draw, grid.rank, grid.successor)

    def __init__(self, counts: Sequence[int], groups: Sequence[int]) -> None:
        self.size = whole("size", len(counts), 1, MAX_SIZE)
        self.counts, self.groups = np.array(counts, np.int64), np.array(groups, np.int64)
        scales = np.frexp(self.counts - 1)[1]
        own = np.maximum(np.where(self.groups == IN_ORDER, 2 * scales, self.counts - 1), 1)
        numbers = own * np.rint(own.max() / own).astype(np.int64)
        self.moves = whole("the number of moves", int(numbers.sum()), 1, MAX_MOVES)
        rows = self.counts, self.groups, own, np.cumsum(numbers) - numbers
        self.shape = tuple(np.concatenate(rows).tolist())

    @staticmethod
    def joined(parts: Sequence["Coordinates"]) -> "Coordinates":
        """The entries of them all, side by side."""
        counts = [count for part in parts for count in part.counts.tolist()]
        groups = [g and place for place, part in enumerate(parts, 1) for g in part.groups.tolist()]
        return Coordinates(counts, groups)

    @property
    def states(self) -> int:
        return math.prod(self.counts.tolist())

    def holds(self, x: np.ndarray) -> bool:
        return bool(((x >= 0) & (x < self.counts)).all())

    @classmethod
    def examples(cls) -> list[Space]:
        return [Coordinates([6, 1, 3, 3], [IN_ORDER, IN_ORDER, 1, 1])]

    def sample(self, random: np.random.RandomState, attempt: int) -> np.ndarray:
        return random.randint(self.counts, dtype=np.int64)

    def name_move(self) -> Compiled:
        return name_move

    def variations(self) -> Compiled:
        return vary

    def sweep_length(self) -> int:
        return 6 * self.size

    def values_in_order(self) -> np.ndarray:
        return np.where(self.groups == IN_ORDER, self.counts, 0)

    def __repr__(self) -> str:
        return f"Coordinates({self.counts.tolist()}, {self.groups.tolist()})"


def bounds(name: str, low: object, high: object, size: int | None) -> tuple[np.ndarray, np.ndarray]:
    """`low` and `high` as two numbers, or as two arrays of one length."""
    wanted = () if size is None else (whole("size", size, 1, MAX_SIZE),)
    try:
        ends = np.asarray(low), np.asarray(high)
        shape = np.broadcast_shapes(ends[0].shape, ends[1].shape, wanted)
    except ValueError:
        raise InputError(f"{name}'s low, high and size must agree in length") from None
    if len(shape) > 1 or shape[: len(wanted)] != wanted:
        raise InputError(f"{name}'s low and high must each be a number, or a list of `size`")
    if not all(end.dtype.kind in "iuf" and (abs(end) < 1e300).all() for end in ends):
        raise InputError(f"{name} needs finite numbers as bounds, not {low!r:.60} and {high!r:.60}")
    if (ends[0] > ends[1]).any():
        raise InputError(f"{name} needs low ≤ high, not {low!r:.60} and {high!r:.60}")
    return np.broadcast_to(ends[0], shape).copy(), np.broadcast_to(ends[1], shape).copy()


def bounds_text(low: np.ndarray, high: np.ndarray) -> str:
    """As the arguments of a call."""
    ends = (end.flat[0].item() if np.ptp(end) == 0 else end.tolist() for end in (low, high))
    return ", ".join([*map(str, ends), *[f"size={low.size}"] * low.ndim])
