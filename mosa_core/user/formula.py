"""What a user's rule and schedule share: a function of two arguments that returns one number."""

import ctypes
import hashlib
import math
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext, suppress
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mosa_core.errors import EvaluationError, InputError
from mosa_core.jit.intrinsics import call_pointer
from mosa_core.user import closure
from mosa_core.user.failure import failure, place
from mosa_core.user.jit import attempt, inner, jitted
from mosa_core.user.source import Program
from mosa_core.user.source_function import SourceFunction, check_arguments

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
_ASK, _INTERRUPTED = range(2)


@inner
def ask(interpreter: int, numbers: np.ndarray) -> float:
    """The interpreter's answer, which it leaves in the last of `numbers`."""
    numbers[-1] = np.nan
    call_pointer(interpreter, (numbers, len(numbers), _ASK))
    if np.isnan(numbers[-1]):  # a signal ended the callback before it could catch anything
        call_pointer(interpreter, (numbers, len(numbers), _INTERRUPTED))
    return numbers[-1]


class _Live(NamedTuple):
    function: Callable[..., Any]
    program: Program | None
    callback: Any
    machine: Any
    reason: str


class Formula(ABC):
    """A subclass names the setting and the arguments, and wraps the function for the kernels."""

    key: ClassVar[str]
    noun: ClassVar[str]
    leading: ClassVar[tuple[str, str]]
    highest: ClassVar[float]
    advice: ClassVar[str]

    def __init__(
        self, given: Callable[..., Any] | SourceFunction, args: Mapping[str, Any] | None
    ) -> None:
        self._given: Any = given
        self.args = dict(args or {})
        self.error: BaseException | None = None
        if isinstance(given, SourceFunction):
            self.name, origin = given.name, repr((given.source.digest, given.name))
        else:
            self.name, origin = getattr(given, "__name__", "<"), closure.digest(given)
        self.name = self.name if self.name.isidentifier() else self.noun
        self.costly = bool(self._live.reason)
        why = f"The {self.noun} {self.name} runs as plain Python, because {self._live.reason}."
        self.notes = (why,) if self.costly else ()
        identity = origin, closure.digest(sorted(self.args.items())), list(self._tried())
        self.fingerprint = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]

    @abstractmethod
    def wrap(self, function: Any, interpreter: int) -> Any:
        """A cfunc that calls the compiled `function`, or asks the interpreter if that is None."""

    @abstractmethod
    def unpack(self, numbers: np.ndarray) -> tuple[Any, Any]:
        """The two arguments, from the numbers that `wrap` gives to `ask`."""

    @abstractmethod
    def samples(self, address: int) -> Iterable[tuple[tuple[Any, Any], float]]:
        """Some arguments, each with the answer of the cfunc at `address`."""

    @property
    def address(self) -> int:
        return int(self._live.machine.address)

    def check(self) -> None:
        error, self.error = self.error, None
        if error:
            raise error

    def value(self, *arguments: Any) -> float:
        """The function's answer in plain Python."""
        function, program = self._live[:2]
        with program.active() if program else nullcontext(), np.errstate(all="ignore"):
            try:
                answer = function(*arguments, **self.args)
            except (Exception, SystemExit) as error:
                raise failure(error, self._at(arguments)) from error
            number = answer.item() if getattr(answer, "shape", None) == () else answer
            if isinstance(number, Real) and 0 <= float(number) <= self.highest * (1 + 1e-12):
                return min(float(number), self.highest)
            code = getattr(function, "__code__", None)
            where = f" ({place(code.co_filename, code.co_firstlineno)})" if code else ""
        raise EvaluationError(
            f"{self.name}{where} returned {number!r:.80} {self._at(arguments)}: {self.advice}"
        )

    def _at(self, arguments: tuple[Any, ...]) -> str:
        pairs = zip(self.leading, arguments, strict=True)
        return "at " + ", ".join(f"{name} = {np.asarray(v).tolist()}" for name, v in pairs)

    def _answer(self, address: int, count: int, request: int) -> float:
        numbers = np.frombuffer(memoryview((ctypes.c_double * count).from_address(address)))
        answer = 0.0
        try:
            if request == _INTERRUPTED:
                raise KeyboardInterrupt
            if self.error is None:
                answer = self.value(*self.unpack(numbers[:-1].copy()))
        except BaseException as error:
            self.error = error
        numbers[-1] = answer
        return 0.0

    def _tried(self) -> Iterable[str]:
        """Answers on the samples. One that fails may never be asked for, so it is passed over."""
        for arguments, fast in self.samples(self.address):
            self.error, plain = None, None
            with suppress(EvaluationError):
                plain = self.value(*arguments)
            if plain is not None and not math.isclose(plain, fast, rel_tol=1e-9, abs_tol=1e-15):
                raise EvaluationError(
                    f"{self.name} gives both {plain!r} and {fast!r} {self._at(arguments)}: it "
                    "must be deterministic, and the same when compiled"
                )
            yield f"{plain:.9g}" if plain is not None else ""

    @cached_property
    def _live(self) -> _Live:
        function, program = self._given, None
        if isinstance(function, bytes):
            function = pickle.loads(function)
        elif isinstance(function, SourceFunction):
            program = Program(function.source)
            function = function.find(program, self.key)
            program = program if len(program.source.code) > 1 else None  # nothing to import
        function = getattr(function, "py_func", function)
        if not callable(function):
            raise InputError(f"a {self.noun} must be a function of ({', '.join(self.leading)})")
        check_arguments(function, self.key, self.args, *self.leading)
        callback = _CALLBACK(self._answer)
        address = int(ctypes.cast(callback, ctypes.c_void_p).value or 0)
        machine, reason = attempt(lambda: self.wrap(jitted(function, self.args), address))
        return _Live(function, program, callback, machine or self.wrap(None, address), reason)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {**vars(self), "error": None}
        state.pop("_live", None)
        if not isinstance(self._given, SourceFunction | bytes):
            state["_given"] = closure.by_value(self._given, f"the {self.noun} {self.name}")
        return _restored, (type(self), state)


class FromFormula:
    """What `UserRule` and `UserSchedule` do alike. Both are frozen dataclasses."""

    _formula: Formula
    name: Any
    fingerprint: str

    def _take(self, formula: Formula, name: str) -> None:
        vars(self).update(
            _formula=formula,
            name=name,
            fingerprint=formula.fingerprint,
            costly=formula.costly,
            notes=formula.notes,
        )

    @property
    def identity(self) -> str:
        return f"user {self.fingerprint}"

    def check(self) -> None:
        self._formula.check()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.name}>"


_restored_formulas: dict[tuple[type, str, str], Formula] = {}


def _restored(kind: type[Formula], state: dict[str, Any]) -> Formula:
    """Every task brings its own pickle, but a worker should compile each formula once."""
    key = kind, state["fingerprint"], state["name"]
    if key not in _restored_formulas:
        if len(_restored_formulas) >= 256:
            _restored_formulas.clear()
        formula = _restored_formulas[key] = kind.__new__(kind)
        vars(formula).update(state)
    return _restored_formulas[key]
