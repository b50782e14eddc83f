"""A user's problem in plain Python: the callback that answers the kernels, and what it keeps."""

import ctypes
import math
import operator
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from mosa_core.user.calls import Call, Listener
from mosa_core.user.definition import Counts, Definition
from mosa_core.user.kernels import RELAXED

MEMO_BYTES = 64 * 2**20
"""Room for the states that have been evaluated. A cold chain proposes the same few for ever."""

_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, _POINTER, _POINTER, _INTEGER, _INTEGER, _POINTER)
_INFEASIBLE = struct.pack("d", math.inf)


class Units(NamedTuple):
    """How a call's numbers become the kernels'."""

    signs: tuple[float, ...]
    tolerance: tuple[float, ...]
    """0 for an objective that is not rounded."""
    scales: tuple[float, ...]
    """Each constraint's usual size, by which it is divided."""


@register_jitable
def rounded(value: float, tolerance: float) -> float:
    """The nearest multiple of `tolerance`. Values a hair to either side of a half go up alike."""
    if abs(value) >= 1e15 * tolerance:
        return value
    multiple = np.floor(value / tolerance + 0.500001)
    # Dividing gives 0.3, where multiplying would give 0.30000000000000004.
    return float(multiple / (1 / tolerance) if tolerance < 1 else multiple * tolerance)


_Answer = tuple[bytes, float, Sequence[Any] | None, Sequence[Any], str]
"""The packed values, the violation, and the fields of the `Call`. Python's garbage collector soon
stops watching a plain, shallow tuple, but would walk a named one again and again."""


def _call_in(answer: _Answer) -> Call:
    return Call._make(answer[2:])


class Interpreter:
    """Answers the kernels' calls. An exception cannot pass through them, so it waits in `error`."""

    def __init__(self, definition: Definition, units: Units) -> None:
        self.definition, self.units = definition, units
        self.error: BaseException | None = None
        self.listeners: list[Listener] = []
        self.failures, self.last_failure = 0, ""
        """The answers that `on_error` has made infeasible, kept ones too, and the last error."""
        size, count = 8 * definition.space.size, len(units.signs)
        self.counts = Counts(count, len(units.scales))
        self._state_at = (ctypes.c_char * size).from_address
        self._result_at = (ctypes.c_char * (8 * count)).from_address
        self._memo: dict[bytes, _Answer] = {}
        self._capacity = max(MEMO_BYTES // (size + 40 * (count + len(units.scales)) + 360), 1)
        self._pack = struct.Struct(f"{count}d").pack
        self.callback = CALLBACK(self._answer)
        self.address = int(ctypes.cast(self.callback, _POINTER).value or 0)

    def call(self, state: np.ndarray, anyway: bool = False) -> Call:
        """As `Definition.call`, but no state is asked of the user's functions twice."""
        return _call_in(self._evaluated(state.astype(np.int64).tobytes(), anyway))

    def remember(self, state: bytes, call: Call) -> _Answer:
        if len(self._memo) >= self._capacity:
            self._memo.clear()
        violation = call.violation(self.units.scales)
        answer = self._memo[state] = self.packed(call.values), violation, *call
        return answer

    def forget(self, only_failures: bool) -> None:
        kept = self._memo.items() if only_failures else ()
        self._memo = {state: answer for state, answer in kept if not _call_in(answer).error}

    def packed(self, values: Sequence[Any] | None) -> bytes:
        """As the kernels take them."""
        if values is None:
            return _INFEASIBLE
        signs, tolerance, _ = self.units
        if any(tolerance):
            values = list(map(rounded, map(float, values), tolerance))
        return self._pack(*map(operator.mul, signs, map(float, values)))

    def _evaluated(self, state: bytes, anyway: bool) -> _Answer:
        answer, fresh = self._memo.get(state), False
        if answer is None or (anyway and _call_in(answer).partial):
            call = self._recalled(state, anyway)
            if fresh := call is None:
                call = self.definition.call(np.frombuffer(state, np.int64), self.counts, anyway)
            assert call is not None
            answer = self.remember(state, call)
        for listener in self.listeners:
            listener.hear(state, _call_in(answer), fresh)
        if (error := answer[-1]) and not _call_in(answer).violates:
            self.failures, self.last_failure = self.failures + 1, error
        return answer

    def _recalled(self, state: bytes, anyway: bool) -> Call | None:
        for listener in self.listeners:
            if (call := listener.recall(state)) and not (anyway and call.partial):
                return call
        return None

    def _changed(self, x: bytes, y: bytes, i: int, j: int) -> tuple[bytes, float]:
        own, count = self.definition, len(self.units.signs)
        if any(listener.hears_everything for listener in self.listeners):
            before = self._evaluated(x, False)[0]
            after, violation = self._evaluated(y, False)[:2]
            if violation:
                return _INFEASIBLE, violation
            return (np.frombuffer(after) - np.frombuffer(before)).tobytes(), 0.0
        if own.screen(np.frombuffer(y, np.int64), self.counts):
            return _INFEASIBLE, math.inf
        return self.packed(own.changes(np.frombuffer(x, np.int64), i, j, count)), 0.0

    def _answer(self, x: int, y: int, i: int, j: int, out: int) -> float:
        try:
            state = self._state_at(x).raw
            if i >= 0:
                packed, violation = self._changed(state, self._state_at(y).raw, i, j)
            else:
                packed, violation = self._evaluated(state, i == RELAXED)[:2]
            self._result_at(out).raw = _INFEASIBLE if violation and i != RELAXED else packed
            return violation
        except BaseException as error:
            self.error = error
        return math.inf
