"""A function in a user's file: finding it, and checking the arguments that a study gives it."""

import difflib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mosa_core.errors import InputError
from mosa_core.user.failure import blamed
from mosa_core.user.source import Program, Source

Args = Mapping[str, Any] | None


@dataclass(frozen=True)
class SourceFunction:
    """A name in a source. It is plain data, from which any machine can run the source again."""

    source: Source
    name: str

    def find(self, program: Program, key: str) -> Any:
        defined = vars(program.module)
        if isinstance(self.name, str) and self.name in defined:
            return defined[self.name]
        own = [
            name
            for name, value in defined.items()
            if callable(value) and getattr(value, "__module__", "") == program.module.__name__
        ]
        advice = f"; set {key}.function to one of {', '.join(own)}" if own else ""
        raise InputError(f"{self.source.main} defines no function {self.name!r}{advice}")


def check_arguments(function: Callable[..., Any], key: str, args: Args, *leading: str) -> None:
    """Refuse arguments that the function does not take, or the lack of one that it needs."""
    name, args = getattr(function, "__name__", "the function"), args or {}
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    try:
        signature.bind_partial(*leading)
    except TypeError:
        raise InputError(f"{name} must take the arguments ({', '.join(leading)})") from None
    further = list(signature.parameters)[len(leading) :]
    for each in args:
        try:
            signature.bind_partial(*leading, **{each: None})
        except TypeError:
            near = difflib.get_close_matches(each, further, n=1) or further
            advice = f"; did you mean {' or '.join(near)}?" if near else ""
            raise InputError(f"{name} takes no argument {each!r}{advice}") from None
    try:
        signature.bind(*leading, **args)
    except TypeError as error:
        raise InputError(f"{name} is {error}; set it as +{key}.args.NAME=…") from None


def made_by(program: Program, found: Any, args: Mapping[str, Any]) -> Any:
    """What a file's function returns for these arguments; or the file's ready-made object."""
    if not callable(found):
        if args:
            raise InputError(f"{program.source.main}: to take problem.args, define a function")
        return found
    check_arguments(found, "problem", args)
    with program.active(), blamed(f"while {program.source.main.name} made the problem"):
        return found(**{name: program.argument(value) for name, value in args.items()})
