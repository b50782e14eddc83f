"""How the kernels evaluate a user's function: through pointers, so that none of it is in them.

A callee writes F, minimised, to `out`, and returns the state's violation. In `out[0]`, infinity
stands for an infeasible state and NaN for no answer. Where machine code gives none, the interpreter
is asked: it either has the answer or meets the same exception, at a line that can be shown.
"""

from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import call_pointer, rarely
from mosa_core.model.hooks import M, name_move
from mosa_core.model.in_full import change as change_in_full
from mosa_core.model.in_full import neighbour
from mosa_core.model.in_full import prepare as prepare_in_full
from mosa_core.model.in_full import update as update_in_full
from mosa_core.model.problem import Functions

WHOLE, RELAXED = -1, -2
"""In place of a move's i: F itself is wanted; and it is wanted even where constraints fail."""

FAILED, INTERPRETED = range(2)


class Pointers(NamedTuple):
    """Addresses of `double f(int64 *x, int64 *y, int64 i, int64 j, double *out)`.

    It gives F(x), or the change in F from x to y under the move (i, j).
    """

    first: int
    interpreter: int
    flags: np.ndarray
    """FAILED becomes 1 when the interpreter has no answer, and from then on every state is refused.
    While INTERPRETED is 1, machine code is not asked."""
    shape: np.ndarray
    needs_neighbour: bool
    """Whether the state after a move must be built, to see if it is feasible or in the space."""
    least: np.ndarray
    closest: np.ndarray
    """The least violation above 0 that has been met, and its state: for a message."""
    scratch: np.ndarray
    """Room for two states."""


@inlined
def _ask(data: Pointers, x: np.ndarray, y: np.ndarray, i: int, j: int, out: np.ndarray) -> float:
    if rarely(data.flags[FAILED] != 0):
        return np.inf
    out[0], arguments = np.nan, (x, y, np.int64(i), np.int64(j), out)
    first = data.interpreter if data.flags[INTERPRETED] else data.first
    violation: float = call_pointer(first, arguments)
    if rarely(np.isnan(out[0])):
        if first != data.interpreter:
            violation = call_pointer(data.interpreter, arguments)
        if np.isnan(out[0]):
            data.flags[FAILED], violation = 1, np.inf
    if rarely(0 < violation < data.least[0]):
        data.least[0] = violation
        for place in range(y.size):
            data.closest[place] = y[place]
    return violation


@inlined
def violation_at(data: Pointers, x: np.ndarray, f: np.ndarray) -> float:
    """`f` is F(x) only if this is 0."""
    return _ask(data, x, x, WHOLE, 0, f)


@inlined
def evaluate(data: Pointers, x: np.ndarray, f: np.ndarray) -> bool:
    return violation_at(data, x, f) == 0


@inlined
def relaxed(data: Pointers, x: np.ndarray, f: np.ndarray) -> float:
    violation = _ask(data, x, x, RELAXED, 0, f)
    if violation == np.inf:
        f[0] = np.inf
    return violation


# The id of a function that refers to a problem hashes these three by their module and name.


@inlined
def prepare(data: Pointers, x: np.ndarray, memo: np.ndarray) -> None:
    prepare_in_full(data, x, memo)


@inlined
def change(data: Pointers, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    return change_in_full(data, x, memo, move, delta)


@inlined
def update(data: Pointers, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    update_in_full(data, x, memo, move)


@inlined
def incremental(
    data: Pointers, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray
) -> bool:
    """The user's own `change`, which is told the move as (i, j)."""
    inside, i, j = name_move(data.shape, x, move)
    y = x
    if inside and (data.needs_neighbour or data.flags[INTERPRETED]):
        y = memo[2 * M + 1 :].view(np.int64)
        inside = neighbour(data, x, move, y)
    if not inside:
        return False
    return _ask(data, x, y, i, j, delta) == 0


IN_FULL = Functions(evaluate, change, prepare, update)
INCREMENTAL = Functions(evaluate, incremental)
