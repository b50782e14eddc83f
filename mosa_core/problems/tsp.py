"""The symmetric travelling salesman problem: one tour, measured in several matrices."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.model.hooks import CANCELS, M
from mosa_core.model.problem import Functions, Problem
from mosa_core.model.ties import rounded_change, rounded_sum
from mosa_core.problems.arrays import generator, has_both_signs, integral, narrowest, square
from mosa_core.spaces import Tour
from mosa_core.spaces.pairs import ordered_pair, pair


@inlined
def evaluate(distances: np.ndarray, x: np.ndarray, f: np.ndarray) -> bool:
    """`distances` is [city, city, objective]."""
    for s in range(M):
        total = np.float64(distances[x[x.size - 1], x[0], s])
        terms = abs(total)
        for i in range(x.size - 1):
            edge = distances[x[i], x[i + 1], s]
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
    n, flat = x.size, distances.flat
    if memo.size:
        i, j, after = int64(memo[3 * move]), int64(memo[3 * move + 1]), int64(memo[3 * move + 2])
    else:
        i, j, after = _places(move, n)
    a, b, c, d = x[i], x[i + 1], x[j + 1], x[after]
    for s in range(M):
        ac, ab = flat[(a * n + c) * M + s], flat[(a * n + b) * M + s]
        db, dc = flat[(d * n + b) * M + s], flat[(d * n + c) * M + s]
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
            gained = distances[new[edge][0], new[edge][1], s]
            lost = distances[old[edge][0], old[edge][1], s]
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
    whole_changes = True
    memo_is_constant = True

    def __init__(self, distances: ArrayLike, names: Sequence[str] | None = None) -> None:
        self.distances = square("distances", distances)
        space = Tour(self.distances.shape[1])
        for s, matrix in enumerate(self.distances):
            np.fill_diagonal(matrix, 0)
            if (matrix != matrix.T).any():
                i, j = np.argwhere(matrix != matrix.T)[0]
                there, back = (repr(float(d)).removesuffix(".0") for d in matrix[[i, j], [j, i]])
                raise InputError(
                    f"distances must be symmetric, but matrix {s + 1} has {there} from "
                    f"city {i} to {j} and {back} back"
                )
        magnitude = [np.abs(matrix).max(axis=1).sum() for matrix in self.distances]
        super().__init__(space, magnitude, integer=integral(self.distances), names=names)

    @property
    def cancels(self) -> bool:  # type: ignore[override]
        return has_both_signs(self.distances)

    def numbers(self) -> Sequence[Any]:
        return (self.distances,)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        apart = ~np.eye(self.size, dtype=bool)
        nearest = self.distances.min(axis=2, where=apart, initial=np.inf)
        return nearest.sum(axis=1), np.array(self.objective_spec.magnitude)

    def new_memo(self) -> np.ndarray:
        return np.zeros(3 * self.moves if self.size <= 256 else 0, dtype=np.uint8)

    def pack(self) -> np.ndarray:
        kind = narrowest(max(self.distances.max(), -self.distances.min()), self.integer)
        return self.distances.transpose(1, 2, 0).astype(kind, "C")


def build(size: int = 9, objectives: int = 2, instance: int = 0) -> Tsp:
    """Cities uniform on a square of side 3,163, anew for each objective; distances rounded."""
    size = Tour(size).size
    random = generator("tsp", instance, objectives, size * size)
    distances = np.empty((objectives, size, size))
    for matrix, (east, north) in zip(
        distances, random.randint(0, 3164, (objectives, 2, size)), strict=True
    ):
        matrix[:] = np.floor(np.hypot(east - east[:, None], north - north[:, None]) + 0.5)
    return Tsp(distances)
