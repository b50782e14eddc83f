"""A cooling schedule from a user's function."""

import ctypes
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numba import types

from mosa_core.model.schedules import CUSTOM, PackedSchedule, Schedule
from mosa_core.user.formula import Formula, FromFormula, ask
from mosa_core.user.jit import inner
from mosa_core.user.source import File, read_source
from mosa_core.user.source_function import Args, SourceFunction


class _Temperature(Formula):
    key, noun, leading, highest = "schedule", "schedule", ("k", "steps"), 1e300
    advice = "a schedule returns a finite temperature, 0 or more"

    def wrap(self, function: Any, interpreter: int) -> Any:
        signature = types.float64(types.int64, types.int64)
        jit = inner(signature)
        fast = jit((lambda k, steps: function(k, steps)) if function else (lambda k, steps: np.nan))

        @numba.cfunc(signature)
        def temperature(k: int, steps: int) -> float:
            try:
                c = fast(k, steps)
            except Exception:
                c = np.nan
            if 0 <= c <= 1e300:
                return c
            numbers = np.empty(3)
            integers = numbers.view(np.int64)
            integers[0], integers[1] = k, steps
            return ask(interpreter, numbers)

        return temperature

    def unpack(self, numbers: np.ndarray) -> tuple[Any, Any]:
        k, steps = numbers.view(np.int64).tolist()
        return k, steps

    def samples(self, address: int) -> Iterable[tuple[tuple[Any, Any], float]]:
        machine = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64)(address)
        for k in (1, 2, 30, 1000, 50_000, 100_000):
            yield (k, 100_000), machine(k, 100_000)


@dataclass(frozen=True, init=False, repr=False)
class UserSchedule(FromFormula, Schedule):
    """`function(k, steps, **args)`: the temperature c_k of step k = 1 … steps. It may rise.

    >>> UserSchedule(lambda k, steps: 10 / k).temperatures([1, 4], 100).tolist()
    [10.0, 2.5]
    """

    fingerprint: str = ""

    def __init__(
        self, function: Callable[..., Any] | SourceFunction, args: Mapping[str, Any] | None = None
    ) -> None:
        formula = _Temperature(function, args)
        self._take(formula, formula.name)

    def pack(self, steps: int) -> PackedSchedule:
        return PackedSchedule(CUSTOM, steps, address=self._formula.address)

    def falls(self) -> bool:
        return False


def load_schedule(file: File, function: str = "schedule", args: Args = None) -> UserSchedule:
    """The schedule `function(k, steps, **args)` in a Python file."""
    return UserSchedule(SourceFunction(read_source(file), function), args)
