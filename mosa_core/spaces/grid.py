"""Boxes cut into steps. A solution holds each coordinate's index, and `shape` their counts."""

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numba.extending import register_jitable

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Compiled, compiled, inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.jit.streams import Key, below, uniform
from mosa_core.limits import MAX_SIZE, whole
from mosa_core.spaces.space import Space, SpaceFunctions, solution_text
from mosa_core.spaces.variations import crossover

MAX_POINTS = 2**31 - 1


@inlined
def step(shape: np.ndarray, x: np.ndarray, move: int) -> bool:
    i = move >> 1
    index = x[i] + 2 * (move & 1) - 1
    if index < 0 or index >= shape[i]:
        return False
    x[i] = index
    return True


@inlined
def draw(shape: np.ndarray, x: np.ndarray, key: Key) -> None:
    for i in range(x.size):
        x[i] = below(key, i, shape[i])


@inlined
def rank(shape: np.ndarray, x: np.ndarray) -> int:
    place = 0
    for i in range(x.size):
        place = place * shape[i] + x[i]
    return place


@inlined
def successor(shape: np.ndarray, x: np.ndarray) -> bool:
    for i in range(x.size - 1, -1, -1):
        x[i] += 1
        if x[i] < shape[i]:
            return True
        x[i] = 0
    return False


@inlined
def name_step(shape: np.ndarray, x: np.ndarray, move: int) -> tuple[bool, int, int]:
    """The coordinate, and its new index."""
    i = int64(move) >> 1
    index = x[i] + 2 * (int64(move) & 1) - 1
    return 0 <= index < shape[i], i, index


@inlined
def _jump(shape: np.ndarray, y: np.ndarray, i: int, chance: float) -> None:
    """Move either way by a distance that is uniform on a logarithmic axis, stopping at the edge."""
    distance = int(math.exp(abs(2.0 * chance - 1.0) * math.log(shape[i])))
    y[i] = min(max(y[i] + (distance if chance < 0.5 else -distance), 0), shape[i] - 1)


@compiled
def vary(
    shape: np.ndarray, moves: int, y: np.ndarray, mate: np.ndarray, kind: int, i: int, key: Key
) -> None:
    """A jump; any value; two jumps; a move along the line to the mate; a crossing."""
    j, chance = int(uniform(key, np.int64(0)) * y.size), uniform(key, np.int64(1))
    if kind == 0:
        _jump(shape, y, i, chance)
    elif kind == 1:
        y[i] = min(max(int((1.2 * chance - 0.1) * shape[i]), 0), shape[i] - 1)
    elif kind == 2:
        _jump(shape, y, i, chance)
        _jump(shape, y, j, uniform(key, np.int64(2)))
    elif kind == 3:
        for place in range(y.size):
            index = y[place] + np.rint((1.5 * chance - 0.5) * (mate[place] - y[place]))
            y[place] = min(max(int(index), 0), shape[place] - 1)
    else:
        crossover(y, mate, i, j, key)


@register_jitable
def _real_value(low: float, high: float, intervals: int, index: int) -> float:
    return high if index == intervals else low + (high - low) * index / intervals


@register_jitable
def _integer_value(low: int, high: int, intervals: int, index: int) -> int:
    return low + index * ((high - low) // intervals)


class Grid(Space):
    """`(low, high, points)` for each coordinate, ends included. A move takes one a step.

    The grid is one of integers if all its ends are of type int and all its steps are whole;
    otherwise it is real. `(low, high)` with int ends stands for every integer between them.
    Move 2i takes coordinate i down and move 2i + 1 up.
    """

    functions = SpaceFunctions(step, draw, rank, successor)

    def __init__(self, ranges: Sequence[Sequence[float]]) -> None:
        self.size = whole("the number of a Grid's ranges", len(ranges), 1, MAX_SIZE)
        self.ranges = tuple(_checked_range(given) for given in ranges)
        self.moves = 2 * self.size
        self.shape = tuple(points for _, _, points in self.ranges)
        self.real = not all(
            isinstance(low, int) and isinstance(high, int) and (high - low) % max(n - 1, 1) == 0
            for low, high, n in self.ranges
        )
        kind = np.float64 if self.real else np.int64
        self.low = np.array([low for low, _, _ in self.ranges], dtype=kind)
        self.high = np.array([high for _, high, _ in self.ranges], dtype=kind)
        self.intervals = np.maximum(np.array(self.shape) - 1, 1)

    @property
    def states(self) -> int:
        return math.prod(self.shape)

    def holds(self, x: np.ndarray) -> bool:
        return bool(((x >= 0) & (x < self.shape)).all())

    def decode(self, x: np.ndarray) -> np.ndarray:
        if not self.real:
            return np.asarray(self.low + x * ((self.high - self.low) // self.intervals))
        inside = self.low + (self.high - self.low) * x / self.intervals
        return np.where(x == self.intervals, self.high, inside)

    def encode(self, solution: Any) -> np.ndarray:
        values = np.atleast_1d(np.asarray(solution))
        if values.shape == (self.size,) and values.dtype.kind in "biuf":
            place = (values - self.low) / np.maximum(self.high - self.low, 1e-300) * self.intervals
            if (abs(place - np.rint(place)) < 1e-6).all() and self.holds(np.rint(place)):
                return self.checked(np.rint(place))
        raise InputError(f"{solution_text(values)} is not a point of {self!r:.200}")

    def compiled_decode(self) -> Callable[[np.ndarray], np.ndarray]:
        low, high, intervals = self.low, self.high, self.intervals
        value: Any = _real_value if self.real else _integer_value

        def decode(state: np.ndarray) -> np.ndarray:
            x = np.empty(len(state), low.dtype)
            for i in range(len(x)):
                x[i] = value(low[i], high[i], intervals[i], state[i])
            return x

        return decode

    @classmethod
    def examples(cls) -> list[Space]:
        return [Grid([(-1, 2), (0, 10, 3), (5, 5)]), Grid([(0.0, 1.0, 4), (1, 3)])]

    def sample(self, random: np.random.RandomState, attempt: int) -> np.ndarray:
        skew = 1 if attempt < 16 else 4 ** random.uniform(-2, 2)
        draws = random.random_sample(self.size) ** skew * self.shape
        return np.minimum(draws.astype(np.int64), self.intervals) % self.shape

    def sample_move(
        self, x: np.ndarray, random: np.random.RandomState
    ) -> tuple[int, int, np.ndarray]:
        i, y = int(random.randint(self.size)), x.copy()
        y[i] = np.clip(y[i] + random.choice([-1, 1]), 0, self.shape[i] - 1)
        return i, int(y[i]), y

    def name_move(self) -> Compiled:
        return name_step

    def change_arguments(self) -> Callable[[int, int], tuple[Any, ...]]:
        low, high, intervals = self.low, self.high, self.intervals
        value: Any = _real_value if self.real else _integer_value
        return lambda i, j: (i, value(low[i], high[i], intervals[i], j))

    def variations(self) -> Compiled:
        return vary

    def sweep_length(self) -> int:
        return 6 * self.size

    def __repr__(self) -> str:
        return f"Grid({list(self.ranges)})"


def _checked_range(given: Sequence[float]) -> tuple[float, float, int]:
    fields = list(given) if isinstance(given, Sequence | np.ndarray) else []
    if len(fields) == 2 and all(isinstance(end, Integral) for end in fields):
        fields.append(max(fields[1] - fields[0] + 1, 2 * (fields[1] < fields[0])))
    if len(fields) != 3 or not all(isinstance(v, Real) and math.isfinite(v) for v in fields):
        raise InputError(f"a Grid's range is (low, high, points) in finite numbers, not {given!r}")
    low, high = (int(end) if isinstance(end, Integral) else float(end) for end in fields[:2])
    points = whole(f"the number of points in {given!r}", fields[2], 1, MAX_POINTS)
    if low > high or (low == high) != (points == 1):
        raise InputError(
            f"the range {given!r} needs low < high and 2 points or more, or low = high and 1 point"
        )
    return low, high, points
