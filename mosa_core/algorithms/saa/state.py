"""The explicit state of one chain, and the settings that decide its law."""

from typing import Any, NamedTuple

import numpy as np

from mosa_core.elite.journal import Journal, new_journal
from mosa_core.jit.compiled import Hook, inlined
from mosa_core.model.hooks import DRIFTS, FOLDED, M
from mosa_core.model.objectives import TIE
from mosa_core.model.problem import Model, apply
from mosa_core.model.rules import PackedRule, acceptance
from mosa_core.model.running import add_change
from mosa_core.model.schedules import PackedSchedule
from mosa_core.runs.driver import K

JOURNAL: Any = Hook("JOURNAL", default=False)
"""Whether new elite points go through `Chain.journal`."""

BLOCK = 256
"""Steps whose random numbers are drawn together."""

ACCEPTED, MOVED, EFFORT, COLD, DUE, DRAWN, UNSEEN, WAIT, COUNTERS = range(K + 1, K + 10)
"""Entries of `Chain.counts` after the driver's K. MOVED is the last step accepted, and `cold.py`
explains COLD onwards."""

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
    sums_exactly: bool = False
    """Whether the running F is sure to be what a full evaluation gives."""


class Chain(NamedTuple):
    x: np.ndarray
    memo: np.ndarray
    f: np.ndarray
    peaks: np.ndarray
    """F(x) as a running sum, and what `add_change` keeps beside it."""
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
    journal: Journal = new_journal()


@inlined
def chance(
    model: Model, parameters: Parameters, chain: Chain, delta: np.ndarray, c: float
) -> float:
    """A_ij(c) for a proposal that changes F by `delta`."""
    rule, weights = parameters.rule, parameters.weights
    return acceptance(rule, weights, model.exact_up_to, chain.f, delta, chain.snapped, c)


@inlined
def slack(parameters: Parameters, chain: Chain, delta: np.ndarray) -> float:
    """The most by which ties can change the cost of a proposal."""
    if not DRIFTS:
        return parameters.rule.tie
    total = 0.0
    for s in range(M):
        total += parameters.weights[s] * (abs(chain.f[s]) + abs(delta[s]))
    return 2 * TIE * total


@inlined
def accept(model: Model, chain: Chain, delta: np.ndarray, move: int, k: int) -> None:
    """Make a move that changes F by `delta`, at step k."""
    apply(model, chain.x, chain.memo, move)
    chain.counts[ACCEPTED] += 1
    chain.counts[MOVED] = k
    if not FOLDED:
        add_change(model, chain.x, chain.memo, chain.f, chain.peaks, delta, chain.counts[ACCEPTED])
