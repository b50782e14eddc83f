"""The part of a user's problem that belongs to one process, and is never pickled."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache, update_wrapper
from typing import Any

import numpy as np

from mosa_core.errors import EvaluationError
from mosa_core.spaces.space import solution_text
from mosa_core.user.calls import Call
from mosa_core.user.definition import ROLES, Definition
from mosa_core.user.interpreter import CALLBACK, Interpreter, Units
from mosa_core.user.jit import attempt
from mosa_core.user.kernels import RELAXED
from mosa_core.user.machine import compile_problem
from mosa_core.user.probes import differ, values_text
from mosa_core.user.source import Program


class Live:
    """The functions, their machine code, and their modules."""

    def __init__(self, definition: Definition, units: Units, compile: bool) -> None:
        self.definition = definition
        self.interpreter = Interpreter(definition, units)
        self.machine, self.reason = (
            attempt(lambda: compile_problem(definition, units)) if compile else (None, "")
        )
        self.flags = np.zeros(2, dtype=np.int64)
        self.least, self.closest = np.full(1, np.inf), definition.space.first()
        """These three are as in `Pointers`."""
        self.program: Program | None = None
        self.seconds_a_call = 0.0

    def run_in(self, program: Program | None, remake: Callable[[], "Live"]) -> None:
        """Run the functions in their file's program, and in a new one if its data is edited."""
        self.program = program
        if program is None or program.watch is None:
            return
        own, copied = self.definition, cache(remake)

        def pinned(role: str) -> Any:
            def call(*arguments: Any) -> Any:
                if self.program is program:
                    # The check comes after the call, since the edit may come during it.
                    try:
                        answer = getattr(own, role)(*arguments)
                        if not program.stale():
                            return answer
                    except Exception:
                        if not program.stale():
                            raise
                    self.program = copied().program
                with self.active():
                    return getattr(copied().definition, role)(*arguments)

            return update_wrapper(call, getattr(own, role), (), ())

        self.definition = own._replace(**{r: pinned(r) for r in ROLES if callable(getattr(own, r))})
        self.interpreter.definition = self.definition

    def check_machine(
        self,
        calls: Sequence[tuple[np.ndarray, Call]],
        moves: Sequence[Any],
        magnitude: Sequence[float],
    ) -> None:
        """Refuse machine code that gives other answers than these, which plain Python gave."""
        machine, units = CALLBACK(self.machine.address), self.interpreter.units  # type: ignore[union-attr]
        signs, sized = np.array(units.signs), bool(units.scales)
        asked = [(x, x, RELAXED, 0, call) for x, call in calls]
        asked += [(x, y, i, j, Call(told)) for x, y, i, j, told in moves]
        for x, y, i, j, call in asked:
            out = np.full(len(signs), np.nan)
            violation = machine(x.ctypes.data, y.ctypes.data, i, j, out.ctypes.data)
            own = np.frombuffer(self.interpreter.packed(call.values)), call.violation(units.scales)
            plain, fast = (
                None if np.inf in (f[0], v) else [*(signs * f), *[v] * sized]
                for f, v in (own, (out, violation))
            )
            if not np.isnan(out[0]) and differ(plain, fast, (*magnitude, *[1.0] * sized)):
                raise EvaluationError(
                    f"at x = {solution_text(self.definition.seen(x))} the function gives "
                    f"{values_text(fast)} compiled, but {values_text(plain)} in plain Python. "
                    "Compiled integers overflow at 2^63; compile=False keeps to plain Python"
                )

    def active(self) -> AbstractContextManager[None]:
        return self.program.active() if self.program else nullcontext()
