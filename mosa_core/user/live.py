"""The part of a user's problem that belongs to one process, and is never pickled."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, update_wrapper
from typing import Any

import numpy as np

from mosa_core.user.definition import ROLES, Definition
from mosa_core.user.interpreter import Interpreter, Units
from mosa_core.user.jit import attempt
from mosa_core.user.machine import compile_problem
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

    def active(self) -> AbstractContextManager[None]:
        return self.program.active() if self.program else nullcontext()
