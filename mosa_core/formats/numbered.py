"""The header `0,1,…` that pandas writes above unnamed columns, which looks like a point."""

import re
from collections.abc import Callable
from itertools import islice

import numpy as np

from mosa_core.formats.sheet import Row
from mosa_core.formats.stream import fields_of
from mosa_core.formats.text import Line, Text, quoted
from mosa_core.model.problem import Problem

_SAMPLE_ROWS = 200
_INDEX_NAME = re.compile(r"(?:Unnamed: 0|index)?[,;\t]")
_FIRST_CELL = re.compile(r"(?m)^[^,;\t\n]*[,;\t]")
_WHOLE = re.compile(r"[-+]?[0-9]+")
_WHOLE_FLOAT = re.compile(r"[-+]?[0-9]+[.,]0")


def is_pandas_header(row: Row, below: list[Row]) -> bool:
    """For a table, which must have a header. An index shows it, or a column without integers."""
    indexed = row.cells[0] in ("", "index", "Unnamed: 0")
    names = row.cells[indexed:]
    if not below or names != [str(column) for column in range(len(names))]:
        return False
    if indexed:
        return all(each.cells[0] for each in below)
    columns = ([each.at(column) for each in below] for column in range(len(names)))
    return any(not any(map(_WHOLE.fullmatch, column)) for column in columns)


def read_rows(text: Text, problem: Problem, read: Callable[[], np.ndarray]) -> np.ndarray | None:
    """The points of a file whose first row is 0, 1, …, or None if it has another first row.

    `read` reads `text` as plain rows of numbers, once the header and any index are taken out.
    """
    lines = list(islice(text.lines(), _SAMPLE_ROWS))
    if len(lines) < 2:
        return None
    first, *rows = lines
    written = text.content[first.start : first.end].replace('"', "").strip("\n ")
    index = _INDEX_NAME.match(written)
    names = re.split(r"[,;\s]+", written[index.end() if index else 0 :].strip(",;\t"))
    widths = problem.objectives, problem.objectives + problem.size
    if len(names) not in widths or names != [str(column) for column in range(len(names))]:
        return None
    # Rows that start with a separator too are indented, or have an empty first column.
    if index and not _INDEX_NAME.match(text.content[rows[0].start : rows[0].end]):
        text.content = "\n" * first.number + _FIRST_CELL.sub("", text.content[first.end :])
        return read()
    if len(names) == 2 and "," in written and text.decimal == "," and " " not in written:
        return None  # It is the number 0.1.
    text.content = "\n" * first.number + text.content[first.end :]
    points = read()
    return points if len(names) > problem.objectives else _decided(text, problem, lines, points)


def _decided(text: Text, problem: Problem, lines: list[Line], others: np.ndarray) -> np.ndarray:
    """The other rows, with the first row before them if it is more likely a point than a header."""
    first, *rows = lines
    point = np.arange(problem.objectives, dtype=float)
    mine, theirs = point * problem.signs, others * problem.signs
    low, high = problem.bounds()
    if (theirs <= mine).all(axis=1).any() or (mine < low).any() or (mine > high).any():
        return others  # It could not be a point of this front anyway.

    cells = [fields_of(row) for row in rows]
    # pandas writes a column of floats with a decimal point throughout, as in 3.0.
    floats = [
        column
        for column in zip(*cells, strict=False)
        if not any(_WHOLE.fullmatch(cell) for cell in column)
    ]
    padded = any(_WHOLE_FLOAT.fullmatch(cell) for column in floats for cell in column)
    beaten = (mine <= theirs).all(axis=1)
    row, shown = quoted(first.content), ",".join(map(str, point))
    if beaten.any() or padded or len(floats) == len(point):
        remark = f"{row} is taken as pandas' header; if it is a point, write it as {shown}"
        text.note(remark, first.number, doubt=not (padded or beaten.all()))
        return others
    text.note(f"{row} is taken as a point; if it is pandas' header, delete it", first.number)
    return np.vstack([point, others])
