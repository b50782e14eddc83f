"""Known fronts: a row a point, with or without a header and the point's solution."""

import re
from collections.abc import Callable
from itertools import islice

import moocore
import numpy as np

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats.columns import Columns
from mosa_core.formats.designs import Designs, state_of
from mosa_core.formats.detect import sign
from mosa_core.formats.knapsack import mobkp
from mosa_core.formats.listed import as_state, confirmed, confirmed_states
from mosa_core.formats.numbered import read_rows
from mosa_core.formats.numerals import is_number
from mosa_core.formats.sheet import is_missing
from mosa_core.formats.stream import Stream, fields_of, first_numbers
from mosa_core.formats.text import Text, Unrecognised, expecting, guessing, quoted
from mosa_core.formats.titles import check_order
from mosa_core.formats.trials import Trials, read_columns
from mosa_core.formats.tsplib import Tsplib
from mosa_core.model.naming import front_titles
from mosa_core.model.problem import Problem

FORMATS = (
    "a row for each point, perhaps with a header, a row number or a solution; Optuna's trials; "
    "a mobkp file; a TSPLIB tour; a QAPLIB solution"
)


def read(text: Text, problem: Problem) -> np.ndarray:
    with expecting(FORMATS):
        return _read(text, problem)


def _read(text: Text, problem: Problem) -> np.ndarray:
    if sign(text, "TSPLIB") is not None:
        return _tours(text, problem)
    if (points := _of_study(text, problem)) is not None:
        return points
    if (points := read_rows(text, problem, lambda: _plain(text, problem))) is not None:
        return points
    top = [fields_of(line) for line in islice(text.lines(), 2)]
    if top and all(map(is_number, top[0])) and len(top[0]) == len(top) == 2:
        if problem.name == "knapsack" and len(top[1]) == 1:
            return _of_mobkp(text, problem)
        if problem.name == "qap" and problem.objectives == 1:
            return _qaplib_solution(text, problem)
    if problem.name == "qap" and problem.objectives == 1 and _is_qaplib_solution(text, problem):
        return _qaplib_solution(text, problem)
    noted = len(text.notes)
    if table := _with_header(text, problem):
        return _named(table, problem)
    del text.notes[noted:]  # What was taken as a header is none.
    return _plain(text, problem)


def _of_study(text: Text, problem: Problem) -> np.ndarray | None:
    """A study's front file with names after `solution`, or None for any other file."""
    if not re.search(r'f[0-9]+"? *([,;\t]) *"?solution"? *\1', text.content[: 2**16]):
        return None
    numbered = [f"f{s + 1}" for s in range(problem.objectives)]
    own, variables = front_titles(problem.objective_names, problem.columns(problem.space.first()))
    named = {*own, *variables} - set(numbered)

    def is_header(names: list[str]) -> bool:
        before = names[: names.index("solution")] if "solution" in names else []
        return before[-len(numbered) :] == numbered and not named.isdisjoint(names[len(before) :])

    if (table := Designs.find(text, problem, is_header)) is None:
        return None
    # By their names they are right even if the study had them in another order.
    titles = own if set(own) <= set(table.names) else numbered
    points = table.numbers([table.names.index(title) for title in titles])
    if not table.has_solutions:
        return points
    return confirmed_states(text, problem, points, table.states(), lambda row: table.rows[row].line)


def _tours(text: Text, problem: Problem) -> np.ndarray:
    """A TSPLIB tour file lists solutions alone."""
    if problem.name != "tsp":
        raise text.error(f"a TSPLIB file is no front for problem={problem.name}")
    points = []
    for line, tour in Tsplib(text).tours(problem.size):
        if (state := as_state(problem, tour - 1)) is None:
            raise text.error(f"this is not a tour of the cities 1 to {problem.size}", line)
        points.append(problem.evaluate(state))
    return np.array(points)


def _of_mobkp(text: Text, problem: Problem) -> np.ndarray:
    own, front = mobkp.read(text)
    if own.fingerprint != problem.fingerprint:
        raise text.error("this mobkp file holds another instance")
    if front is None:
        raise text.error("this mobkp file lists no front", text.last_line)
    return front


def _is_qaplib_solution(text: Text, problem: Problem) -> bool:
    """The size, one number and a permutation, wherever their lines break."""
    try:
        values = Stream(text, first_numbers(text)[0].start).values
    except InputError:
        return False
    if len(values) != problem.size + 2 or values[0] != problem.size:
        return False
    return any((np.sort(values[2:]) == np.arange(problem.size) + base).all() for base in (0, 1))


def _qaplib_solution(text: Text, problem: Problem) -> np.ndarray:
    """`n cost`, then the permutation."""
    stream = Stream(text, first_numbers(text)[0].start)
    size, cost = stream.take(2, "the header")
    if size != problem.size:
        cause = f"a solution for {size:g} facilities, but the instance has {problem.size}"
        raise text.error(cause, stream.line(0))
    solution = stream.take(problem.size, "the permutation")
    stream.finish("the permutation")
    return confirmed(text, problem, [(np.array([[cost]]), solution[None])], stream.line)


def _with_header(text: Text, problem: Problem) -> Columns | None:
    try:
        table = read_columns(text)
    except Unrecognised:
        return None
    width = len(table.body[0].cells)
    if table.names[0] == "#" and table.sheet.separator == " " and width == problem.objectives:
        return None  # It is a comment, since no column is left for "#" to name.
    # Fewer words than numbers are a title.
    return table if len(table.names) >= width else None


def _named(table: Columns, problem: Problem) -> np.ndarray:
    m, text = problem.objectives, table.text
    present = [name.casefold() for name in table.names]
    used = table.numeric
    for names in ([f"f{s + 1}" for s in range(m)], problem.objective_names):
        if all(name.casefold() in present for name in names) and f"f{m + 1}" not in present:
            used = table.find("reference", names)
    if isinstance(table, Trials):
        used = table.objectives(problem.objective_names)
    table.label = present.index("solution") if "solution" in present else table.label
    if len(used) != m and (table.label is not None or isinstance(table, Trials)):
        raise text.error(_columns(len(used), problem), table.line)
    values, labels = table.read(used, limits.MAX_TABLE_ROWS)
    if len(used) == m + 1 and present[used[0]] in (
        "f1",
        *map(str.casefold, problem.objective_names),
    ):
        raise text.error(_columns(len(used), problem), table.line_of(0))  # It is no row number.
    if "solution" not in present or not any(labels or ()):
        return _split(text, problem, values, table.line_of)

    assert labels is not None
    if problem.space.has_own_format and not all(map(_is_float, labels[0].split())):
        states = np.empty((len(labels), problem.size), dtype=np.int64)
        for row, label in enumerate(labels):
            try:
                states[row] = state_of(problem, label)
            except InputError as error:
                raise text.error(str(error), table.line_of(row)) from None
        return confirmed_states(text, problem, values, states, table.line_of)
    solutions = np.empty((len(labels), problem.size))
    for row, label in enumerate(labels):
        entries = label.removeprefix("'").split()
        if len(entries) != problem.size or not all(map(_is_float, entries)):
            cause = f"{quoted(label)} is not a solution of {problem.size:,} numbers"
            raise text.error(f"{cause}: the file may be another instance's", table.line_of(row))
        solutions[row] = entries
    return confirmed(text, problem, [(values, solutions)], table.line_of)


def _plain(text: Text, problem: Problem) -> np.ndarray:
    # Paquete's sets read `f1 f2 f1 f2 tour: c0 c1 … c0`.
    text.content, tours = re.subn(r"(?i)\btour[ \t]*:[,;]?", "", text.content)
    first, _ = first_numbers(text)
    with guessing():
        stream = Stream(text, first.start)
    width = stream.width()
    for line in text.lines(0, first.start):  # a title, unless it is a spoilt row
        check_order(text, line, problem)
        fields = fields_of(line)
        if len(fields) == width and any(is_number(f) or is_missing(f) for f in fields):
            raise text.error(f"{quoted(line.content)} is not a row of numbers", line.number)
    with guessing():
        values = stream.rows(stream.lines, width, "the front")

    def line_of(row: int) -> int:
        return stream.line(row * width)

    m, n = problem.objectives, problem.size
    if tours and width in (m + n + 1, 2 * m + n + 1) and (values[:, -1] == values[:, -n - 1]).all():
        return confirmed(text, problem, [(values[:, :m], values[:, -n - 1 : -1])], line_of)
    return _split(text, problem, values, line_of)


def _split(
    text: Text, problem: Problem, values: np.ndarray, line_of: Callable[[int], int]
) -> np.ndarray:
    """Rows of objectives alone, or with a solution before or after them."""
    m, n = problem.objectives, problem.size
    if values.shape[1] == m:
        return values
    if values.shape[1] != m + n:
        if not _is_numbered(values, problem):
            with guessing():
                raise text.error(_columns(values.shape[1], problem), line_of(0))
        text.note("the first column counts the rows, and is left out")
        return _split(text, problem, values[:, 1:], line_of)
    layouts = [(values[:, n:], values[:, :n]), (values[:, :m], values[:, m:])]
    return confirmed(text, problem, layouts, line_of)


def _is_numbered(values: np.ndarray, problem: Problem) -> bool:
    """Whether the one column too many is the first, and counts the rows."""
    m, counts = problem.objectives, values[:, 0]
    if len(values) < 3 or counts[0] not in (0, 1) or (np.diff(counts) != 1).any():
        return False
    if values.shape[1] != m + 1:
        return values.shape[1] == m + problem.size + 1
    # A further objective might count too, but the others would then hardly be a front.
    return bool(moocore.is_nondominated(values[:, 1:] * problem.signs, keep_weakly=True).all())


def _columns(found: int, problem: Problem) -> str:
    return (
        f"{found} columns of numbers, but the instance has {problem.objectives} objectives "
        f"({problem.objectives + problem.size} columns, with a solution)"
    )


def _is_float(entry: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?", entry))
