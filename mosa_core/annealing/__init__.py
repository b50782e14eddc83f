"""One call that anneals a problem, for scripts and notebooks, and its result."""

from mosa_core.annealing.result import Annealed
from mosa_core.annealing.running import anneal

__all__ = ["Annealed", "anneal"]
