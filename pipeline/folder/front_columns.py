"""The columns of a cell's front. They are kept as plain values, so no user's code is needed."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pipeline.folder.packet import Arrays, array_texts, texts_array

if TYPE_CHECKING:
    from mosa_core.model.problem import Problem


class VariableRows(NamedTuple):
    """The variables of some solutions. Without names there are no rows."""

    names: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()

    def at(self, rows: Sequence[int]) -> VariableRows:
        return VariableRows(self.names, [self.rows[row] for row in rows]) if self.names else self

    def to_array(self) -> np.ndarray:
        return np.frombuffer(json.dumps(self).encode(), np.uint8)

    @classmethod
    def from_array(cls, array: np.ndarray | None) -> VariableRows:
        return cls() if array is None else cls(*json.loads(array.tobytes()))


def joined_rows(one: VariableRows | None, other: VariableRows | None) -> VariableRows | None:
    """Both sets of rows, if the two were kept under the same names."""
    if one is None or other is None or one.names != other.names:
        return None
    return VariableRows(one.names, [*one.rows, *other.rows])


def variables_of(problem: Problem, states: np.ndarray) -> VariableRows:
    """Empty for a built-in problem without names, or where they would only repeat `solution`."""
    from mosa_core.model.naming import plain

    own = problem.with_moves(None)
    if not (own.naming or own.shows_entries or own.space.decodes):
        return VariableRows()
    columns = own.columns(states)
    if list(columns) == ["x"] and own.size > 1:
        return VariableRows()
    values = (
        map(plain, c) if c.dtype.kind not in "biufU" else c.tolist() for c in columns.values()
    )
    return VariableRows(list(columns), list(zip(*values, strict=True)))


def front_arrays(
    points: np.ndarray,
    solutions: list[str],
    objectives: Sequence[str],
    variables: VariableRows | None,
) -> Arrays:
    """A front as a cell's result keeps it. `points` are in the user's sign.

    Without `variables`, as from the chains of release 0.1.0, it has only that release's columns.
    """
    arrays = {"points": points, "solutions": texts_array(solutions)}
    if variables and (variables.names or list(objectives) != _numbered(points)):
        from mosa_core.model.naming import front_titles

        own, others = front_titles(objectives, variables.names)
        arrays["objectives"] = texts_array(own)
        arrays["variables"] = VariableRows(others, variables.rows).to_array()
    return arrays


def front_columns(front: Arrays) -> dict[str, list[Any]]:
    """f1…fn and `solution`, as released; then the objectives that have names, and the variables."""
    values = front["points"].T.tolist()
    columns = dict(zip(_numbered(front["points"]), values, strict=True))
    columns["solution"] = array_texts(front["solutions"])
    if "objectives" in front:
        columns |= zip(array_texts(front["objectives"]), values, strict=True)
    names, rows = VariableRows.from_array(front.get("variables"))
    return columns | {name: [row[place] for row in rows] for place, name in enumerate(names)}


def _numbered(points: np.ndarray) -> list[str]:
    return [f"f{s + 1}" for s in range(points.shape[1])]
