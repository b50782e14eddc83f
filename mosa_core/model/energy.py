"""E = Σ λ_s f_s: the weighted sum whose minimisers form Σ_opt (the paper's eq. 6)."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np

from mosa_core.errors import Incompatible, InputError
from mosa_core.model.objectives import EXACT_INTEGERS, HasObjectives


def checked_weights(weights: Sequence[float] | np.ndarray | None) -> tuple[float, ...] | None:
    """Weights as a tuple of floats, or None for none given."""
    if weights is None:
        return None
    given = list(weights) if isinstance(weights, Sequence | np.ndarray) else [weights]
    for weight in given:
        if isinstance(weight, bool) or not isinstance(weight, Real) or not math.isfinite(weight):
            raise InputError(f"weights must be finite numbers, not {weights!r}")
        if weight <= 0:
            raise InputError(
                f"weights must be above 0, not {weight}: "
                "otherwise a state with the least sum may be dominated"
            )
    return tuple(float(weight) for weight in given)


class Energy:
    """The weighted sum on one instance, with the tolerance within which two sums tie."""

    def __init__(self, problem: HasObjectives, weights: Sequence[float] | None = None) -> None:
        self.objective_spec = problem.objective_spec
        count = len(self.objective_spec.names)
        given = checked_weights(weights)
        self.weights = np.ones(count) if given is None else np.array(given)
        if self.weights.size != count:
            raise Incompatible(f"there are {self.weights.size} weights for {count} objectives")
        self._ties = self.objective_spec.tolerance
        reach = float(self.weights @ self.objective_spec.magnitude)
        if not math.isfinite(reach):
            raise Incompatible("the weighted objectives are too large to add up")
        exact = (self.weights == np.rint(self.weights)).all() and reach <= EXACT_INTEGERS
        # Fractional weights round even integer objectives: 3 × 0.1 must tie with 1 × 0.3.
        rounding = 0.0 if exact else (count + 2) * float(np.finfo(float).eps) * reach
        self.tolerance = float(self.weights @ self._ties) + rounding

    def of(self, values: np.ndarray) -> np.ndarray:
        """E for each point on the last axis, added in one order whatever the array's shape."""
        total = values[..., 0] * self.weights[0]
        for s in range(1, self.weights.size):
            total = total + values[..., s] * self.weights[s]
        return np.asarray(total)

    def changes(self, delta: np.ndarray) -> np.ndarray:
        """d_s = λ_s Δf_s, and 0 where the two values of f_s tie."""
        return np.where(np.abs(delta) <= self._ties, 0.0, delta * self.weights)
