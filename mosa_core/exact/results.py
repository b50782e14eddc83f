"""What the exact law gives; what the analysis of a cell will cost, and what it found."""

import json
from dataclasses import dataclass, field

import numpy as np

CURVES = ("p_pareto_exact", "p_sigma_exact", "gap_exact")


@dataclass(frozen=True)
class Curves:
    """P(X_k ∈ P*), P(X_k ∈ Σ_opt), and the mean and standard deviation of the gap, at each k.

    `error` is None where the law is exact but for rounding. Where c was held over stretches, it
    is the most that the last halving moved a probability, or the gap as a share of its peak.
    `k90_pareto` and `k90_sigma` are the first k, a checkpoint or not, at which those two
    probabilities reach 0.9; or None if they do not.
    """

    ks: np.ndarray
    p_pareto: np.ndarray
    p_sigma: np.ndarray
    gap: np.ndarray
    gap_deviation: np.ndarray
    error: float | None
    k90_pareto: int | None = None
    k90_sigma: int | None = None


@dataclass(frozen=True)
class HittingLaw:
    """The law of T, the first k at which X_k is in a target: `p_hit` is P(T ≤ k) at each k.

    `mean` is that of min(T, the last k). It is None unless P(T > the last k) is below 1e-9.
    `error` is as in `Curves`, and also covers the mean as a share of itself.
    """

    ks: np.ndarray
    p_hit: np.ndarray
    mean: float | None
    error: float | None
    p_miss: float
    """P(T > the last k), to its own precision."""


@dataclass(frozen=True)
class Assessment:
    """Whether a cell gets an exact analysis, about how many CPU seconds, and what is left out."""

    wanted: bool
    seconds: float = 0.0
    notes: tuple[str, ...] = ()


@dataclass
class Analysis:
    """The exact side of one cell. A curve or figure that does not apply is absent.

    `gap_max` is the largest gap of any state, and `gap_variance` the variance of gap / gap_max at
    each checkpoint. They let `disagreement` bound a simulated mean that is far from normal.
    """

    ks: list[int] = field(default_factory=list)
    curves: dict[str, np.ndarray] = field(default_factory=dict)
    figures: dict[str, float | int | bool] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    gap_variance: list[float] = field(default_factory=list)
    gap_max: float = 0.0

    def to_json(self) -> str:
        """JSON text. An infinite depth or hitting time is written `Infinity`."""
        curves = {name: curve.tolist() for name, curve in self.curves.items()}
        return json.dumps({**vars(self), "curves": curves})

    @classmethod
    def from_json(cls, text: str) -> "Analysis":
        fields = json.loads(text)
        curves = {name: np.array(curve, float) for name, curve in fields.pop("curves").items()}
        return cls(curves=curves, **fields)
