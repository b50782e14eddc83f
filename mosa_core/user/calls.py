"""What a user's functions said of one state, and those who want to hear of it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class Call(NamedTuple):
    """With neither `values` nor `constraints` nor an `error`, `feasible` refused the state."""

    values: Sequence[Any] | None = None
    """The objectives, in the user's sign and unrounded. None if they were not asked, or failed."""
    constraints: Sequence[Any] = ()
    error: str = ""
    """Why a function gave no answer, where that does not end the run."""

    @property
    def violates(self) -> bool:
        return len(self.constraints) > 0 and any(value > 0 for value in self.constraints)

    @property
    def feasible(self) -> bool:
        return self.values is not None and not self.violates

    @property
    def partial(self) -> bool:
        """Whether the objectives were spared, because the constraints ruled the state out."""
        return self.values is None and not self.error and self.violates

    def violation(self, scales: Sequence[float]) -> float:
        """How far the state is from feasible, in no unit. It is infinite where that is unknown."""
        if not self.violates:
            return math.inf if self.values is None else 0.0
        total = 0.0
        for value, scale in zip(self.constraints, scales, strict=True):
            total += max(float(value) / scale, LEAST_VIOLATION) if value > 0 else 0.0
        return total


LEAST_VIOLATION = 1e-300
"""So that no violation rounds to 0."""


class Listener:
    """Is told of a problem's evaluations in plain Python. A state is the bytes of an int64 vector.

    Whatever these methods raise ends the run, as an error of the function would.
    """

    hears_everything = False
    """Whether compiled code and `change` must be set aside, so that no evaluation is missed."""

    def recall(self, state: bytes) -> Call | None:
        """An earlier answer, if it has one. It is asked just before each call."""
        return None

    def hear(self, state: bytes, call: Call, fresh: bool) -> None:
        """`fresh` says that the functions were called, and that the answer is not a kept one."""


class Evaluations(Listener):
    """Every state that was evaluated, once, in order."""

    hears_everything = True

    def __init__(self) -> None:
        self.calls: dict[bytes, Call] = {}

    def recall(self, state: bytes) -> Call | None:
        return self.calls.get(state)

    def hear(self, state: bytes, call: Call, fresh: bool) -> None:
        self.calls[state] = call

    def states(self, size: int) -> np.ndarray:
        return np.frombuffer(b"".join(self.calls), np.int64).reshape(-1, size)
