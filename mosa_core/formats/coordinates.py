"""Cities in a table: a row for each, with the columns x, y and perhaps z, or lat and lon."""

import re

import numpy as np

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats.columns import Columns
from mosa_core.formats.matrix import Points
from mosa_core.formats.sheet import Sheet
from mosa_core.formats.text import Text, quoted
from mosa_core.problems.tsp import MAX_COORDINATE

_AXIS = re.compile(
    r"(?i)(?:(?:coord|pos)[ _]?)?(x|y|z|lat|lon|lng)(?:itude|g|gitude|[ _-]?coord(?:inate)?)?"
    r"(?: ?[(\[](.*)[)\]])?"
)
_CITY = re.compile(r"(?i)city|town|node|customer|stop|point")
_DEGREES = re.compile(r"\d\s*[°º]|\d\s*[NSEW]$")
_LAYOUTS = (("x", "y"), ("x", "y", "z"), ("lat", "lon"))


def _axis(name: str) -> str | None:
    found = _AXIS.fullmatch(name)
    return found[1].lower().replace("lng", "lon") if found else None


def find_cities(text: Text) -> Columns | None:
    """The table, if its header names coordinates and not the cities of a matrix."""
    sheet = Sheet(text)
    headers = ({_axis(cell.removeprefix("# ")) for cell in row.cells} for row in sheet.sample[:20])
    if not any(axes.issuperset(layout) for axes in headers for layout in _LAYOUTS):
        return None
    try:
        table = Columns(sheet)
    except InputError:
        for row in sheet.sample:
            for cell in filter(_DEGREES.search, row.cells):
                cause = f"{quoted(cell)} is not a number: give decimal degrees, as in 48.1 or -9.5"
                raise text.error(cause, row.line) from None
        return None
    return None if _is_matrix(table) else table


def _is_matrix(table: Columns) -> bool:
    """A faulty matrix whose cities are named X, Y and Z must be refused, not read as points."""
    columns = [column for column in range(len(table.names)) if column != table.label]
    names = [table.names[column] for column in columns]
    letters = [name for name in names if len(name) == 1]
    if sum(not _axis(name) for name in letters) > 1:
        return True
    if len(table.body) > len(columns):
        return False
    if letters == names or any(row.cells[0] in names for row in table.body):
        return True
    return len({row.at(column) for row, column in zip(table.body, columns, strict=False)}) == 1


def read_cities(table: Columns) -> Points:
    text = table.text
    found = sorted((axis, c) for c, name in enumerate(table.names) if (axis := _axis(name)))
    axes, columns = tuple(axis for axis, _ in found), [column for _, column in found]
    if axes not in _LAYOUTS:
        cause = f"{table.listed(columns)} are not one set of coordinates: keep x, y or lat, lon"
        raise text.error(cause, table.line)
    units = {match[2] for match in map(_AXIS.fullmatch, table.names) if match}
    if axes[0] == "x" and len(units) > 1:
        raise text.error(f"{table.listed(columns)} need one unit", table.line)
    if table.label is None:  # Numbers, too, must match the cities of several files.
        table.label = next((c for c, name in enumerate(table.names) if _CITY.fullmatch(name)), None)
    points, names = table.read(columns, limits.MAX_CITIES)
    table.note_unused(columns)
    if axes[0] == "x":
        how = "straight lines, not rounded as in TSPLIB"
        for row in np.flatnonzero((abs(points) > MAX_COORDINATE).any(axis=1))[:1]:
            raise text.error(f"a coordinate must be within ±{MAX_COORDINATE:g}", table.line_of(row))
    else:
        for row in np.flatnonzero((abs(points) > (90, 360)).any(axis=1))[:1]:
            cause = (
                f"{points[row, 0]:g}, {points[row, 1]:g} is no latitude and longitude: in degrees, "
                "they are within ±90 and ±360"
            )
            raise text.error(cause, table.line_of(row))
        how = "kilometres along great circles, from decimal degrees"
    text.note(f"read {table.listed(columns)} as the cities' coordinates. The distances are {how}")
    return Points(text, points, "straight" if axes[0] == "x" else "great_circle", names)
