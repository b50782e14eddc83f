"""mobkp: `n m`, the capacity, n rows of a weight and m profits; then perhaps k, and k points."""

import re

import numpy as np

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats.numerals import is_number
from mosa_core.formats.stream import Stream, first_numbers
from mosa_core.formats.text import Text, guessing
from mosa_core.problems.knapsack import Knapsack

NAME = "mobkp"


def matches(text: Text) -> bool:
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


def read(text: Text) -> tuple[Knapsack, np.ndarray | None]:
    line, fields = first_numbers(text)
    with guessing("a mobkp file, since it has no header"):
        size = text.count("the number of items", fields[0], 1, limits.MAX_SIZE, line.number)
        stream = Stream(text, line.start)
        stream.take(1, "the header")
        objectives = stream.count("the number of objectives", 1, limits.MAX_OBJECTIVES)
        capacity = stream.take(1, "the capacity")
        stream.require(capacity >= 0, "the capacity must be 0 or more")
        items = stream.rows(size, objectives + 1, "the items")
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
