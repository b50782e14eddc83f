"""An acceptance rule from a user's function."""

import ctypes
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numba import carray, types

from mosa_core.model.rules import CUSTOM, NAMES, PackedRule, Rule
from mosa_core.user.formula import Formula, FromFormula, ask
from mosa_core.user.jit import inner, read_only
from mosa_core.user.source import File, read_source
from mosa_core.user.source_function import Args, SourceFunction

COLDEST = 1e-300
"""Stands for c = 0, so that dividing by c gives the greedy limit and not an exception."""


class _Probability(Formula):
    key, noun, leading, highest = "acceptance", "rule", ("d", "c"), 1.0
    advice = "a rule returns one probability, from 0 to 1, as min(1, ...) does"

    def wrap(self, function: Any, interpreter: int) -> Any:
        jit = inner(types.float64(read_only(types.float64), types.float64))
        fast = jit((lambda d, c: function(d, c)) if function else (lambda d, c: np.nan))

        @numba.cfunc(types.float64(types.CPointer(types.float64), types.int64, types.float64))
        def probability(changes: Any, count: int, c: float) -> float:
            d, c = carray(changes, count), max(c, COLDEST)
            try:
                p = fast(d, c)
            except Exception:
                p = np.nan
            if 0 <= p <= 1:
                return p
            numbers = np.empty(count + 2)
            for s in range(count):
                numbers[s] = d[s]
            numbers[count] = c
            return ask(interpreter, numbers)

        return probability

    def unpack(self, numbers: np.ndarray) -> tuple[Any, Any]:
        numbers.flags.writeable = False
        return numbers[:-1], float(numbers[-1])

    def samples(self, address: int) -> Iterable[tuple[tuple[Any, Any], float]]:
        double = ctypes.c_double
        machine = ctypes.CFUNCTYPE(double, ctypes.c_void_p, ctypes.c_int64, double)(address)
        for row in ([1, 1], [1, -2, 1], [2, -1, 3], [1, 2, 1], [0, 5, 40], [-1, 0.5, 3, 2]):
            d, c = self.unpack(np.array(row, float))
            yield (d, c), machine(d.ctypes.data, len(d), c)


@dataclass(frozen=True, init=False, repr=False)
class UserRule(FromFormula, Rule):
    """`function(d, c, **args)`: the probability of accepting the weighted changes `d` at `c`.

    >>> barker = UserRule(lambda d, c: 1 / (1 + np.exp(d.sum() / c)))
    >>> barker.probabilities([[1, -1]], 1.0).tolist()
    [0.5]

    `d` is read-only. An entry above 0 is an objective that gets worse, and a tie is exactly 0.
    """

    fingerprint: str = ""

    def __init__(
        self, function: Callable[..., Any] | SourceFunction, args: Mapping[str, Any] | None = None
    ) -> None:
        formula = _Probability(function, args)
        self._take(formula, f"own_{formula.name}" if formula.name in NAMES else formula.name)

    def pack(self, tie: float = 0.0) -> PackedRule:
        return PackedRule(CUSTOM, 0.0, float(tie), self._formula.address)

    def terms(self, d: np.ndarray, tie: float | np.ndarray = 0.0) -> None:
        return None


def load_rule(file: File, function: str = "rule", args: Args = None) -> UserRule:
    """The acceptance rule `function(d, c, **args)` in a Python file."""
    return UserRule(SourceFunction(read_source(file), function), args)
