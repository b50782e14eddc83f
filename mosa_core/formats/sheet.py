"""Delimited text as rows of cells, with the separator found from the content."""

import csv
import re
from bisect import insort
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple

from mosa_core.errors import InputError
from mosa_core.formats.numerals import Numerals, is_number
from mosa_core.formats.text import Text

_SAMPLE_ROWS, _SAMPLE_CELLS = 400, 20_000
_SEPARATORS = "\t;|, "
_COMMENT = re.compile(r"#{1,2}$|#+ |#+[-=*]{2}")
_WORD = re.compile(r"^#|[^\W\d]{2}")
_MISSING = re.compile(r"(?i)[-+]?(?:nan|inf|infinity|∞)|n/?a|null|none|#[\w/]+[!?]|#n/a|#{3,}")


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Stripped, and without the empty ones at the end."""
    comment: bool = False

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def is_missing(cell: str) -> bool:
    """Is this what programs write where they have no number?"""
    return bool(_MISSING.fullmatch(cell))


def _is_comment(cells: list[str], separator: str) -> bool:
    """`#` may also name a column or start a label, as in `#,cost` and `# 1,25`."""
    if not cells[0].startswith("#"):
        return False
    if separator == " " or len(cells) == 1:
        return bool(_COMMENT.match(cells[0]))
    has_numbers = any(is_number(cell) or is_missing(cell) for cell in cells[1:])
    return cells[0].lstrip("#").startswith(" ") and not has_numbers


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells[:100]))


def _with_preamble_marked(rows: list[Row]) -> list[Row]:
    """Above a plain header, a row such as `# seed, 4` is a comment although it has a number."""
    top = next((i for i, row in enumerate(rows) if not row.cells[0].startswith("#")), 0)
    if not any(_has_numbers(row) and not row.comment for row in rows[:top]):
        return rows
    header, below = rows[top], rows[top + 1 :]
    if len(header.cells) < 2 or any(is_number(cell) or is_missing(cell) for cell in header.cells):
        return rows
    if not any(map(_has_numbers, below)):
        return rows
    return [row._replace(comment=True) for row in rows[:top]] + rows[top:]


class Sheet:
    """A delimited file. `sample` holds its first rows, from which the layout is told.

    Of the comments among them, it holds only one that may be the header.
    """

    def __init__(self, text: Text, separator: str | None = None) -> None:
        self.text = text
        self.omitted: set[int] = set()
        self._labelled: Row | None = None
        """The first row of full width, if the rows of numbers start with labels."""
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
            elif self.separator == " " and self._has_tabbed_comment():
                self.separator = "\t"
        self._take_sample()

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        """The rows that are neither empty nor comments, from a line on."""
        return filter(self._is_content, self._rows(self.separator, first_line))

    def omit(self, lines: set[int]) -> None:
        """Pass over the rows that start on these lines from now on."""
        self.omitted |= lines
        self._take_sample()

    def _is_content(self, row: Row) -> bool:
        """Among rows that start with a label, `# 5 9` is the one labelled `#`."""
        if not row.comment or self._labelled is None:
            return not row.comment
        fits = len(row.cells) == len(self._labelled.cells) and row.line >= self._labelled.line
        return fits and self.separator == " " and all(map(is_number, row.cells[1:]))

    def _take_sample(self) -> None:
        rows = _with_preamble_marked(self._sample(self.separator, _SAMPLE_CELLS))
        plain = [row for row in rows if not row.comment]
        if not plain:
            raise self.text.error("the file has no rows")
        last = plain[-1]
        self._labelled = None
        if _has_numbers(last) and not is_number(last.cells[0]):
            self._labelled = next(row for row in plain if len(row.cells) == len(last.cells))
        self.sample = list(filter(self._is_content, rows))
        if header := self._commented_header(rows):
            insort(self.sample, header)

    def _commented_header(self, rows: list[Row]) -> Row | None:
        """numpy.savetxt writes its header as a comment. It has a name for each column."""
        data = list(filter(_has_numbers, self.sample))
        if not data or len(self.sample) == len(rows):
            return None
        width = max(len(row.cells) for row in data[len(data) // 2 :])
        numeric = [column for column, cell in enumerate(data[-1].cells[:100]) if is_number(cell)]

        def is_title(row: Row) -> bool:
            words = (cell for column in numeric if _WORD.search(cell := row.at(column)))
            return not all(map(is_missing, words)) or len(row.cells) < min(width, 3)

        first = next((row for row in data if not is_title(row)), data[-1])
        above = [row for row in rows if row.line < first.line]
        for row in [row for row in above if not row.comment][-1:]:
            # The file has a plain header, unless an empty line shows this row to be a title.
            between = islice(self.lines(row.line), first.line - row.line)
            if len(row.cells) >= width and row not in data and all(map(str.strip, between)):
                return None
        candidates = []
        for row in takewhile(lambda row: row.comment, reversed(above)):
            cells = row.cells
            if self.separator == " " and len(cells) == width + 1:
                cells = cells[1:]
            fits = len(cells) == width or (len(cells) > width and self.separator != " ")
            is_rule = not any(map(str.isalnum, "".join(cells)))
            if fits and not is_rule and not all(map(is_number, cells)):
                candidates.append(row._replace(cells=cells))
        return min(candidates, key=_has_numbers, default=None)  # the nearest, but not `# seed 5`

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
                if cells and line not in self.omitted:
                    yield Row(line, cells, _is_comment(cells, separator))
                line = first_line + reader.line_num
        except csv.Error:
            cause = "a quote is not closed, or a cell is too long: the file may be cut short"
            raise self.text.error(cause, line) from None

    def _sample(self, separator: str, cells: int) -> list[Row]:
        sample: list[Row] = []
        rows = 0
        for row in self._rows(separator, 1):
            if row.comment:
                sample += [row] if len(sample) < 10 * _SAMPLE_ROWS else []
                continue
            sample.append(row)
            rows, cells = rows + 1, cells - len(row.cells)
            if rows == _SAMPLE_ROWS or (cells < 0 and rows > 8):
                break
        return sample

    def _has_comma_header(self) -> bool:
        try:
            rows = self._sample(",", _SAMPLE_CELLS // 20)
        except InputError:
            return False
        width = next((len(row.cells) for row in reversed(rows) if not row.comment), 0)
        return width > 1 and any(
            len(row.cells) == width and not any(is_number(cell) for cell in row.cells)
            for row in rows[:-1]
        )

    def _has_tabbed_comment(self) -> bool:
        """A header that is written as a comment shows the separator better than a title does."""
        found = re.search(r"(?m)^#.*\t[^\W\d]", self.text.content[:4096])
        return bool(found) and self._fit("\t")[0] >= self._fit(" ")[0]

    def _fit(self, separator: str) -> tuple[int, int]:
        """The right separator leaves most digits in cells that are numbers, in even rows."""
        try:
            rows = [row for row in self._sample(separator, _SAMPLE_CELLS // 20) if not row.comment]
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
