"""The fields of an algorithm that takes its cell's schedule and weights."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mosa_core.model.schedules import Geometric, Schedule
from mosa_core.runs.job import Algorithm


@dataclass(frozen=True, kw_only=True)
class Scheduled(Algorithm):
    """`weights` fix the objectives' units. The algorithm's own weight vectors multiply them."""

    schedule: Schedule = field(default_factory=Geometric)
    weights: Sequence[float] | None = None
