"""What a kernel may ask of a problem. Each name is replaced when the kernel is bound to one.

`data` is the problem's tuple of arrays, `x` a solution, and `memo` an array in which the problem
keeps whatever makes its moves cheap. F is minimised.
"""

from typing import Any

from mosa_core.jit.compiled import Hook

M: Any = Hook("M")
"""The number of objectives: a constant, so loops over them unroll."""

DRIFTS: Any = Hook("DRIFTS")
"""Whether adding up changes gathers rounding errors."""

CANCELS: Any = Hook("CANCELS")
"""Whether F is a sum of real terms of both signs."""

evaluate: Any = Hook("evaluate")
"""`evaluate(data, x, f) -> feasible` writes F(x) to `f`."""

relaxed: Any = Hook("relaxed")
"""`relaxed(data, x, f) -> violation` is 0 at a feasible state, and grows with the distance from
one. It is infinite where the problem cannot tell. It writes F(x) to `f` at an infeasible state
too, or infinity to `f[0]` if there is none."""

find_start: Any = Hook("find_start")
"""`find_start(model, x, f, key, draws, most) -> found` looks for a feasible `x`, in at most `most`
evaluations, which it counts in `model.start_calls`. At least the first `draws` are uniform."""

prepare: Any = Hook("prepare")
"""`prepare(data, x, memo)` fills `memo` for the feasible state `x`."""

change: Any = Hook("change")
"""`change(data, x, memo, move, delta) -> feasible` writes the change in F under `move`."""

update: Any = Hook("update")
"""`update(data, x, memo, move)` brings `memo` up to date, just before a feasible `move` is made.

The last call of `change` may have been for another move.
"""

shift: Any = Hook("shift")
"""`shift(shape, x, move) -> moved` makes the move in `x`, unless it would leave the space."""

draw: Any = Hook("draw")
"""`draw(shape, x, key)` makes `x` uniform on the space."""

rank: Any = Hook("rank")
"""`rank(shape, x)` is the place of `x` in the order of `successor`."""

successor: Any = Hook("successor")
"""`successor(shape, x) -> moved` goes on to the next state, unless `x` is the last."""

name_move: Any = Hook("name_move")
"""`name_move(shape, x, move) -> (inside, i, j)` describes a move for a user's `change`."""

FOLDED: Any = Hook("FOLDED")
"""Whether the problem came from `summed`, and so runs under `sum` without an elite set."""
