"""A user's problem in plain Python: its checked answers, and the callback that gives them."""

import ctypes
import math
import struct
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mosa_core.errors import EvaluationError
from mosa_core.spaces import Space
from mosa_core.spaces.space import solution_text
from mosa_core.user.failure import failure, place
from mosa_core.user.kernels import WHOLE

MEMO_BYTES = 32 * 2**20
"""Room for the states that have been evaluated. A cold chain proposes the same few for ever."""

_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, _POINTER, _POINTER, _INTEGER, _INTEGER, _POINTER)
_NUMBERS = float, int, np.integer, np.bool_, Real, Decimal
_FLAGS, _SEQUENCES = (bool, np.bool_), (tuple, list)
_INFEASIBLE = struct.pack("d", math.inf)


class Definition(NamedTuple):
    """What the user gave."""

    space: Space
    objectives: Callable[..., Any]
    feasible: Callable[..., Any] | None
    change: Callable[..., Any] | None

    def seen(self, state: np.ndarray) -> Any:
        """A state as the user's functions see it: decoded, and read-only."""
        return _read_only(self.space.decode(state) if self.space.decodes else state.view())

    def allows(self, state: np.ndarray) -> bool:
        if self.feasible is None:
            return True
        x = self.seen(state)
        answer = self._call(self.feasible, x)
        if not isinstance(answer, _FLAGS) and not (
            isinstance(answer, int | np.integer) and answer in (0, 1)
        ):
            raise _unusable(self.feasible, answer, x, "feasible must return True or False")
        return bool(answer)

    def values(self, state: np.ndarray, count: int | None = None) -> Sequence[Any]:
        """F(state), each value of the type that the function gave it."""
        return self._numbers(self.objectives, count, self.seen(state))

    def changes(self, state: np.ndarray, i: int, j: int, count: int) -> Sequence[Any]:
        assert self.change is not None
        move = self.space.change_arguments()(i, j)
        return self._numbers(self.change, count, self.seen(state), *move)

    def _call(self, function: Callable[..., Any], x: np.ndarray, *move: Any) -> Any:
        try:
            return function(x, *move)
        except (Exception, SystemExit) as error:
            raise failure(error, f"at x = {solution_text(x)}") from error

    def _numbers(
        self, function: Callable[..., Any], count: int | None, x: np.ndarray, *move: Any
    ) -> Sequence[Any]:
        answer = values = self._call(function, x, *move)
        if not isinstance(values, _SEQUENCES):
            values = values.tolist() if hasattr(values, "tolist") else values
            values = values if isinstance(values, list) else [values]
        for value in values or [None]:
            if not isinstance(value, _NUMBERS):
                raise _unusable(function, answer, x, "it must return a number for each objective")
            if not -1e300 < (value if type(value) is int else float(value)) < 1e300:
                advice = "objectives must be finite; to rule a state out, use `feasible`"
                raise _unusable(function, answer, x, advice)
        if count is not None and len(values) != count:
            raise _unusable(function, answer, x, f"there are {count} objectives")
        return values


def _read_only(solution: Any) -> Any:
    if isinstance(solution, np.ndarray):
        solution.setflags(write=False)
    elif isinstance(solution, tuple):
        for part in solution:
            _read_only(part)
    return solution


def _unusable(function: Any, answer: object, x: np.ndarray, advice: str) -> EvaluationError:
    code = getattr(getattr(function, "__wrapped__", function), "__code__", None)
    where = f" ({place(code.co_filename, code.co_firstlineno)})" if code else ""
    with np.printoptions(legacy="1.25"):
        said = f"{answer!r:.200}".replace("nan", "NaN")
    return EvaluationError(
        f"the function{where} returned {said} at x = {solution_text(x)}: {advice}"
    )


class Interpreter:
    """Answers the kernels' calls. An exception cannot pass through them, so it waits in `error`."""

    def __init__(self, definition: Definition, signs: np.ndarray) -> None:
        self.definition = definition
        self.error: BaseException | None = None
        self._signs = signs.tolist()
        size = 8 * definition.space.size
        self._state_at = (ctypes.c_char * size).from_address
        self._result_at = (ctypes.c_char * (8 * len(signs))).from_address
        self._memo: dict[bytes, bytes] = {}
        self._capacity = max(MEMO_BYTES // (size + 8 * len(signs) + 160), 1)
        self._pack = struct.Struct(f"{len(signs)}d").pack
        self.callback = CALLBACK(self._answer)
        self.address = int(ctypes.cast(self.callback, _POINTER).value or 0)

    def remember(self, state: np.ndarray, values: Sequence[Any] | None) -> bytes:
        if len(self._memo) >= self._capacity:
            self._memo.clear()
        answer = self._memo[state.tobytes()] = self._packed(values)
        return answer

    def _packed(self, values: Sequence[Any] | None) -> bytes:
        if values is None:
            return _INFEASIBLE
        return self._pack(*[s * float(v) for s, v in zip(self._signs, values, strict=True)])

    def _answer(self, x: int, y: int, i: int, j: int, out: int) -> float:
        try:
            own, count = self.definition, len(self._signs)
            key = self._state_at(x).raw
            if i != WHOLE:
                allowed = own.allows(np.frombuffer(self._state_at(y).raw, np.int64))
                state = np.frombuffer(key, np.int64)
                answer = self._packed(own.changes(state, i, j, count) if allowed else None)
            elif not (answer := self._memo.get(key, b"")):
                state = np.frombuffer(key, np.int64)
                values = own.values(state, count) if own.allows(state) else None
                answer = self.remember(state, values)
            self._result_at(out).raw = answer
        except BaseException as error:
            self.error = error
        return 0.0
