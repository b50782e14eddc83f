"""Known designs: a row for each, under the variables' names or in a column `solution`."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats.listed import as_state
from mosa_core.formats.sheet import Row, Sheet
from mosa_core.formats.text import Text, quoted
from mosa_core.model.naming import Ambiguous, find_variables
from mosa_core.model.problem import Problem

_HEADER_ROWS = 50
_GUARD = re.compile(r"^'(?=[-=+@])")
"""What keeps a spreadsheet from running text as a formula."""
_UNIT = re.compile(r"\(.*\)|\[.*\]")
_FLAGS = {"true": "1", "false": "0"}
_REMEDY = "Write it with another number of decimals, or without a separator of thousands"


def read(text: Text, problem: Problem) -> np.ndarray:
    """The state of each row. The variables' columns count, or without them `solution`."""
    wanted = list(problem.columns(problem.space.first()))

    def found(names: list[str]) -> list[str]:
        places = _places(names, wanted, problem)
        return [name for name, place in zip(wanted, places, strict=True) if place is not None]

    tests: list[Callable[[list[str]], object]] = [
        lambda names: found(names) == wanted,
        lambda names: _solution_column(names) is not None,
    ]
    for test in tests:
        if table := Designs.find(text, problem, test):
            break
    else:
        table = Designs.find(text, problem, found)
    # With some of the variables, `solution` may be stale: they are what people edit.
    if table and (found(table.names) == wanted or not found(table.names)):
        return table.states()
    if table:
        lacking = [name for name in wanted if name not in found(table.names)]
        raise text.error(f"the header lacks {_listed(lacking)}", table.line)
    cause = f"no header names the variables {_listed(wanted)}, or a column 'solution'"
    raise text.error(cause, next((line.number for line in text.lines()), None))


class Designs:
    """The rows below a header. It is known by its names, since a design need have no number."""

    def __init__(self, sheet: Sheet, header: Row, problem: Problem) -> None:
        self.sheet, self.text, self.problem = sheet, sheet.text, problem
        self.line, self.names = header.line, _names(header)
        self._like = problem.columns(problem.space.first())
        with self.text.blame(self.line):
            self._variables = _places(self.names, list(self._like), problem)
        self._solution = _solution_column(self.names)
        self.rows = list(islice(sheet.rows(header.line), limits.MAX_TABLE_ROWS + 2))
        self.rows = [row for row in self.rows if row.line > header.line]
        if self.rows and self._are_units(self.rows[0]):
            self.text.note("left out this row of units", self.rows.pop(0).line)
        if not self.rows:
            raise self.text.error("there are no rows below the header", self.line)
        if len(self.rows) > limits.MAX_TABLE_ROWS:
            raise self.text.error(f"more than the limit of {limits.MAX_TABLE_ROWS:,} rows")
        for row in self.rows:
            if len(row.cells) > len(self.names):
                raise self.text.error(
                    f"{len(row.cells)} cells, but the header on line {self.line} has "
                    f"{len(self.names)}; a cell that holds the separator needs quotes",
                    row.line,
                )

    @classmethod
    def find(
        cls, text: Text, problem: Problem, is_header: Callable[[list[str]], object]
    ) -> "Designs | None":
        """Under the first separator with which some row `is_header`."""
        for sheet in _sheets(text):
            for row in sheet.sample[:_HEADER_ROWS]:
                with text.blame(row.line):
                    fits = is_header(_names(row))
                if fits:
                    return cls(sheet, row, problem)
        return None

    @property
    def has_solutions(self) -> bool:
        columns = [column for column in (*self._variables, self._solution) if column is not None]
        return any(row.at(column) for row in self.rows for column in columns)

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """[row, column]. TRUE is 1."""
        numerals, names = self.sheet.numerals(), [self.names[column] for column in columns]
        numerals.remedy = _REMEDY
        for row in self.rows:
            cells = [row.at(column) for column in columns]
            numerals.add([_FLAGS.get(cell.lower(), cell) for cell in cells], row.line, names)
        return numerals.finish().reshape(len(self.rows), len(columns))

    def states(self) -> np.ndarray:
        columns = [column for column in self._variables if column is not None]
        by_name = len(columns) == len(self._variables)
        kinds = (values.dtype.kind for values in self._like.values())
        numeric = [c for c, kind in zip(columns, kinds, strict=False) if by_name and kind in "biuf"]
        flags = {c for c, v in zip(columns, self._like.values(), strict=False) if v.dtype == bool}
        states = []
        for row, numbers in zip(self.rows, self.numbers(numeric).tolist(), strict=True):
            values: dict[int, object] = {c: _GUARD.sub("", row.at(c)) for c in columns}
            values |= {
                c: bool(number) if c in flags and number in (0, 1) else number
                for c, number in zip(numeric, numbers, strict=True)
            }
            with self.text.blame(row.line):
                states.append(self._state(row, list(values.values()) if by_name else None))
        return np.array(states, dtype=np.int64)

    def _state(self, row: Row, values: list[object] | None) -> np.ndarray:
        if values is not None:
            try:
                return self.problem.from_columns(values)
            except Ambiguous:
                if self._solution is None:
                    raise
            except InputError:
                if "" not in values:
                    raise
                name = list(self._like)[values.index("")]
                raise InputError(f"a value is missing in column {quoted(name)}") from None
        assert self._solution is not None
        return state_of(self.problem, row.at(self._solution))

    def _are_units(self, row: Row) -> bool:
        kinds = zip(self._variables, self._like.values(), strict=True)
        cells = [row.at(c) for c, like in kinds if c is not None and like.dtype.kind in "iuf"]
        return any(cells) and all(_UNIT.fullmatch(cell) for cell in cells if cell)


def state_of(problem: Problem, cell: str) -> np.ndarray:
    """The state of a cell under `solution`."""
    cell = _GUARD.sub("", cell)
    try:
        return problem.space.parse(cell)
    except InputError:
        # A tour may begin at any city, and the points of a grid may be rounded.
        with suppress(ValueError):
            entries = np.array(cell.split(), dtype=float)
            if len(entries) == problem.size and not problem.space.has_own_format:
                state = as_state(problem, entries)
                if state is not None:
                    return state
        raise


def _sheets(text: Text) -> Iterator[Sheet]:
    # A header of one name fits any separator, so one that splits no cell is tried first.
    separators = "\t;,| " if "," in text.content else ",\t;| "
    for separator in text.separator or separators:
        try:
            sheet = Sheet(text, separator)
        except InputError:
            if separator == separators[-1] or text.separator:
                raise
        else:
            yield sheet


def _names(header: Row) -> list[str]:
    names = [_GUARD.sub("", unicodedata.normalize("NFC", cell)) for cell in header.cells]
    return [names[0].removeprefix("# "), *names[1:]]


def _solution_column(names: list[str]) -> int | None:
    return next((c for c, name in enumerate(names) if name.casefold() == "solution"), None)


def _places(names: list[str], variables: list[str], problem: Problem) -> list[int | None]:
    """In a study's front file, the columns up to `solution` are no variables."""
    last = _solution_column(names)
    start = last + 1 if last and names[last - 1] == f"f{problem.objectives}" else 0
    places = find_variables(names[start:], variables, problem.objective_names)
    return [None if place is None else place + start for place in places]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:8])) + ", …" * (len(names) > 8)
