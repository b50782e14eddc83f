"""Crossover and mutation for each space. They are pymoo's own wherever pymoo has one that fits.

pymoo sees a state's entries as its variables. They are divided into parts, each with its operators.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM

from mosa_core.spaces import (
    Bits,
    Grid,
    Permutation,
    Product,
    Space,
    Variables,
    bits,
    grid,
    permutation,
)
from mosa_core.spaces.coordinates import IN_ORDER, Coordinates

COARSE = 32
"""On a coordinate with fewer values, rounding would undo most of pymoo's usual small changes."""


class CycleCrossover(Crossover):
    """The parents exchange one cycle, so each entry keeps the place that it has in one of them."""

    def __init__(self) -> None:
        super().__init__(2, 2)

    def _do(self, _: Any, x: np.ndarray, *__: Any, random_state: Any, **___: Any) -> np.ndarray:
        children = x.copy()
        for pair, (a, b) in enumerate(zip(*x, strict=True)):
            place, i = np.argsort(a), random_state.integers(a.size)
            while children[0, pair, i] != b[i]:
                children[:, pair, i] = b[i], a[i]
                i = place[b[i]]
        return children


class OwnMoves(Mutation):
    """One of a space's moves, and then another for as long as a coin shows heads."""

    def __init__(self, space: Space) -> None:
        super().__init__()
        self.space = space

    def _do(self, _: Any, x: np.ndarray, *__: Any, random_state: Any, **___: Any) -> np.ndarray:
        space, children = self.space, x.copy()
        shift, shape = space.functions.shift, np.array(space.shape, dtype=np.int64)
        for child in children:
            for move in random_state.integers(space.moves, size=random_state.geometric(0.5)):
                shift(shape, child, int(move))
        return children


class Part(NamedTuple):
    """Some entries of a state. Their operators see them as the variables of `problem`."""

    columns: np.ndarray
    problem: PymooProblem
    crossover: Crossover | None
    mutation: Mutation
    dtype: type = np.int64

    def varied(self, operator: Any, x: np.ndarray, random_state: Any) -> np.ndarray:
        own: np.ndarray = np.ascontiguousarray(x[..., self.columns], self.dtype)
        changed = operator._do(self.problem, own, random_state=random_state)
        return np.rint(changed) if self.dtype is float else changed


class CrossoverByParts(Crossover):
    """Crosses every part. The children inherit a part that has no crossover from a parent each."""

    def __init__(self, parts: list[Part]) -> None:
        super().__init__(2, 2)
        self.parts = parts

    def _do(self, _: Any, x: np.ndarray, *__: Any, random_state: Any, **___: Any) -> np.ndarray:
        children = x.copy()
        for part in self.parts:
            if part.crossover is not None:
                children[..., part.columns] = part.varied(part.crossover, x, random_state)
        return children


class MutationByParts(Mutation):
    """Mutates one part of each child, chosen by its size, so that more parts do no more damage."""

    def __init__(self, parts: list[Part]) -> None:
        super().__init__()
        self.parts = parts

    def _do(self, _: Any, x: np.ndarray, *__: Any, random_state: Any, **___: Any) -> np.ndarray:
        children, chosen = x.copy(), np.zeros(len(x))
        if len(self.parts) > 1:
            sizes = np.array([len(part.columns) for part in self.parts])
            chosen = random_state.choice(len(sizes), len(x), p=sizes / sizes.sum())
        for i, part in enumerate(self.parts):
            if (rows := np.flatnonzero(chosen == i)).size:
                changed = part.varied(part.mutation, x[rows], random_state)
                children[np.ix_(rows, part.columns)] = changed
        return children


def operators(space: Space) -> dict[str, Any]:
    """The `crossover` and `mutation` of a pymoo algorithm. Every child is a state of the space."""
    parts = list(_parts(space, np.arange(space.size)))
    return {"crossover": CrossoverByParts(parts), "mutation": MutationByParts(parts)}


def _parts(space: Space, columns: np.ndarray) -> Iterator[Part]:
    plain = PymooProblem(n_var=space.size)
    # A subclass with its own `holds` or `draw` has states that the usual operators could leave.
    states = type(space).holds, space.functions.draw
    if isinstance(space, Product) and type(space).holds is Product.holds:
        ends = np.cumsum([part.size for part in space.parts])
        for part, own in zip(space.parts, np.split(columns, ends[:-1]), strict=True):
            yield from _parts(part, own)
    elif type(space) is Variables:
        yield from _parts(space.unnamed, columns)
    elif isinstance(space, Coordinates) and states == (Coordinates.holds, grid.draw):
        yield from _grid_parts(space.values_in_order(), columns)
        if (free := space.groups != IN_ORDER).any():
            options = Coordinates(space.counts[free].tolist(), space.groups[free].tolist())
            own_problem = PymooProblem(n_var=options.size)
            yield Part(columns[free], own_problem, UniformCrossover(), OwnMoves(options))
    elif states == (Bits.holds, bits.draw):
        yield Part(columns, plain, UniformCrossover(), BitflipMutation(), bool)
    elif states == (Grid.holds, grid.draw):
        yield from _grid_parts(np.array(space.shape), columns)
    elif isinstance(space, Permutation) and states == (Permutation.holds, permutation.draw):
        # Its move says what matters in a permutation: places, neighbours or order.
        if space.move == "reverse":
            free = columns[space.shape[0] :]
            yield Part(free, PymooProblem(n_var=len(free)), OrderCrossover(), InversionMutation())
        else:
            crossover = CycleCrossover() if space.move == "swap" else OrderCrossover()
            yield Part(columns, plain, crossover, OwnMoves(space))
    else:
        yield Part(columns, plain, None, OwnMoves(space))


def _grid_parts(points: np.ndarray, columns: np.ndarray) -> Iterator[Part]:
    """pymoo's operators for real variables act on the indices, and the results are rounded."""
    coarse = (points > 1) & (points < COARSE)
    for own, crossing, mutating in ((coarse, 3, 3), (points >= COARSE, 15, 20)):
        if count := int(own.sum()):
            # These bounds give the first and the last index as wide an interval as the others.
            box = PymooProblem(n_var=count, xl=np.full(count, -0.499), xu=points[own] - 0.501)
            yield Part(columns[own], box, SBX(eta=crossing), PM(eta=mutating), float)
