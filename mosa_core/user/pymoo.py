"""pymoo's problems, with their constraints, and with real variables on a grid or as `Real`."""

import keyword
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mosa_core.errors import InputError
from mosa_core.limits import whole
from mosa_core.loading import install_command
from mosa_core.model.naming import Naming, plain, titles
from mosa_core.spaces import Bits, Choice, Grid, Integer, Permutation, Real, Space, Variables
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
    """One call of pymoo's `evaluate` answers both `constraints` and `objectives`."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self._last: tuple[Any, Any] = (b"", None)

    def objectives(self, x: np.ndarray) -> np.ndarray:
        return np.ravel(self._evaluated(x)["F"])

    def constraints(self, x: Any) -> np.ndarray:
        out = self._evaluated(x)
        return np.append(out.get("G", []), np.abs(out.get("H", [])) - EQUALITY)

    def feasible(self, x: np.ndarray) -> bool:
        """As release 0.1.0 stated the constraints. Ids hash its name."""
        return bool((self.constraints(x) <= 0).all())

    def _evaluated(self, x: Any) -> Any:
        if isinstance(x, tuple):
            return self._evaluated_by_name(x)
        if x.tobytes() != self._last[0]:
            given: Any = x.astype(bool) if self.problem.vtype in (bool, np.bool_) else x.copy()
            if variables := getattr(self.problem, "vars", None):
                given = [dict(zip(variables, map(_value, variables.values(), x), strict=True))]
            with np.errstate(all="ignore"):
                self._last = x.tobytes(), self.problem.evaluate(given, return_as_dictionary=True)
        return self._last[1]

    def _evaluated_by_name(self, x: Any) -> Any:
        if x is not self._last[0]:
            given = [dict(zip(self.problem.vars, x, strict=True))]
            with np.errstate(all="ignore"):
                self._last = x, self.problem.evaluate(given, return_as_dictionary=True)
        return self._last[1]


def _value(variable: Any, entry: Any) -> Any:
    if hasattr(variable, "options"):
        return variable.options[round(entry)]
    return variable.vtype(entry if variable.vtype is float else round(entry))


def _range(low: Any, high: Any, vtype: Any, points: int) -> tuple[Any, ...]:
    if low is None or high is None or not (math.isfinite(low) and math.isfinite(high)):
        raise InputError("every variable of a pymoo problem needs finite bounds")
    if vtype is not None and np.dtype(vtype).kind in "biu":
        return math.ceil(low), math.floor(high)
    return float(low), float(high), 1 if low == high else points


def _variable_range(variable: Any, points: int) -> tuple[Any, ...]:
    if hasattr(variable, "options"):
        return 0, len(variable.options) - 1
    low, high = (0, 1) if variable.vtype is bool else variable.bounds
    return _range(low, high, variable.vtype, points)


def _variable(variable: Any) -> Space:
    if hasattr(variable, "options") or variable.vtype is bool:
        return Choice(list(getattr(variable, "options", (False, True))))
    low, high = variable.bounds
    return _box([low], [high], variable.vtype, alone=True)


def _box(lows: Any, highs: Any, vtype: Any, alone: bool = False) -> Space:
    ranges = [_range(low, high, vtype, 2) for low, high in zip(lows, highs, strict=True)]
    low, high = ([each[end] for each in ranges] for end in (0, 1))
    kind = Integer if len(ranges[0]) == 2 else Real
    return kind(low[0], high[0]) if alone else kind(low, high)


def _identifiers(names: Iterable[Any]) -> list[str]:
    """pymoo's names for its variables, as far as they can name those of a named tuple."""
    texts = [re.sub(r"\W", "_", str(name)) for name in names]
    texts = [t if t[:1].isalpha() and not keyword.iskeyword(t) else f"x{t}" for t in texts]
    return [t if texts.count(t) == 1 else f"{t}_{i}" for i, t in enumerate(texts)]


def _space(problem: Any, points: int | None) -> Space:
    """Without `points`, real variables are as good as continuous."""
    if isinstance(getattr(problem, "space", None), Space):
        return problem.space
    if variables := getattr(problem, "vars", None):
        if points is None:
            parts = map(_variable, variables.values())
            return Variables(**dict(zip(_identifiers(variables), parts, strict=True)))
        return Grid([_variable_range(each, points) for each in variables.values()])
    for kind in type(problem).__mro__:
        if kind.__name__ in _ORDERS:
            return Permutation(problem.n_var, _ORDERS[kind.__name__])
    if problem.vtype in (bool, np.bool_):
        return Bits(problem.n_var)
    if problem.xl is None or problem.xu is None:
        return _box([None], [None], problem.vtype)
    if points is None:
        return _box(problem.xl, problem.xu, problem.vtype)
    ends = zip(problem.xl, problem.xu, strict=True)
    return Grid([_range(low, high, problem.vtype, points) for low, high in ends])


def _naming(variables: Mapping[Any, Any], grid: Grid) -> Naming:
    """The grid holds an option's index, and tables are to show the option."""

    def values(variable: Any, own: Sequence[float]) -> tuple[Any, ...] | Grid:
        if hasattr(variable, "options"):
            return tuple(map(plain, variable.options))
        return (False, True) if variable.vtype is bool else Grid([own])

    names = titles((), map(str, variables))[1]
    return Naming(tuple(names), tuple(map(values, variables.values(), grid.ranges)))


def from_pymoo(
    problem: Any, points: int | str = POINTS, on_error: str = "raise"
) -> FunctionProblem:
    """A pymoo problem, with `points` values for each real variable, its bounds among them.

    With `points="real"` they are `Real`, and named variables are `Variables`. If the problem
    has an attribute `space`, such as `Permutation(n)`, that is searched instead.
    """
    if not isinstance(problem, _pymoo_problem()):
        raise InputError(f"expected a pymoo problem, not a {type(problem).__name__}")
    if isinstance(points, str) and points != "real":
        raise InputError(f"points must be a whole number or real, not {points!r:.80}")
    space = _space(problem, None if points == "real" else whole("points", points, 2, MAX_POINTS))
    adapter = _Adapter(problem)
    constrained = problem.n_ieq_constr + problem.n_eq_constr > 0
    constraints = adapter.constraints if constrained else None
    made = FunctionProblem(
        space, adapter.objectives, constraints=constraints, on_error=on_error, compile=False
    )
    if constrained and points != "real" and on_error == "raise":
        as_released = _Adapter(problem)
        made.identify_as_released(as_released.objectives, as_released.feasible)
    if isinstance(space, Grid) and space is not getattr(problem, "space", None):
        made.naming = _naming(problem.vars, space) if getattr(problem, "vars", None) else None
    made.notes = ("The objective function runs as plain Python, because pymoo evaluates it.",)
    if isinstance(space, Grid) and space.real:
        made.notes += (
            f"Real variables take {max(space.shape):,} values each, so fronts are those of this "
            "grid; problem.points=real makes them continuous.",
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
    points: int | str
    args: dict[str, Any]
    on_error: str = "raise"

    def __call__(self) -> tuple[FunctionProblem, Program | None]:
        _pymoo_problem()
        if not isinstance(self.origin, SourceFunction):
            return from_pymoo(self._named(self.origin), self.points, self.on_error), None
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
            return from_pymoo(problem, self.points, self.on_error)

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
    points: int | str | None = None,
    args: Args = None,
    data: Sequence[File] | None = (),
    function: str = "problem",
    on_error: str | None = None,
) -> FunctionProblem:
    """pymoo's problem of this `name`; or that of `function`, or of the one class, in `file`."""
    if (name is None) == (file is None):
        raise InputError("problem=pymoo takes either problem.name, such as zdt1, or problem.file")
    origin = (
        str(name).lower() if file is None else SourceFunction(read_source(file, data), function)
    )
    points, on_error = POINTS if points is None else points, on_error or "raise"
    recipe = _Recipe(origin, points, dict(args or {}), on_error)
    problem, program = recipe()
    identity = (program.source.digest, function) if program else origin
    problem.came_from(recipe, program, closure.digest((identity, sorted(recipe.args.items()))))
    return problem
