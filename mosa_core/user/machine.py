"""A user's problem as machine code, with the signature and the answers of its interpreter."""

from typing import Any

import numba
import numpy as np
from numba import carray, literal_unroll, types
from numba.extending import overload

from mosa_core.user.interpreter import Definition
from mosa_core.user.jit import inner, jitted
from mosa_core.user.kernels import WHOLE

_STATE = types.CPointer(types.int64)
_SIGNATURE = types.float64(_STATE, _STATE, types.int64, types.int64, types.CPointer(types.float64))


def _store(values: Any, out: np.ndarray) -> None:
    """In compiled code: copy a number, a tuple, a list or an array that fills `out` exactly."""


@overload(_store)
def _store_for(values: Any, out: Any) -> Any:
    def one(values: Any, out: Any) -> None:
        if len(out) == 1:
            out[0] = values

    def mixed(values: Any, out: Any) -> None:
        if len(out) == len(values):
            s = 0
            for value in literal_unroll(values):
                out[s] = value
                s += 1  # noqa: SIM113

    def alike(values: Any, out: Any) -> None:
        if len(out) == len(values):
            for s in range(len(out)):
                out[s] = values[s]

    if isinstance(values, types.Number | types.Boolean):
        return one
    return mixed if isinstance(values, types.Tuple | types.NamedTuple) else alike


def compile_problem(definition: Definition, signs: np.ndarray) -> Any:
    """A numba cfunc. It gives no answer where the function raises or returns what is unusable."""
    space, size, count = definition.space, definition.space.size, len(signs)
    if (plain_decode := space.compiled_decode()) is None:
        raise TypeError(f"its space has no compiled_decode: {space!r:.80}")
    decode = inner(inline="never" if space.decodes else "always")(plain_decode)
    arguments = inner(space.change_arguments())
    objectives = jitted(definition.objectives)
    feasible: Any = definition.feasible and jitted(definition.feasible)
    change: Any = definition.change and jitted(definition.change)
    solution, results = numba.typeof(definition.seen(space.first())), types.float64[::1]

    # Explicit signatures make x read-only, and raise numba's complaint about the user's code here.
    def whole(x: np.ndarray, out: np.ndarray) -> None:
        _store(objectives(x), out)

    def moved(x: np.ndarray, i: int, j: int, out: np.ndarray) -> None:
        _store(change(x, *arguments(i, j)), out)

    def verdict(x: np.ndarray) -> Any:
        return feasible(x)

    evaluate = inner((solution, results))(whole)
    allows = (
        inner(types.float64(solution))(verdict)
        if feasible
        else inner(inline="always")(lambda x: 1.0)
    )
    move = (solution, types.int64, types.int64, results)
    differ = inner(move)(moved) if change else inner(inline="always")(lambda x, i, j, out: None)
    constrained = feasible is not None

    @numba.cfunc(_SIGNATURE)
    def answer(x: Any, y: Any, i: int, j: int, target: Any) -> float:
        out = carray(target, count)
        try:
            state = decode(carray(x, size))
            allowed = 1.0
            if constrained:
                allowed = allows(state if i == WHOLE else decode(carray(y, size)))
            if allowed == 0:
                out[0] = np.inf
                return 0.0
            if allowed == 1 and i == WHOLE:
                evaluate(state, out)
            elif allowed == 1:
                differ(state, i, j, out)
        except Exception:
            out[0] = np.nan
        for s in range(count):
            out[s] *= signs[s]
            if not abs(out[s]) < 1e300:
                out[0] = np.nan
        return 0.0

    return answer
