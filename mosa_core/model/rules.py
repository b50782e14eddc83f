"""The acceptance rules, as functions of d_s = λ_s (f_s(j) − f_s(i)) and the temperature c."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import call_pointer, rarely
from mosa_core.model.hooks import DRIFTS, M
from mosa_core.model.ties import differs, rounding

NAMES = ("product", "sum", "weak", "strong", "composite")
PRODUCT, SUM, WEAK, STRONG, COMPOSITE, CUSTOM = range(6)


class PackedRule(NamedTuple):
    """A rule as the kernels see it."""

    kind: int
    alpha: float
    tie: float
    """Within this, `sum` takes Σ d for 0."""
    address: int
    """For CUSTOM: the C function `double rule(double *d, int64 objectives, double c)`."""


@inlined
def _at_least(value: float, floor: float) -> float:
    return value if value > floor else floor


@inlined
def cost(kind: int, weights: np.ndarray, delta: np.ndarray) -> float:
    """The number whose positive part makes the rule's probability exp(−cost / c).

    `composite` gets `weak`'s and a user's rule 0, so that this always bounds the probability.
    """
    total = weights[0] * delta[0]
    if M == 1 and not rarely(kind == CUSTOM):  # the five rules are then one
        return total
    if not rarely(kind > SUM):
        # `product` (eq. 4) adds the d_s⁺, and `sum` (eq. 3) the d_s themselves.
        least = -(2**62) if isinstance(total, np.int64) else -math.inf
        floor = 0 if kind == PRODUCT else least
        total = _at_least(total, floor)
        for s in range(1, M):
            total += _at_least(weights[s] * delta[s], floor)
    elif kind == STRONG:
        for s in range(1, M):
            total = max(total, weights[s] * delta[s])
    elif kind == CUSTOM:
        total = 0
    else:  # the paper's A′
        for s in range(1, M):
            total = min(total, weights[s] * delta[s])
    return total


@inlined
def boltzmann(height: float, c: float) -> float:
    """exp(−height⁺ / c). At c = 0, ties are accepted and nothing uphill is."""
    return math.exp(-height / c) if height > 0.0 else 1.0


@inlined
def probability(rule: PackedRule, weights: np.ndarray, delta: np.ndarray, c: float) -> float:
    """A_ij(c) for the change `delta` in F, whose ties are already 0. It may overwrite `delta`."""
    if rule.kind == CUSTOM:
        for s in range(M):
            delta[s] *= weights[s]
        return call_pointer(rule.address, (delta, np.int64(M), c))
    height = cost(rule.kind, weights, delta)
    chance = boltzmann(0.0 if rule.kind == SUM and height <= rule.tie else height, c)
    if rule.kind == COMPOSITE:
        strict = boltzmann(cost(PRODUCT, weights, delta), c)
        return strict + rule.alpha * (chance - strict)
    return chance


@inlined
def acceptance(
    rule: PackedRule,
    weights: np.ndarray,
    exact_up_to: np.ndarray,
    f: np.ndarray,
    delta: np.ndarray,
    snapped: np.ndarray,
    c: float,
) -> float:
    """A_ij(c) for a move from F = `f` to `f + delta`. `snapped` is room to work in."""
    tie = 0.0
    for s in range(M):
        changed = differs(f[s], delta[s], exact_up_to[s]) if DRIFTS else delta[s] != 0
        snapped[s] = delta[s] if changed else 0.0
        if rule.kind == SUM and changed:
            tie += rounding(weights[s], f[s], snapped[s], exact_up_to[s])
    return probability(PackedRule(rule.kind, rule.alpha, tie, rule.address), weights, snapped, c)


@compiled
def _probabilities(
    rule: PackedRule, ones: np.ndarray, d: np.ndarray, c: float, out: np.ndarray
) -> None:
    for i in range(out.size):
        out[i] = probability(rule, ones, d[i], c)


@dataclass(frozen=True)
class Rule:
    """One of the five rules, with p_s = min(1, exp(−d_s / c)):

    `product` is ∏ p_s, `sum` is exp(−(Σ d_s)⁺ / c), `weak` is max p_s, `strong` is min p_s, and
    `composite` is (1 − alpha) · product + alpha · weak.

    >>> Rule("sum").probabilities([[1, -2], [2, -1]], 1.0).round(4).tolist()
    [1.0, 0.3679]
    """

    name: str = "product"
    alpha: float = 0.5

    def __post_init__(self) -> None:
        if self.name not in NAMES:
            raise InputError(f"the rule must be one of {', '.join(NAMES)}, not {self.name!r}")
        if (
            isinstance(self.alpha, bool)
            or not isinstance(self.alpha, Real)
            or not 0 <= self.alpha <= 1
        ):
            raise InputError(f"alpha must be a number from 0 to 1, not {self.alpha!r}")

    @property
    def identity(self) -> str:
        """Text that is equal for rules with equal probabilities."""
        return f"composite {float(self.alpha)!r}" if self.name == "composite" else self.name

    @property
    def reversible(self) -> bool:
        """Whether Lemma 1 gives detailed balance with eq. 8 on every problem."""
        return self.name in ("product", "sum")

    def pack(self, tie: float = 0.0) -> PackedRule:
        return PackedRule(NAMES.index(self.name), float(self.alpha), float(tie), 0)

    def check(self) -> None:
        """Raise the error, if any, that a user's rule met during the last kernel call."""

    def probabilities(self, d: ArrayLike, c: float, tie: float = 0.0) -> np.ndarray:
        """The probability of accepting each row of weighted changes at temperature `c`."""
        rows = np.array(d, dtype=np.float64, order="C", ndmin=2)
        count, out = rows.shape[1], np.empty(len(rows))
        _probabilities.bind({M.name: count})(self.pack(tie), np.ones(count), rows, float(c), out)
        self.check()
        return out

    def terms(
        self, d: np.ndarray, tie: float | np.ndarray = 0.0
    ) -> list[tuple[float, np.ndarray]] | None:
        """The rule as Σ coefficient · exp(−cost / c), with a cost for each row of `d`."""
        uphill = np.maximum(d, 0.0)
        if self.name == "sum":
            total = d.sum(axis=-1)
            return [(1.0, np.where(total > tie, total, 0.0))]
        if self.name == "strong":
            return [(1.0, uphill.max(axis=-1))]
        alpha = {"product": 0.0, "weak": 1.0}.get(self.name, float(self.alpha))
        both = [(1.0 - alpha, uphill.sum(axis=-1)), (alpha, uphill.min(axis=-1))]
        return [term for term in both if term[0] > 0]
