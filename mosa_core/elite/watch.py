"""Watch X_k for the first steps at which it is in P* and in Σ_opt."""

import numpy as np

from mosa_core.elite.store import NOW, SOUGHT, T_PARETO, T_SIGMA, Store, reach
from mosa_core.elite.targets import DRIFT, NEITHER, SIGMA, may_be_in, set_of
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import local_vector, rarely
from mosa_core.model.hooks import DRIFTS, M, evaluate
from mosa_core.model.problem import Model


@inlined
def watch(model: Model, store: Store, x: np.ndarray, f: np.ndarray, k: int) -> None:
    """Look at X_k = x, whose F is the running sum `f`.

    A single chain calls this after every step that may have moved it.
    """
    if rarely(may_be_in(store.targets, store.counts[SOUGHT], f)):
        store.counts[NOW] = k
        _look_closer(model, store, x, f)


@compiled
def _look_closer(model: Model, store: Store, x: np.ndarray, f: np.ndarray) -> None:
    if not DRIFTS:
        note_state(store, f)
    elif NEITHER < set_of(store.targets.rows, f, model.exact_up_to, DRIFT) <= store.counts[SOUGHT]:
        full = local_vector(M, f)
        if evaluate(model.data, x, full):
            note_state(store, full)


@compiled
def note_state(store: Store, f: np.ndarray) -> None:
    """Note the targets that X_k is in, given its fully evaluated F."""
    found = set_of(store.targets.rows, f, store.tree.exact_up_to, np.float64(0.0))
    if found != NEITHER:
        reach(store, np.int64(T_PARETO))
        if found == SIGMA:
            reach(store, np.int64(T_SIGMA))
        store.counts[SOUGHT] = SIGMA if store.counts[T_SIGMA] < 0 else NEITHER
