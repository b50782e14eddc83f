"""The paper's chain, step by step: draw a move (eq. 2), and accept it if u < A_ij(c_k) (eq. 5).

Half a random word gives step k its move and the leading bits of u. These bits, with the range
of temperatures over a block of steps, decide nearly every proposal by one comparison. The rest
get 53 more bits, c_k and the rule's own probability. Either way the answer is that of u < A_ij.
"""

import numpy as np

from mosa_core.algorithms.saa.draws import BUCKETS, draw_block
from mosa_core.algorithms.saa.state import (
    BLOCK,
    DETAIL,
    JOURNAL,
    STEP,
    Chain,
    K,
    Parameters,
    accept,
    chance,
    slack,
)
from mosa_core.elite import Store, at_step
from mosa_core.elite.journal import may_wait, note_move, note_neighbour
from mosa_core.elite.offer import is_new, keep_neighbour
from mosa_core.elite.store import SOUGHT, has_ended
from mosa_core.elite.targets import may_be_in
from mosa_core.elite.watch import note_state
from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import local_vector, rarely
from mosa_core.jit.streams import key_of, uniform
from mosa_core.model.hooks import FOLDED, M, change
from mosa_core.model.problem import Model, count_proposals
from mosa_core.model.rules import COMPOSITE, CUSTOM, PRODUCT, SUM, cost
from mosa_core.model.schedules import extremes, temperature

with np.errstate(divide="ignore"):
    LOGS = -np.log(np.arange(BUCKETS + 1) / BUCKETS)
"""If u has the leading bits b, then LOGS[b + 1] < −ln u ≤ LOGS[b]."""

MARGIN = 1e-9
"""Each bound is widened by this share, which is far more than any rounding error in it."""


@inlined
def accepts_exactly(
    model: Model, parameters: Parameters, chain: Chain, delta: np.ndarray, k: int, bucket: int
) -> bool:
    """Whether u < A_ij(c_k), in full."""
    threshold = chance(model, parameters, chain, delta, temperature(parameters.schedule, k))
    return uniform(key_of(chain.keys, DETAIL), k) < threshold * BUCKETS - bucket


@inlined
def walk(
    model: Model, parameters: Parameters, chain: Chain, store: Store, elite: bool, until: int
) -> None:
    """Take the steps up to `until`: at most a block, for which the elite set has room.

    It returns early at a state that may be a target. A call to `watch` from within the loop would
    cost every step its registers.
    """
    first = chain.counts[K] + 1
    count = min(until - first + 1, BLOCK)
    draw_block(key_of(chain.keys, STEP), first, count, model.moves, chain)

    hot, cold = extremes(parameters.schedule, first, until)
    hot, cold = hot * (1 + MARGIN), cold * (1 - MARGIN)
    kind = SUM if FOLDED else parameters.rule.kind
    # These vectors stay in registers, and hold integers where `quick_weights` does.
    x, memo, like = chain.x, chain.memo, parameters.quick_weights
    delta, weights, limit = local_vector(M, like), local_vector(M, like), local_vector(1, like)
    ceiling = 2.0**62 if isinstance(like[0], np.int64) else np.inf
    for s in range(M):
        weights[s] = like[s]

    infeasible, watching = 0, not FOLDED and store.counts[SOUGHT] != 0
    for t in range(count):
        move, bucket = np.int64(chain.moves[t]), np.int64(chain.buckets[t])
        if not change(model.data, x, memo, move, delta):
            infeasible += 1
            continue
        if elite and not FOLDED and rarely(is_new(model, store, chain.f, delta, move)):
            at_step(store, first + t)
            if JOURNAL and may_wait(model, chain.f, delta):
                note_neighbour(chain.journal, store, x, move)
            else:
                keep_neighbour(model, store, x, move)
            if has_ended(store):  # of this last step, only a run time of X_k can still matter
                if accepts_exactly(model, parameters, chain, delta, first + t, bucket):
                    note_state(store, store.probe)
                count = t + 1
                break
        height = delta[0] if FOLDED else cost(kind, weights, delta)
        # Adding −0.0 changes nothing, so the compiler drops it.
        doubt = -0.0 if FOLDED else slack(parameters, chain, delta)
        # u < exp(−height / c) exactly when height < −c ln u, which is at most `reach`.
        # Rounding that down for an integer height changes no answer.
        reach = hot * LOGS[bucket] + doubt
        limit[0] = reach if reach < ceiling else ceiling
        if height > limit[0]:
            continue
        if kind == COMPOSITE:  # it accepts whatever `product` does
            height = cost(PRODUCT, weights, delta)
        doubtful = (height + doubt > cold * LOGS[bucket + 1]) | (kind == CUSTOM)
        if not rarely(doubtful) or accepts_exactly(
            model, parameters, chain, delta, first + t, bucket
        ):
            accept(model, chain, delta, move, first + t)
            if JOURNAL:
                note_move(chain.journal, move)
            if watching and rarely(may_be_in(store.targets, store.counts[SOUGHT], chain.f)):
                count = t + 1
                break
    count_proposals(model, count, infeasible)
    chain.counts[K] = first + count - 1
