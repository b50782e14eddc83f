"""A table of states: a header, a row a state, a numeric column an objective."""

import numpy as np

from mosa_core import limits
from mosa_core.formats.columns import Names
from mosa_core.formats.text import Text
from mosa_core.formats.trials import Trials, read_columns
from mosa_core.problems.table import Table

FORMATS = "delimited text or a workbook, with a header and a row for each state; Optuna's trials"


def read(
    text: Text,
    maximize: Names | bool = False,
    neighborhood: str = "complete",
    columns: Names | None = None,
    label: str | None = None,
) -> tuple[Table, None]:
    table = read_columns(text, label, numbered=True)
    upward = [] if isinstance(maximize, bool) else table.find("maximize", maximize)
    if columns is None:
        used = sorted({*table.numeric, *upward})
    else:
        used = table.find("columns", columns)
        if left_out := [column for column in upward if column not in used]:
            cause = f"problem.maximize names {table.listed(left_out)}, but problem.columns does not"
            raise text.error(cause, table.line)
    if not used:
        raise text.error("no column holds objectives: name them in problem.columns", table.line)
    text.count("the number of objectives", len(used), 1, limits.MAX_OBJECTIVES, table.line)

    values, labels = table.read(used, limits.MAX_TABLE_ROWS)
    if isinstance(table, Trials):
        remark = f"read as Optuna's trials, with the objectives {table.listed(used)}"
        if maximize is False:
            remark += (
                ". The file does not say which were maximised, so all are minimised: name any "
                "others in problem.maximize"
            )
        text.note(remark)
    table.note_unused(used)
    last = table.names.index("solution") if "solution" in table.names else 0
    if columns is None and last and table.names[last - 1] == f"f{last}" and used[-1] > last:
        text.note(
            "the columns after 'solution' are read as objectives too; if this is a study's front "
            "file, name the objectives in problem.columns"
        )
    counts_rows = values[0, 0] in (0, 1) and (np.diff(values[:, 0]) == 1).all()
    if counts_rows and columns is None and used[0] == 0 and min(values.shape) > 2:
        text.note(
            f"column {table.listed([0])} counts the rows, and is read as an objective; "
            "if it is a label, name it in problem.label"
        )
    with text.blame():
        return Table(
            values,
            names=[table.names[column] for column in used],
            maximize=[maximize is True or column in upward for column in used],
            neighborhood=neighborhood,
            labels=labels,
            label_name=(table.label is not None and table.names[table.label]) or "label",
        ), None
