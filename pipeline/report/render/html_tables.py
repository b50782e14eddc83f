"""Text and tables as HTML. A template would take several times as long over 10,000 rows."""

import html
from collections.abc import Sequence
from functools import lru_cache

from markupsafe import Markup

from pipeline.report.figure import Table, TableEntry
from pipeline.report.render.entries import entries
from pipeline.report.render.packing import Pool
from pipeline.wording import SUBSCRIPTED

FIRST_ROWS = 40
"""Further rows start hidden, so that a long table costs the browser no layout."""


@lru_cache(maxsize=4096)
def prose(text: str) -> Markup:
    return Markup(SUBSCRIPTED.sub(r"\1<sub>\2</sub>", html.escape(text)))


def table_html(table: Table, pool: Pool) -> Markup:
    def filtered_by(groups: Sequence[Sequence[str]] | None, place: int) -> str:
        group = pool.group(groups[place]) if groups else None
        return "" if group is None else f" data-cells={group}"

    rows, numeric = entries(table, marked=False)
    columns = table.baselines.column_cells if table.baselines else None
    lines = [f'<table id="table-{html.escape(table.key)}"><thead><tr>']
    for i, (title, right) in enumerate(zip(table.header, numeric, strict=True)):
        text = str(prose(title)).replace(" ∈ ", "&nbsp;∈&nbsp;").replace(".", ".<wbr>")
        attributes = f"scope=col{' class=n' * right}{filtered_by(columns, i)}"
        lines.append(f"<th {attributes}><button>{text}</button></th>")
    lines.append("</tr></thead><tbody>")
    for i, row in enumerate(rows):
        content = "".join(map(_entry, row, numeric))
        lines.append(
            f"<tr{filtered_by(table.cells, i)}{' hidden' * (i >= FIRST_ROWS)}>{content}</tr>"
        )
    lines.append("</tbody>")
    if table.footer:
        lines += ["<tfoot><tr>", *map(_entry, map(TableEntry, table.footer), numeric), "</tfoot>"]
    return Markup("\n".join([*lines, "</table>"]))


def _entry(entry: TableEntry, right: bool) -> str:
    text, attributes = str(prose(entry.text)), " class=n" * right
    if entry.link:
        text = f'<a href="{html.escape(entry.link)}" rel=noreferrer>{text}</a>'
    if entry.bold:
        text = f"<strong>{text}</strong>"
    if entry.marks:
        text += "<span class=mark></span>"
        attributes += f' data-marks="{entry.marks}"'
    if (order := entry.value if entry.order is None else entry.order) is not None:
        attributes += f" data-v={order:.12g}"
    return f"<td{attributes}>{text}</td>"
