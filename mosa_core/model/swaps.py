"""`swap` and `flip_swap` for a problem on bits, from its flips and one more function."""

from typing import Any

import numpy as np

from mosa_core.jit.compiled import Compiled, Hook, inlined
from mosa_core.model.problem import Functions
from mosa_core.spaces.bits import flip_or_swap_places, swap_places

places: Any = Hook("places")
flip_change: Any = Hook("flip_change")
flip_update: Any = Hook("flip_update")
swap_change: Any = Hook("swap_change")


def with_swaps(flips: Functions, swap: Compiled) -> dict[str, Functions]:
    """The `other_moves` of a problem whose own functions are `flips`.

    `swap(data, x, memo, one, zero, delta) -> feasible` writes the change in F when the 1 at place
    `one` and the 0 at place `zero` are exchanged. `memo` follows a swap as two flips, the 1 first,
    so `flips.update` must also work where the state between them is infeasible.
    """
    hooks = {"flip_change": flips.change, "flip_update": flips.update, "swap_change": swap}
    return {
        name: flips._replace(
            change=_change.using(places=numbering, **hooks),
            update=_update.using(places=numbering, **hooks),
        )
        for name, numbering in (("swap", swap_places), ("flip_swap", flip_or_swap_places))
    }


@inlined
def _change(data: Any, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    i, j = places(move, x.size)
    if i == j:
        return flip_change(data, x, memo, i, delta)
    if x[i] == x[j]:
        return False
    one = i if x[i] else j
    return swap_change(data, x, memo, one, i + j - one, delta)


@inlined
def _update(data: Any, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    i, j = places(move, x.size)
    first = i if x[i] else j
    flip_update(data, x, memo, first)
    if i != j:
        x[first] = 0
        flip_update(data, x, memo, i + j - first)
        x[first] = 1
