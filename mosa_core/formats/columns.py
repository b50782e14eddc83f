"""A sheet with a header: its named columns, and which of them hold numbers."""

import difflib
import re
import unicodedata
import warnings
from collections.abc import Sequence

import numpy as np

from mosa_core.errors import InputError
from mosa_core.formats.numbered import is_pandas_header
from mosa_core.formats.numerals import is_number
from mosa_core.formats.sheet import Row, Sheet, is_missing
from mosa_core.formats.text import guessing, quoted

Names = str | int | Sequence[str | int]

LABEL = re.compile(
    r"(?i)|#|id|idx|index|key|label|name|no\.?|nr\.?|item|row|state|solution|.*[ _]id"
    r"|unnamed: 0(?:\.\d+)?"
)
"""The names of columns that identify a row, even where they hold numbers."""
# A number with a unit, a currency or an accountant's minus is a spoilt number, not a label.
_DRESSED = re.compile(
    r"[-−+(<>~≈]?\s*(?:[$€£¥]|EUR|USD|GBP|CHF|JPY)?\s*[-−]?\d[\d.,'\s]*[^\d]{0,12}[23]?"
)
_TOTAL = re.compile(r"(?i)(?:grand )?(?:totals?|sum|summe|gesamt|mean|average):?")
_FIRST_NAMES = ("id", "item", "label", "name")
_UNIT = re.compile(r"|\(.*\)|\[.*\]")


def _key(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def _numeric(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or bool(_DRESSED.fullmatch(cell))


def _is_remark(row: Row) -> bool:
    return row.cells[0].startswith(("#", "%", "//"))


class Columns:
    """`names` by position; `numeric`, the positions that hold numbers; `title`, rows above."""

    def __init__(self, sheet: Sheet, label: str | None = None, numbered: bool = False) -> None:
        """With `numbered`, the header may be the 0, 1, … that pandas gives unnamed columns."""
        self.sheet, self.text = sheet, sheet.text
        with guessing():
            top, first = self._find_header(numbered)
        header = sheet.sample[top]
        self.line, self.title, self.body = header.line, sheet.sample[:top], sheet.sample[first:]
        self.names = [" ".join(unicodedata.normalize("NFC", name).split()) for name in header.cells]
        self.names[0] = self.names[0].removeprefix("# ")
        if self.title:
            self.text.note("taken as the header; the lines above it are not rows", self.line)
        elif header.comment:
            self.text.note("this comment is taken as the header", self.line)
        filled = [c for c in range(len(self.names)) if any(row.at(c) for row in self.body)]
        self.label = self.find("label", label)[0] if label is not None else None
        self.numeric = [c for c in filled if c != self.label and self._holds_numbers(c)]
        if self.label is None:
            others = [column for column in filled if column not in self.numeric]
            others.sort(key=lambda column: is_number(self.body[0].at(column)))  # words first
            self.label = others[0] if others else None

    def find(self, option: str, wanted: Names) -> list[int]:
        """The positions of the columns that an option names, in any letter case."""
        found = []
        if isinstance(wanted, str) or not isinstance(wanted, Sequence):
            wanted = [wanted]
        for name in wanted:
            matches = [c for c, each in enumerate(self.names) if each == name] or [
                c for c, each in enumerate(self.names) if _key(each) == _key(name)
            ]
            if len(matches) > 1:
                raise self.text.error(f"two columns are named {name!r}", self.line)
            if not matches:
                near = difflib.get_close_matches(str(name), self.names, n=1)
                raise self.text.error(
                    f"problem.{option} names {name!r}, which is not a column; "
                    + (f"did you mean {near[0]!r}?" if near else f"they are {self.listed()}"),
                    self.line,
                )
            found.append(matches[0])
        if len(set(found)) < len(found):
            raise InputError(f"problem.{option} names a column twice")
        if not found and option != "maximize":
            raise InputError(f"problem.{option} names no column")
        return found

    def listed(self, columns: Sequence[int] | None = None) -> str:
        names = self.names if columns is None else [self.names[column] for column in columns]
        return ", ".join(map(quoted, names[:40]))

    def note_unused(self, used: Sequence[int]) -> None:
        unused = [c for c, name in enumerate(self.names) if name and c not in (*used, self.label)]
        if unused:
            self.text.note(f"left out the columns {self.listed(unused)}")
        if self.label is not None and self.names[self.label]:
            cells = (row.at(self.label) for row in self.body)
            if any(map(is_number, cells)):
                self.text.note(f"column {self.listed([self.label])} is taken as the rows' labels")

    def read(self, columns: Sequence[int], most: int) -> tuple[np.ndarray, list[str] | None]:
        """The numbers of some columns, and the labels, of at most `most` rows."""
        self._check_names(columns)
        if self.label in columns:
            self.label = None
        too_many = self.text.error(f"more than the limit of {most:,} rows")
        if self.text.content.count("\n") > 2 * most + self.line:
            raise too_many
        values, labels = self._in_bulk(columns) or self._by_row(columns)
        if len(values) > most:
            raise too_many
        if labels and self.label == 0:
            marked = [row for row, label in enumerate(labels) if label.startswith("#")]
            if 0 < len(marked) < len(labels):
                remark = "a row that starts with # and has numbers is kept: delete it if a comment"
                self.text.note(remark, self.line_of(marked[0]))
        if len(values) > 2:
            sums = np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-6, atol=0)
            total = labels is not None and _TOTAL.fullmatch(labels[-1])
            if labels is not None and sums and (total or not labels[-1]):
                self.text.note("left out this row of totals", self.text.last_line)
                return values[:-1], labels[:-1]
            if labels is not None and total:
                cause = f"{quoted(labels[-1])} looks like a summary: delete the row, or rename it"
                raise self.text.error(cause, self.text.last_line)
            if sums and len(values) > 4 and values[-1].any():
                remark = "this row is the sum of those above, and is kept: delete it if a total"
                self.text.note(remark, self.text.last_line)
        return values, labels

    def line_of(self, index: int) -> int:
        rows = self.sheet.rows(self.body[0].line)
        return next(row.line for position, row in enumerate(rows) if position == index)

    def _check_names(self, columns: Sequence[int]) -> None:
        for column in columns:
            if not self.names[column]:
                raise self.text.error(f"column {column + 1} has numbers but no name", self.line)
            if self.names.count(self.names[column]) > 1:
                raise self.text.error(f"two columns are named {self.listed([column])}", self.line)

    def _find_header(self, numbered: bool) -> tuple[int, int]:
        """The places in the sample of the header and of the first row of data."""
        sample = self.sheet.sample
        data = [row for row in sample if any(map(is_number, row.cells[:100]))]
        if not data:
            cause = "no rows of numbers" if len(sample) > 1 else "no rows below the header"
            for row in sample[1:]:
                for cell in filter(_numeric, row.cells):
                    raise self.text.error(f"{quoted(cell)} is not a number", row.line)
            raise self.text.error(f"{cause} were found", sample[-1].line)
        late = data[len(data) // 2 :]
        width = max(len(row.cells) for row in late)
        counts = [sum(is_number(row.at(column)) for row in late) for column in range(width)]
        numeric = [column for column in range(width) if counts[column] * 2 > max(counts)]
        named = [column for column in numeric if column] or numeric  # an index may have no name

        def names(row: Row, every: bool) -> bool:
            cells = [row.at(column) for column in numeric]
            if any(is_number(cell) or is_missing(cell) for cell in cells):
                return False
            return (all if every else any)(row.at(column) for column in named)

        def numbers(row: Row) -> bool:
            return all(is_number(row.at(column)) for column in numeric)

        # A line such as "capacity,50" above the header can look like data; a full row cannot.
        end = next(
            (i for i, row in enumerate(sample) if numbers(row) and len(numeric) > 1), len(sample)
        )
        for every in (True, False):
            for top in range(min(end, len(sample) - 1)):
                if not names(sample[top], every) or names(sample[top + 1], every):
                    continue
                if any(all(map(is_number, row.cells)) for row in sample[:top] if width == 1):
                    break
                if top and names(sample[top - 1], every):
                    if all(_UNIT.fullmatch(sample[top].at(column)) for column in numeric):
                        return top - 1, top + 1
                    above, row = sample[top - 1], sample[top]
                    is_remark = _is_remark(above) and not _is_remark(row)
                    if above.line + 1 == row.line and width > 1 and not is_remark:
                        raise self.text.error(
                            f"this line and line {sample[top].line} both look like a header: "
                            "keep one, or leave an empty line below a title",
                            sample[top - 1].line,
                        )
                if any(map(_numeric, sample[top + 1].cells)):
                    return top, top + 1
        # Some names may be numbers, such as years, if the rest show that this is the header.
        for top, row in enumerate(sample[: min(end + 1, len(sample) - 1)]):
            cells = [row.at(column) for column in numeric]
            words = sum(not _numeric(cell) for cell in cells)
            if all(cells) and (2 * words > len(cells) or row.cells[0].lower() in _FIRST_NAMES):
                return top, top + 1
        top = sample.index(data[0])
        if numbered and is_pandas_header(data[0], sample[top + 1 :]):
            remark = "taken as the header that pandas writes, so the columns are named 0, 1, …"
            self.text.note(remark, data[0].line)
            return top, top + 1
        advice = f"; for decimal commas, set {self.text.group}.decimal=comma" * (width == 2)
        if width > 1 and data[0].cells == [str(column) for column in range(width)]:
            advice = "; if this row is pandas' header, replace its numbers by names"
        raise self.text.error(
            f"found numbers, but no header above them that names each of the {width} columns"
            + advice,
            sample[end].line if end < len(sample) else data[0].line,
        )

    def _holds_numbers(self, column: int) -> bool:
        """A column with one spoilt cell holds numbers, so that it is refused and not dropped."""
        cells = [cell for row in self.body if (cell := row.at(column))]
        if LABEL.fullmatch(self.names[column]) and (self.names[column] or column == 0):
            return False
        if column == 0:
            if all(map(str.isdigit, cells)) and any(re.match(r"0\d", cell) for cell in cells):
                return False  # codes, such as strings of bits
            return sum(map(_numeric, cells)) * 2 >= len(cells)
        return any(map(is_number, cells)) or sum(map(_numeric, cells)) * 2 > len(cells)

    def _in_bulk(self, columns: Sequence[int]) -> tuple[np.ndarray, list[str] | None] | None:
        """Read a large file with NumPy's parser, if its first rows have plain numbers."""
        if len(self.text.content) < 2**18 or self.sheet.separator == "|" or self.sheet.omitted:
            return None
        numerals = self.sheet.numerals()
        try:
            for row in self.body:
                numerals.add([row.at(column) for column in columns], row.line)
            if numerals.mark == "," or (numerals.mark or numerals.usual) is None:
                return None
            fields = [(f"{c}", "f8" if c in columns else "O") for c in range(len(self.names))]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                table = np.loadtxt(
                    self.sheet.lines(self.body[0].line),
                    dtype=fields,
                    delimiter=self.sheet.separator.strip(" ") or None,
                    comments=None,
                    quotechar='"',
                    ndmin=1,
                )
        except ValueError:
            return None
        values = np.column_stack([table[f"{column}"] for column in columns])
        if not np.isfinite(values).all():
            return None
        may_be_comments = 0 not in columns and self.sheet.separator == " "
        if may_be_comments and any(cell.startswith("#") for cell in table["0"]):
            return None
        if quotes := self.text.content.count('"'):  # one that is not closed would swallow rows
            lines = sum(map(bool, self.sheet.lines(self.body[0].line)))
            if quotes % 2 or lines != len(values):
                return None
        return values, None if self.label is None else [s.strip() for s in table[f"{self.label}"]]

    def _by_row(self, columns: Sequence[int]) -> tuple[np.ndarray, list[str] | None]:
        doubtful = 0 in columns and sum(not is_number(row.at(0)) for row in self.body) > 1
        advice = f"; if {self.listed([0])} holds labels, name it in problem.label" * doubtful
        numerals, labels = self.sheet.numerals(advice), []
        names = [self.names[column] for column in columns]
        for row in self.sheet.rows(self.body[0].line):
            if len(row.cells) > len(self.names):
                raise self.text.error(
                    f"{len(row.cells)} cells, but the header on line {self.line} has "
                    f"{len(self.names)}; a cell that holds the separator needs quotes",
                    row.line,
                )
            numerals.add([row.at(column) for column in columns], row.line, names)
            if self.label is not None:
                labels.append(row.at(self.label))
        return numerals.finish().reshape(-1, len(columns)), None if self.label is None else labels
