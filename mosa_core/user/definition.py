"""A user's functions, and the checks on what they return."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mosa_core.errors import EvaluationError
from mosa_core.spaces import Space
from mosa_core.spaces.space import read_only, solution_text
from mosa_core.user.calls import Call
from mosa_core.user.failure import failure, place

ON_ERROR = ("raise", "infeasible")
ROLES = ("objectives", "feasible", "change", "constraints")

_NUMBERS = float, int, np.integer, np.bool_, Real, Decimal
_FLAGS, _SEQUENCES = (bool, np.bool_), (tuple, list)
_WAY_OUT = "; to rule a state out, use `feasible` or `on_error`"


class NoAnswer(EvaluationError):
    """A function raised, or returned NaN or infinity. An answer of the wrong form is not this."""


class Counts(NamedTuple):
    """How many values there must be, once that is known."""

    objectives: int | None = None
    constraints: int | None = None


class Definition(NamedTuple):
    """What the user gave."""

    space: Space
    objectives: Callable[..., Any]
    feasible: Callable[..., Any] | None
    change: Callable[..., Any] | None
    constraints: Callable[..., Any] | int | None = None
    """A function, or how many of the last values of `objectives` are constraints."""
    on_error: str = "raise"

    def given(self) -> tuple[Any, ...]:
        """All but the space. Ids hash this, so what release 0.1.0 lacked is there only if used."""
        return self[1:] if self.constraints or self.on_error != "raise" else self[1:4]

    def seen(self, state: np.ndarray) -> Any:
        """A state as the user's functions see it: decoded, and read-only."""
        return read_only(self.space.decode(state) if self.space.decodes else state.view())

    def call(self, state: np.ndarray, counts: Counts, anyway: bool = False) -> Call:
        """With `anyway`, the objectives are evaluated even if `constraints` rules the state out.

        They need not be defined there, so a failure of theirs is then no error.
        """
        x, known = self.seen(state), _UNCHECKED
        try:
            known = self._checked(x, counts) or known
            if known is _REFUSED or (known.violates and not anyway):
                return known
            answer, values = self._numbers(self.objectives, x)
            if isinstance(self.constraints, int):
                values, known = self._split(answer, values, x)
            self._check(self.objectives, answer, values, counts.objectives, x)
            return Call(values, known.constraints)
        except NoAnswer as error:
            if self.on_error == "raise" and not known.violates:
                raise
            return Call(
                None, known.constraints if known.violates else (), str(error).removesuffix(_WAY_OUT)
            )

    def screen(self, state: np.ndarray, counts: Counts) -> Call | None:
        """The answer of `feasible` and `constraints`, if they rule the state out."""
        known = self._checked(self.seen(state), counts)
        return known if known is _REFUSED or (known and known.violates) else None

    def changes(self, state: np.ndarray, i: int, j: int, count: int) -> Sequence[Any]:
        assert self.change is not None
        x = self.seen(state)
        answer, values = self._numbers(self.change, x, *self.space.change_arguments()(i, j))
        self._check(self.change, answer, values, count, x)
        return values

    def _checked(self, x: Any, counts: Counts) -> Call | None:
        if self.feasible is not None:
            answer = _call(self.feasible, x)
            if not isinstance(answer, _FLAGS) and not (
                isinstance(answer, int | np.integer) and answer in (0, 1)
            ):
                raise _unusable(self.feasible, answer, x, "feasible must return True or False")
            if not answer:
                return _REFUSED
        if not callable(self.constraints):
            return None
        answer, values = self._numbers(self.constraints, x, each="constraint")
        if counts.constraints not in (None, len(values)):
            advice = f"there are {counts.constraints} constraints"
            raise _unusable(self.constraints, answer, x, advice)
        return _limits(self.constraints, answer, values, x)

    def _split(self, answer: Any, values: Sequence[Any], x: Any) -> tuple[Sequence[Any], Call]:
        assert isinstance(self.constraints, int)
        if len(values) <= self.constraints:
            advice = f"it must return the objectives and then {self.constraints} constraints"
            raise _unusable(self.objectives, answer, x, advice)
        last = -self.constraints
        return values[:last], _limits(self.objectives, answer, values[last:], x)

    @staticmethod
    def _numbers(
        function: Callable[..., Any], x: Any, *move: Any, each: str = "objective"
    ) -> tuple[Any, Sequence[Any]]:
        """What the function returns, and that as a list."""
        answer = values = _call(function, x, *move)
        if not isinstance(values, _SEQUENCES):
            values = values.tolist() if hasattr(values, "tolist") else values
            values = values if isinstance(values, list) else [values]
        for value in values or [None]:
            if not isinstance(value, _NUMBERS):
                raise _unusable(function, answer, x, f"it must return a number for each {each}")
        return answer, tuple(values)  # a copy, since the function may fill its list again

    @staticmethod
    def _check(
        function: Any, answer: Any, values: Sequence[Any], count: int | None, x: Any
    ) -> None:
        for value in values:
            if not -1e300 < (value if type(value) is int else float(value)) < 1e300:
                raise _unusable(
                    function, answer, x, f"objectives must be finite{_WAY_OUT}", NoAnswer
                )
        if count is not None and len(values) != count:
            raise _unusable(function, answer, x, f"there are {count} objectives")


_REFUSED, _UNCHECKED = Call(), Call()
"""Told apart by identity. Making one for each call would slow a cheap function."""


def _limits(function: Any, answer: Any, values: Sequence[Any], x: Any) -> Call:
    if any(isinstance(value, _FLAGS) for value in values):
        # True would count as a violation, which is the opposite of what `a <= b` means.
        advice = "a constraint is a number that must be ≤ 0: write a - b in place of a <= b"
        raise _unusable(function, answer, x, advice)
    if any(math.isnan(value) for value in values):
        raise _unusable(function, answer, x, "a constraint is NaN", NoAnswer)
    return Call(None, values)


def _call(function: Callable[..., Any], x: Any, *move: Any) -> Any:
    try:
        return function(x, *move)
    except (Exception, SystemExit) as error:
        raise NoAnswer(str(failure(error, f"at x = {solution_text(x)}"))) from error


def _unusable(
    function: Any,
    answer: object,
    x: Any,
    advice: str,
    kind: type[EvaluationError] = EvaluationError,
) -> EvaluationError:
    code = getattr(getattr(function, "__wrapped__", function), "__code__", None)
    where = f" ({place(code.co_filename, code.co_firstlineno)})" if code else ""
    with np.printoptions(legacy="1.25"):
        said = f"{answer!r:.200}".replace("nan", "NaN")
    return kind(f"the function{where} returned {said} at x = {solution_text(x)}: {advice}")
