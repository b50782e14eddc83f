"""Fronts to choose from: whole ones, which the page narrows by ranges and hands out as CSV."""

import re
from itertools import groupby

import pandas as pd

from pipeline.compare.results import CellResult
from pipeline.folder.spreadsheet import field
from pipeline.report.figure import Block, FrontChooser, FrontRows, Headline
from pipeline.report.styled import StyledResults
from pipeline.wording import counted, number

MOST_CELLS = 200
MOST_VARIABLES = 12
"""With more, only the objectives can be narrowed."""
MOST_TEXT = 8_000_000
TEXT_A_CELL = 30_000
LEAST_TEXT = 1_500_000
"""All the fronts of a page have MOST_TEXT characters, less TEXT_A_CELL for what else each cell
adds to the page, but at least this."""


def front_chooser(results: StyledResults, first: list[CellResult]) -> list[Block]:
    """A front is on the page whole or not at all. Those of `first` get room first."""
    if results.whole:  # an export has no use for it
        return []
    cells = [cell for cell in dict.fromkeys([*first, *results.cells]) if cell.text("hypervolume")]
    room = max(MOST_TEXT - TEXT_A_CELL * len(results.cells), LEAST_TEXT)
    fronts, absent = [], cells[MOST_CELLS:]
    for cell in cells[:MOST_CELLS]:
        table = results.study.front(cell.id) if room > 0 else None
        if table is not None and table.empty:
            continue
        rows = None if table is None else _fields(table, room)
        if table is None or rows is None:
            absent.append(cell)
            room -= TEXT_A_CELL  # so that not every large front is read in vain
            continue
        room -= sum(len(text) + 3 for row in rows for text in row)
        fronts.append(_front(results, cell, table, rows))
    order = {cell.id: place for place, cell in enumerate(results.cells)}
    fronts.sort(key=lambda front: order[front.cell])
    omitted = ""
    if absent:
        where = f"fronts/{absent[0].id}.csv" if len(absent) == 1 else "the study's fronts/ folder"
        omitted = (
            f"To keep the page small, {counted(len(absent), 'front')} cannot be narrowed here. "
            f"See {where}."
        )
    return [FrontChooser(fronts, omitted)] if fronts or absent else []


def _fields(table: pd.DataFrame, room: int) -> list[list[str]] | None:
    """As the front's file has them, unless they need more room."""
    if 4 * table.size > room:
        return None
    rows = []
    for values in zip(*(table[name].tolist() for name in table), strict=True):
        rows.append(list(map(field, values)))
        if (room := room - sum(map(len, rows[-1])) - 3 * len(values)) < 0:
            return None
    return rows


def _front(
    results: StyledResults, cell: CellResult, table: pd.DataFrame, rows: list[list[str]]
) -> FrontRows:
    names, variables = list(table.columns), variable_names(table)
    info = results.study.instance(cell.text("instance"))
    goals = zip(info.objective_names, info.maximize, strict=True)
    shown = [
        (s, f"{name} ({'maximised' if up else 'minimised'})", "range")
        for s, (name, up) in enumerate(goals)
    ]
    if 0 < len(variables) <= MOST_VARIABLES:
        for name in variables:
            kind = "range" if table[name].dtype.kind in "iuf" else "options"
            shown.append((names.index(name), name, kind))
    else:
        shown.append((names.index("solution"), "solution", "text"))
    thinned = bool(cell.text("elite_cap")) and results.study.front_is_thinned(cell.id)
    return FrontRows(cell.id, results.name(cell), list(map(field, names)), rows, shown, thinned)


def variable_names(front: pd.DataFrame) -> list[str]:
    return list(front.attrs.get("variables", ()))


def solution_texts(front: pd.DataFrame) -> list[str]:
    """Each row's variables by name, with the entries of an array together; or its `solution`."""
    names = variable_names(front)
    arrays = [(n, list(own)) for n, own in groupby(names, lambda n: re.sub(r"\[\d+\]$", "", n))]
    if not names or (len(arrays) == 1 and arrays[0][0] == "x" and names != ["x"]):
        return [str(text) for text in front["solution"]]
    parts = []
    for name, own in arrays:
        form = "{}" if own == [name] else "[{}]"
        rows = zip(*(front[each].tolist() for each in own), strict=True)
        parts.append([f"{name}={form.format(' '.join(map(_text, row)))}" for row in rows])
    return list(map(", ".join, zip(*parts, strict=True)))


def _text(value: object) -> str:
    return value if isinstance(value, str) else field(value)


def front_answer(results: StyledResults) -> Headline | None:
    """For a lone cell on a user's problem, whose front is what the study was run for."""
    if len(results.all_cells) != 1 or not results.cells:
        return None
    (cell,) = results.cells
    if cell.traits.has_exact_law or (front := results.study.front(cell.id)).empty:
        return None
    if not (variable_names(front) or cell.text("problem.function")):
        return None
    info, lines = results.study.instance(cell.text("instance")), []
    for s, (name, up) in enumerate(zip(info.objective_names, info.maximize, strict=True)):
        low, high = (number(end, 6) for end in front[f"f{s + 1}"].agg(["min", "max"]))
        span = low if low == high else f"from {low} to {high}"
        lines.append(f"{name} ({'maximised' if up else 'minimised'}): {span}.")
    thinned = " after thinning to elite_cap" * results.study.front_is_thinned(cell.id)
    if cell.best_known:
        lines.append("The true front is unknown, so a longer search may find better points.")
    elif cell.text("coverage"):
        share = number(100 * cell.number("coverage"), 3)
        each = "On average, a chain" if cell.number("chains") > 1 else "The search"
        lines.append(f"{each} found {share}% of the exact front's points.")
    text = f"The front that was found has {counted(len(front), 'point')}{thinned}."
    return Headline(text, lines, [], listed=True)
