"""What planning hands to the later stages: frozen, typed and already checked."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from mosa_core.model.problem import Problem
    from mosa_core.runs.job import Algorithm, Job
    from mosa_core.scoring.reference import Reference
    from pipeline.folder.imported import ImportRecord

Settings = dict[str, Any]
"""Override key to JSON value, in the order of display. A setting that is ignored is absent."""

FORMULA = "_formula"
"""A setting that was given as a formula in n has its value under its key, and the formula under
the key with this ending."""

MOVES = "problem.neighborhood"
"""The one key of a problem that is a setting of the method, and does not name the instance."""

POINT = "problem.hypervolume_point"
"""It changes no chain and no id. A folder never has two on one instance."""

Call = Callable[..., Any]
"""`call(function, *arguments)` runs a function that may reach a user's code, perhaps in another
process. It raises EvaluationError if that process ends."""


def hypervolume_point(settings: Settings) -> tuple[float, ...] | None:
    return tuple(map(float, settings[POINT])) if POINT in settings else None


def in_this_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """The `Call` that uses no other process."""
    return function(*arguments)


def names_instance(neighborhood: Any) -> bool:
    """Whether this value of `MOVES` is a table's, which is part of its instance, as released."""
    from mosa_core.spaces.rows import NEIGHBORHOODS  # loads numpy, which a slip does not wait for

    return neighborhood in NEIGHBORHOODS


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem with its numbers. The cells on one instance share one object."""

    id: str
    """A short hash of the problem's fingerprint and of the reference given with it."""
    label: str
    problem: Problem
    given: Reference | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Cell:
    """One point of the grid that can run."""

    id: str
    """A hash of what decides the cell's results."""
    family: str
    """The same without `chains` and `exact`: the cells of one family have the same chains."""
    settings: Settings
    instance: Instance
    algorithm: Algorithm
    chains: int
    steps: int | None
    """None when `time_limit` stands in its place."""
    time_limit: float | None
    checkpoints: int
    seed: int
    elite: bool
    elite_cap: int | None
    exact: Literal["auto", "true", "false"]
    has_users_code: bool = False
    """Whether its problem or algorithm may call code that is not ours."""
    traits: tuple[bool, ...] = ()
    """Its algorithm's `Traits`, asked once in planning so that the driver runs none of its code."""
    notes: tuple[str, ...] = ()
    """Which other formulas give this same cell."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """The file that was chosen in each of the user's own config groups. No id depends on it."""
    moves: str | None = None
    """The neighbourhood that it takes in place of its problem's own."""
    stop: str | None = None
    imported: ImportRecord | None = None
    """Only if its chains are another solver's runs."""
    search_seconds: float = 0.0
    """About how long it takes to find its schedule, if that needs a search."""

    def job(self, steps: int | None = None) -> Job:
        """Return the cell's job. A cell with a `time_limit` needs the `steps` chosen for it."""
        from mosa_core.runs.job import Job

        steps = self.steps if steps is None else steps
        if steps is None:
            raise ValueError(f"cell {self.id} has a time limit, so its steps must be given")
        return Job(
            self.instance.problem.with_moves(self.moves),
            self.algorithm,
            steps,
            checkpoints=self.checkpoints,
            seed=self.seed,
            elite=self.elite,
            elite_cap=self.elite_cap,
            stop=self.stop,
        )


@dataclass(frozen=True)
class SkippedCell:
    """A point of the grid that is known not to run before any work."""

    id: str
    settings: Settings
    reason: str
    instance: Instance | None = None
    """None when it is the problem itself that cannot be built."""
    status: Literal["skipped", "failed"] = "skipped"
    """`skipped`: valid values that cannot run together. `failed`: the user's own code raised."""
    choices: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Execution:
    """Where the work runs. None of this changes a number."""

    executor: Literal["auto", "ray", "inline"] = "auto"
    ray_address: str | None = None
    ray_cpus: int | None = None
    rerun: bool = False


def address_in_environment() -> str | None:
    """RAY_ADDRESS, unless it is `local`, or the http address that only `ray job` can use."""
    address = os.environ.get("RAY_ADDRESS", "").strip()
    names_a_cluster = address not in ("", "local") and not address.startswith(("http:", "https:"))
    return address if names_a_cluster else None


@dataclass(frozen=True)
class Tracking:
    """The MLflow store that mirrors the study."""

    enabled: bool = True
    uri: str = field(default="sqlite:///mlflow.db", repr=False)
    """May hold a password. Only `pipeline.tracking` may use it."""
    experiment: str = "mosa"


@dataclass(frozen=True)
class Plan:
    """A study that has passed every check that needs no work.

    `cells` is empty only if some cell in `skipped` has failed.
    """

    name: str
    output: Path
    """Absolute."""
    cells: tuple[Cell, ...]
    skipped: tuple[SkippedCell, ...] = ()
    execution: Execution = Execution()
    tracking: Tracking = Tracking()
    command: str = ""
    """The command that repeats the study, quoted for a shell, with secrets removed."""
    claims: bool = False
    """Whether the report should judge the paper's claims."""
    notes: tuple[str, ...] = ()
    """What the user should know about how the grid was read."""
    files: Mapping[str, str] = field(default_factory=dict)
    """The composed config and the overrides, by file name, for the folder to keep."""
    stepwise: bool = False
    """Whether the session's later plans are steps of this one command, which are not announced."""
    reference_budget: int | None = None
    """The evaluations allowed for finding an exact reference. By default they follow the work that
    a plan has on the instance, so a later plan may find one where an earlier plan did not."""
