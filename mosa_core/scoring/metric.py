"""What a metric says about itself. The tables, MLflow, the terminal and the report all read it.

This file and those in `metrics/` import no numba, since MLflow's process reads them too.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

if TYPE_CHECKING:
    from mosa_core.scoring.chains import Chains

Subject = Literal["state", "elite"]
Direction = Literal["higher", "lower", None]
Reduction = Literal["mean", "mean_se", "share", "rate"]
Prominence = Literal["headline", "main", "detail", "curve"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Metric:
    """A number that each chain has at each checkpoint, and how to average and show it."""

    name: str
    """Its column in the tables, and its key in MLflow."""
    label: str
    """What the report calls it."""
    description: str
    """A sentence for the caption of its curves."""
    of: Subject
    """Whether it measures the current state X_k, which some algorithms lack, or the elite set."""
    score: Callable[[Chains], np.ndarray] | None
    """Gives its values as [chain, checkpoint]. None for a curve that the chains do not decide."""
    direction: Direction
    """Which values are better. With None it is drawn against k, but never ranked."""
    reduction: Reduction = "mean"
    """How the chains are combined. `mean_se` adds the column NAME_se, the standard error. `share`
    is for true or false, and adds Wilson's interval as NAME_low and NAME_high. `rate` is for a
    count since the last checkpoint, and divides its mean by the steps since then."""
    version: int = 1
    """Raise it when `score` changes, so that stored scores are computed again."""

    meaning: str = ""
    """What it is, in plain words, for where a report first uses its label."""
    aim: str = ""
    """For a headline metric: the end of the question "Which setting …?" that it answers."""
    limits: tuple[float, float] = (-math.inf, math.inf)
    """The range of its values, which bounds axes and intervals."""
    prominence: Prominence = "main"
    """`curve` is only drawn against k. `detail` is also in the report's table of cells. `main` is
    also in the terminal, MLflow's view and the report's overview. `headline` also makes
    findings."""
    tested: bool = False
    """Whether the report tests its differences. Each test raises the others' adjusted p."""
    target: float | None = None
    """For a metric that rises: a value that the report gives the steps to reach."""
    weighted: bool = False
    """Whether the weights define it, so that cells with other weights measure something else."""
    has_exact: bool = False
    """Whether the exact law gives it too, in the column NAME_exact."""
    crossing: str = ""
    """The column with the first step at which the exact curve reaches `target`, if there is one."""
    outlasts_stop: bool = False
    """For a metric of X_k: whether a chain still has it after `stop` has ended the chain."""
    needs_point: bool = False
    """Whether it is measured from the user's hypervolume point, and so is empty without one."""
    uses_reference: bool = True
    """Whether it depends on the reference front, and so needs a caveat if that is `best_known`."""
    bound: Literal["upper", "lower", None] = None
    """Which bound of the true value it is against a `best_known` reference, if either."""
    digits: str = ".4g"
    """Its format in the terminal."""
    position: int = 1000
    """Metrics are listed by this, and then by name."""
    stored_as: str = ""
    """Its name in a study's store, if that is not `name`."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", self.name):
            raise ValueError(f"a metric's name is lower-case letters, digits and _: {self.name!r}")
        kinds = {
            "of": Subject,
            "direction": Direction,
            "reduction": Reduction,
            "prominence": Prominence,
        }
        for field, kind in kinds.items():
            if getattr(self, field) not in get_args(kind):
                raise ValueError(f"{self.name}: {field} must be one of {get_args(kind)}")
        if self.tested and not self.ranked:
            raise ValueError(f"{self.name}: a tested metric needs a direction, and a value a chain")
        if self.target is not None and not (self.ranked and self.direction == "higher"):
            raise ValueError(f"{self.name}: only a metric for which higher is better has a target")

    @property
    def key(self) -> str:
        """Its name in `Scores.per_chain`."""
        return self.stored_as or self.name

    @property
    def exact(self) -> str | None:
        """The column that holds it from the exact law."""
        return f"{self.name}_exact" if self.has_exact else None

    @property
    def columns(self) -> tuple[str, ...]:
        """Its columns from the simulation, in summary.csv and curves.parquet."""
        suffixes = {"share": ("_low", "_high"), "mean_se": ("_se",)}.get(self.reduction, ())
        return self.name, *(self.name + suffix for suffix in suffixes)

    @property
    def ranked(self) -> bool:
        """Whether cells can be put in order by its final value."""
        return bool(self.direction) and self.prominence != "curve" and self.reduction != "rate"

    @property
    def summarised(self) -> bool:
        """Whether it is among the few that a short summary shows."""
        return self.ranked and self.prominence in ("headline", "main")

    @property
    def proportion(self) -> bool:
        """Whether it is a share of the chains."""
        return self.reduction == "share"

    @property
    def in_chains_table(self) -> bool:
        """Whether chains.parquet has each chain's final value."""
        return self.ranked and not self.proportion

    @property
    def unit_range(self) -> bool:
        """Whether it lies between 0 and 1 on every instance."""
        return self.proportion or self.limits == (0, 1)

    @property
    def sign(self) -> int:
        """Multiply by this to make larger values better."""
        return -1 if self.direction == "lower" else 1

    @property
    def bound_sign(self) -> str:
        """What stands before its value against a `best_known` reference."""
        return {"upper": "≤", "lower": "≥", None: ""}[self.bound]

    def title(self, best_known: bool) -> str:
        """The label, with a caveat if the reference is only the best known."""
        if not (best_known and self.uses_reference):
            return self.label
        caveat = f"{self.bound} bound, best_known" if self.bound else "against best_known"
        return f"{self.label} ({caveat})"
