"""SEMO, the simple evolutionary multiobjective optimiser (Laumanns, Thiele and Zitzler, 2004)."""

from dataclasses import dataclass

import numpy as np

from mosa_core.algorithms.parts.evolution import evolve
from mosa_core.elite import Elite
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.search import Search


@dataclass(frozen=True)
class Semo(Algorithm):
    """A uniform member of the archive makes one of the problem's moves.

    The child enters unless a member strictly dominates it, and replaces those that it weakly
    dominates.
    """

    name = "semo"
    single_chain = False

    def depends_on_steps(self) -> bool:
        return False

    def search(self, job: Job, elite: Elite) -> Search:
        return evolve(job.problem, elite, tails=np.zeros(0), offspring=1)
