"""The numbers of a benchmark file, taken in order, each with its line."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from mosa_core.formats.numerals import Numerals, is_number
from mosa_core.formats.text import Line, Text, guessing, quoted

_CHUNK = 2**22
_PLAIN = b"0123456789+-.eE \t\n"
_TWO_NUMBERS = re.compile(r"\d[ \t;]+[-+−]?[.,]?\d")
_SEPARATORS = re.compile(r"[\s;]+")
_SEPARATORS_WITH_COMMA = re.compile(r"[\s;,]+")


def fields_of(line: Line) -> list[str]:
    """A line's fields, roughly: enough to tell the layout."""
    return _SEPARATORS_WITH_COMMA.split(line.content)


def first_numbers(text: Text) -> tuple[Line, list[str]]:
    """The first line that starts with numbers, and its fields. Lines above it are a title."""
    for line in text.lines():
        fields = fields_of(line)[:8]
        if is_number(fields[0]) and sum(map(is_number, fields)) * 2 > len(fields):
            return line, fields
        if line.number > 200:
            break
    with guessing():
        raise text.error("no line of numbers was found", text.last_line)


class Stream:
    """The numbers between two offsets of a text. Lines that match `comment` are passed over."""

    def __init__(
        self, text: Text, start: int = 0, stop: int | None = None, comment: str | None = None
    ) -> None:
        self.text = text
        stop = len(text.content) if stop is None else stop
        first = text.line_at(start)
        found = _plain(text.content, start, stop) if text.decimal != "," else None
        if found is None:
            self.values, counts, self._numbers = _careful(text, start, stop, comment)
        else:
            self.values, counts = found
            self._numbers, counts = np.flatnonzero(counts) + first, counts[counts > 0]
        self._ends = np.cumsum(counts)
        self._last = int(self._numbers[-1]) if len(counts) else max(first - 1, 1)
        self.lines = len(counts)
        self.taken = 0

    @property
    def left(self) -> int:
        return len(self.values) - self.taken

    def line(self, index: int | None = None) -> int:
        """The line of a number; by default, of the next one."""
        row = np.searchsorted(self._ends, self.taken if index is None else index, side="right")
        return int(self._numbers[row]) if row < self.lines else self._last

    @property
    def line_numbers(self) -> np.ndarray:
        """The number of each line that has numbers."""
        return self._numbers

    def width(self) -> int:
        """How many numbers are left on the current line."""
        row = np.searchsorted(self._ends, self.taken, side="right")
        return int(self._ends[row]) - self.taken if self.left else 0

    def take(self, count: int, what: str) -> np.ndarray:
        """The next `count` numbers, wherever their lines break."""
        if count > self.left:
            raise self.text.error(
                f"cut short in {what}: found {self.left:,} of {count:,} numbers", self._last
            )
        self.taken += count
        return self.values[self.taken - count : self.taken]

    def count(self, what: str, low: int, high: int) -> int:
        line = self.line()
        return self.text.count(what, float(self.take(1, what)[0]), low, high, line)

    def rows(self, rows: int, width: int, what: str) -> np.ndarray:
        """The next `rows` lines, of `width` numbers each."""
        first = np.searchsorted(self._ends, self.taken, side="right")
        widths = np.diff(self._ends[first : first + rows], prepend=self.taken)
        for wrong in np.flatnonzero(widths != width)[:1]:
            cut = "cut short: " if first + wrong + 1 == len(self._ends) else ""
            raise self.text.error(
                f"{cut if widths[wrong] < width else ''}row {wrong + 1:,} of {rows:,} in {what} "
                f"should have {width} numbers, and has {widths[wrong]}",
                int(self._numbers[first + wrong]),
            )
        if len(widths) < rows:
            raise self.text.error(
                f"cut short in {what}: found {len(widths):,} of {rows:,} rows", self._last
            )
        return self.take(rows * width, what).reshape(rows, width)

    def matrices(self, count: int, size: int, what: str) -> np.ndarray:
        """Square matrices that end the stream. Their rows may wrap."""
        if self.left != count * size * size and self.width() == size:
            self.rows(count * size, size, what)  # names the row at fault
        return self.take(count * size * size, what).reshape(count, size, size)

    def require(self, valid: np.ndarray, cause: str) -> None:
        """Refuse the first of the numbers just taken that is not `valid`."""
        if not valid.all():
            index = self.taken - valid.size + int(np.argmin(valid))
            raise self.text.error(f"{cause}, not {self.values[index]:.15g}", self.line(index))

    def finish(self, what: str) -> None:
        if self.left:
            more = "1 more number" if self.left == 1 else f"{self.left:,} more numbers"
            raise self.text.error(f"{more} than the declared size allows in {what}", self.line())


def _chunks(content: str, start: int, stop: int) -> Iterator[str]:
    while start < stop:
        end = content.find("\n", min(start + _CHUNK, stop), stop) + 1 or stop
        yield content[start:end]
        start = end


def _plain(content: str, start: int, stop: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The values and each line's count of them, in bulk; None unless all are plain numbers."""
    values, counts = [np.empty(0)], [np.empty(0, np.intp)]
    for chunk in _chunks(content, start, stop):
        data = chunk.encode("ascii", "replace").removesuffix(b"\n") + b"\n"
        if data.translate(None, _PLAIN):
            return None
        codes = np.frombuffer(data, np.uint8)
        blank = codes <= ord(" ")
        ends = np.flatnonzero(blank[1:] & ~blank[:-1])
        counts.append(np.diff(np.searchsorted(ends, np.flatnonzero(codes == 10)), prepend=0))
        if not len(ends):
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # before NumPy 2.3, a bad number is only a warning
            try:
                values.append(np.fromstring(data, sep=" "))
            except (ValueError, DeprecationWarning):
                return None
        if len(values[-1]) != len(ends) or not np.isfinite(values[-1]).all():
            return None
    return np.concatenate(values), np.concatenate(counts)


def _careful(
    text: Text, start: int, stop: int, comment: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values, and the count and number of each line that has any."""

    def lines() -> Iterator[Line]:
        every = text.lines(start, stop)
        return (line for line in every if not (comment and re.match(comment, line.content)))

    # A comma is part of a number where something else separates the numbers on its line.
    inside = text.decimal == "," or (
        text.content.find(",", start, stop) >= 0
        and any("," in line.content and _TWO_NUMBERS.search(line.content) for line in lines())
    )
    separators = _SEPARATORS if inside else _SEPARATORS_WITH_COMMA
    numerals, counts, numbers = Numerals(text, usual="."), [], []
    for line in lines():
        if re.search(r"\d[\u00a0\u202f\u2009]\d{3}(?!\d)", line.content):
            fields = re.split(r"[ \t;]+", line.content)
        else:
            fields = separators.split(line.content)
        if re.search(r"^[,;]|[,;]\s*[,;]", line.content):
            raise text.error(f"a number is missing in {quoted(line.content)}", line.number)
        numerals.add(fields, line.number)
        counts.append(len(fields))
        numbers.append(line.number)
    return numerals.finish(), np.array(counts, np.intp), np.array(numbers, np.intp)
