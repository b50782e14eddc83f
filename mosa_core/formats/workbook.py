"""Excel workbooks (.xlsx and .xlsm). A sheet becomes delimited text, with a line for each row.

A workbook's sheet is chosen by a colon and its name after the path, as in `designs.xlsx:Costs`.
"""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats.spelling import MARK_NAMES, readings

SIGNATURE = b"PK\x03\x04"
SEPARATOR = ";"

_WITH_SHEET = re.compile(r"(?is)(.+\.xl[st][xm]?):([^:/]+)")
_MOST_ROWS = 2**20  # Excel's own limit
_TIMES = (datetime.date, datetime.time, datetime.timedelta)

Cells = dict[tuple[int, int], Any]
"""The value at each row and column that has one. Both count from 1."""


class Worksheet(NamedTuple):
    content: str
    decimal: str
    """The mark with which `content` writes numbers."""
    notes: list[str]


def split_sheet(path: str) -> tuple[str, str | None]:
    """The file, and the name of the sheet if one follows it.

    >>> split_sheet("designs.xlsx:Costs"), split_sheet("10:30.csv")
    (('designs.xlsx', 'Costs'), ('10:30.csv', None))
    """
    found = _WITH_SHEET.fullmatch(path)
    return (found[1], found[2]) if found else (path, None)


def read_sheet(data: bytes, name: str | None, decimal: str | None, group: str) -> Worksheet:
    """The named sheet, or else the only one with numbers. `group` is as in `Text`."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles, charts and the like.
            cells = _read_cells(data, name, notes)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception:  # openpyxl passes on whatever error a damaged part causes
        raise InputError(
            "the workbook or zip archive is damaged or cut short; if it opens, save it as CSV"
        ) from None
    if times := [place for place, value in cells.items() if isinstance(value, _TIMES)]:
        notes.append(f"dates and times, as in {_address(times[0])}, are read as text")
    decimal = decimal or _decimal_mark(cells, group, notes)
    return Worksheet(_delimited(cells, decimal), decimal, notes)


def _read_cells(data: bytes, name: str | None, notes: list[str]) -> Cells:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_archive(archive)
        recalculates = re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read("xl/workbook.xml"))

    from openpyxl import load_workbook

    def opened(results: bool) -> Any:
        return closing(
            load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
        )

    cells: Cells = {}
    formulas = []
    with opened(results=False) as book:
        sheet = _chosen(book.worksheets, name, notes)
        for place, cell in _filled(sheet):
            cells[place] = cell.value
            if cell.data_type == "f":
                formulas.append(place)
    if not formulas:
        return cells

    with opened(results=True) as book:
        cells = {place: cell.value for place, cell in _filled(book[sheet.title])}
    unsaved = [place for place in formulas if place not in cells]
    # XlsxWriter saves 0 for every formula, and asks Excel to calculate them on opening.
    if recalculates and all(cells.get(place) == 0 for place in formulas):
        unsaved = formulas
    if unsaved:
        raise InputError(
            f"the formula in {_address(unsaved[0])} has no saved result. Open the workbook in "
            "Excel or LibreOffice, recalculate it and save it"
        )
    return cells


def _check_archive(archive: zipfile.ZipFile) -> None:
    """zipfile unpacks no more than a part declares, so the declared sizes bound the work."""
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        raise InputError("this is a binary workbook (.xlsb); save it as .xlsx or CSV")
    if "content.xml" in names:
        raise InputError("this is an OpenDocument file (.ods); save it as .xlsx or CSV")
    if "xl/workbook.xml" not in names:
        raise InputError("this is a zip archive, and not a workbook; unpack it")
    size = sum(part.file_size for part in archive.infolist())
    if size > limits.MAX_WORKBOOK_BYTES:
        raise _too_large()
    limits.check_memory("reading this workbook", 10 * size)


def _too_large() -> InputError:
    return InputError(
        f"unpacked, the workbook is larger than the limit of "
        f"{limits.MAX_WORKBOOK_BYTES / 2**20:g} MiB; save the sheet as CSV"
    )


def _chosen(sheets: list[Any], name: str | None, notes: list[str]) -> Any:
    def listed(some: list[Any]) -> str:
        return ", ".join(repr(sheet.title) for sheet in some[:20]) or "none"

    if name is not None:
        for sheet in sheets:
            if sheet.title.casefold() == name.casefold():
                return sheet
        raise InputError(f"the workbook has no sheet {name!r}; it has {listed(sheets)}")
    if len(sheets) == 1:
        return sheets[0]
    visible = (sheet for sheet in sheets if sheet.sheet_state == "visible")
    numeric = [sheet for sheet in visible if any(_is_number(cell) for _, cell in _filled(sheet))]
    if not numeric:
        raise InputError(f"no visible sheet has numbers; the workbook has {listed(sheets)}")
    if len(numeric) > 1:
        raise InputError(
            f"the sheets {listed(numeric)} all have numbers. Name one after the file and a "
            f"colon, as in FILE.xlsx:{numeric[0].title}"
        )
    others = [sheet for sheet in sheets if sheet is not numeric[0]]
    notes.append(f"read the sheet {listed(numeric)}, and left out {listed(others)}")
    return numeric[0]


def _is_number(cell: Any) -> bool:
    return cell.data_type in ("n", "f") or (
        isinstance(cell.value, str) and bool(readings(cell.value))
    )


def _filled(sheet: Any) -> Iterator[tuple[tuple[int, int], Any]]:
    sheet.reset_dimensions()  # Some programs declare too few rows, and openpyxl would stop there.
    spanned = characters = 0
    for number, row in enumerate(sheet.iter_rows(), start=1):
        spanned += len(row)
        if number > _MOST_ROWS or spanned > limits.MAX_WORKBOOK_CELLS:
            raise InputError(
                f"the sheet {sheet.title!r} reaches past the limit of {_MOST_ROWS:,} rows or "
                f"{limits.MAX_WORKBOOK_CELLS:,} cells, empty ones included; save it as CSV"
            )
        for column, cell in enumerate(row, start=1):
            # The type "str" without a value is a formula whose result is empty.
            if cell.value is not None or cell.data_type == "str":
                # A text is stored once, however many cells show it.
                characters += len(cell.value) if isinstance(cell.value, str) else 0
                if characters > limits.MAX_WORKBOOK_BYTES:
                    raise _too_large()
                yield (number, column), cell


def _decimal_mark(cells: Cells, group: str, notes: list[str]) -> str:
    """The mark of the numbers that are stored as text. True numbers say nothing about it."""
    shown: dict[str, tuple[int, int]] = {}
    ambiguous = []
    for place, value in cells.items():
        found = readings(value) if isinstance(value, str) else {}
        if len(found) == 1:
            shown.setdefault(next(iter(found)), place)
        elif len(set(found.values())) > 1:
            ambiguous.append(place)
    if len(shown) == 1:
        ((mark, place),) = shown.items()
        if ambiguous or mark == ",":
            notes.append(
                f"numbers stored as text have a decimal {MARK_NAMES[mark]}, as "
                f"{cells[place]!r:.40} in {_address(place)} shows"
            )
        return mark
    for place in ambiguous:
        raise InputError(
            f"the text {cells[place]!r:.40} in {_address(place)} is ambiguous as a number. "
            f"Give the decimal mark: {group}.decimal=point or {group}.decimal=comma"
        )
    return "."


def _delimited(cells: Cells, decimal: str) -> str:
    """Empty columns are left out, so that a table may stand anywhere on its sheet."""
    rows: dict[int, dict[int, str]] = {}
    for (row, column), value in cells.items():
        if written := _written(value, decimal):
            rows.setdefault(row, {})[column] = written
    # A title, alone in its row, does not keep a column.
    full = (row for row in rows.values() if len(row) > 1 or any(map(readings, row.values())))
    kept = sorted({column for row in full for column in row})
    places = {column: place for place, column in enumerate(kept)}

    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=SEPARATOR, lineterminator="\n")
    for number in range(1, max(rows, default=0) + 1):
        placed = {places.get(column, 0): each for column, each in rows.get(number, {}).items()}
        writer.writerow(placed.get(place, "") for place in range(max(placed, default=-1) + 1))
    return buffer.getvalue()


def _written(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else re.sub(r"[\r\n]+", " ", str(value)).strip()


def _address(place: tuple[int, int]) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(place[1])}{place[0]}"
