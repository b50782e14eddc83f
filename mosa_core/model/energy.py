"""E = Σ λ_s f_s: the weighted sum whose minimisers form Σ_opt (the paper's eq. 6)."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from mosa_core.errors import Incompatible, InputError
from mosa_core.jit.compiled import compiled
from mosa_core.model.hooks import M
from mosa_core.model.objectives import EXACT_INTEGERS, HasObjectives
from mosa_core.model.ties import ROUNDOFF, differs, rounding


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


class Changes(NamedTuple):
    """Both arrays have the objectives on their last axis."""

    d: np.ndarray
    """d_s = λ_s Δf_s, and 0 where the two values of f_s tie."""
    rounding: np.ndarray
    """How far rounding may have moved each d_s."""

    @property
    def tie(self) -> np.ndarray:
        """Within this, Σ d_s counts as 0."""
        return np.einsum("...s->...", self.rounding)

    def net(self) -> np.ndarray:
        """ΔE = Σ d_s, and 0 where the two sums tie."""
        total = self.d[..., 0]
        for s in range(1, self.d.shape[-1]):
            total = total + self.d[..., s]
        return np.where(np.abs(total) > self.tie, total, 0.0)


class Energy:
    """The weighted sum on one instance.

    Two states are compared objective by objective, and not by their sums. So (1e20, 1) is lower
    than (1e20, 2), although both sums round to 1e20.
    """

    def __init__(self, problem: HasObjectives, weights: Sequence[float] | None = None) -> None:
        self.objective_spec = problem.objective_spec
        count = len(self.objective_spec.names)
        given = checked_weights(weights)
        self.weights = np.ones(count) if given is None else np.array(given)
        if self.weights.size != count:
            raise Incompatible(f"there are {self.weights.size} weights for {count} objectives")
        with np.errstate(over="ignore"):
            reach = float(self.weights @ self.objective_spec.magnitude)
        if not math.isfinite(reach):
            raise Incompatible("the weighted objectives are too large to add up")
        exact = (self.weights == np.rint(self.weights)).all() and reach <= EXACT_INTEGERS
        self.tolerance = float(self.weights @ self.objective_spec.tolerance)
        """The widest tie between sums of values up to `magnitude`, and 0 where all are exact."""
        if not exact:
            self.tolerance += 2 * (count + 2) * ROUNDOFF * reach

    def of(self, values: np.ndarray) -> np.ndarray:
        """E for each point on the last axis, added in one order whatever the array's shape."""
        total = values[..., 0] * self.weights[0]
        for s in range(1, self.weights.size):
            total = total + values[..., s] * self.weights[s]
        return np.asarray(total)

    def changes(self, before: np.ndarray, delta: np.ndarray) -> Changes:
        """The weighted changes from the points `before` to `before + delta`."""
        count = self.weights.size
        rows = (
            np.require(np.broadcast_to(part, delta.shape), np.float64, ["C", "W"]).reshape(
                -1, count
            )
            for part in (before, delta)
        )
        out = np.empty((2, delta.size // count, count))
        _weigh.bind({M.name: count})(self.objective_spec.exact_up_to, self.weights, *rows, out)
        return Changes(*out.reshape(2, *delta.shape))

    def gaps(self, values: np.ndarray, optimum: np.ndarray) -> np.ndarray:
        """E(values) − E(optimum), and exactly 0 where the two tie."""
        return self.changes(optimum, values - optimum).net()

    def optimum(self, points: np.ndarray) -> np.ndarray:
        """One of the points with the least E."""
        best, tried = int(self.of(points).argmin()), set()
        while best not in tried:  # the sums may have rounded a difference away
            tried.add(best)
            gaps = self.gaps(points, points[best])
            best = int(gaps.argmin()) if gaps.min() < 0 else best
        return points[best]


@compiled
def _weigh(
    exact_up_to: np.ndarray,
    weights: np.ndarray,
    before: np.ndarray,
    delta: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(delta)):
        for s in range(M):
            value, change = before[row, s], delta[row, s]
            out[0, row, s] = out[1, row, s] = 0.0
            if differs(value, change, exact_up_to[s]):
                out[0, row, s] = weights[s] * change
                out[1, row, s] = rounding(weights[s], value, change, exact_up_to[s])
