"""Where a chain starts: at a given solution, or at a feasible one that is drawn or searched for.

`model` is the `Model` of `problem.py`.
"""

from typing import Any, NamedTuple

import numpy as np

from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.streams import Key, below, branch
from mosa_core.model.hooks import draw, evaluate, find_start

START_ATTEMPTS = 1_000_000
"""Evaluations made in search of a feasible X_0."""
GUIDED_DRAWS = 100
DRAWN_STATES = 2**22
"""Where violations can guide that search, it turns to them after `GUIDED_DRAWS` uniform draws. But
the exact law needs a uniform X_0, so on a space that it may cover, the draws come first in full."""
GIVEN_POINTS = "results include points that it did not find"
"""The end of the note on a warm start, by which the report knows one."""


class WarmStart(NamedTuple):
    """Solutions that are known before any chain runs."""

    states: np.ndarray
    points: np.ndarray
    """[state]: its F, minimised. If no state is feasible, there are none."""
    calls: int
    """The evaluations that they took."""


@inlined
def pick_start(model: Any, x: np.ndarray, key: Key, attempt: int) -> None:
    """Each of the problem's own starts in turn, from a random one on; and then uniform states."""
    given = model.origin.size // x.size
    if attempt < given:
        first = (below(key, np.int64(-1), given) + attempt) % given * x.size
        for i in range(x.size):
            x[i] = model.origin[first + i]
    else:
        draw(model.shape, x, branch(key, attempt))


@compiled
def draw_feasible(
    model: Any, x: np.ndarray, f: np.ndarray, key: Key, draws: int, most: int
) -> bool:
    for attempt in range(1 if model.origin.size else most):
        model.start_calls[0] = attempt + 1
        pick_start(model, x, key, attempt)
        if evaluate(model.data, x, f):
            return True
    return False


@inlined
def draw_start(model: Any, x: np.ndarray, f: np.ndarray, key: Key) -> bool:
    """Write X_0 to `x` and F(X_0) to `f`. False if no feasible state was found."""
    return find_start(model, x, f, key, model.draws, model.attempts)
