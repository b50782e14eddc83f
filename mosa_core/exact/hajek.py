"""Hajek's schedule, which needs the critical depth from the exact analysis."""

import math
from dataclasses import dataclass

from mosa_core.errors import Incompatible, InputError
from mosa_core.exact.chain import critical_depth
from mosa_core.model.problem import Problem
from mosa_core.model.rules import Rule
from mosa_core.model.schedules import Logarithmic, PackedSchedule, Schedule, Weights


@dataclass(frozen=True)
class Hajek(Schedule):
    """c_k = factor · d* / ln(k + 1), which converges exactly when factor ≥ 1 (Hajek, 1988).

    A rule that has no critical depth d* takes that of `product`.
    """

    name = "hajek"
    factor: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("factor")

    def resolve(self, problem: Problem, rule: Rule, weights: Weights = None) -> Schedule:
        depth = critical_depth(problem, rule if rule.reversible else Rule("product"), weights)
        if not 0 < depth < math.inf:
            raise Incompatible(
                f"the hajek schedule needs 0 < d* < ∞, but this instance has d* = {depth:g}"
            )
        return Logarithmic(self.factor * depth)

    def is_smooth(self) -> bool:
        return True

    def is_logarithmic(self) -> bool:
        return True

    def depends_on_steps(self) -> bool:
        return False

    def pack(self, steps: int) -> PackedSchedule:
        raise InputError("the hajek schedule needs a problem: resolve it first")
