"""Delimited text as rows of cells, with the separator found from the content."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from mosa_core.errors import InputError
from mosa_core.formats.numerals import Numerals, is_number
from mosa_core.formats.text import Text

_SAMPLE_ROWS, _SAMPLE_CELLS = 400, 20_000
_SEPARATORS = "\t;|, "
_MISSING = re.compile(r"(?i)[-+]?(?:nan|inf|infinity|∞)|n/?a|null|none|#[\w/]+[!?]|#n/a|#{3,}")


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Stripped, and without the empty ones at the end."""

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def is_missing(cell: str) -> bool:
    """Is this what programs write where they have no number?"""
    return bool(_MISSING.fullmatch(cell))


class Sheet:
    """A delimited file. `sample` holds its first rows, from which the layout is told."""

    def __init__(self, text: Text, separator: str | None = None) -> None:
        self.text = text
        declared = re.match(r'(?i)"?sep=(.)"?[,;\t]*\n', text.content)
        self._first_line = 2 if declared else 1
        if declared and declared[1] in _SEPARATORS:
            self.separator = declared[1]
        elif known := text.separator or separator:
            self.separator = known
        else:
            # Unquoted, a comma cannot be both the decimal mark and the separator.
            spent = "," if text.decimal == "," and '"' not in text.content else None
            self.separator = max((each for each in _SEPARATORS if each != spent), key=self._fit)
            # "Plan 1,5" is a label and a number if commas divide the header too.
            if self.separator == " " and spent is None and self._has_comma_header():
                self.separator = ","
        self.sample = self._sample(self.separator, _SAMPLE_CELLS)
        if not self.sample:
            raise text.error("the file has no rows")

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        """The rows that are not empty, from a line on."""
        return self._rows(self.separator, first_line)

    def lines(self, first_line: int) -> Iterator[str]:
        content = self.text.content

        def blocks() -> Iterator[str]:
            start = 0
            while start < len(content):
                end = content.find("\n", start + 2**16) + 1 or len(content)
                yield from content[start:end].removesuffix("\n").split("\n")
                start = end

        return islice(blocks(), first_line - 1, None)

    def numerals(self, advice: str = "") -> Numerals:
        """Where 1.234 may be a thousand, the mark must be shown by another number or be given."""
        doubtful = self.separator == ";"
        if self.separator == "\t":
            # A program that prints three decimals prints them throughout a column.
            for column in range(min(64, len(self.sample[-1].cells))):
                cells = "\n".join(row.at(column) for row in self.sample[1:])
                if re.search(r"\d\.\d{3}\b", cells) and re.search(r"(?m)^-?[1-9]\d{0,2}$", cells):
                    doubtful = True
        return Numerals(self.text, None if doubtful else ".", advice)

    def _rows(self, separator: str, first_line: int) -> Iterator[Row]:
        line = first_line = max(first_line, self._first_line)
        lines = self.lines(first_line)
        if separator == " ":
            lines = (each.replace("\t", " ").strip() for each in lines)
        elif separator == "|":  # a Markdown table has outer bars, and a rule below its header
            lines = (re.sub(r"^[-|: ]*$|^\s*\|", "", each) for each in lines)
        ended = False

        def source() -> Iterator[str]:
            nonlocal ended
            for each in lines:
                yield each + "\n"
            ended = True

        swallowed = re.compile(rf"[{separator}][-+.,\d]*\d\n")  # a row's end inside a cell
        reader = csv.reader(source(), delimiter=separator, skipinitialspace=True)
        try:
            for raw in reader:
                if ended:  # only an open quote makes the reader look past the last line
                    raise csv.Error
                spans_lines = first_line + reader.line_num > line + 1
                if spans_lines and any(swallowed.search(cell) for cell in raw):
                    raise csv.Error
                cells = [cell.strip() for cell in raw]
                while cells and not cells[-1]:
                    cells.pop()
                if cells and not (len(cells) == 1 and cells[0].startswith("# ")):
                    yield Row(line, cells)
                line = first_line + reader.line_num
        except csv.Error:
            cause = "a quote is not closed, or a cell is too long: the file may be cut short"
            raise self.text.error(cause, line) from None

    def _sample(self, separator: str, cells: int) -> list[Row]:
        sample = []
        for row in islice(self._rows(separator, 1), _SAMPLE_ROWS):
            sample.append(row)
            cells -= len(row.cells)
            if cells < 0 and len(sample) > 8:
                break
        return sample

    def _has_comma_header(self) -> bool:
        try:
            rows = self._sample(",", _SAMPLE_CELLS // 20)
        except InputError:
            return False
        width = len(rows[-1].cells) if rows else 0
        return width > 1 and any(
            len(row.cells) == width and not any(is_number(cell) for cell in row.cells)
            for row in rows[:-1]
        )

    def _fit(self, separator: str) -> tuple[int, int]:
        """The right separator leaves most digits in cells that are numbers, in even rows."""
        try:
            rows = self._sample(separator, _SAMPLE_CELLS // 20)
        except InputError:
            return -1, 0
        widths = Counter(len(row.cells) for row in rows)
        cells = (cell for row in rows if len(row.cells) > 1 for cell in row.cells[:50])
        digits = [sum(map(str.isdigit, cell)) for cell in cells if is_number(cell)]
        share = sum(digits) / max(1, sum(c.isdigit() for r in rows for c in "".join(r.cells[:50])))
        if widths[1] * 2 > len(rows) and separator == " ":
            return -1, 0  # one column, under a title or a name of several words
        even = max((count for width, count in widths.items() if width > 1), default=0)
        return round(100 * share), round(100 * even / max(1, len(rows)))
