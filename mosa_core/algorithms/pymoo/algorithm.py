"""The settings of `algorithm=pymoo`, and the problems that it cannot take."""

import re
from dataclasses import dataclass
from typing import Literal, Self, get_args

from mosa_core.elite import Elite
from mosa_core.errors import Incompatible, InputError
from mosa_core.limits import whole
from mosa_core.loading import install_command
from mosa_core.model.problem import Problem
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.search import Search

Name = Literal["nsga2", "nsga3", "smsemoa", "moead"]

MAX_POPULATION = 10_000
"""pymoo compares all pairs of a generation, which takes 800 MB at this size."""
OLDEST = (0, 6, 2)
"""Earlier releases of pymoo may draw from numpy's global generator."""
SMS_POPULATIONS = {4: 150, 5: 100, 6: 50, 7: 30, 8: 20}
"""By the number of objectives, the largest population for which SMS-EMOA's exact hypervolumes take
seconds a generation. A run cannot be paused within one."""


@dataclass(frozen=True, kw_only=True)
class Pymoo(Algorithm):
    """pymoo's NSGA-II, NSGA-III, SMS-EMOA or MOEA/D, with operators that suit the space."""

    single_chain = False
    uses_moves = False

    name: Name = "nsga2"  # type: ignore[misc]
    population: int = 100

    def __post_init__(self) -> None:
        if self.name not in get_args(Name):
            raise InputError(f"name must be one of {', '.join(get_args(Name))}, not {self.name!r}")
        size = whole("population", self.population, 2, MAX_POPULATION)
        object.__setattr__(self, "population", size)
        _require_pymoo()

    def depends_on_steps(self) -> bool:
        return False

    def resolve(self, problem: Problem) -> Self:
        m = problem.objectives
        if self.name in ("nsga3", "moead") and self.population < m:
            raise Incompatible(
                f"{self.name} needs a member for each objective, but algorithm.population is "
                f"{self.population} and there are {m} objectives"
            )
        if self.name == "smsemoa" and m >= min(SMS_POPULATIONS):
            most = SMS_POPULATIONS.get(m, 0)
            if self.population > most:
                smaller = f"algorithm.population={most} or less, or " if most else ""
                raise Incompatible(
                    f"smsemoa computes exact hypervolumes, which takes too long with {m} "
                    f"objectives: use {smaller}algorithm.name=nsga3"
                )
        return self

    def search(self, job: Job, elite: Elite) -> Search:
        _require_pymoo()  # a worker may lack what the driver has
        from mosa_core.algorithms.pymoo.search import PymooSearch

        return PymooSearch(job.problem, elite, self.name, self.population)


# The class goes by the name of its option, and an instance by that of the algorithm that it runs.
Pymoo.name = "pymoo"  # type: ignore[assignment]


def _require_pymoo() -> None:
    install = install_command("pymoo")
    try:
        from pymoo import __version__ as version
    except ImportError:
        raise InputError(f"algorithm=pymoo needs pymoo: {install}") from None
    if tuple(map(int, re.findall(r"\d+", version))) < OLDEST:
        raise InputError(f"algorithm=pymoo needs a newer pymoo than {version}: {install}")
