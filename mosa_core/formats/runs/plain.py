"""moocore's data sets: a row a point, and an empty line or a comment between runs."""

import re

import numpy as np

from mosa_core.formats.numerals import is_number
from mosa_core.formats.runs.listing import ListedRun, Request
from mosa_core.formats.sheet import is_missing
from mosa_core.formats.stream import Stream, fields_of, first_numbers
from mosa_core.formats.text import Text, quoted
from mosa_core.formats.titles import check_order


def read(text: Text, request: Request) -> list[ListedRun]:
    m, n = request.problem.objectives, request.problem.size
    first, _ = first_numbers(text)
    if request.columns:
        raise text.error("algorithm.columns needs a header that names the columns", first.number)
    stream = Stream(text, first.start)
    width = stream.width()
    indexed = False
    for line in text.lines(0, first.start):  # a title, unless it is a spoilt row
        check_order(text, line, request.problem)
        if width > 1 and re.split("[,;]", line.content) == ["", *map(str, range(width - 1))]:
            indexed = True  # pandas' header for unnamed columns, after its index
            continue
        fields = fields_of(line)
        numbers = sum(is_number(field) or is_missing(field) for field in fields)
        if (numbers and len(fields) == width) or numbers >= max(width, len(fields) - 1):
            raise text.error(f"{quoted(line.content)} is not a row of numbers", line.number)
    if (
        not indexed
        and width > 1
        and re.split("[,;]", first.content) == [str(column) for column in range(width)]
    ):
        raise text.error(
            f"{quoted(first.content)} may be pandas' header or a point. Name the columns f1, f2, …",
            first.number,
        )
    if (columns := width - indexed) not in (m, m + n):
        raise text.error(
            f"{columns} columns of numbers, but the instance has {m} objectives ({m + n} columns, "
            "with a solution). Other columns, such as run and evaluations, need a header",
            first.number,
        )
    values = stream.rows(stream.lines, width, "the runs")[:, int(indexed) :]
    solutions = values[:, m:] if columns > m else None
    if solutions is not None and not request.solutions:
        cause = "algorithm.solutions=false needs a header, to tell the objectives from the solution"
        raise text.error(cause, first.number)
    lines = stream.line_numbers
    return ListedRun(text.path, lines, values[:, :m], solutions).split(np.diff(lines) > 1)
