"""The change in F from one full evaluation a proposal. It serves any problem under any moves.

`data.shape` must be the space's shape. `memo` holds F(x), F of the last proposal, that proposal's
move, and room for a solution.
"""

from typing import Any, NamedTuple

import numpy as np

from mosa_core.jit.compiled import Compiled, Hook, inlined
from mosa_core.model.hooks import M, evaluate, shift

own_evaluate: Any = Hook("own_evaluate")


class Shaped(NamedTuple):
    """A problem's own `data`, beside the shape that it lacks."""

    own: Any
    shape: np.ndarray


@inlined
def _evaluate_own(data: Shaped, x: np.ndarray, f: np.ndarray) -> bool:
    return own_evaluate(data.own, x, f)


def on_shaped(function: Compiled) -> Compiled:
    """A problem's `evaluate`, for data that is `Shaped`."""
    return _evaluate_own.using(own_evaluate=function)


def new_memo(objectives: int, size: int) -> np.ndarray:
    return np.zeros(2 * objectives + 1 + size)


@inlined
def neighbour(data: Any, x: np.ndarray, move: int, y: np.ndarray) -> bool:
    """Write the state that `move` leads to into `y`. False if the move stays put."""
    for i in range(x.size):
        y[i] = x[i]
    return shift(data.shape, y, move)


@inlined
def _propose(data: Any, x: np.ndarray, memo: np.ndarray, move: int) -> bool:
    y = memo[2 * M + 1 :].view(np.int64)
    feasible = neighbour(data, x, move, y) and evaluate(data, y, memo[M : 2 * M])
    memo[2 * M] = move if feasible else -1
    return bool(feasible)


@inlined
def prepare(data: Any, x: np.ndarray, memo: np.ndarray) -> None:
    evaluate(data, x, memo[:M])
    memo[2 * M] = -1


@inlined
def change(data: Any, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    if not _propose(data, x, memo, move):
        return False
    for s in range(M):
        delta[s] = memo[M + s] - memo[s]
    return True


@inlined
def update(data: Any, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    if memo[2 * M] != move:
        _propose(data, x, memo, move)
    for s in range(M):
        memo[s] = memo[M + s]
    memo[2 * M] = -1
