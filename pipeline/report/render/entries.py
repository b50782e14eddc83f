"""A table's entries, whatever they were given as."""

from dataclasses import replace
from numbers import Real
from typing import Any

from pipeline.report.figure import Table, TableEntry
from pipeline.wording import number, present

EMPTY = TableEntry("")


def entry(value: Any) -> TableEntry:
    if isinstance(value, TableEntry):
        return value
    if not present(value):
        return EMPTY
    if isinstance(value, str | bool) or not isinstance(value, Real):
        return TableEntry(str(value))
    return TableEntry(number(float(value)), float(value))


def _with_mark(own: TableEntry, baseline: int) -> TableEntry:
    return replace(own, text=f"{own.text} {own.marks[baseline]}".rstrip()) if own.marks else own


def entries(table: Table, marked: bool = True) -> tuple[list[list[TableEntry]], list[bool]]:
    """The rows, and which columns hold measured numbers. The page adds the marks by itself."""
    rows = [[entry(value) for value in row] for row in table.rows]
    if marked and table.baselines:
        rows = [[_with_mark(own, table.baselines.chosen) for own in row] for row in rows]
    numeric = [any(row[i].value is not None for row in rows) for i in range(len(table.header))]
    return rows, numeric
