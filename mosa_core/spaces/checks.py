"""Checks on a space before a problem is built on it. A faulty one gives a wrong exact front."""

from collections.abc import Callable

import numpy as np

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Compiled
from mosa_core.spaces.product import Product
from mosa_core.spaces.space import Space, solution_text
from mosa_core.spaces.variables import Variables

MOST_ENUMERATED = 5000
"""The states whose order is checked."""
SAMPLES = 16
MOST_MOVES = 2000
"""With more moves than this, a move's way back is not searched for."""


def check_space(space: Space, is_users: Callable[[Space], bool]) -> None:
    """Raise InputError if the space contradicts itself.

    The compiled functions are tried only if the space `is_users`: the shared tests try the others.
    """
    if isinstance(space, Product | Variables):
        for part in space.parts.values() if isinstance(space, Variables) else space.parts:
            check_space(part, is_users)
        return
    for role, function in space.functions._asdict().items():
        if not isinstance(function, Compiled):
            raise _fault(space, f"its `{role}` function needs the decorator @inlined")
    first = space.first()
    if first.shape != (space.size,) or first.dtype != np.int64 or not space.holds(first):
        raise _fault(space, f"`first()` must give a state in int64, not {solution_text(first)}")
    if is_users(space):
        _check_order(space)
        _check_moves(space)


def _check_order(space: Space) -> None:
    shape, x, states = np.array(space.shape, dtype=np.int64), space.first(), space.states
    for place in range(min(states, MOST_ENUMERATED, 10**7 // space.size)):
        if not space.holds(x):
            raise _fault(space, f"`successor` leads to {solution_text(x)}, which is not a state")
        if (rank := space.functions.rank(shape, x)) != place:
            raise _fault(space, f"{solution_text(x)} comes at place {place}, but has `rank` {rank}")
        if space.functions.successor(shape, x) != (place + 1 < states):
            raise _fault(space, f"`successor` does not end after its {states:,} `states`")


def _check_moves(space: Space) -> None:
    shape, random = np.array(space.shape, dtype=np.int64), np.random.RandomState(0)

    def moves_between(start: np.ndarray, end: np.ndarray) -> int:
        copies = ((start.copy(), move) for move in range(space.moves))
        return sum(space.functions.shift(shape, y, m) and (y == end).all() for y, m in copies)

    for attempt in range(SAMPLES):
        x = Space.sample(space, random, attempt)
        if not space.holds(x):
            raise _fault(space, f"`draw` gives {solution_text(x)}, which is not a state")
        y = Space.sample_move(space, x, random)[2]
        between = f"from {solution_text(x)} to {solution_text(y)}"
        if not space.holds(y):
            raise _fault(space, f"a move leads {between}, which is not a state")
        if space.moves <= MOST_MOVES and moves_between(x, y) != moves_between(y, x):
            raise _fault(space, f"moves must be symmetric, but not as many lead back as {between}")


def _fault(space: Space, text: str) -> InputError:
    return InputError(f"the space {space!r:.200} is faulty: {text}")
