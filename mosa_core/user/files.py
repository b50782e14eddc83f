"""Load a problem that a user's Python file defines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mosa_core.errors import InputError
from mosa_core.model.problem import Problem
from mosa_core.user.problem import FunctionProblem
from mosa_core.user.source import File, Program, read_source, run_program
from mosa_core.user.source_function import Args, SourceFunction, made_by


@dataclass(frozen=True)
class _ProblemFile:
    function: SourceFunction
    args: dict[str, Any]

    def __call__(self) -> tuple[Any, Program]:
        return run_program(self.function.source, self._make)

    def _make(self, program: Program) -> Any:
        return made_by(program, self.function.find(program, "problem"), self.args)


def load_problem(
    file: File, args: Args = None, data: Sequence[File] | None = (), function: str = "problem"
) -> Problem:
    """Call `function(**args)` in a Python file. `data` lists the files that it reads."""

    recipe = _ProblemFile(SourceFunction(read_source(file, data), function), dict(args or {}))
    made, program = recipe()
    problem = made.with_moves(None) if isinstance(made, Problem) else made
    if isinstance(problem, Problem) and not type(problem).__module__.startswith("mosa_core."):
        problem = None  # its class could not be found on a worker
    if isinstance(problem, FunctionProblem):
        identity = program.source.digest, function, sorted(recipe.args.items())
        problem.came_from(recipe, program, repr(identity))
    elif not isinstance(problem, Problem):
        theirs = any(kind.__module__.startswith("pymoo.") for kind in type(problem).__mro__)
        raise InputError(
            f"{program.source.main}: {function} must return a FunctionProblem"
            + ("; for a pymoo problem, set problem=pymoo" if theirs else "")
        )
    return made
