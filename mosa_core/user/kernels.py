"""How the kernels evaluate a user's function: through pointers, so that none of it is in them.

A callee writes F, minimised, to `out`. In `out[0]`, infinity stands for an infeasible state and
NaN for no answer. Where machine code gives none, the interpreter is asked: it either has the
answer or meets the same exception, at a line that can be shown.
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

WHOLE = -1
"""In place of a move's i: F itself is wanted."""


class Pointers(NamedTuple):
    """Addresses of `double f(int64 *x, int64 *y, int64 i, int64 j, double *out)`.

    It gives F(x), or the change in F from x to y under the move (i, j).
    """

    first: int
    interpreter: int
    failed: np.ndarray
    """[0] becomes 1 when the interpreter has no answer. From then on every state is refused."""
    shape: np.ndarray
    needs_neighbour: bool
    """Whether the state after a move must be built, to see if it is feasible or in the space."""


@inlined
def _ask(data: Pointers, x: np.ndarray, y: np.ndarray, i: int, j: int, out: np.ndarray) -> bool:
    if rarely(data.failed[0] != 0):
        return False
    out[0] = np.nan
    call_pointer(data.first, (x, y, np.int64(i), np.int64(j), out))
    if rarely(np.isnan(out[0])):
        if data.first != data.interpreter:
            call_pointer(data.interpreter, (x, y, np.int64(i), np.int64(j), out))
        if np.isnan(out[0]):
            data.failed[0] = 1
    return bool(out[0] < np.inf)


@inlined
def evaluate(data: Pointers, x: np.ndarray, f: np.ndarray) -> bool:
    return _ask(data, x, x, WHOLE, 0, f)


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
    if inside and data.needs_neighbour:
        y = memo[2 * M + 1 :].view(np.int64)
        inside = neighbour(data, x, move, y)
    if not inside:
        return False
    return _ask(data, x, y, i, j, delta)


IN_FULL = Functions(evaluate, change, prepare, update)
INCREMENTAL = Functions(evaluate, incremental)
