"""The mathematics of multiobjective simulated annealing, usable without the pipeline.

Names are imported on first use, so that a command that needs none of them starts at once.
"""

from typing import TYPE_CHECKING

from mosa_core.loading import lazy_names
from mosa_core.moved import keep_released_paths
from mosa_core.version import __version__

if TYPE_CHECKING:
    from mosa_core.algorithms.saa import SAA
    from mosa_core.annealing import Annealed, anneal
    from mosa_core.errors import EvaluationError, Incompatible, InputError
    from mosa_core.exact.chain import ExactChain, critical_depth
    from mosa_core.exact.hajek import Hajek
    from mosa_core.exact.optimal import Optimal
    from mosa_core.formats import read_front, read_problem
    from mosa_core.model.piecewise import Piecewise
    from mosa_core.model.problem import Problem
    from mosa_core.model.rules import Rule
    from mosa_core.model.schedules import Constant, Geometric, Linear, Logarithmic
    from mosa_core.runs.job import Algorithm, Job
    from mosa_core.runs.run import Run
    from mosa_core.scoring.reference import Reference, find_reference
    from mosa_core.spaces import (
        Bits,
        Choice,
        Grid,
        Integer,
        Permutation,
        Product,
        Real,
        Space,
        Subset,
        Variables,
    )
    from mosa_core.user.problem import FunctionProblem
    from mosa_core.user.pymoo import from_pymoo
    from mosa_core.user.rule import UserRule
    from mosa_core.user.schedule import UserSchedule
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "SAA",
    "Algorithm",
    "Annealed",
    "Bits",
    "Choice",
    "Constant",
    "EvaluationError",
    "ExactChain",
    "FunctionProblem",
    "Geometric",
    "Grid",
    "Hajek",
    "Incompatible",
    "InputError",
    "Integer",
    "Job",
    "Linear",
    "Logarithmic",
    "Optimal",
    "Permutation",
    "Piecewise",
    "Problem",
    "Product",
    "Real",
    "Reference",
    "Rule",
    "Run",
    "Space",
    "Subset",
    "UserRule",
    "UserSchedule",
    "Variables",
    "__version__",
    "anneal",
    "critical_depth",
    "find_reference",
    "from_pymoo",
    "read_front",
    "read_problem",
]


keep_released_paths()
