"""A user's own problem, acceptance rule or schedule, from a function or from a file.

The kernels reach each through a C function pointer: to machine code where numba can compile the
function, and otherwise to the interpreter. So one cached kernel serves them all, and holds none
of the function's code. All of them pickle by value.
"""

from typing import TYPE_CHECKING

from mosa_core.loading import lazy_names

if TYPE_CHECKING:
    from mosa_core.user.files import load_problem
    from mosa_core.user.problem import FunctionProblem
    from mosa_core.user.pymoo import from_pymoo, load_pymoo
    from mosa_core.user.rule import UserRule, load_rule
    from mosa_core.user.schedule import UserSchedule, load_schedule
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "FunctionProblem",
    "UserRule",
    "UserSchedule",
    "from_pymoo",
    "load_problem",
    "load_pymoo",
    "load_rule",
    "load_schedule",
]
