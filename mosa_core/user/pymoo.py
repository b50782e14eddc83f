"""pymoo's problems, with their constraints, and with real variables on a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mosa_core.errors import InputError
from mosa_core.limits import whole
from mosa_core.loading import install_command
from mosa_core.spaces import Bits, Grid, Permutation, Space
from mosa_core.spaces.grid import MAX_POINTS
from mosa_core.user import closure
from mosa_core.user.problem import FunctionProblem
from mosa_core.user.source import File, Program, read_source, run_program
from mosa_core.user.source_function import Args, SourceFunction, made_by

POINTS = 101
EQUALITY = 1e-4
"""An equality constraint holds within this, as it does by default in pymoo."""

_ORDERS = {"TravelingSalesman": "reverse", "FlowshopScheduling": "insert"}
"""pymoo's problems whose integers are a permutation, and the move that suits each."""


class _Adapter:
    """One call of pymoo's `evaluate` answers both `feasible` and `objectives`."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self._last: tuple[bytes, Any] = (b"", None)

    def objectives(self, x: np.ndarray) -> np.ndarray:
        return np.ravel(self._evaluated(x)["F"])

    def feasible(self, x: np.ndarray) -> bool:
        out = self._evaluated(x)
        excess = np.append(out.get("G", []), np.abs(out.get("H", [])) - EQUALITY)
        if np.isnan(excess).any():
            raise ValueError("a constraint is NaN")
        return bool((excess <= 0).all())

    def _evaluated(self, x: np.ndarray) -> Any:
        if x.tobytes() != self._last[0]:
            given: Any = x.astype(bool) if self.problem.vtype in (bool, np.bool_) else x.copy()
            if variables := getattr(self.problem, "vars", None):
                given = [dict(zip(variables, map(_value, variables.values(), x), strict=True))]
            with np.errstate(all="ignore"):
                self._last = x.tobytes(), self.problem.evaluate(given, return_as_dictionary=True)
        return self._last[1]


def _value(variable: Any, entry: Any) -> Any:
    if hasattr(variable, "options"):
        return variable.options[round(entry)]
    return variable.vtype(entry if variable.vtype is float else round(entry))


def _range(low: Any, high: Any, vtype: Any, points: int) -> tuple[Any, ...]:
    if low is None or high is None or not (math.isfinite(low) and math.isfinite(high)):
        raise InputError("every variable of a pymoo problem needs finite bounds, to lay a grid")
    if vtype is not None and np.dtype(vtype).kind in "biu":
        return math.ceil(low), math.floor(high)
    return float(low), float(high), 1 if low == high else points


def _variable_range(variable: Any, points: int) -> tuple[Any, ...]:
    if hasattr(variable, "options"):
        return 0, len(variable.options) - 1
    low, high = (0, 1) if variable.vtype is bool else variable.bounds
    return _range(low, high, variable.vtype, points)


def _space(problem: Any, points: int) -> Space:
    if isinstance(getattr(problem, "space", None), Space):
        return problem.space
    if variables := getattr(problem, "vars", None):
        return Grid([_variable_range(each, points) for each in variables.values()])
    for kind in type(problem).__mro__:
        if kind.__name__ in _ORDERS:
            return Permutation(problem.n_var, _ORDERS[kind.__name__])
    if problem.vtype in (bool, np.bool_):
        return Bits(problem.n_var)
    if problem.xl is None or problem.xu is None:
        return Grid([_range(None, None, problem.vtype, points)])
    ends = zip(problem.xl, problem.xu, strict=True)
    return Grid([_range(low, high, problem.vtype, points) for low, high in ends])


def from_pymoo(problem: Any, points: int = POINTS) -> FunctionProblem:
    """A pymoo problem, with `points` values for each real variable, its bounds among them.

    If the problem has an attribute `space`, such as `Permutation(n)`, that is searched instead.
    """
    if not isinstance(problem, _pymoo_problem()):
        raise InputError(f"expected a pymoo problem, not a {type(problem).__name__}")
    space = _space(problem, whole("points", points, 2, MAX_POINTS))
    adapter = _Adapter(problem)
    constrained = problem.n_ieq_constr + problem.n_eq_constr > 0
    made = FunctionProblem(
        space, adapter.objectives, feasible=adapter.feasible if constrained else None, compile=False
    )
    made.notes = ("The objective function runs as plain Python, because pymoo evaluates it.",)
    if isinstance(space, Grid) and space.real:
        made.notes += (
            f"Real variables take {max(space.shape):,} values each, so fronts are those of this "
            "grid; problem.points makes it finer.",
        )
    return made


def _pymoo_problem() -> Any:
    try:
        from pymoo.core.problem import Problem
    except ImportError:
        raise InputError(f"problem=pymoo needs pymoo: {install_command('pymoo')}") from None
    return Problem


@dataclass(frozen=True)
class _Recipe:
    origin: str | SourceFunction
    points: int
    args: dict[str, Any]

    def __call__(self) -> tuple[FunctionProblem, Program | None]:
        _pymoo_problem()
        if not isinstance(self.origin, SourceFunction):
            return from_pymoo(self._named(self.origin), self.points), None
        return run_program(self.origin.source, partial(self._make, self.origin))

    def _make(self, origin: SourceFunction, program: Program) -> FunctionProblem:
        base, defined = _pymoo_problem(), vars(program.module)
        own = [
            each
            for each in defined.values()
            if isinstance(each, type) and issubclass(each, base)
            if each.__module__ == program.module.__name__
        ]
        alone = len(own) == 1 and origin.name == "problem" and "problem" not in defined
        found = own[0] if alone else origin.find(program, "problem")
        problem = made_by(program, found, self.args)
        with program.active():
            return from_pymoo(problem, self.points)

    def _named(self, name: str) -> Any:
        from pymoo.problems import get_problem

        try:
            problem = get_problem(name, **self.args)
        except Exception as error:  # pymoo raises Exception itself for a name that it lacks
            raise InputError(f"pymoo cannot make the problem {name!r}: {error}") from None
        # pymoo stores the keywords that nothing takes, so a misspelt one would pass unseen.
        for unused in sorted(self.args.keys() & problem.data.keys()):
            raise InputError(f"pymoo's {name} takes no argument {unused!r}")
        return problem


def load_pymoo(
    name: str | None = None,
    file: File | None = None,
    points: int | None = None,
    args: Args = None,
    data: Sequence[File] | None = (),
    function: str = "problem",
) -> FunctionProblem:
    """pymoo's problem of this `name`; or that of `function`, or of the one class, in `file`."""
    if (name is None) == (file is None):
        raise InputError("problem=pymoo takes either problem.name, such as zdt1, or problem.file")
    origin = (
        str(name).lower() if file is None else SourceFunction(read_source(file, data), function)
    )
    recipe = _Recipe(origin, POINTS if points is None else points, dict(args or {}))
    problem, program = recipe()
    identity = (program.source.digest, function) if program else origin
    problem.came_from(recipe, program, closure.digest((identity, sorted(recipe.args.items()))))
    return problem
