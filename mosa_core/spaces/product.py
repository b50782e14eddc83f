"""Spaces side by side. A state is the parts' states in a row, and a move changes one part.

The compiled functions are written for two parts, and more parts are split in halves again and
again. `shape` begins with the numbers below, and goes on with the right half's first state, the
left half's shape and the right half's shape.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numba
import numpy as np

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Compiled, Hook, inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.jit.streams import Key, branch
from mosa_core.limits import MAX_MOVES, MAX_SIZE, whole
from mosa_core.spaces.bits import Bits
from mosa_core.spaces.grid import Grid
from mosa_core.spaces.permutation import Permutation
from mosa_core.spaces.space import Space, SpaceFunctions, from_parts

LEFT_SIZE, LEFT_MOVES, RIGHT_STATES, LEFT_SHAPE, RIGHT_SHAPE, RIGHT_FIRST = range(6)
"""Entries of `shape`. LEFT_SHAPE and RIGHT_SHAPE say where those begin."""

left: Any = Hook("left")
right: Any = Hook("right")
"""In each function below, the halves' own functions of the same name."""


@inlined
def _split(shape: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    middle = shape[RIGHT_SHAPE]
    return shape[LEFT_SIZE], shape[shape[LEFT_SHAPE] : middle], shape[middle:]


@inlined
def shift(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    n, left_shape, right_shape = _split(shape)
    if move < shape[LEFT_MOVES]:
        return left(left_shape, x[:n], int64(move))
    return right(right_shape, x[n:], int64(move) - shape[LEFT_MOVES])


@inlined
def draw(shape: np.ndarray, x: np.ndarray, key: Key) -> None:
    n, left_shape, right_shape = _split(shape)
    left(left_shape, x[:n], branch(key, int64(0)))
    right(right_shape, x[n:], branch(key, int64(1)))


@inlined
def rank(shape: np.ndarray, x: np.ndarray) -> int:
    n, left_shape, right_shape = _split(shape)
    return left(left_shape, x[:n]) * shape[RIGHT_STATES] + right(right_shape, x[n:])


@inlined
def successor(shape: np.ndarray, x: np.ndarray) -> bool:
    n, left_shape, right_shape = _split(shape)
    if right(right_shape, x[n:]):
        return True
    for i in range(x.size - n):
        x[n + i] = shape[RIGHT_FIRST + i]
    return left(left_shape, x[:n])


@inlined
def vary(
    shape: np.ndarray, moves: int, y: np.ndarray, mate: np.ndarray, kind: int, i: int, key: Key
) -> None:
    """A variation of the part that holds entry i."""
    n, left_shape, right_shape = _split(shape)
    if i < n:
        left(left_shape, shape[LEFT_MOVES], y[:n], mate[:n], kind, i, key)
    else:
        right(right_shape, moves - shape[LEFT_MOVES], y[n:], mate[n:], kind, i - n, key)


class Product(Space):
    """Several spaces side by side. A solution is a tuple with a solution of each.

    >>> space = Product(Bits(2), Permutation(3))
    >>> space.states, space.moves
    (24, 5)
    >>> chosen, order = space.decode(space.first())
    >>> chosen.tolist(), order.tolist()
    ([0, 0], [0, 1, 2])

    Its moves are those of the first part, then those of the second, and so on.
    """

    def __init__(self, *parts: Space) -> None:
        if len(parts) < 2 or not all(isinstance(part, Space) for part in parts):
            raise InputError(
                f"a Product takes two spaces or more, as in Product(Bits(4), Permutation(3)); "
                f"not {parts!r:.80}"
            )
        self.parts = parts
        self.size = whole("a Product's size", sum(p.size for p in parts), 1, MAX_SIZE)
        self.moves = whole("a Product's moves", sum(p.moves for p in parts), 1, MAX_MOVES)
        self.ordered = all(part.ordered for part in parts)
        one, other = self._halves = (
            _joined(parts[: len(parts) // 2]),
            _joined(parts[len(parts) // 2 :]),
        )
        begins = RIGHT_FIRST + other.size
        # States are ranked only in a space that is small enough to enumerate.
        head = one.size, one.moves, min(other.states, 2**62), begins, begins + len(one.shape)
        self.shape = (*head, *other.first().tolist(), *one.shape, *other.shape)

    @property
    def functions(self) -> SpaceFunctions:  # type: ignore[override]
        one, other = (half.functions for half in self._halves)
        triples = zip((shift, draw, rank, successor), one, other, strict=True)
        return SpaceFunctions(*(both.using(left=a, right=b) for both, a, b in triples))

    @property
    def states(self) -> int:
        return math.prod(part.states for part in self.parts)

    def holds(self, x: np.ndarray) -> bool:
        return all(part.holds(x[place]) for part, place in self._places())

    def first(self) -> np.ndarray:
        return np.concatenate([part.first() for part in self.parts])

    @classmethod
    def examples(cls) -> list[Space]:
        return [Product(Bits(2), Permutation(3), Grid([(0.0, 1.0, 3)]))]

    def __repr__(self) -> str:
        return f"Product({', '.join(part.identity for part in self.parts)})"

    def decode(self, x: np.ndarray) -> Any:
        """A tuple for one state, and an array of tuples for rows of states."""
        if x.ndim > 1:
            return np.fromiter(map(self.decode, x), dtype=object, count=len(x))
        return tuple(part.decode(x[place]) for part, place in self._places())

    def encode(self, solution: Any) -> np.ndarray:
        if not isinstance(solution, tuple | list) or len(solution) != len(self.parts):
            raise InputError(
                f"a solution of {self!r:.200} has {len(self.parts)} parts, not {solution!r:.80}"
            )
        pairs = zip(self.parts, solution, strict=True)
        return np.concatenate([part.encode(own) for part, own in pairs])

    def compiled_decode(self) -> Callable[[np.ndarray], Any] | None:
        def extended(before: Any, decode: Any, start: int, stop: int) -> Any:
            before, decode = numba.njit(before), numba.njit(decode)
            return lambda state: before(state) + (decode(state[start:stop]),)  # noqa: RUF005

        joined: Any = lambda state: ()  # noqa: E731
        for part, place in self._places():
            if (decode := part.compiled_decode()) is None:
                return None
            joined = extended(joined, decode, place.start, place.stop)
        return joined

    def format(self, x: np.ndarray) -> str:
        return " | ".join(part.format(x[place]) for part, place in self._places())

    def parse(self, text: str) -> np.ndarray:
        pieces, states = text.split(" | "), []
        if len(pieces) != self.format(self.first()).count(" | ") + 1:
            raise InputError(f"{text!r:.80} is not a solution of {self!r:.200}")
        for part in self.parts:
            count = part.format(part.first()).count(" | ") + 1  # it may be a Product too
            states.append(part.parse(" | ".join(pieces[:count])))
            del pieces[:count]
        return np.concatenate(states)

    def columns(self, states: np.ndarray, name: str = "") -> dict[str, np.ndarray]:
        found: dict[str, np.ndarray] = {}
        for i, (part, place) in enumerate(self._places()):
            found |= part.columns(states[:, place], f"{name or 'x'}[{i}]")
        return found

    def from_columns(self, row: Sequence[Any]) -> np.ndarray:
        named = {f"part {i}": part for i, part in enumerate(self.parts)}
        return np.concatenate(from_parts(named, row))

    def sample(self, random: np.random.RandomState, attempt: int) -> np.ndarray:
        return np.concatenate([part.sample(random, attempt) for part in self.parts])

    def variations(self) -> Compiled:
        one, other = self._halves
        return vary.using(left=one.variations(), right=other.variations())

    def sweep_length(self) -> int:
        return sum(part.sweep_length() for part in self.parts)

    def values_in_order(self) -> np.ndarray:
        return np.concatenate([part.values_in_order() for part in self.parts])

    def _places(self) -> Iterator[tuple[Space, slice]]:
        ends = pairwise(accumulate((part.size for part in self.parts), initial=0))
        return ((part, slice(*pair)) for part, pair in zip(self.parts, ends, strict=True))


def _joined(parts: Sequence[Space]) -> Space:
    return parts[0] if len(parts) == 1 else Product(*parts)
