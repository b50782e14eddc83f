"""Zitzler and Thiele's files: each knapsack's capacity, then its items' weights and profits."""

import re

from mosa_core import limits
from mosa_core.formats.detect import sign
from mosa_core.formats.numerals import Numerals
from mosa_core.formats.text import Text, quoted
from mosa_core.problems.knapsack import Knapsack

NAME = "Zitzler–Thiele"


def matches(text: Text) -> bool:
    return sign(text, NAME) is not None


def read(text: Text) -> tuple[Knapsack, None]:
    lines = (line for line in text.lines(sign(text, NAME) or 0) if line.content.strip("="))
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
        return Knapsack(values[:, 2::2], values[:, 1::2], values[:, 0]), None
