"""The report as one HTML file, with its styles, scripts and data inside."""

import html
import json
from functools import lru_cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from pipeline.compare.options import of_problem
from pipeline.report.document import Document
from pipeline.report.figure import Table, TableEntry
from pipeline.report.render.entries import entries
from pipeline.report.render.packing import DEFAULTS, Pool, pack
from pipeline.report.styled import StyledResults
from pipeline.wording import SUBSCRIPTED, counted, listing, shorten

ASSETS = Path(__file__).parent / "assets"
MOST_AXES = 6
FIRST_ROWS = 40
"""Further rows start hidden, so that a long table costs the browser no layout."""


def render(document: Document) -> str:
    results, pool = document.results, Pool()
    figures = [figure for section in document.sections for figure in section.figures()]
    filters = _filters(results)
    data = {
        "figures": [pack(figure, pool) for figure in figures],
        "series": DEFAULTS,
        "cells": {cell: [f["of"].get(cell) for f in filters] for cell in _ids(results)},
        "firstRows": FIRST_ROWS,
    }
    places = {id(figure): i for i, figure in enumerate(figures)}
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        prose=lambda text: Markup(_prose(text)),
        kind=lambda block: type(block).__name__,
        place=lambda figure: places[id(figure)],
        table_html=_table,
    )
    return environment.from_string(_asset("report.html.j2")).render(
        name=results.study.name,
        extent=_extent(results),
        document=document,
        filters=filters,
        style=Markup(_asset("report.css")),
        script=Markup("\n".join(map(_asset, ("scales.js", "plot.js", "page.js")))),
        # Without "<", no text in the data can close the element that holds it.
        data=Markup(_json(data).replace("<", "\\u003c")),
        pool=Markup(pool.text()),
    )


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _json(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def _ids(results: StyledResults) -> list[str]:
    return [cell.id for cell in results.all_cells]


def _extent(results: StyledResults) -> list[str]:
    """The size of the study, and then each axis with its options."""
    parts = [counted(len(results.all_cells), "cell")]
    if chains := sum(int(cell.number("chains")) for cell in results.cells if cell.text("chains")):
        parts.append(counted(chains, "chain"))
    instances = list(results.instances.values())
    parts.append(instances[0] if len(instances) == 1 else counted(len(instances), "instance"))
    axes = [f"{key}: {listing(results.options[key], 6)}" for key in results.varying]
    if len(axes) > MOST_AXES:
        axes = [f"varying {listing(results.varying, MOST_AXES)}"]
    return [", ".join(parts), *(shorten(axis, 160) for axis in axes)]


def _filters(results: StyledResults) -> list[dict[str, Any]]:
    """For each menu: its label, its options, and which option each cell has."""
    menus = {
        "instance": {c.id: results.instances.get(c.text("instance")) for c in results.all_cells}
    }
    orders = {"instance": list(results.instances.values())}
    for key in results.varying:
        if not of_problem(key):
            menus[key] = {cell.id: cell.options.get(key) for cell in results.all_cells}
            orders[key] = results.options[key]
    menus["status"] = {cell.id: cell.text("status") for cell in results.all_cells}
    orders["status"] = sorted(set(map(str, menus["status"].values())))
    filters = []
    for label, options in orders.items():
        place = {option: i for i, option in enumerate(options)}
        of = {cell: place[value] for cell, value in menus[label].items() if value in place}
        if len(options) > 1:
            filters.append({"label": label, "options": options, "of": of})
    return filters


@lru_cache(maxsize=4096)
def _prose(text: str) -> str:
    return SUBSCRIPTED.sub(r"\1<sub>\2</sub>", html.escape(text))


def _table(table: Table) -> Markup:
    """Written here, since a template takes several times as long over 10,000 rows."""
    rows, numeric = entries(table)
    lines = [f'<table id="table-{html.escape(table.key)}"><thead><tr>']
    for title, right in zip(table.header, numeric, strict=True):
        text = _prose(title).replace(" ∈ ", "&nbsp;∈&nbsp;").replace(".", ".<wbr>")
        lines.append(f"<th scope=col{' class=n' * right}><button>{text}</button></th>")
    lines.append("</tr></thead><tbody>")
    for i, row in enumerate(rows):
        cell = f' data-cell="{html.escape(table.cells[i])}"' if table.cells else ""
        content = "".join(map(_entry, row, numeric))
        lines.append(f"<tr{cell}{' hidden' * (i >= FIRST_ROWS)}>{content}</tr>")
    return Markup("\n".join([*lines, "</tbody></table>"]))


def _entry(entry: TableEntry, right: bool) -> str:
    text = _prose(entry.text)
    if entry.link:
        text = f'<a href="{html.escape(entry.link)}" rel=noreferrer>{text}</a>'
    value = "" if entry.value is None else f" data-v={entry.value:.9g}"
    return f"<td{' class=n' * right}{value}>{text}</td>"
