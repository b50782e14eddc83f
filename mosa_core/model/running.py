"""F as a running sum of changes, and when it must be evaluated in full instead.

A sum of reals is only as precise as the largest value that it has passed through. After a visit
to a penalty of 1e20, nothing is left of the digits of 1.5.
"""

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import rarely
from mosa_core.model.hooks import DRIFTS, M, evaluate, prepare
from mosa_core.model.objectives import EXACT_INTEGERS
from mosa_core.model.problem import Model

REFRESH = 4096
"""Accepted moves after which a running sum of reals is replaced by a full evaluation."""

MAX_FALL = 256.0
"""A running sum is trusted until it is this many times smaller than it has been."""


@inlined
def has_fallen(peak: float, value: float, exact_up_to: float) -> bool:
    """Whether a sum that has been as large as `peak` has lost too many digits at `value`."""
    if not rarely(MAX_FALL * abs(value) < peak):
        return False
    return peak > exact_up_to or peak != np.floor(peak) or value != np.floor(value)


@inlined
def loses_precision(model: Model, f: np.ndarray, delta: np.ndarray) -> bool:
    """Whether f + delta is too rough to stand for the neighbour's F."""
    result = False
    for s in range(M if DRIFTS else 0):
        result |= has_fallen(abs(f[s]), f[s] + delta[s], model.exact_up_to[s])
    return result


@inlined
def add_change(
    model: Model,
    x: np.ndarray,
    memo: np.ndarray,
    f: np.ndarray,
    peaks: np.ndarray,
    delta: np.ndarray,
    moves: int,
) -> None:
    """Bring `f` up to date, once a chain has made its move number `moves` and is at `x`.

    `peaks` holds the largest |f_s| since the last full evaluation, or zeros right after one.
    """
    stale = DRIFTS and moves % REFRESH == 0
    for s in range(M):
        if DRIFTS:
            peaks[s] = max(peaks[s], abs(f[s]))
            stale |= has_fallen(peaks[s], f[s] + delta[s], model.exact_up_to[s])
        f[s] += delta[s]
    if DRIFTS and rarely(stale):
        evaluate(model.data, x, f)
        prepare(model.data, x, memo)
        for s in range(M):
            peaks[s] = 0.0


@inlined
def jolted(model: Model, delta: np.ndarray) -> bool:
    """Release 0.1.0's form of `loses_precision`, which judges by the instance's magnitude."""
    result = False
    for s in range(M if DRIFTS else 0):
        limit = model.tolerance[s] * 2.0**48 if model.tolerance[s] > 0 else EXACT_INTEGERS
        result |= -delta[s] > limit
    return result
