"""Runs in a table with a header: the objectives, and perhaps `run`, `evaluations` and solutions."""

import re

import numpy as np

from mosa_core.formats.columns import Columns
from mosa_core.formats.numerals import is_number
from mosa_core.formats.runs.header import EVALUATIONS, RUN, key, read_header
from mosa_core.formats.runs.listing import ListedRun, Request
from mosa_core.formats.sheet import Row
from mosa_core.formats.stream import fields_of
from mosa_core.formats.text import Text, Unrecognised, quoted
from mosa_core.formats.trials import Trials, read_columns
from mosa_core.model.naming import front_titles

_BOOLEANS = {"true": "1", "false": "0"}


def find_table(text: Text) -> Columns | None:
    """The file's columns, or None if no header names them."""
    first = next(text.lines(), None)
    if first is None:
        raise text.error("the file has only comments")
    fields = fields_of(first)
    if all(map(is_number, fields)):
        # numpy.savetxt writes its header as a comment, but so is "# run 1".
        above = text.content[: first.start].rstrip().rpartition("\n")[2]
        words = re.split(r"[\s,;]+", above.lstrip("# "))
        if len(words) != len(fields) or not all(re.match(r"[^\W\d]", word) for word in words):
            return None
        if {*RUN, *EVALUATIONS, "f1"}.isdisjoint(map(key, words)):
            return None
    noted = len(text.notes)
    # The spaces within a solution would pass for the separator.
    beside = re.search(r'(?im)([\t;]) *"?solution"? *$|\bsolution"? *([\t;])', text.content[:4096])
    try:
        table = read_columns(text, separator=beside and (beside[1] or beside[2]))
    except Unrecognised:
        if not {*RUN, *EVALUATIONS}.isdisjoint(map(key, fields)) and not is_number(fields[-1]):
            raise
        return None
    # Fewer words than numbers are a title.
    known = not {*RUN, *EVALUATIONS, "f1"}.isdisjoint(map(key, table.names))
    if len(table.names) >= len(table.body[0].cells) or (known and len(table.names) > 1):
        return table
    del text.notes[noted:]
    return None


def read(table: Columns, request: Request) -> list[ListedRun]:
    text, problem = table.text, request.problem
    counter = table.number if isinstance(table, Trials) else None
    if isinstance(table, Trials) and not request.columns:
        values_of = table.objectives(problem.objective_names)
        request = request._replace(columns=[table.names[column] for column in values_of])
    header = read_header(text, table.line, _names(table, request), table.numeric, request, counter)
    dated = [] if header.evaluations is None else [header.evaluations]
    columns = [*header.objectives, *header.variables, *dated]
    names, numerals = [table.names[column] for column in columns], table.sheet.numerals()
    lines, runs, solutions = [], [], []
    numbers: dict[str, int] = {}
    first, m = table.body[0], problem.objectives
    for row in table.sheet.rows(first.line):
        if row.cells[0].startswith("#") and not row.cells[0].strip("# "):
            continue
        if len(row.cells) > len(table.names):
            raise text.error(
                f"{len(row.cells)} cells, but the header on line {table.line} has "
                f"{len(table.names)}; a cell that holds the separator needs quotes",
                row.line,
            )
        cells = [row.at(column) for column in columns]
        cells[m:] = [_BOOLEANS.get(cell.lower(), cell) for cell in cells[m:]]
        numerals.add(cells, row.line, names)
        lines.append(row.line)
        for column in header.subjects:
            if row.at(column) != first.at(column):
                raise text.error(
                    f"column {table.listed([column])} has both {quoted(first.at(column))} and "
                    f"{quoted(row.at(column))}. A file holds one solver's runs on one instance",
                    row.line,
                )
        if header.run is not None:
            if not (name := row.at(header.run)):
                raise text.error(f"column {table.listed([header.run])} is empty", row.line)
            runs.append(numbers.setdefault(re.sub(r"[.,]0+$", "", name), len(numbers)))
        if header.solution is not None:
            solutions.append(Row(row.line, [row.at(header.solution)]))

    values = numerals.finish().reshape(-1, len(columns))
    listed = ListedRun(text.path, np.array(lines), values[:, :m])
    if header.variables:
        listed.solutions = values[:, m : m + problem.size]
    elif any(row.cells[0] for row in solutions):
        listed.solutions = np.array([_solution(text, row, problem.size) for row in solutions])
    listed.evaluations = values[:, -1] if dated else None
    if dated and header.evaluations == counter:
        listed.evaluations = values[:, -1] + 1  # Optuna counts from 0.
        text.note("each trial counts as one evaluation, whether it was completed or not")
    listed.check_evaluations()
    if header.run is not None:
        order = np.argsort(runs, kind="stable")
        return listed.part(order).split(np.diff(np.array(runs)[order]) > 0)
    # Trials that were left out leave gaps, which end no run.
    found = [listed] if isinstance(table, Trials) else listed.split(np.diff(lines) > 1)
    for run in found:
        if run.evaluations is None:
            break
        for again in np.flatnonzero(run.evaluations == 1)[1:2]:
            raise run.error("a second evaluation 1. Several runs need a column named run", again)
        for fall in np.flatnonzero(np.diff(run.evaluations) < 0)[:1]:
            cause = "the evaluations start again. Add a column named run, even if there is one run"
            raise run.error(cause, fall + 1)
    return found


def _names(table: Columns, request: Request) -> list[str]:
    """Without the variables of a study's front file, of which one may be called `seed` or `run`."""
    problem, m = request.problem, request.problem.objectives
    if request.columns or table.names[m : m + 1] != ["solution"]:
        return table.names
    _, variables = front_titles(problem.objective_names, problem.columns(problem.space.first()))
    return table.names[: m + 1] if table.names[-len(variables) :] == variables else table.names


def _solution(text: Text, row: Row, size: int) -> np.ndarray:
    """Read `0 1 1`, `[0, 1, 1]` or `011`."""
    (cell,) = row.cells
    written = re.sub(r"(?i)\btrue\b", "1", re.sub(r"(?i)\bfalse\b", "0", cell))
    entries = re.sub(r"[][(),;|']", " ", written).split()
    if len(entries) == 1 and len(entries[0]) == size:
        entries = list(entries[0])
    try:
        solution = np.array(entries, dtype=float)
    except ValueError:
        solution = np.empty(0)
    if len(solution) != size or not np.isfinite(solution).all():
        raise text.error(f"{quoted(cell)} is not a solution of {size:,} numbers", row.line)
    return solution


def names_runs(table: Columns) -> bool:
    return not set(RUN).isdisjoint(map(key, table.names))
