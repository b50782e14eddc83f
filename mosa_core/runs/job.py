"""An algorithm's settings, and a job: all that decides the numbers of a set of independent chains.

The two share a file because each refers to the other.
"""

import hashlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mosa_core.elite import Elite
from mosa_core.errors import Incompatible, InputError
from mosa_core.limits import MAX_CHECKPOINTS, MAX_STEPS, whole
from mosa_core.model.energy import Energy, checked_weights
from mosa_core.model.problem import Problem
from mosa_core.model.rules import Rule
from mosa_core.model.schedules import Schedule
from mosa_core.runs.search import Search
from mosa_core.runs.timing import STOPS

PARTS = ("rule", "schedule", "weights")
"""The fields that an algorithm may have in order to be given those of its cell."""


class MarkovChain(NamedTuple):
    """What defines the chain of the paper's eq. 5 on a problem."""

    rule: Rule
    schedule: Schedule
    weights: Sequence[float] | None


@cache
def parts_used(algorithm: Callable[..., Any]) -> frozenset[str]:
    """Which of `PARTS` an algorithm's class, or a function that makes one, takes."""
    return frozenset(inspect.signature(algorithm).parameters).intersection(PARTS)


@dataclass(frozen=True)
class Algorithm(ABC):
    """An algorithm's settings, as the fields of a frozen dataclass.

    Its fields say what it uses: it is given the cell's `rule`, `schedule` or `weights` if it has a
    field of that name. `single_chain`, `markov_chain` and `depends_on_steps` say what it can do.
    """

    name: ClassVar[str]
    single_chain: ClassVar[bool]
    """Whether it has one current state X_k, so that the metrics of X_k apply."""
    uses_moves: ClassVar[bool] = True
    """Whether it takes the problem's numbered moves, so that their choice changes its results."""
    bounds_calls: ClassVar[bool] = False
    """Whether `steps` also counts the calls of a plain function that it makes before k = 0."""

    def __post_init__(self) -> None:
        if "weights" in (given := self._parts()):
            object.__setattr__(self, "weights", checked_weights(given["weights"]))

    @abstractmethod
    def search(self, job: "Job", elite: Elite) -> Search:
        """Set up the resolved algorithm, to run one repetition after another."""

    def markov_chain(self) -> MarkovChain | None:
        """The chain of eq. 5, if that is exactly what it runs. Only then has it an exact law."""
        return None

    def depends_on_steps(self) -> bool:
        """Whether its first k steps may differ with `steps`, as when cooling stretches to fit."""
        return True

    def has_run_times(self) -> bool:
        """Whether the step at which it found each point is known."""
        return True

    def has_solutions(self) -> bool:
        """Whether each point comes with its state. If not, the elite set holds placeholders."""
        return True

    def resolve(self, problem: Problem) -> Self:
        """These settings with a number for every `auto`. It may raise `Incompatible`."""
        given = self._parts()
        if "weights" in given:
            Energy(problem, given["weights"])  # refuses weights of the wrong length
        if not isinstance(schedule := given.get("schedule"), Schedule):
            return self
        resolved = schedule.resolve(problem, given.get("rule", Rule("sum")), given.get("weights"))
        return replace(self, schedule=resolved)  # type: ignore[call-arg]

    def temperatures(self, ks: np.ndarray, steps: int) -> np.ndarray:
        """The resolved algorithm's c_k for each k, or NaN where it has no one temperature."""
        return np.full(len(ks), np.nan)

    @property
    def identity(self) -> str:
        """Text that is equal for equal settings. It seeds the chains, so it must never change."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if "weights" in values and self.has_unit_weights():
            values["weights"] = None
        texts = (getattr(value, "identity", None) or repr(value) for value in values.values())
        return "|".join([self.name, *texts])

    def has_unit_weights(self) -> bool:
        """Whether its weights are the paper's λ = 1, spelled out or by default."""
        weights = self._parts().get("weights")
        return weights is None or set(weights) <= {1.0}

    def _parts(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in PARTS if name in vars(self)}


@dataclass(frozen=True, eq=False)
class Job:
    """An algorithm on a problem for `steps` proposals, recorded at `checkpoints` values of k."""

    problem: Problem
    algorithm: Algorithm
    steps: int = 100_000
    checkpoints: int = 50
    seed: int = 0
    elite: bool = True
    elite_cap: int | None = None
    stop: str | None = None
    """One of `STOPS`: a chain ends at that target. Until then it is the same chain."""

    def __post_init__(self) -> None:
        ranges = {"steps": (0, MAX_STEPS), "checkpoints": (2, MAX_CHECKPOINTS), "seed": (0, 2**128)}
        if self.elite_cap is not None:
            ranges["elite_cap"] = (1, 2**31 - 1)
        for name, (low, high) in ranges.items():
            object.__setattr__(self, name, whole(name, getattr(self, name), low, high))
        if not self.algorithm.uses_moves:
            object.__setattr__(self, "problem", self.problem.with_moves(None))
        if self.stop is not None:
            self._check_stop()
        if self.optimises and self.algorithm.markov_chain() is None:
            raise Incompatible(
                f"the optimal schedule is found for the paper's chain, which {self.algorithm.name} "
                "does not run"
            )

    def _check_stop(self) -> None:
        name, of_state = self.algorithm.name, self.stop in STOPS[:2]
        if self.stop not in STOPS:
            raise InputError(f"stop must be one of {', '.join(STOPS)}, not {self.stop!r}")
        if not self.algorithm.has_run_times():
            raise Incompatible(f"stop={self.stop} needs run times, and these runs have none")
        if of_state and not self.algorithm.single_chain:
            raise Incompatible(
                f"stop={self.stop} watches X_k, but {name} has no single state: "
                "stop=found or stop=covered watches its elite set"
            )
        if not of_state and not self.elite:
            raise Incompatible(f"stop={self.stop} watches the elite set, but elite=false")

    @cached_property
    def ks(self) -> np.ndarray:
        """The recorded values of k."""
        return checkpoint_steps(self.steps, self.checkpoints)

    @cached_property
    def stream(self) -> str:
        """Names the chains' random streams: the seed, and what decides their law."""
        parts = (self.problem.landscape, self.algorithm.identity, self.steps, self.seed)
        return "s" + hashlib.sha256(repr(parts).encode()).hexdigest()[:24]

    @cached_property
    def energy(self) -> Energy:
        """The weighted sum that defines Σ_opt and the gap."""
        return Energy(self.problem, getattr(self.algorithm, "weights", None))

    @cached_property
    def resolved(self) -> Algorithm:
        """The algorithm with a number for every `auto`."""
        algorithm, markov = self.algorithm, self.optimises and self.algorithm.markov_chain()
        if markov:
            found = markov.schedule.fit(self.problem, markov.rule, markov.weights, self.steps)
            algorithm = replace(algorithm, schedule=found)  # type: ignore[call-arg]
        return algorithm.resolve(self.problem)

    @property
    def optimises(self) -> str | None:
        """The metric for which a search chooses the temperatures, if one does."""
        schedule = vars(self.algorithm).get("schedule")
        return schedule.optimises() if isinstance(schedule, Schedule) else None

    def search_seconds(self) -> float:
        """About how long that search takes. Past its limits, this raises `Incompatible`."""
        markov = self.optimises and self.algorithm.markov_chain()
        return markov.schedule.fit_seconds(self.problem, markov.rule, self.steps) if markov else 0.0

    def with_found(self, schedule: Schedule) -> "Job":
        """The same job and streams, with a schedule in place of what the search would find."""
        job, algorithm = replace(self), replace(self.algorithm, schedule=schedule)  # type: ignore[call-arg]
        vars(job)["resolved"] = algorithm.resolve(self.problem)
        return job

    def temperatures(self) -> np.ndarray:
        """c_k at each checkpoint: NaN at k = 0, and where the algorithm has none."""
        return self.resolved.temperatures(self.ks, self.steps)


def checkpoint_steps(steps: int, count: int) -> np.ndarray:
    """0, then distinct integers from 1 to `steps`, spaced by logarithm: `count` in all at most.

    >>> checkpoint_steps(1000, 5).tolist()
    [0, 1, 10, 100, 1000]
    """
    if steps < count:
        return np.arange(steps + 1, dtype=np.int64)
    ks = [0, 1] if count > 2 else [0]
    for left in range(count - len(ks), 1, -1):
        aim = round(ks[-1] * (steps / ks[-1]) ** (1 / left))
        ks.append(min(max(aim, ks[-1] + 1), steps - left + 1))
    return np.array([*ks, steps], dtype=np.int64)
