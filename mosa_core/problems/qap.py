"""The quadratic assignment problem with several flows (Knowles and Corne, 2003)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.jit.compiled import inlined
from mosa_core.model.hooks import M
from mosa_core.model.problem import Functions, Problem
from mosa_core.model.ties import rounded_change, rounded_sum
from mosa_core.problems.arrays import (
    absolute_sums,
    generator,
    has_both_signs,
    integral,
    is_symmetric,
    square,
)
from mosa_core.spaces import Permutation
from mosa_core.spaces.pairs import pair


class Layout(NamedTuple):
    distances: np.ndarray
    flows: np.ndarray
    symmetric: bool


@inlined
def evaluate(data: Layout, x: np.ndarray, f: np.ndarray) -> bool:
    for s in range(M):
        total = terms = 0.0
        for i in range(x.size):
            row, part = data.distances[x[i]], 0.0
            for j in range(x.size):
                term = data.flows[s, i, j] * row[np.uint64(x[j])]
                part, terms = part + term, terms + abs(term)
            total += part
        f[s] = rounded_sum(total, terms)
    return True


@inlined
def change(data: Layout, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    a, b = pair(move, x.size)
    d, p, q = data.distances, np.uint64(x[a]), np.uint64(x[b])
    for s in range(M):
        flow, total, terms = data.flows[s], 0.0, 0.0
        for k in range(x.size):
            r = np.uint64(x[k])
            term = (flow[a, k] - flow[b, k]) * (d[q, r] - d[p, r])
            back = 0.0 if data.symmetric else (flow[k, a] - flow[k, b]) * (d[r, q] - d[r, p])
            total += (term if data.symmetric else term + back) if k != a and k != b else 0.0
            terms += abs(term) + abs(back) if k != a and k != b else 0.0
        own = (flow[a, a] - flow[b, b]) * (d[q, q] - d[p, p])
        mutual = (flow[a, b] - flow[b, a]) * (d[q, p] - d[p, q])
        total = (2.0 * total if data.symmetric else total) + own + mutual
        delta[s] = rounded_change(total, terms + abs(own) + abs(mutual))
    return True


class Qap(Problem):
    """Minimise Σ_ij `flows[s, i, j] · distances[x[i], x[j]]`; x[i] is facility i's location."""

    name = "qap"
    functions = Functions(evaluate, change)
    constrained = False

    def __init__(self, distances: ArrayLike, flows: ArrayLike) -> None:
        self.distances = square("distances", distances, 2)
        self.flows = square("flows", flows)
        if self.flows.shape[1:] != self.distances.shape:
            raise InputError(
                f"flows are for {self.flows.shape[1]} facilities, "
                f"but distances for {len(self.distances)} locations"
            )
        whole_distances = all(integral(self.distances))
        super().__init__(
            Permutation(len(self.distances)),
            np.array(absolute_sums(self.flows)) * max(self.distances.max(), -self.distances.min()),
            integer=[whole_distances and flow for flow in integral(self.flows)],
        )

    @property
    def cancels(self) -> bool:  # type: ignore[override]
        return has_both_signs(self.distances) or has_both_signs(self.flows)

    def numbers(self) -> Sequence[Any]:
        return self.distances, self.flows

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        # The rearrangement inequality: no assignment beats pairing the entries in sorted order.
        flows = np.sort(self.flows.reshape(self.objectives, -1))
        distances = np.sort(self.distances.ravel())
        return flows @ distances[::-1], flows @ distances

    def pack(self) -> Layout:
        symmetric = all(map(is_symmetric, (self.distances, *self.flows)))
        return Layout(self.distances.copy(), self.flows.copy(), symmetric)


def build(size: int = 8, objectives: int = 2, instance: int = 0) -> Qap:
    """Symmetric distances and flows, uniform on 1 … 100, with zero diagonals."""
    size = Permutation(size).size
    random = generator("qap", instance, objectives, size * size, besides=size * size)
    upper = np.triu(random.randint(1, 101, (objectives + 1, size, size)), 1)
    matrices = upper + upper.transpose(0, 2, 1)
    return Qap(matrices[0], matrices[1:])
