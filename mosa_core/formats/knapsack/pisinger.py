"""One objective, as Pisinger's instances circulate: `n capacity`, then n rows `profit weight`.

A last line may hold an optimal selection.
"""

import re

import numpy as np

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats.stream import Stream, fields_of, first_numbers
from mosa_core.formats.text import Text, guessing
from mosa_core.problems.knapsack import Knapsack

NAME = "Pisinger"


def matches(text: Text) -> bool:
    """Two numbers on each of the first two lines, with no header above them."""
    try:
        first, fields = first_numbers(text)
        if len(fields) != 2 or next(text.lines(first.end), None) is None:
            return False
        stream = Stream(text, first.start)
    except InputError:
        return False
    size, _ = stream.take(2, "the header") if stream.width() == 2 else (0, 0)
    if not size or stream.width() != 2:
        return False
    above = list(text.lines(0, first.start))
    if not above:
        return True
    # A title must not pass for the header of an item list, and the count must fit too.
    is_header = above[-1].number + 1 == first.number and len(fields_of(above[-1])) == 2
    names_weight = any(re.search(r"(?i)weight|capacity|\bw_?\d*\b", each.content) for each in above)
    return not (is_header or names_weight) and stream.left in (2 * size, 3 * size)


def read(text: Text) -> tuple[Knapsack, None]:
    with guessing("Pisinger's layout"):
        stream = Stream(text, first_numbers(text)[0].start)
        size = stream.count("the number of items", 1, limits.MAX_SIZE)
        capacity = stream.take(1, "the capacity")
        stream.require(capacity >= 0, "the capacity must be 0 or more")
        items = stream.rows(size, 2, "the items")
        stream.require((items >= 0) | [True, False], "a weight must be 0 or more")
        profits, weights = items.T
        if stream.left == size == stream.width():
            line, chosen = stream.line(), stream.take(size, "the selection")
            stream.require(np.isin(chosen, (0, 1)), "a selection consists of 0 and 1")
            if chosen @ weights > capacity[0] * (1 + 1e-9):
                cause = "this selection exceeds the capacity, so the columns may be reversed"
                raise text.error(cause, line)
            text.note("this selection is left out", line)
        stream.finish("the items")
    text.note(
        "read in Pisinger's layout, with each item's profit before its weight. For the other "
        "order, write an item list with a header"
    )
    with text.blame():
        return Knapsack(profits, weights, capacity), None
