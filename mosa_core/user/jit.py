"""Compile a user's function, with the arrays and the plain functions that it uses."""

import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from types import CellType, FunctionType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np

from mosa_core.jit.description import names_in
from mosa_core.user import products  # noqa: F401
from mosa_core.user.closure import is_users_module
from mosa_core.user.failure import is_users, place

T = TypeVar("T")

_LONGEST_TUPLE = 256


inner: Any = partial(numba.njit, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""`njit` for a function that only compiled code calls, which halves the time to compile it."""


def read_only(dtype: Any) -> Any:
    """numba's type for a vector that must not be changed."""
    return numba.types.Array(dtype, 1, "C", readonly=True)


def jitted(function: Any, args: Mapping[str, Any] | None = None) -> Any:
    """A copy of `function` for numba, with bounds checks, and with `args` for its defaults."""
    function = getattr(function, "py_func", function)
    if not isinstance(function, FunctionType):
        raise TypeError(f"a {type(function).__name__} object is not a plain function")
    return _jitted(function, args or {}, {})


def _jitted(function: FunctionType, args: Mapping[str, Any], done: dict[Any, Any]) -> Any:
    names = set(names_in(function.__code__))
    scope = dict(function.__globals__)
    cells = tuple(CellType() for _ in function.__closure__ or ())
    # numba ignores the defaults of keyword-only parameters, so these become ordinary ones.
    code = function.__code__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    defaults: list[Any] = []
    for name, each in inspect.signature(function, follow_wrapped=False).parameters.items():
        default = args.get(name, each.default)
        defaults = [] if default is each.empty else [*defaults, _frozen(default, names, done)]
    copy = FunctionType(code, scope, function.__name__, tuple(defaults) or None, cells)
    done[function] = inner(boundscheck=True)(copy)  # before its globals: it may call itself
    for name in names & scope.keys():
        scope[name] = _frozen(scope[name], names, done)
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        cell.cell_contents = _frozen(original.cell_contents, names, done)
    return done[function]


def _frozen(value: Any, names: set[str], done: dict[Any, Any]) -> Any:
    """`value` in a form that numba takes as a constant, and that behaves the same."""
    plain = value.py_func if numba.extending.is_jitted(value) else value
    if isinstance(plain, FunctionType) and is_users(plain.__code__.co_filename):
        return done.get(plain) or _jitted(plain, {}, done)
    if type(value) is np.ndarray:
        return value.copy()
    if type(value) is list and 0 < len(value) <= _LONGEST_TUPLE:
        entries = tuple(_frozen(each, names, done) for each in value)
        if sum(len(each) if isinstance(each, tuple) else 1 for each in entries) <= _LONGEST_TUPLE:
            return entries
    if is_users_module(value):
        key = value, frozenset(names)
        if key not in done:
            done[key] = copy = ModuleType(value.__name__)
            for name in names & vars(value).keys():
                setattr(copy, name, _frozen(vars(value)[name], names, done))
        return done[key]
    return value


def attempt(build: Callable[[], T]) -> tuple[T | None, str]:
    """What `build` compiles; or None, and in a line why numba could not."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return build(), ""
        except Exception as error:  # numba raises all kinds for code that it cannot read
            return None, _reason(error)


def _reason(error: Exception) -> str:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = (line.strip(" :") for line in text.splitlines())
    cause = next((line for line in lines if line and not line.startswith("Failed in")), "")
    if found := re.search(r"Untyped global name '(\w+)'.*?(?:<class '([\w.]+)'>|$)", cause):
        kind = f" (a {found[2].rpartition('.')[2]})" if found[2] else ""
        cause = f"numba cannot use `{found[1]}`{kind}"
    elif "yield in a closure" in cause:
        cause = "numba needs sum([...]), with brackets, in place of a generator expression"
    elif found := re.search(r"No implementation of function .*\s+>>> (.*)", text):
        cause = f"numba has no {found[1]}"
    cause = re.sub(r" from '.*'| at 0x[0-9a-f]+", "", cause)[:200].rstrip(".")
    for filename, line in re.findall(r'File "(.*)", line (\d+)', text):
        if is_users(filename) and "mosa_core/user" not in filename:
            return f"{cause or type(error).__name__} ({place(filename, int(line))})"
    return cause or type(error).__name__
