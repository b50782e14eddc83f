"""Knapsacks: mobkp files, Zitzler and Thiele's files, and item lists with a header."""

import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats.columns import Columns, Names
from mosa_core.formats.detect import sign
from mosa_core.formats.numerals import Numerals, is_number
from mosa_core.formats.sheet import Sheet
from mosa_core.formats.stream import Stream, first_numbers
from mosa_core.formats.text import Text, quoted
from mosa_core.problems.knapsack import Knapsack

_WEIGHT = re.compile(r"(?i)weight.*|.*[ _]weight|w_?\d*")
_CAPACITY = re.compile(r"(?i)capacity.*")


def read(text: Text, **options: Any) -> tuple[Knapsack, np.ndarray | None]:
    if (start := sign(text, "Zitzler–Thiele")) is None and not is_mobkp(text):
        return _item_list(text, **options), None
    for name in options:
        raise text.error(f"problem.{name} is for an item list with a header, which this is not")
    return read_mobkp(text) if start is None else (_zitzler_thiele(text, start), None)


def is_mobkp(text: Text) -> bool:
    """The capacity stands alone on the second line, or on the first after two sizes."""
    try:
        line, fields = first_numbers(text)
    except InputError:
        return False
    if len(fields) > 3 or not all(map(is_number, fields)):
        return False
    following = next(text.lines(line.end), None)
    if len(fields) == 2 and following and re.fullmatch(r"[\d.]+", following.content):
        return True
    return next(text.lines()) == line  # an item list would have a header


def read_mobkp(text: Text) -> tuple[Knapsack, np.ndarray | None]:
    """`n m`, the capacity, n rows of a weight and m profits; then perhaps k, and k points."""
    line, fields = first_numbers(text)
    try:
        size = text.count("the number of items", fields[0], 1, limits.MAX_SIZE, line.number)
        stream = Stream(text, line.start)
        stream.take(1, "the header")
        objectives = stream.count("the number of objectives", 1, limits.MAX_OBJECTIVES)
        capacity = stream.take(1, "the capacity")
        stream.require(capacity >= 0, "the capacity must be 0 or more")
        items = stream.rows(size, objectives + 1, "the items")
    except InputError as error:
        raise InputError(f"{error} (read as a mobkp file, since it has no header)") from None
    stream.require((items >= 0) | (np.arange(objectives + 1) > 0), "a weight must be 0 or more")
    front = None
    if stream.left:
        if stream.width() != 1:
            cause = f"expected the number of front points after the {size:,} items"
            raise text.error(cause, stream.line())
        points = stream.count("the number of front points", 0, limits.MAX_NUMBERS)
        front = stream.rows(points, objectives, "the front") if points else None
        stream.finish("the front")
    with text.blame():
        limits.check_numbers("this instance", items.size)
        return Knapsack(items[:, 1:].T, items[:, :1].T, capacity), front


def _zitzler_thiele(text: Text, start: int) -> Knapsack:
    lines = (line for line in text.lines(start) if line.content.strip("="))
    head = next(lines)
    sizes = re.search(r"(?i)(\d+)\s+knapsacks?[\s,;]+(\d+)\s+items?", head.content)
    if not sizes:
        cause = "expected 'knapsack problem specification (M knapsacks, N items)'"
        raise text.error(cause, head.number)
    sacks = text.count("the number of knapsacks", sizes[1], 1, limits.MAX_OBJECTIVES, head.number)
    size = text.count("the number of items", sizes[2], 1, limits.MAX_SIZE, head.number)
    numerals = Numerals(text, usual=".")

    def expect(key: str, where: str, numeric: bool = True) -> None:
        line = next(lines, None)
        if line is None:
            raise text.error(f"cut short: expected '{key}:' in {where}", text.last_line)
        name, _, value = line.content.partition(":")
        value = value.lstrip(",; \t")
        if name.lower().replace(",", " ").replace(";", " ").split() != key.split():
            cause = f"expected '{key}:' in {where}, and found {quoted(line.content)}"
            raise text.error(cause, line.number)
        if numeric:
            numerals.add([value], line.number)
            if key != "profit" and numerals.values[-1] < 0:
                raise text.error(f"a {key} must be 0 or more, not {value}", line.number)

    for sack in range(1, sacks + 1):
        where = f"knapsack {sack} of {sacks}"
        expect(f"knapsack {sack}", "the file", numeric=False)
        expect("capacity", where)
        for item in range(1, size + 1):
            expect(f"item {item}", where, numeric=False)
            expect("weight", where)
            expect("profit", where)
    for line in lines:
        cause = f"{quoted(line.content)} follows the {sacks} knapsacks of {size} items declared"
        raise text.error(cause, line.number)
    values = numerals.finish().reshape(sacks, 1 + 2 * size)
    with text.blame():
        limits.check_numbers("this instance", values.size)
        return Knapsack(values[:, 2::2], values[:, 1::2], values[:, 0])


def _item_list(
    text: Text,
    capacity: float | Sequence[float] | None = None,
    weight: Names | None = None,
    columns: Names | None = None,
    label: str | None = None,
) -> Knapsack:
    table = Columns(Sheet(text), label)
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
