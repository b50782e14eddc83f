"""The 0/1 knapsack with several profits and one or more capacities. It starts empty."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.jit.compiled import inlined
from mosa_core.model.hooks import M
from mosa_core.model.objectives import TIE
from mosa_core.model.problem import Functions, Problem
from mosa_core.model.swaps import with_swaps
from mosa_core.model.ties import rounded_change, rounded_sum
from mosa_core.problems.arrays import finite, generator, has_both_signs, integral
from mosa_core.spaces import Bits


class Items(NamedTuple):
    costs: np.ndarray
    """[item, objective]: the profits, negated."""
    loads: np.ndarray
    """[item, constraint]"""
    capacities: np.ndarray


@inlined
def _load(data: Items, x: np.ndarray, constraint: int) -> float:
    total = 0.0
    for i in range(x.size):
        total += x[i] * data.loads[i, constraint]
    return total


@inlined
def evaluate(data: Items, x: np.ndarray, f: np.ndarray) -> bool:
    for c in range(data.capacities.size):
        if _load(data, x, c) > data.capacities[c]:
            return False
    for s in range(M):
        total = terms = 0.0
        for i in range(x.size):
            total += x[i] * data.costs[i, s]
            terms += x[i] * abs(data.costs[i, s])
        f[s] = rounded_sum(total, terms)
    return True


@inlined
def prepare(data: Items, x: np.ndarray, memo: np.ndarray) -> None:
    """`memo` is the room left under each capacity."""
    for c in range(memo.size):
        memo[c] = data.capacities[c] - _load(data, x, c)


@inlined
def change(data: Items, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    sign = 1.0 - 2.0 * x[move]
    for s in range(M):
        delta[s] = sign * data.costs[move, s]
    fits = True
    for c in range(memo.size):
        fits &= sign * data.loads[move, c] <= memo[c]
    return fits


@inlined
def swap(
    data: Items, x: np.ndarray, memo: np.ndarray, one: int, zero: int, delta: np.ndarray
) -> bool:
    for s in range(M):
        new, old = data.costs[zero, s], data.costs[one, s]
        delta[s] = rounded_change(new - old, abs(new) + abs(old))
    fits = True
    for c in range(memo.size):
        fits &= data.loads[zero, c] - data.loads[one, c] <= memo[c]
    return fits


@inlined
def update(data: Items, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    sign = 1.0 - 2.0 * x[move]
    for c in range(memo.size):
        memo[c] -= sign * data.loads[move, c]


class Knapsack(Problem):
    """Maximise `profits[s] · x` for each s, subject to `loads[c] · x ≤ capacities[c]`."""

    name = "knapsack"
    functions = Functions(evaluate, change, prepare, update)
    other_moves = with_swaps(functions, swap)
    sums_its_terms = True

    def __init__(
        self,
        profits: ArrayLike,
        loads: ArrayLike,
        capacities: ArrayLike,
        names: Sequence[str] | None = None,
    ) -> None:
        self.profits = finite("profits", profits, 2)
        self.loads = finite("loads", loads, 2)
        self.capacities = finite("capacities", capacities, 1)
        size = self.profits.shape[1]
        if self.loads.shape != (self.capacities.size, size):
            raise InputError(
                f"loads must have a row of {size} items for each of {self.capacities.size} "
                f"capacities, not shape {self.loads.shape}"
            )
        if (self.loads < 0).any() or (self.capacities < 0).any():
            raise InputError("a knapsack's weights and capacities cannot be negative")
        super().__init__(
            Bits(size),
            np.abs(self.profits).sum(axis=1),
            integer=integral(self.profits),
            maximize=True,
            names=names,
            start=np.zeros(size, dtype=np.int64),
        )
        self.drifts = self.drifts or not all(integral(self.loads))

    @property
    def cancels(self) -> bool:  # type: ignore[override]
        return has_both_signs(self.profits)

    def numbers(self) -> Sequence[Any]:
        return self.profits, np.column_stack([self.loads, self.capacities])

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return -self.profits.clip(min=0).sum(axis=1), -self.profits.clip(max=0).sum(axis=1)

    def known_front(self) -> tuple[np.ndarray, None] | None:
        from mosa_core.problems.knapsack_front import exact_front

        if self.objectives > 2 or len(self.loads) > 1 or self.drifts or self.loads.sum() > 2**52:
            return None
        points = exact_front(self.profits, self.loads[0], float(np.floor(self.capacities[0])))
        return None if points is None else (-points, None)

    def pack(self) -> Items:
        # Real loads tie with the capacity as real objectives do: 0.1 and 0.2 fit into 0.3.
        room = np.where(
            integral(self.loads), np.floor(self.capacities), self.capacities * (1 + TIE)
        )
        return Items((-self.profits.T).copy(), self.loads.T.copy(), room)

    def new_memo(self) -> np.ndarray:
        return np.zeros(self.capacities.size)


def build(size: int = 20, objectives: int = 2, instance: int = 0) -> Knapsack:
    """Profits and weights uniform on 10 … 100, and one capacity of half the total weight."""
    size = Bits(size).size
    random = generator("knapsack", instance, objectives, size, besides=size)
    loads = random.randint(10, 101, (1, size))
    return Knapsack(random.randint(10, 101, (objectives, size)), loads, [loads.sum() // 2])
