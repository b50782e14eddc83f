"""Checks on the arguments of a `FunctionProblem`."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.limits import MAX_SIZE, number, whole
from mosa_core.spaces import Space
from mosa_core.spaces.checks import check_space
from mosa_core.user import closure
from mosa_core.user.definition import ON_ERROR, Definition


def definition(
    space: Space, objectives: Any, feasible: Any, change: Any, constraints: Any, on_error: str
) -> Definition:
    if not isinstance(space, Space):
        raise InputError(
            f"the space must be a Space, such as a Variables, a Real, a Bits or a Permutation, "
            f"not {space!r:.80}"
        )
    check_space(space, closure.has_users_code)
    functions = {"objectives": objectives, "feasible": feasible, "change": change}
    for what, given in functions.items():
        if not callable(given) and (given is not None or what == "objectives"):
            raise InputError(f"{what} must be a function of x, not {given!r:.80}")
    if isinstance(constraints, Integral):
        constraints = whole("constraints", constraints, 0, MAX_SIZE) or None
        if constraints and change:
            raise InputError("with `change`, constraints must be a function of their own")
    elif not (constraints is None or callable(constraints)):
        raise InputError(
            "constraints must be one function of x that returns them all, or the number of them "
            f"that `objectives` returns last; not {constraints!r:.80}"
        )
    if on_error not in ON_ERROR:
        raise InputError(f"on_error must be {' or '.join(ON_ERROR)}, not {on_error!r:.80}")
    if change and on_error != "raise":
        raise InputError("`change` cannot tell that a state would fail: leave it or on_error out")
    plain: Any = [getattr(each, "py_func", each) for each in (*functions.values(), constraints)]
    return Definition(space, *plain)._replace(on_error=on_error)


def tolerance(given: ArrayLike, objectives: int, definition: Definition) -> tuple[float, ...]:
    values = np.ravel(np.array(given, dtype=object)).tolist()
    if np.ndim(given) and len(values) != objectives:
        raise InputError(f"tolerance has {len(values)} entries for {objectives} objectives")
    if definition.change:
        raise InputError("`change` cannot tell how F is rounded: leave it or tolerance out")
    return tuple(number("a tolerance", each, 0) for each in values) * (objectives // len(values))


def names(names: Sequence[str] | None) -> list[str] | None:
    if names is None:
        return None
    listed = [names] if isinstance(names, str) else list(names)
    if not all(isinstance(name, str) and name for name in listed) or len(set(listed)) < len(listed):
        raise InputError(f"names must be distinct strings, not {names!r:.80}")
    return listed


def flags(maximize: Any, names: list[str]) -> bool | list[bool]:
    if isinstance(maximize, bool | np.bool_):
        return bool(maximize)
    given = list(maximize) if isinstance(maximize, list | tuple | np.ndarray) else [maximize]
    if all(isinstance(each, str) and each in names for each in given):
        return [name in given for name in names]
    if not all(each in (True, False) for each in given):
        raise InputError(
            f"maximize takes True or False for each objective, or some of {', '.join(names)}; "
            f"not {maximize!r:.80}"
        )
    return [bool(each) for each in given]
