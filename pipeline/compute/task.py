"""A task: several pieces of work that one worker does in a row."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from mosa_core.errors import EvaluationError, Incompatible, InputError
from mosa_core.jit.clock import wall_seconds
from mosa_core.limits import out_of_memory
from pipeline.compute.signals import Stop


class Piece(Protocol):
    """Work whose result depends on nothing but its fields. Any worker may do it, or do it again."""

    def run(self, stop: Stop) -> Any: ...


@dataclass(frozen=True)
class Result:
    value: Any = None
    error: str | None = None
    incompatible: bool = False
    seconds: float = 0.0
    """Wall time, without numba's."""
    warm: bool = True
    """False for a process's first piece of a kind, whose time may be mostly imports."""


@dataclass(frozen=True)
class Lost:
    """Stands for the results of a task whose worker died."""

    reason: str
    by_itself: bool = False
    """Whether the process is known to have crashed or exited, and not to have been killed."""


_warm: set[type] = set()


def perform(pieces: Sequence[Piece], patience: float, stop: Stop) -> list[Result]:
    """Run pieces in order. Once `patience` seconds are up, leave the rest to another task."""
    results: list[Result] = []
    spent = 0.0
    for piece in pieces:
        try:
            results.append(_attempt(piece, stop))
        except KeyboardInterrupt:
            stop.asked = True
            break
        spent += results[-1].seconds
        if stop.asked or spent > patience:
            break
    return results


def _attempt(piece: Piece, stop: Stop) -> Result:
    warm = type(piece) in _warm
    _warm.add(type(piece))
    try:
        started = wall_seconds()
        value = piece.run(stop)
    except (Exception, SystemExit) as error:
        if stop.asked:
            raise KeyboardInterrupt from error  # In compiled code it shows as another error.
        return Result(error=describe(error), incompatible=isinstance(error, Incompatible))
    return Result(value, seconds=max(wall_seconds() - started, 0.0), warm=warm)


_ERRORS = {"incompatible": Incompatible, "input": InputError, "failure": EvaluationError}


def outcome(function: Callable[..., Any], *arguments: Any) -> tuple[str, Any]:
    """A call's value, or the kind and text of its error, which unlike the error always pickle."""
    try:
        return "value", function(*arguments)
    except (Exception, SystemExit) as error:
        kinds = (name for name, kind in _ERRORS.items() if isinstance(error, kind))
        return next(kinds, "failure"), describe(error)


def unwrap(result: tuple[str, Any]) -> Any:
    """Return the value of an `outcome`, or raise its error."""
    kind, content = result
    if kind != "value":
        raise _ERRORS[kind](content)
    return content


def describe(error: BaseException) -> str:
    """Our own errors explain themselves. Any other is named, with the line that raised it."""
    if isinstance(error, InputError | EvaluationError):
        return str(error)
    if isinstance(error, MemoryError):
        return out_of_memory(error)
    text = f"{type(error).__name__}: {error}".rstrip(": ")
    frames = traceback.extract_tb(error.__traceback__)
    return (
        f"{text} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else text
    )
