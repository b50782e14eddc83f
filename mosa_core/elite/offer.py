"""Show a proposal to the elite set without making the move."""

import numpy as np

from mosa_core.elite.stair import hides
from mosa_core.elite.store import Store, add, covered, insert
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import rarely
from mosa_core.model.hooks import DRIFTS, M, evaluate, shift
from mosa_core.model.problem import Model
from mosa_core.model.running import loses_precision


@inlined
def is_new(model: Model, store: Store, f: np.ndarray, delta: np.ndarray, move: int) -> bool:
    """Whether f + delta may be new to the set. If so, an exact sum is left in `store.probe`."""
    if rarely(loses_precision(model, f, delta)):
        return True
    if M == 2 and not rarely(not hides(store.stair, f[0] + delta[0], f[1] + delta[1])):
        return False
    for s in range(M):
        store.probe[s] = f[s] + delta[s]
    return not covered(store, store.probe, move)


@inlined
def offer(
    model: Model, store: Store, x: np.ndarray, f: np.ndarray, delta: np.ndarray, move: int
) -> int:
    """Keep the feasible neighbour of `x` under `move` if it is new. Returns its slot, or −1."""
    if rarely(is_new(model, store, f, delta, move)):
        return keep_neighbour(model, store, x, move)
    return -1


@inlined
def keep_neighbour(model: Model, store: Store, x: np.ndarray, move: int) -> int:
    """The rest of `offer`, for a neighbour that `is_new` has just passed."""
    draft_neighbour(model, store, x, move)
    return keep_draft(model, store)


@inlined
def neighbour_values(
    model: Model,
    store: Store,
    x: np.ndarray,
    f: np.ndarray,
    delta: np.ndarray,
    move: int,
    out: np.ndarray,
) -> None:
    """Write F of a feasible neighbour to `out`: f + delta, or in full where that is too rough."""
    for s in range(M):
        out[s] = f[s] + delta[s]
    if rarely(loses_precision(model, f, delta)):
        draft_neighbour(model, store, x, move)
        evaluate(model.data, store.draft, out)


@inlined
def draft_neighbour(model: Model, store: Store, x: np.ndarray, move: int) -> None:
    for i in range(x.size):
        store.draft[i] = x[i]
    shift(model.shape, store.draft, move)


@compiled
def keep_draft(model: Model, store: Store) -> int:
    """Keep `store.draft`, whose running value `store.probe` is not covered."""
    if not DRIFTS:
        return insert(store, store.probe, store.draft)
    feasible = evaluate(model.data, store.draft, store.probe)
    return add(store, store.probe, store.draft) if feasible else -1
