"""One run of a pymoo algorithm, asked for states and told their values, which can be saved.

A problem says only whether a state is feasible, and not by how much it fails. So an infeasible
state never enters the population, and pymoo sees a problem without constraints.
"""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.population import Population
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination

from mosa_core.algorithms.parts.lattice import finest, lattice
from mosa_core.algorithms.pymoo.operators import operators
from mosa_core.jit.snapshot import Arrays
from mosa_core.spaces import Space


def directions(objectives: int, most: int) -> np.ndarray:
    """Evenly spread vectors. Where all lie on the simplex's boundary, a layer within is added."""
    divisions = finest(objectives, most)
    outer = lattice(objectives, divisions)
    if divisions >= objectives or most - len(outer) < objectives:
        return outer
    inner = lattice(objectives, finest(objectives, most - len(outer)))
    return np.vstack([outer, (inner + 1 / objectives) / 2])


class Evolution:
    """pymoo's algorithm `name`. It is saved between generations, when little is in flight."""

    def __init__(self, name: str, space: Space, objectives: int, population: int) -> None:
        self.name, self.population, self.operators = name, population, operators(space)
        # Hypervolumes and directions need two objectives, so a single one is given twice.
        self.problem = PymooProblem(n_var=space.size, n_obj=max(objectives, 2))
        self.steady = name == "moead"
        """Whether it asks for one child at a time, and has a member for each direction."""
        self.size = len(self._directions()) if self.steady else population
        self.algorithm: Any = None
        self._asked: Any = None

    def _directions(self) -> np.ndarray:
        return directions(self.problem.n_obj, self.population)

    def start(self, seed: int, first: np.ndarray) -> None:
        """Begin a run whose first population is `first`."""
        kind = {"nsga2": NSGA2, "nsga3": NSGA3, "smsemoa": SMSEMOA, "moead": MOEAD}[self.name]
        settings = {"sampling": first, **self.operators}
        if not self.steady:
            settings["pop_size"] = self.population
        if kind in (NSGA3, MOEAD):
            settings["ref_dirs"] = self._directions()
        self.algorithm = kind(**settings)
        self.algorithm.setup(self.problem, termination=NoTermination(), seed=seed)

    @property
    def generation(self) -> int:
        return int(self.algorithm.n_iter or 1)

    def ask(self) -> np.ndarray:
        """The states to evaluate next. There are none if pymoo finds no child that is new."""
        with _quiet():
            self._asked = self.algorithm.ask()
        if self._asked is None:
            return np.zeros((0, self.problem.n_var), dtype=np.int64)
        return np.array(self._asked.get("X"), dtype=np.int64, ndmin=2)

    def tell(self, values: np.ndarray) -> None:
        """Give F of the states that were asked for, with infinities for an infeasible one."""
        asked, feasible = self._asked, np.flatnonzero(values[:, 0] < math.inf)
        values = np.broadcast_to(values, (len(values), self.problem.n_obj))
        if not isinstance(asked, Population):
            asked.set("F", values[0].copy())  # an infinite one is better in no direction
        elif self.steady:  # every direction needs a member, so the feasible ones stand in by turns
            rows = np.arange(len(values))
            lacking = np.setdiff1d(rows, feasible)
            rows[lacking] = np.resize(feasible, len(lacking))
            asked = asked.set("F", values)[rows]
        else:
            asked = asked.set("F", values)[feasible]
        with _quiet():
            self.algorithm.tell(infills=asked)

    def save(self) -> Arrays:
        """All that one generation hands to the next."""
        algorithm = self.algorithm
        state = algorithm.random_state.bit_generator.state
        words = [*divmod(state["state"]["state"], 2**64), *divmod(state["state"]["inc"], 2**64)]
        arrays = {"random": np.array([*words, state["has_uint32"], state["uinteger"]], np.uint64)}
        if not algorithm.is_initialized:
            return arrays | {"first": algorithm.initialization.sampling}
        arrays["generation"] = np.array(self.generation)
        arrays |= {key: algorithm.pop.get(key) for key in self._of_members}
        owner, names = self._memory
        return arrays | {name: np.array(getattr(owner, name)) for name in names}

    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.start(0, np.array(arrays["first" if "first" in arrays else "X"]))
        algorithm = self.algorithm
        a, b, c, d, has_spare, spare = arrays["random"].tolist()
        generator = algorithm.random_state.bit_generator
        generator.state = generator.state | {
            "state": {"state": a << 64 | b, "inc": c << 64 | d},
            "has_uint32": has_spare,
            "uinteger": spare,
        }
        if "first" in arrays:
            return
        algorithm.pop = Population.new(**{key: arrays[key] for key in self._of_members})
        algorithm.is_initialized, algorithm.n_iter = True, int(arrays["generation"])
        owner, names = self._memory
        for name in names:
            setattr(owner, name, np.array(arrays[name]))

    @property
    def _of_members(self) -> tuple[str, ...]:
        return ("X", "F", "rank", "crowding") if self.name == "nsga2" else ("X", "F")

    @property
    def _memory(self) -> tuple[Any, tuple[str, ...]]:
        """An object, and those of its arrays that recall earlier generations."""
        if self.name == "nsga3":
            return self.algorithm.survival.norm, ("ideal_point", "worst_point", "extreme_points")
        return self.algorithm, ("ideal",) if self.steady else ()


@contextmanager
def _quiet() -> Iterator[None]:
    """pymoo divides by ranges of 0, and its NSGA-III turns off every warning of the process."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        yield
