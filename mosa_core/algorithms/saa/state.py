"""The explicit state of one chain, and the settings that decide its law."""

from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import rarely
from mosa_core.model.hooks import DRIFTS, FOLDED, M, evaluate, prepare
from mosa_core.model.problem import Model, apply, loses_precision
from mosa_core.model.rules import PackedRule, probability
from mosa_core.model.schedules import PackedSchedule

BLOCK = 256
"""Steps whose random numbers are drawn together."""

REFRESH = 4096
"""Accepted moves after which running sums of reals are replaced by a full evaluation."""

K, ACCEPTED, MOVED, EFFORT, COLD, DUE, DRAWN, UNSEEN, WAIT, COUNTERS = range(10)
"""Entries of `Chain.counts`. MOVED is the last step accepted; `cold.py` explains COLD onwards."""

STEP, DETAIL, JUMP, REFUSAL = range(4)
"""A chain's random streams."""


class Parameters(NamedTuple):
    rule: PackedRule
    schedule: PackedSchedule
    weights: np.ndarray
    quick_weights: np.ndarray
    """The weights as int64 if they and the problem's changes are whole, to avoid conversions."""
    patience: int
    """Refusals in a row after which the chain starts to skip."""
    elite: bool


class Chain(NamedTuple):
    x: np.ndarray
    memo: np.ndarray
    f: np.ndarray
    """F(x), as a running sum."""
    counts: np.ndarray
    keys: np.ndarray
    snapped: np.ndarray
    """Room for a proposal's change in F, with its ties set to 0."""
    words: np.ndarray
    moves: np.ndarray
    buckets: np.ndarray
    """Room for a block's random words, and for the moves and the leading bits of u in them."""
    bounds: np.ndarray
    """For `cold.py`: a row for each move, then one with the temperature of those bounds."""


@inlined
def chance(
    model: Model, parameters: Parameters, chain: Chain, delta: np.ndarray, c: float
) -> float:
    """A_ij(c) for a proposal that changes F by `delta`."""
    for s in range(M):
        chain.snapped[s] = delta[s] if abs(delta[s]) > model.tolerance[s] else 0.0
    return probability(parameters.rule, parameters.weights, chain.snapped, c)


@inlined
def accept(model: Model, chain: Chain, delta: np.ndarray, move: int, k: int) -> None:
    """Make a move that changes F by `delta`, at step k."""
    for s in range(0 if FOLDED else M):
        chain.f[s] += delta[s]
    apply(model, chain.x, chain.memo, move)
    chain.counts[ACCEPTED] += 1
    chain.counts[MOVED] = k
    if DRIFTS and rarely(chain.counts[ACCEPTED] % REFRESH == 0 or loses_precision(model, delta)):
        evaluate(model.data, chain.x, chain.f)
        prepare(model.data, chain.x, chain.memo)
