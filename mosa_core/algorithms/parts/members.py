"""One or more solutions that take the paper's moves: the state of all the published algorithms."""

from typing import NamedTuple

import numpy as np

from mosa_core.elite import Store, add, at_step, offer
from mosa_core.errors import Incompatible
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.streams import STREAMS, below, branch, key_of, uniform
from mosa_core.limits import MAX_NUMBERS
from mosa_core.model.hooks import M, change, draw, evaluate, prepare
from mosa_core.model.problem import Model, Problem, apply, count_proposals, draw_start
from mosa_core.model.rules import PackedRule, acceptance
from mosa_core.model.running import add_change
from mosa_core.runs.driver import ACCEPTED, BEGUN, COUNTERS, CURRENT, Driver

MOVE, CHANCE, START, WEIGHT = range(4)
"""The random streams."""


class Members(NamedTuple):
    counts: np.ndarray
    keys: np.ndarray
    x: np.ndarray
    """[member]. The last row keeps X_0."""
    memo: np.ndarray
    f: np.ndarray
    shares: np.ndarray
    """[member]: its weight vector, which sums to 1."""
    age: np.ndarray
    """[member]: the moves that it has made."""
    delta: np.ndarray
    snapped: np.ndarray
    weights: np.ndarray
    """Room for a proposal's change in F, the same with ties at 0, and the weights that judge it."""
    peaks: np.ndarray
    """[member]: what `add_change` keeps beside `f`."""


def allocate(problem: Problem, count: int) -> Members:
    """Room for `count` members."""
    rows, m, memo = count + 1, problem.objectives, problem.new_memo()
    return Members(
        counts=np.zeros(COUNTERS, dtype=np.int64),
        keys=np.zeros((STREAMS, 2), dtype=np.uint64),
        x=np.zeros((rows, problem.size), dtype=np.int64),
        memo=np.zeros((rows, *memo.shape), dtype=memo.dtype),
        f=np.zeros((rows, m)),
        shares=np.zeros((rows, m)),
        age=np.zeros(rows, dtype=np.int64),
        delta=np.zeros(m),
        snapped=np.zeros(m),
        weights=np.zeros(m),
        peaks=np.zeros((rows, m)),
    )


def check_room(problem: Problem, count: int, setting: str) -> None:
    """Refuse more solutions than memory should hold."""
    if (numbers := count * problem.size) > MAX_NUMBERS // 4:
        raise Incompatible(
            f"{setting}={count:,} would hold {numbers:,} numbers on this instance; "
            f"the limit is {MAX_NUMBERS // 4:,}"
        )


@inlined
def _current_member(members: Members) -> tuple[np.ndarray, int]:
    return members.x[members.counts[CURRENT]], members.counts[ACCEPTED]


class SingleChain(Driver):
    """The driver of an algorithm whose X_k is the CURRENT member."""

    current = _current_member


@compiled
def copy_member(members: Members, source: int, target: int) -> None:
    for i in range(members.x.shape[1]):
        members.x[target, i] = members.x[source, i]
    old, new = members.memo[source], members.memo[target]
    for i in range(old.size):
        new.flat[i] = old.flat[i]
    for s in range(M):
        members.f[target, s] = members.f[source, s]
        members.peaks[target, s] = members.peaks[source, s]


@compiled
def begin(model: Model, members: Members, store: Store) -> bool:
    """Draw X_0, for the elite set and for member 0. False if no state is feasible."""
    last = len(members.x) - 1
    x, f = members.x[last], members.f[last]
    if not draw_start(model, x, f, branch(key_of(members.keys, START), np.int64(0))):
        return False
    prepare(model.data, x, members.memo[last])
    add(store, f, x)
    copy_member(members, last, np.int64(0))
    members.counts[BEGUN] = 1
    return True


@compiled
def restart(model: Model, members: Members, store: Store, member: int, k: int) -> bool:
    """Give a member a start of its own. Returns whether that used up step k.

    A problem's fixed start costs nothing. Otherwise one uniform state is evaluated, and X_0
    stands in for it if it is infeasible.
    """
    x, f = members.x[member], members.f[member]
    if not model.origin.size:
        draw(model.shape, x, branch(key_of(members.keys, START), k))
        if evaluate(model.data, x, f):
            prepare(model.data, x, members.memo[member])
            for s in range(M):
                members.peaks[member, s] = 0.0
            at_step(store, k)
            add(store, f, x)
            return True
    copy_member(members, len(members.x) - 1, member)
    return not model.origin.size


@inlined
def propose(model: Model, members: Members, store: Store, member: int, k: int, elite: bool) -> int:
    """Evaluate step k's move into `delta`, and show it to the elite set. −1 if it is infeasible."""
    move, x = below(key_of(members.keys, MOVE), k, model.moves), members.x[member]
    feasible = change(model.data, x, members.memo[member], move, members.delta)
    count_proposals(model, np.int64(1), np.int64(not feasible))
    if not feasible:
        return -1
    if elite:
        at_step(store, k)
        offer(model, store, x, members.f[member], members.delta, move)
    return move


@inlined
def accept(model: Model, members: Members, member: int, move: int) -> None:
    """Make the move whose change is in `delta`."""
    x, f, memo = members.x[member], members.f[member], members.memo[member]
    apply(model, x, memo, move)
    members.age[member] += 1
    add_change(model, x, memo, f, members.peaks[member], members.delta, members.age[member])


@inlined
def metropolis(
    model: Model,
    members: Members,
    store: Store,
    rule: PackedRule,
    scales: np.ndarray,
    member: int,
    k: int,
    c: float,
    elite: bool,
) -> None:
    """Step k of the paper's chain, under the member's weight vector.

    Its shares are multiplied by M, so that equal shares are the paper's λ = 1.
    """
    move = propose(model, members, store, member, k, elite)
    if move < 0:
        return
    for s in range(M):
        members.weights[s] = M * members.shares[member, s] * scales[s]
    f, delta = members.f[member], members.delta
    chance = acceptance(rule, members.weights, model.exact_up_to, f, delta, members.snapped, c)
    if uniform(key_of(members.keys, CHANCE), k) < chance:
        accept(model, members, member, move)
        members.counts[ACCEPTED] += 1


@inlined
def normalise(shares: np.ndarray) -> None:
    total = 0.0
    for s in range(M):
        total += shares[s]
    for s in range(M):
        shares[s] /= total


@inlined
def draw_shares(members: Members, member: int, k: int) -> None:
    """Make a member's weight vector uniform on the simplex."""
    key = branch(key_of(members.keys, WEIGHT), k)
    for s in range(M):
        members.shares[member, s] = 2.0**-60 - np.log1p(-uniform(key, s))
    normalise(members.shares[member])
