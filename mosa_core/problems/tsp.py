"""The symmetric travelling salesman problem: one tour, measured in several matrices."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Hook, inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.limits import MAX_MATRIX_SIZE, MAX_NUMBERS, MAX_OBJECTIVES, check_numbers, whole
from mosa_core.model.fingerprint import Computed
from mosa_core.model.hooks import CANCELS, M
from mosa_core.model.problem import Functions, Problem
from mosa_core.model.ties import rounded_change, rounded_sum
from mosa_core.problems.arrays import (
    finite,
    generator,
    has_both_signs,
    integral,
    is_symmetric,
    narrowest,
    row_blocks,
    square,
)
from mosa_core.problems.distances import DISTANCES, distance_matrix, distance_rows, placed
from mosa_core.spaces import Tour
from mosa_core.spaces.pairs import ordered_pair, pair

MATRIX_UP_TO = 2000
"""Cities whose distances are kept. With more, computing one is about as quick as fetching it."""

MAX_COORDINATE = 1e150
"""The square of a larger one could overflow."""

between: Any = Hook("between")


@inlined
def _looked_up(distances: np.ndarray, a: Any, b: Any, s: int) -> Any:
    """`distances` is [city, city, objective]."""
    return distances.flat[(int64(a) * len(distances) + int64(b)) * M + s]


@inlined
def _measured(points: np.ndarray, a: Any, b: Any, s: int) -> Any:
    """`points` is [city, objective, coordinate]."""
    return between(points[np.uint64(a), s], points[np.uint64(b), s]) if a != b else 0.0


length: Any = Hook("length", default=_looked_up)
"""`length(distances, a, b, s)` is the distance between two cities in objective s."""


@inlined
def evaluate(distances: np.ndarray, x: np.ndarray, f: np.ndarray) -> bool:
    for s in range(M):
        total = np.float64(length(distances, x[x.size - 1], x[0], s))
        terms = abs(total)
        for i in range(x.size - 1):
            edge = length(distances, x[i], x[i + 1], s)
            total, terms = total + edge, terms + abs(edge)
        f[s] = rounded_sum(total, terms)
    return True


@inlined
def _places(move: int, n: int) -> tuple[int, int, int]:
    """A move reverses entries i + 1 … j + 1, and the tour goes on from the third place."""
    i, j = pair(move, n - 1)
    return i, j, j + 2 if j + 2 < n else 0


@inlined
def prepare(distances: np.ndarray, x: np.ndarray, memo: np.ndarray) -> None:
    """`memo` lists each move's places, if bytes hold them. They are the same for every tour."""
    if memo.size and not memo[1]:
        for move in range(memo.size // 3):
            memo[3 * move], memo[3 * move + 1], memo[3 * move + 2] = _places(move, x.size)


@inlined
def change(
    distances: np.ndarray, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray
) -> bool:
    """The edges a–b and c–d give way to a–c and b–d."""
    if memo.size:
        i, j, after = int64(memo[3 * move]), int64(memo[3 * move + 1]), int64(memo[3 * move + 2])
    else:
        i, j, after = _places(move, x.size)
    a, b, c, d = x[i], x[i + 1], x[j + 1], x[after]
    for s in range(M):
        ac, ab = length(distances, a, c, s), length(distances, a, b, s)
        db, dc = length(distances, d, b, s), length(distances, d, c, s)
        delta[s] = (ac - ab) + (db - dc)
        if CANCELS:
            delta[s] = rounded_change(delta[s], abs(ac) + abs(ab) + abs(db) + abs(dc))
    return True


@inlined
def _after(x: np.ndarray, place: int) -> int:
    return x[place + 1 if place + 1 < x.size else 0]


@inlined
def _replace_edges(distances: np.ndarray, old: Any, new: Any, delta: np.ndarray) -> None:
    """Both are tuples of as many edges, each a pair of cities."""
    for s in range(M):
        total = terms = 0
        for edge in range(len(old)):
            gained = length(distances, new[edge][0], new[edge][1], s)
            lost = length(distances, old[edge][0], old[edge][1], s)
            total, terms = total + (gained - lost), terms + abs(gained) + abs(lost)
        delta[s] = rounded_change(total, terms) if CANCELS else total


@inlined
def swap(
    distances: np.ndarray, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray
) -> bool:
    """City a, between p and q, changes places with the later city b, between r and t."""
    i, j = pair(move, x.size - 1)
    p, a, q, r, b, t = x[i], x[i + 1], x[i + 2], x[j], x[j + 1], _after(x, j + 1)
    if j == i + 1:
        _replace_edges(distances, ((p, a), (b, t)), ((p, b), (a, t)), delta)
    else:
        old, new = ((p, a), (a, q), (r, b), (b, t)), ((p, b), (b, q), (r, a), (a, t))
        _replace_edges(distances, old, new, delta)
    return True


@inlined
def insert(
    distances: np.ndarray, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray
) -> bool:
    """City a leaves its place between p and q for one between r and t."""
    i, j = ordered_pair(move, x.size - 1)
    p, a, q, before = x[i], x[i + 1], _after(x, i + 1), j + (j > i)
    r, t = x[before], _after(x, before)
    _replace_edges(distances, ((p, a), (a, q), (r, t)), ((p, q), (r, a), (a, t)), delta)
    return True


class Tsp(Problem):
    """Minimise the length of the closed tour in each of `distances[s]`."""

    name = "tsp"
    functions = Functions(evaluate, change, prepare)
    other_moves = MappingProxyType(
        {"swap": Functions(evaluate, swap), "insert": Functions(evaluate, insert)}
    )
    constrained = False
    whole_changes = sums_its_terms = True
    memo_is_constant = True

    def __init__(self, distances: ArrayLike, names: Sequence[str] | None = None) -> None:
        self.distances = square("distances", distances)
        space = Tour(whole("size", self.distances.shape[1], 3, MAX_MATRIX_SIZE))
        for s, matrix in enumerate(self.distances):
            np.fill_diagonal(matrix, 0)
            if not is_symmetric(matrix):
                i, j = np.argwhere(matrix != matrix.T)[0]
                there, back = (repr(float(d)).removesuffix(".0") for d in matrix[[i, j], [j, i]])
                raise InputError(
                    f"distances must be symmetric, but matrix {s + 1} has {there} from "
                    f"city {i} to {j} and {back} back"
                )
        magnitude = [np.maximum(d.max(axis=1), -d.min(axis=1)).sum() for d in self.distances]
        super().__init__(space, magnitude, integer=integral(self.distances), names=names)

    @property
    def cancels(self) -> bool:  # type: ignore[override]
        return has_both_signs(self.distances)

    def numbers(self) -> Sequence[Any]:
        return (self.distances,)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        nearest = np.empty((self.objectives, self.size))
        for rows in row_blocks(self.size):
            apart = np.arange(self.size)[rows, None] != np.arange(self.size)
            nearest[:, rows] = self.distances[:, rows].min(axis=2, where=apart, initial=np.inf)
        return nearest.sum(axis=1), np.array(self.objective_spec.magnitude)

    def mean_distances(self) -> np.ndarray:
        """Each objective's, from about a hundred cities to all."""
        return np.abs(self.distances[:, :: 1 + self.size // 100]).mean(axis=(1, 2))

    def new_memo(self) -> np.ndarray:
        return np.zeros(3 * self.moves if self.size <= 256 else 0, dtype=np.uint8)

    def pack(self) -> np.ndarray:
        kind = narrowest(max(self.distances.max(), -self.distances.min()), self.integer)
        return self.distances.transpose(1, 2, 0).astype(kind, "C")


class Cities(Tsp):
    """The same problem from `placed` points, [objective, city, coordinate], with no matrix.

    Where a matrix could hold it, it is the same instance as that one, with the same ids and chains.
    """

    cancels = False

    def __init__(self, kind: str, points: np.ndarray, names: Sequence[str] | None = None) -> None:
        self.kind, self.points = kind, points
        m, n, _ = points.shape
        space, integer = Tour(n), [DISTANCES[kind].whole] * m
        self._as_matrix = n <= MAX_MATRIX_SIZE and m * n * n <= MAX_NUMBERS
        self._farthest = np.empty((m, n))
        for s, cities in enumerate(points):
            if self._as_matrix:
                found = [
                    (d.max(axis=1), all(integral(d[None]))) for d in distance_rows(kind, cities)
                ]
                self._farthest[s] = np.concatenate([farthest for farthest, _ in found])
                integer[s] = all(is_whole for _, is_whole in found)
            else:  # by way of the first city, and with room for rounding
                first = next(distance_rows(kind, cities))[0]
                self._farthest[s] = first + first.max() + integer[s]
        Problem.__init__(self, space, self._farthest.sum(axis=1), integer=integer, names=names)

    @cached_property
    def distances(self) -> np.ndarray:  # type: ignore[override]
        """The matrices, which are computed only if a program asks for them."""
        check_numbers("the matrices of this instance", self.objectives * self.size**2)
        return np.array([distance_matrix(self.kind, cities) for cities in self.points])

    def numbers(self) -> Sequence[Any]:
        if not self._as_matrix:
            return self.kind.partition("_")[0], self.points

        def rows() -> Iterator[np.ndarray]:
            for cities in self.points:
                yield from distance_rows(self.kind, cities)

        return (Computed((self.objectives, self.size, self.size), self._farthest.max(), rows),)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """A tour goes to the city that is farthest from the first, and comes back."""
        far = [next(distance_rows(self.kind, cities))[0].max() for cities in self.points]
        rounding = self.size * DISTANCES[self.kind].whole
        return np.maximum(np.array(far) - rounding, 0), np.array(self.objective_spec.magnitude)

    def mean_distances(self) -> np.ndarray:
        every = 1 + self.size // 100
        rows = (distance_rows(self.kind, cities, every) for cities in self.points)
        return np.array([np.concatenate([d.mean(axis=1) for d in each]).mean() for each in rows])

    def constants(self) -> dict[str, Any]:
        return {length.name: _measured, between.name: DISTANCES[self.kind].between}

    def pack(self) -> np.ndarray:
        return self.points.transpose(1, 0, 2).copy()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "distances"}


def from_coordinates(
    coordinates: ArrayLike, distance: str = "straight", names: Sequence[str] | None = None
) -> Tsp:
    """A tour of the cities at `coordinates[objective, city]`, which needs no matrix if it is large.

    `distance` is `straight`, `great_circle` (km, from latitude and longitude in degrees), or one of
    TSPLIB's, such as `EUC_2D`.

    >>> from_coordinates([[0, 0], [3, 0], [3, 4]]).evaluate([0, 1, 2]).tolist()
    [12.0]
    """
    given = finite("coordinates", coordinates, 3)
    if distance not in DISTANCES:
        raise InputError(f"distance must be one of {', '.join(DISTANCES)}, not {distance!r}")
    if given.shape[2] not in (axes := DISTANCES[distance].axes):
        wanted = " or ".join(map(str, axes))
        raise InputError(f"a city needs {wanted} coordinates for {distance}, not {given.shape[2]}")
    if abs(given).max() > MAX_COORDINATE:
        raise InputError(
            f"a coordinate must be within ±{MAX_COORDINATE:g}, not {abs(given).max():g}"
        )
    if distance == "great_circle" and (abs(given) > (90, 360)).any():
        raise InputError("latitudes and longitudes are in degrees, within ±90 and ±360")
    whole("the number of objectives", len(given), 1, MAX_OBJECTIVES)
    points = np.array([placed(distance, cities) for cities in given])
    if points.shape[1] > MATRIX_UP_TO:
        return Cities(distance, points, names)
    check_numbers("this instance", len(points) * points.shape[1] ** 2, peak=17)
    return Tsp([distance_matrix(distance, cities) for cities in points], names)


def build(size: int = 9, objectives: int = 2, instance: int = 0) -> Tsp:
    """Cities uniform on a square of side 3,163, anew for each objective; distances rounded."""
    size = Tour(size).size
    random = generator("tsp", instance, objectives, size * size, held=3 * size)
    return from_coordinates(random.randint(0, 3164, (objectives, 2, size)).swapaxes(1, 2), "EUC_2D")
