"""The same chain without its refusals, for when it accepts almost nothing.

While the chain rests at a state and the temperature does not rise, move m is accepted with a
probability of at most b_m, a bound that is made on arrival. Call a step a candidate if it draws
some m and a u below b_m. The wait for a candidate is geometric, its move is m in proportion to b_m,
and it is accepted with probability A(c_k) / b_m. That is the law of eq. 5, by thinning.

The steps in between are refusals, which propose m in proportion to 1 − b_m. They are drawn, from
a stream of their own, only while some neighbour is new to the elite set.

The chain's counters: COLD is 1 on this path; DUE is the step of the next candidate, or 0 until the
bounds are made; DRAWN counts the words used; UNSEEN the new neighbours; WAIT is a running mean of
the steps between acceptances.
"""

import math

import numpy as np

from mosa_core.algorithms.saa.state import (
    BLOCK,
    COLD,
    DRAWN,
    DUE,
    EFFORT,
    JUMP,
    MOVED,
    REFUSAL,
    UNSEEN,
    WAIT,
    Chain,
    K,
    Parameters,
    accept,
    chance,
    slack,
)
from mosa_core.elite import Store, at_step, offer, room, watch
from mosa_core.elite.offer import is_new
from mosa_core.elite.store import has_ended
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import local_vector
from mosa_core.jit.streams import below, branch, key_of, uniform
from mosa_core.model.hooks import FOLDED, M, change
from mosa_core.model.problem import Model
from mosa_core.model.rules import COMPOSITE, cost
from mosa_core.model.schedules import temperature

BOUND, TOTAL, NEW = range(3)
"""Columns of `Chain.bounds`: b_m, the sum of the bounds so far, and 1 for a new neighbour."""

NEVER = 2**62
MOST_EFFORT = 2**14
"""A call goes on past an acceptance until it has done this much, since calls are costly too."""
HALVES = 0.5 ** np.arange(128)


@inlined
def _uniform(chain: Chain) -> float:
    chain.counts[DRAWN] += 1
    return uniform(key_of(chain.keys, JUMP), chain.counts[DRAWN])


@inlined
def _bound_moves(
    model: Model, parameters: Parameters, chain: Chain, store: Store, elite: bool
) -> None:
    """Bound each move's probability at all later steps. A power of two avoids computing exp."""
    c = temperature(parameters.schedule, chain.counts[K] + 1)
    halving = c * math.log(2) * (1 + 1e-9)
    rate = 1 / halving if halving > 1e-300 else 1e300
    bounds, delta, total, unseen = chain.bounds, local_vector(M, chain.f), 0.0, 0
    for move in range(model.moves):
        bound, new = 0.0, False
        if change(model.data, chain.x, chain.memo, move, delta):
            if parameters.rule.kind == COMPOSITE:
                bound = chance(model, parameters, chain, delta, c)
            else:
                height = cost(parameters.rule.kind, parameters.weights, delta)
                halvings = (height - slack(parameters, chain, delta)) * rate
                halvings = halvings if halvings > 0.0 else 0.0
                bound = HALVES[np.uint32(np.int64(halvings if halvings < 127.0 else 127.0))]
            new = elite and is_new(model, store, chain.f, delta, move)
        total += bound
        unseen += new
        bounds[move, BOUND], bounds[move, TOTAL], bounds[move, NEW] = bound, total, new
    bounds[model.moves, BOUND] = c
    chain.counts[UNSEEN] = unseen
    chain.counts[EFFORT] += model.moves


@inlined
def _next_candidate(model: Model, chain: Chain) -> int:
    share = min(chain.bounds[model.moves - 1, TOTAL] / model.moves, 1.0)
    wait = math.log1p(-_uniform(chain)) / math.log1p(-share)
    return chain.counts[K] + 1 + int(wait) if wait < NEVER else NEVER


@inlined
def _candidate_move(model: Model, chain: Chain) -> int:
    """The first move whose running total exceeds a uniform share of the whole."""
    low, high = 0, model.moves - 1
    target = _uniform(chain) * chain.bounds[high, TOTAL]
    while low < high:
        middle = (low + high) >> 1
        if chain.bounds[middle, TOTAL] > target:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def _refused_move(model: Model, chain: Chain) -> int:
    key, attempt = branch(key_of(chain.keys, REFUSAL), chain.counts[K]), 0
    while True:
        move = below(key, attempt, model.moves)
        if uniform(key, attempt + 1) >= chain.bounds[move, BOUND]:
            return move
        attempt += 2


@compiled
def skip(
    model: Model, parameters: Parameters, chain: Chain, store: Store, elite: bool, until: int
) -> None:
    """Go towards `until` by at most a block of proposals, as the elite set's room allows."""
    counts, bounds, delta = chain.counts, chain.bounds, local_vector(M, chain.f)
    enough = counts[EFFORT] + MOST_EFFORT
    for _ in range(min(BLOCK, room(store))):
        if has_ended(store):
            return
        if counts[DUE] == 0:
            _bound_moves(model, parameters, chain, store, elite)
            counts[DUE] = _next_candidate(model, chain)
        if counts[UNSEEN] == 0:
            counts[K] = min(counts[DUE] - 1, until)
        if counts[K] == until:
            return
        counts[K] += 1
        counts[EFFORT] += 1
        k = counts[K]
        move = _candidate_move(model, chain) if k == counts[DUE] else _refused_move(model, chain)
        if k < counts[DUE] and not bounds[move, NEW]:
            continue
        feasible = change(model.data, chain.x, chain.memo, move, delta)
        if bounds[move, NEW]:
            at_step(store, k)
            offer(model, store, chain.x, chain.f, delta, move)
            bounds[move, NEW] = 0.0
            counts[UNSEEN] -= 1
        if k < counts[DUE]:
            continue
        c = temperature(parameters.schedule, k)
        share = (
            chance(model, parameters, chain, delta, c) / bounds[move, BOUND] if feasible else 0.0
        )
        if _uniform(chain) < share:
            counts[WAIT] += (k - counts[MOVED] - counts[WAIT]) >> 2
            counts[COLD], counts[DUE] = 2 * counts[WAIT] >= parameters.patience, 0
            accept(model, chain, delta, move, k)
            if not FOLDED:
                watch(model, store, chain.x, chain.f, k)
            if not counts[COLD] or counts[EFFORT] > enough:
                return
            continue
        # A new bound is within a factor of two. Cooling has made this one loose, so make them anew.
        loose = share < 0.25 and c < bounds[model.moves, BOUND]
        counts[DUE] = 0 if loose else _next_candidate(model, chain)
