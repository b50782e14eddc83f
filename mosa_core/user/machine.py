"""A user's problem as machine code, with the signature and the answers of its interpreter."""

from typing import Any

import numba
import numpy as np
from numba import carray, literal_unroll, types
from numba.extending import overload

from mosa_core.user.calls import LEAST_VIOLATION
from mosa_core.user.definition import Definition
from mosa_core.user.interpreter import Units, rounded
from mosa_core.user.jit import inner, jitted
from mosa_core.user.kernels import RELAXED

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


def _decoder(definition: Definition) -> tuple[Any, Any]:
    """The compiled `decode`, and the type of what it returns."""
    space = definition.space
    if (decode := space.compiled_decode()) is None:
        raise TypeError(f"its space has no compiled_decode: {space!r:.80}")
    inline = "never" if space.decodes else "always"
    return inner(inline=inline)(decode), numba.typeof(definition.seen(space.first()))


# Below, explicit signatures make x read-only, and raise numba's complaint about the user's code.


def compile_feasible(definition: Definition) -> Any:
    """`feasible` as a compiled function of a solution, which gives 1 or 0."""
    if definition.feasible is None:
        return inner(inline="always")(lambda x: 1.0)
    feasible = jitted(definition.feasible)
    return inner(types.float64(_decoder(definition)[1]))(lambda x: feasible(x))


def _compile_values(definition: Definition, units: Units, solution: Any) -> tuple[Any, Any]:
    """`screen(x)` and `evaluate(x, out)`. Each returns the violation that it has found, or NaN."""
    objectives, count, scales = (
        jitted(definition.objectives),
        len(units.signs),
        np.array(units.scales),
    )

    @inner
    def total(values: np.ndarray) -> float:
        violation = 0.0
        for c in range(len(scales)):
            if not values[c] <= 0:
                share = values[c] / scales[c]
                violation += LEAST_VIOLATION if share < LEAST_VIOLATION else share
        return violation

    def whole(x: Any, out: np.ndarray) -> float:
        _store(objectives(x), out)
        return 0.0

    def together(x: Any, out: np.ndarray) -> float:
        values = np.full(count + len(scales), np.nan)
        _store(objectives(x), values)
        for s in range(count):
            out[s] = values[s]
        return total(values[count:])

    own = together if isinstance(definition.constraints, int) else whole
    evaluate = inner(types.float64(solution, types.float64[::1]))(own)
    if not callable(definition.constraints):
        return inner(inline="always")(lambda x: 0.0), evaluate
    constraints = jitted(definition.constraints)

    def screen(x: Any) -> float:
        values = np.full(len(scales), np.nan)
        _store(constraints(x), values)
        return total(values)

    return inner(types.float64(solution))(screen), evaluate


def compile_problem(definition: Definition, units: Units) -> Any:
    """A numba cfunc. It gives no answer where the function raises or returns what is unusable."""
    size, signs, tolerance = definition.space.size, np.array(units.signs), np.array(units.tolerance)
    decode, solution = _decoder(definition)
    screen, evaluate = _compile_values(definition, units, solution)
    allows, arguments = compile_feasible(definition), inner(definition.space.change_arguments())
    change: Any = definition.change and jitted(definition.change)

    def moved(x: np.ndarray, i: int, j: int, out: np.ndarray) -> None:
        _store(change(x, *arguments(i, j)), out)

    move = (solution, types.int64, types.int64, types.float64[::1])
    differ = inner(move)(moved) if change else inner(inline="always")(lambda x, i, j, out: None)
    screened = bool(definition.feasible) or callable(definition.constraints)
    count, rounds = len(signs), bool(tolerance.any())

    @numba.cfunc(_SIGNATURE)
    def answer(x: Any, y: Any, i: int, j: int, target: Any) -> float:
        out, violation = carray(target, count), 0.0
        try:
            state = decode(carray(x, size))
            if screened:
                after = state if i < 0 else decode(carray(y, size))
                allowed = allows(after)
                violation = screen(after) if allowed == 1 else np.inf if allowed == 0 else np.nan
            if i < 0 and (violation == 0 or (i == RELAXED and violation < np.inf)):
                violation += evaluate(state, out)
            elif violation == 0:
                differ(state, i, j, out)
        except Exception:
            violation = np.nan
        if violation == np.inf or (violation > 0 and i != RELAXED):
            out[0] = np.inf
            return violation
        for s in range(count):
            out[s] = signs[s] * (rounded(out[s], tolerance[s]) if rounds else out[s])
            if not abs(out[s]) < 1e300 or np.isnan(violation):
                out[0] = np.nan
        return violation

    return answer
