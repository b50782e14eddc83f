"""A problem given in full: one row of objective values for each state."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.jit.compiled import inlined
from mosa_core.model.hooks import M
from mosa_core.model.naming import Naming, plain
from mosa_core.model.problem import Functions, Problem
from mosa_core.problems.arrays import finite, integral
from mosa_core.spaces.rows import Rows, neighbour


class Entries(NamedTuple):
    values: np.ndarray
    neighborhood: int


@inlined
def evaluate(data: Entries, x: np.ndarray, f: np.ndarray) -> bool:
    for s in range(M):
        f[s] = data.values[x[0], s]
    return True


@inlined
def change(data: Entries, x: np.ndarray, memo: np.ndarray, move: int, delta: np.ndarray) -> bool:
    other = neighbour(data.values.shape[0], data.neighborhood, x[0], move)
    if other < 0:
        return False
    for s in range(M):
        delta[s] = data.values[other, s] - data.values[x[0], s]
    return True


class Table(Problem):
    """`values[row, objective]`, minimised unless `maximize` says otherwise.

    A solution is its row number, from 0; `labels` name the rows, in the column `label_name`.
    """

    name = "table"
    functions = Functions(evaluate, change)
    constrained = False

    def __init__(
        self,
        values: ArrayLike,
        names: Sequence[str] | None = None,
        maximize: Sequence[bool] | None = None,
        neighborhood: str = "complete",
        labels: Sequence[str] | None = None,
        label_name: str = "label",
    ) -> None:
        self.values = finite("values", values, 2)
        if np.ndim(values) == 1:
            self.values = self.values.T.copy()
        if labels is not None and len(labels) != len(self.values):
            raise InputError(f"there are {len(labels)} labels for {len(self.values)} rows")
        self.labels = None if labels is None else tuple(labels)
        if self.labels is not None:
            self.naming = Naming((label_name,), (tuple(map(plain, self.labels)),))
        super().__init__(
            Rows(len(self.values), neighborhood),
            np.abs(self.values).max(axis=0),
            integer=integral(self.values.T),
            maximize=False if maximize is None else maximize,
            names=names,
        )

    def numbers(self) -> Sequence[Any]:
        return (self.values,)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        values = self.values * self.signs
        return values.min(axis=0), values.max(axis=0)

    def pack(self) -> Entries:
        return Entries(self.values * self.signs, self.space.shape[1])
