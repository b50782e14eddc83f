"""Global SEMO (Giel, 2003): SEMO with standard bit mutation."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mosa_core.algorithms.parts.evolution import evolve
from mosa_core.algorithms.parts.members import check_room
from mosa_core.elite import Elite
from mosa_core.errors import Incompatible, InputError
from mosa_core.limits import number, whole
from mosa_core.model.problem import Problem
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.search import Search
from mosa_core.spaces import Bits

MAX_OFFSPRING = 100_000


@dataclass(frozen=True, kw_only=True)
class Gsemo(Algorithm):
    """A child flips each of its parent's n bits with probability `rate` / n.

    One that flips none still counts as a step, unless `at_least_one` has it draw again. A
    generation's `offspring` children all have parents from the archive as it was before them.
    """

    name = "gsemo"
    single_chain = False
    uses_moves = False

    rate: float = 1.0
    at_least_one: bool = False
    offspring: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", number("rate", self.rate, 1e-9))
        object.__setattr__(self, "offspring", whole("offspring", self.offspring, 1, MAX_OFFSPRING))
        if not isinstance(self.at_least_one, bool):
            raise InputError(f"at_least_one must be true or false, not {self.at_least_one!r}")

    def depends_on_steps(self) -> bool:
        return False

    def resolve(self, problem: Problem) -> Self:
        if not isinstance(problem.space, Bits):
            raise Incompatible(
                f"gsemo flips bits, but this problem's space is {problem.space!r:.80}; "
                "semo takes the moves of any space"
            )
        if self.rate > problem.size:
            raise Incompatible(f"rate is {self.rate:g}, but there are only {problem.size} bits")
        check_room(problem, self.offspring, "offspring")
        return self

    def search(self, job: Job, elite: Elite) -> Search:
        from scipy.special import bdtrc

        n = job.problem.size
        # More flips than this have a probability far below that of the least random number.
        most = min(n, int(3 * self.rate) + 100)
        tails = np.append(bdtrc(np.arange(most), n, self.rate / n), 0.0)
        return evolve(
            job.problem, elite, tails / tails[0] if self.at_least_one else tails, self.offspring
        )
