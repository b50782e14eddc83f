"""Text that stands for all that numba freezes into a function's machine code.

numba takes globals, and whatever is read through them, as constants. Its disk cache notices no
edit to these, so they go into the name under which the code is cached.
"""

import hashlib
import sys
from collections.abc import Collection, Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mosa_core.jit.numba_internals.dispatchers import definition_of

_LIBRARIES = frozenset({"numpy", "numba", "llvmlite", *sys.stdlib_module_names})
"""Nobody edits these, so their names stand for their contents."""


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that code, or code nested in it, mentions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def describe(value: Any, names: Collection[str] = (), within: tuple[Any, ...] = ()) -> str:
    """Text that changes whenever the machine code made from `value` would.

    `names` are those that the reading function mentions, which is all that it can read from a
    module. `within` holds the modules and functions on the way here, since they may form a circle.
    """
    if isinstance(value, CodeType):
        constants = [describe(constant) for constant in value.co_consts]
        return f"{value.co_qualname} {value.co_code.hex()} {value.co_names} {constants}"
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple):
        entries = [describe(entry, names, within) for entry in value]
        return f"{getattr(value, '_fields', '')}{entries}"
    if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | Enum):
        return repr(value)
    if isinstance(value, type) and issubclass(value, Enum):
        return repr(list(value))
    if not any(value is each for each in within):
        within = (*within, value)
        if isinstance(value, ModuleType) and not _is_library(value.__name__):
            return _describe_reads(vars(value), names, within)
        function = definition_of(value) or value
        if isinstance(function, FunctionType) and not _is_library(function.__module__):
            return _describe_function(function, within)
    return f"{getattr(value, '__name__', '')}{getattr(value, '_fields', '')}"


@cache
def file_hash(path: str) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:  # defined in a notebook: the function's own code stands for it
        return ""


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _describe_reads(scope: dict[str, Any], names: Collection[str], within: tuple[Any, ...]) -> str:
    read = sorted(name for name in names if name in scope)
    return str([f"{name}={describe(scope[name], names, within)}" for name in read])


def _describe_function(function: FunctionType, within: tuple[Any, ...]) -> str:
    """A function that numba compiles by itself: a jitted one, an intrinsic or an overloaded one."""
    code, names = function.__code__, set(names_in(function.__code__))
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    # A module on the way here is read anew, for the names that this function mentions.
    within = tuple(each for each in within if not isinstance(each, ModuleType))
    own = describe((code, function.__defaults__, cells), names, within)
    reads = _describe_reads(function.__globals__, names, within)
    return hashlib.sha256(f"{file_hash(code.co_filename)} {own} {reads}".encode()).hexdigest()
