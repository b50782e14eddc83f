"""A square matrix in a sheet, with or without names, whole or as one triangle."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mosa_core import limits
from mosa_core.formats.columns import LABEL
from mosa_core.formats.numerals import is_number
from mosa_core.formats.sheet import Row, Sheet, is_missing
from mosa_core.formats.text import Text, quoted
from mosa_core.model.objectives import TIE
from mosa_core.problems.distances import distance_matrix, placed

_BLANK = frozenset(("", "-", "–", "—", "x", "X"))
_CORNER = re.compile(rf"{LABEL.pattern}|city|node|from.*")


@dataclass
class Matrix:
    text: Text
    values: np.ndarray
    names: list[str] | None = None
    lines: list[int] | None = None
    """The line of each row."""

    def make_symmetric(self) -> None:
        """Two computations of one distance may differ in their last bits. More is refused."""
        values, rounded = self.values, 0
        for i in np.flatnonzero((values != values.T).any(axis=1)):
            there, back = values[i, i:], values[i:, i]
            whole = (there == np.rint(there)) & (back == np.rint(back))
            with np.errstate(over="ignore"):
                apart = abs(there - back) > np.where(whole, 0, TIE * abs(there))
            for j in i + np.flatnonzero(apart)[:1]:
                a, b = (quoted(self.names[k]) if self.names else f"city {k + 1}" for k in (i, j))
                ab, ba = (repr(float(d)).removesuffix(".0") for d in (values[i, j], values[j, i]))
                raise self.text.error(
                    f"the distance from {a} to {b} is {ab}, but back it is {ba}; a tour needs "
                    "symmetric distances",
                    self.lines[j] if self.lines else None,
                )
            rounded += int((there != back).sum())
            back[:] = there
        if rounded:
            self.text.note(
                f"the two directions differ by rounding alone for {rounded:,} of the distances; "
                "the values above the diagonal are used"
            )


def stacked(matrices: list[Matrix]) -> np.ndarray:
    """Matrices of one size. Where they name the same rows, all follow the first one's order."""
    pairs = zip(matrices, orders(matrices), strict=True)
    return np.stack([m.values[np.ix_(order, order)] if order else m.values for m, order in pairs])


def orders(tables: Sequence["Matrix | Points"]) -> Iterator[list[int] | None]:
    """For each, the rows that put it in the first one's order, unless it is in that already."""
    first = tables[0]
    for each in tables:
        if len(each.values) != len(first.values):
            raise each.text.error(
                f"the size is {len(each.values):,}, but that of {first.text.path} is "
                f"{len(first.values):,}"
            )
        order = _order(first.names, each.names)
        if order:
            each.text.note(f"put in the order of the names in {first.text.path}")
        yield order


@dataclass
class Points:
    """Cities whose distances follow from their coordinates, which are the rows of `values`."""

    text: Text
    values: np.ndarray
    distance: str
    names: list[str] | None = None

    def matrix(self, copies: int) -> Matrix:
        """Their distances, as one of `copies` that an instance is to hold."""
        size = len(self.values)
        with self.text.blame():
            limits.check_numbers("this instance", copies * size**2)
        points = placed(self.distance, self.values)
        return Matrix(self.text, distance_matrix(self.distance, points), self.names)


def read_matrix(text: Text, copies: int = 1) -> Matrix:
    """Read one of `copies` matrices that an instance is to hold."""
    sheet = Sheet(text)
    arranged = _names_first(sheet)
    header, body, labelled = _layout(sheet)
    widest = max(len(row.cells) for row in body) - labelled
    text.count("the size of the matrix", widest, 1, limits.MAX_MATRIX_SIZE, body[0].line)
    with text.blame(body[0].line):
        limits.check_numbers("this instance", copies * widest**2)

    numerals, labels, lines, given = sheet.numerals(), [], [], []
    for index, row in enumerate(map(arranged, sheet.rows(body[0].line))):
        text.count("the size of the matrix", index + 1, 1, limits.MAX_MATRIX_SIZE, row.line)
        cells = row.cells[labelled:]
        filled = np.ones(len(cells), bool)
        if not _BLANK.isdisjoint(cells):
            filled = np.array([cell not in _BLANK for cell in cells])
            cells = [cell for cell in cells if cell not in _BLANK]
        numerals.add(cells, row.line)
        labels.append(row.cells[0])
        lines.append(row.line)
        given.append(filled)

    size = len(header or ()) or max(len(given), len(given[0]))
    if len(given) < size:
        cause = f"found {len(given):,} rows for {size:,} columns: not square, or cut short"
        raise text.error(cause, lines[-1])
    known = np.zeros((size, size), bool)
    for index, filled in enumerate(given):
        if index >= size:
            raise text.error(f"a row too many for {size:,} columns", lines[index])
        if len(filled) > size:
            cause = f"the matrix is {size:,} × {size:,}, but row {index + 1:,} has {len(filled):,}"
            raise text.error(f"{cause} entries", lines[index])
        known[index, : len(filled)] = filled
    values = np.zeros((size, size))
    values[known] = numerals.finish()
    if order := _order(labels if labelled else None, header):
        text.note("the columns are put in the order of the rows' names")
        values, known = values[:, order], known[:, order]

    np.fill_diagonal(known, True)
    if not np.triu(known, 1).any() or not np.tril(known, -1).any():
        if not header and np.ptp(values.diagonal()):
            cause = "a triangle without names must include its diagonal of zeros"
            raise text.error(cause, lines[int(np.argmax(values.diagonal() != 0))])
        values, known = np.where(known, values, values.T), known | known.T
    for i, j in np.argwhere(~known)[:1]:
        raise text.error(
            f"entry {j + 1:,} of row {i + 1:,} is missing: {size:,} rows need a full square of "
            "numbers, or one triangle",
            lines[i],
        )
    return Matrix(text, values, labels if labelled else header, lines)


def _order(wanted: list[str] | None, found: list[str] | None) -> list[int] | None:
    """Where each wanted name is found, if the names are the same but for their order."""
    if not wanted or not found:
        return None
    keys, place = (
        [name.casefold() for name in wanted],
        {n.casefold(): i for i, n in enumerate(found)},
    )
    if len(place) < len(found) or sorted(keys) != sorted(place) or keys == list(place):
        return None
    return [place[key] for key in keys]


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(i + base) for i in range(len(cells))] for base in (0, 1))


def _numbers_name(row: Row) -> bool:
    """Could this be a header of ids? A symmetric matrix, too, repeats its first row downwards."""
    corner, *ids = row.cells
    if _CORNER.fullmatch(corner):
        return all(map(str.isdigit, ids)) and len(set(ids)) == len(ids)
    return _is_word(corner) and _counts(ids)


def _names_first(sheet: Sheet) -> Callable[[Row], Row]:
    """A function that moves a row's name from its end to its start. The sample is put so too."""
    sample, text = sheet.sample, sheet.text
    data = [row for row in sample if any(map(is_number, row.cells))]
    late = data[len(data) // 2 :]
    named = [row for row in late if _is_word(row.cells[-1])]
    if len(data) < 2 or 2 * len(named) < len(late):
        return lambda row: row
    width = max(len(row.cells) for row in named)
    named_twice = all(_is_word(row.cells[0]) for row in named)
    if named_twice and any(row.cells[0].casefold() != row.cells[-1].casefold() for row in named):
        return lambda row: row
    if not named_twice:
        text.note("the last column is taken as the rows' names")
    # pandas writes its index first, below an empty corner.
    header = next((row for row in sample if len(row.cells) == width), named[0])
    below = [row.cells[0] for row in data if row.line > header.line]
    indexed = not header.cells[0] and _counts(below)

    def moved(row: Row) -> Row:
        *cells, name = row.cells
        return row._replace(cells=cells if named_twice else [name, *cells[indexed:]])

    def has_name(row: Row) -> bool:
        return len(row.cells) == width or not is_number(row.cells[-1])

    def arranged(row: Row) -> Row:
        if not has_name(row):
            cause = f"this row ends in {quoted(row.cells[-1])}, but the others end in a name"
            raise text.error(cause, row.line)
        return moved(row) if len(row.cells) > 1 else row

    for place, row in enumerate(sample):
        if len(row.cells) > 1 and has_name(row) and (row in data or len(row.cells) == width):
            sample[place] = moved(row)
        elif len(row.cells) == width - 1 and not named_twice:  # a header with an empty corner
            sample[place] = row._replace(cells=["", *row.cells])
    return arranged


def _layout(sheet: Sheet) -> tuple[list[str] | None, list[Row], bool]:
    """The columns' names, the sample's rows of data, and whether each starts with its name."""
    sample = sheet.sample
    first = next((i for i, row in enumerate(sample) if any(map(is_number, row.cells))), None)
    if first is None:
        raise sheet.text.error("no rows of numbers were found", sample[-1].line)
    while first + 1 < len(sample) and _is_title(sample[first], sample[first + 1]):
        first += 1
    # The first row of a triangle without its diagonal has a name alone.
    if first > 1 and sample[first - 1].cells[0] in sample[first - 2].cells[:2]:
        first -= len(sample[first - 2].cells) > 2
    top, body = sample[first - 1] if first else None, sample[first:]
    row, below = body[0], body[1:]

    starts = [each.cells[0] for each in below][: len(row.cells) - 1]
    if starts and starts == row.cells[1 : len(starts) + 1] and _numbers_name(row):
        # Rows and columns are named by numbers, unless the corner is a blank on the diagonal.
        if row.cells[0] not in _BLANK or below[0].at(1) not in _BLANK:
            if not row.cells[0] and not _counts(row.cells[1:]):
                remark = "taken as the rows' names; if these are distances, write 0 in the corner"
                sheet.text.note(remark, row.line)
            return row.cells[1:], below, True
        if _counts(row.cells[1:]):
            cause = "this may be a header or a row of the matrix: write 0 on the diagonal"
            raise sheet.text.error(cause, row.line)
    if len(row.cells) > 1 and _counts(row.cells):
        rows = sum(1 for _ in sheet.rows(row.line))
        if rows == len(row.cells) + 1 and all(is_number(each.cells[0]) for each in below):
            return row.cells, below, False
    # pandas numbers the columns of a matrix whose rows alone have names.
    if len(row.cells) > 2 and _counts(row.cells[1:]) and _CORNER.fullmatch(row.cells[0]):
        rows = sum(1 for _ in sheet.rows(row.line))
        if rows == len(row.cells) and all(_is_word(each.cells[0]) for each in below):
            return row.cells[1:], below, True

    labelled = sum(_is_word(each.cells[0]) for each in body) * 2 > len(body)
    if top is None or len(top.cells) < 2:
        return None, body, labelled
    corner = top.cells[0]
    widest = max(len(each.cells) for each in body)
    if labelled:
        names = top.cells if corner.casefold() == row.cells[0].casefold() else top.cells[1:]
        if len(top.cells) == widest - 1 == len(body):
            names = top.cells
    elif top.comment and corner == "#" and len(body) >= widest:
        return None, body, False  # The rows are square without a column for "#" to name.
    elif _CORNER.fullmatch(corner):
        names, labelled = top.cells[1:], True
    else:
        names = top.cells
    # Fewer names than numbers are the words of a title.
    return names if len(names) >= widest - labelled else None, body, labelled


def _is_word(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell) or cell in _BLANK)


def _is_title(row: Row, following: Row) -> bool:
    """A title may hold a number, such as a year; a row of the matrix has one word at most."""
    words = sum(map(_is_word, row.cells))
    if words == 1:
        return len(row.cells) != len(following.cells) and is_number(following.cells[0])
    return words * 2 > len(row.cells) and any(map(is_number, row.cells))
