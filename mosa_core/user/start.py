"""The search for a feasible X_0 where constraints say how far a state is from feasible."""

import math
from typing import Any

import numpy as np

from mosa_core.jit.compiled import Hook, compiled
from mosa_core.jit.intrinsics import int64
from mosa_core.jit.streams import Key, below, branch, uniform
from mosa_core.model.problem import Model
from mosa_core.model.start import pick_start
from mosa_core.spaces.variations import KINDS
from mosa_core.user.kernels import FAILED, violation_at

vary: Any = Hook("vary")

PATIENCE = 40
"""Tries for each entry without a new best, after which the search heats up."""


@compiled
def descend(model: Model, x: np.ndarray, f: np.ndarray, key: Key, draws: int, most: int) -> bool:
    """As the hook `find_start`. If no draw is feasible, it anneals the violation from the best.

    A state is accepted if its violation is less than a random multiple of the present one. That
    multiple widens while no new best is found, until the search has left the local minimum.
    """
    y, mate, present = model.data.scratch[0], model.data.scratch[1], np.inf
    best, idle, heat = np.inf, 0, 0.0
    drawn = model.origin.size // x.size or draws
    for turn in range(most):
        model.start_calls[0], own = turn + 1, branch(key, turn)
        drawing = turn < drawn or present == np.inf
        if drawing:
            pick_start(model, y, key, turn)
        for attempt in range(0 if drawing else 8):  # a variation may change nothing
            own, changed = branch(own, attempt), False
            for i in range(x.size):
                y[i] = x[i]
            kind, entry = below(own, int64(-1), KINDS), below(own, int64(-2), x.size)
            vary(model.shape, model.moves, y, mate, kind, entry, own)
            for i in range(x.size):
                changed |= y[i] != x[i]
            if changed:
                break
        violation = violation_at(model.data, y, f)
        if model.data.flags[FAILED]:
            return False
        if violation <= present * (1.0 - heat * math.log1p(-uniform(own, int64(-3)))):
            for i in range(x.size):
                mate[i], x[i] = x[i] if turn else y[i], y[i]
            present = violation
        if violation == 0:
            return True
        idle = 0 if drawing or violation < 0.99 * best else idle + 1
        best = min(best, violation) if idle == 0 else best
        heat = max(idle / (PATIENCE * x.size) - 1.0, 0.0) / 4
        if heat > 1:
            best, idle = np.inf, 0
    return False
