"""Item lists: a header, and a row for each item with its weights and profits."""

import math
import re
from collections.abc import Sequence
from numbers import Real

import numpy as np

from mosa_core import limits
from mosa_core.formats.columns import Columns, Names
from mosa_core.formats.sheet import Sheet
from mosa_core.formats.text import Text
from mosa_core.problems.knapsack import Knapsack

NAME = "an item list with a column 'weight'"

_WEIGHT = re.compile(r"(?i)weight.*|.*[ _]weight|w_?\d*")
_CAPACITY = re.compile(r"(?i)capacity.*")


def read(
    text: Text,
    capacity: float | Sequence[float] | None = None,
    weight: Names | None = None,
    columns: Names | None = None,
    label: str | None = None,
) -> Knapsack:
    table = Columns(Sheet(text), label, numbered=True)
    profits = [] if columns is None else table.find("columns", columns)

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [c for c, name in enumerate(table.names) if pattern.fullmatch(name)]

    loads = named(_WEIGHT) if weight is None else table.find("weight", weight)
    if not loads:
        cause = f"none of {table.listed()} is named 'weight': name the column in problem.weight"
        raise text.error(cause, table.line)
    profits = profits or [c for c in table.numeric if c not in (*loads, *named(_CAPACITY))]
    if not profits:
        raise text.error("no column holds profits: name them in problem.columns", table.line)
    text.count("the number of profits", len(profits), 1, limits.MAX_OBJECTIVES, table.line)
    capacities = _capacities(table, capacity, loads)

    values, _ = table.read([*loads, *profits], limits.MAX_SIZE)
    for row in np.flatnonzero((values[:, : len(loads)] < 0).any(axis=1))[:1]:
        cause = f"a weight must be 0 or more, not {values[row, : len(loads)].min():g}"
        raise text.error(cause, table.line_of(row))
    table.note_unused([*loads, *profits])
    text.note(f"maximising {table.listed(profits)} within the capacity for {table.listed(loads)}")
    names = [table.names[column] for column in profits]
    with text.blame():
        limits.check_numbers("this instance", values.size)
        return Knapsack(values[:, len(loads) :].T, values[:, : len(loads)].T, capacities, names)


def _capacities(table: Columns, given: object, loads: list[int]) -> np.ndarray:
    """The option, or else a line such as `capacity,50` above the header."""
    for row in table.title if given is None else ():
        key, *cells = re.split(r"\s*[:=]\s*", row.cells[0], maxsplit=1) + row.cells[1:]
        if _CAPACITY.fullmatch(key):
            numerals = table.sheet.numerals()
            numerals.add([cell for cell in cells if cell], row.line)
            given = list(numerals.finish())
    if given is None:
        raise table.text.error(f"set problem.capacity, the limit on {table.listed(loads)}")
    each = list(given) if isinstance(given, Sequence | np.ndarray) else [given]
    valid = all(
        isinstance(c, Real) and not isinstance(c, bool) and 0 <= float(c) < math.inf for c in each
    )
    if not valid or len(each) != len(loads):
        raise table.text.error(
            f"problem.capacity must be a number, 0 or more, for each of {table.listed(loads)}, "
            f"not {given!r}"
        )
    return np.array(each, float)
