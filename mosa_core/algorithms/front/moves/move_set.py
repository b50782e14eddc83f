"""What `front` needs of a set of moves. By default they are the problem's own numbered ones.

A `MoveSet` may replace any of the functions here. `tables` is what it works out once for the
instance, and `walker.workspace` what it keeps about the current solution.
"""

from typing import Any, NamedTuple

import numpy as np

from mosa_core.elite import Store
from mosa_core.jit.compiled import Compiled, inlined
from mosa_core.jit.streams import Key
from mosa_core.model.hooks import M, change, draw, prepare, shift
from mosa_core.model.problem import Model, Problem, apply

CHILD = 3


class Walker(NamedTuple):
    """The current solution, and the last proposal."""

    x: np.ndarray
    f: np.ndarray
    memo: np.ndarray
    workspace: Any
    move: np.ndarray
    """Whatever names the proposal."""
    trial: np.ndarray
    """Its F."""
    violation: np.ndarray
    """As `penalty.py` describes, for moves that may cross infeasible states."""


@inlined
def set_weights(model: Model, tables: Any, walker: Walker, weights: np.ndarray) -> None:
    """Get ready to improve the sum with these weights. `load` comes next."""


@inlined
def construct(model: Model, tables: Any, walker: Walker, x: np.ndarray, key: Key) -> None:
    """Write a new start to `x`. It may be infeasible."""
    draw(model.shape, x, key)


@inlined
def load(model: Model, tables: Any, walker: Walker) -> None:
    """Take note of a new `walker.x`."""
    prepare(model.data, walker.x, walker.memo)


@inlined
def propose(model: Model, tables: Any, walker: Walker, store: Store, turn: int, bits: Any) -> bool:
    """Evaluate one proposal into `walker.trial`, unless it is infeasible.

    `turn` runs through a sweep, and `bits` has 54 random bits.
    """
    walker.move[0] = turn
    if not change(model.data, walker.x, walker.memo, turn, walker.trial):
        return False
    for s in range(M):
        walker.trial[s] += walker.f[s]
    return True


@inlined
def apply_to_copy(model: Model, tables: Any, walker: Walker, copy: np.ndarray) -> None:
    """Make the proposal in a copy of `walker.x`."""
    shift(model.shape, copy, walker.move[0])


@inlined
def commit(model: Model, tables: Any, walker: Walker) -> None:
    """Make the proposal in `walker.x`."""
    apply(model, walker.x, walker.memo, walker.move[0])


@inlined
def reward(walker: Walker) -> None:
    """Take note that the proposal was an improvement, or a new point."""


class MoveFunctions(NamedTuple):
    set_weights: Compiled = set_weights
    construct: Compiled = construct
    load: Compiled = load
    propose: Compiled = propose
    apply_to_copy: Compiled = apply_to_copy
    commit: Compiled = commit
    reward: Compiled = reward
    vary: Compiled | None = None
    """The space's variations, for the moves that use them."""


class MoveSet(NamedTuple):
    sweep: int
    """Proposals that explore one solution's neighbourhood."""
    functions: MoveFunctions = MoveFunctions()
    tables: Any = 0
    workspace: Any = 0
    ordered: bool = True
    """Whether a chain may take its turns in order. If not, it draws them."""
    builds: bool = False
    """Whether `construct` builds a good solution for the weights, and not a random one."""
    exhaustive: bool = True
    """Whether a sweep lists its neighbourhood, and does not sample it."""
    in_full: bool = False
    """Whether `propose` evaluates F in full, so that no rounding gathers."""
    crosses: bool = False
    """Whether `propose` also returns infeasible proposals, and gives their violation."""
    breeds: bool = False
    """Whether some proposals are for the elite set alone. `propose` marks them at `move[CHILD]`."""


def numbered(problem: Problem) -> MoveSet:
    """The problem's own moves, which serve where no others suit it."""
    return MoveSet(problem.moves, ordered=problem.space.ordered)
