"""The report as files for a paper: figures with their data, and tables."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.folder.spreadsheet import csv_text
from pipeline.report.document import Document
from pipeline.report.figure import Axis, Figure, Panel, Series, Table
from pipeline.report.render.entries import entries
from pipeline.report.render.parallel import Job, draw_all
from pipeline.report.render.selection import Item, Selection
from pipeline.report.render.typesetting import latex_table, markdown_findings, markdown_table
from pipeline.report.render.written import Written, fingerprint

ROWS_A_PAGE = 4
COLUMNS = ["panel", "series", "cell", "x_label", "y_label", "x", "y", "low", "high", "note"]
TILE_COLUMNS = ["x_end", "y_end", "value"]
IMAGES = ("pdf", "svg", "png")

OnProgress = Callable[[str, int, int], None]
"""Is told what is being done, how many of it are done, and how many there are."""


def write_files(
    document: Document, folder: Path, selection: Selection, on_progress: OnProgress
) -> list[str]:
    """Write the chosen files. Return those of earlier exports that are left and are outdated."""
    contents = dict(_contents(document))
    chosen = selection.files(list(contents))
    marks = {item: fingerprint(content) for item, content in contents.items()}
    written = Written(folder, {i.file(f): marks[i] for i in contents for f in i.formats})
    with written.writing([i.file(f) for i, formats in chosen.items() for f in formats]) as write:
        jobs: list[Job] = []
        for done, (item, formats) in enumerate(chosen.items()):
            on_progress("Writing tables and data", done, len(chosen))
            content = contents[item]
            for format in (format for format in formats if format not in IMAGES):
                write(item.file(format), _encoded(_text(content, format)))
            if isinstance(content, Figure) and (drawn := [f for f in formats if f in IMAGES]):
                jobs.append((content, drawn))
        finished = itertools.count(1)

        def on_drawn(figure: Figure, files: dict[str, bytes]) -> None:
            for format, image in files.items():
                write(f"figures/{figure.key}.{format}", image)
            on_progress("Drawing figures", next(finished), len(jobs))

        if jobs:
            on_progress("Drawing figures", 0, len(jobs))
            draw_all(jobs, on_drawn)
        if selection.everything:
            written.remove_outdated()
    return written.outdated()


def _contents(document: Document) -> Iterator[tuple[Item, Figure | Table | str]]:
    yield Item("findings", ("md",)), markdown_findings(document)
    for section in document.sections:
        for table in section.tables():
            yield Item(table.key, ("tex", "md", "csv"), "tables", section.key), table
        for figure in section.figures():
            for page in pages(figure):
                yield Item(page.key, (*IMAGES, "csv"), "figures", section.key, figure.key), page


def _text(content: Figure | Table | str, format: str) -> str:
    if isinstance(content, Table):
        return {"tex": latex_table, "md": markdown_table, "csv": table_csv}[format](content)
    return figure_csv(content) if isinstance(content, Figure) else content


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")


def pages(figure: Figure) -> list[Figure]:
    """A figure too tall for a page, in numbered parts."""
    size = figure.columns * (2 if any(p.rows > 14 for p in figure.panels) else ROWS_A_PAGE)
    parts = [figure.panels[i : i + size] for i in range(0, len(figure.panels), size)]
    if len(parts) == 1:
        return [figure]
    return [
        dataclasses.replace(figure, key=f"{figure.key}-{i}", panels=part)
        for i, part in enumerate(parts, 1)
    ]


def table_csv(table: Table) -> str:
    """Numbers in full; a bound keeps its sign, since the bare number would claim too much."""

    def field(text: str, value: float | None) -> Any:
        if value is None:
            return text
        return f"{text[0]} {value!r}" if text.startswith(("≤", "≥")) else value

    table = table.tidy or table
    rows, _ = entries(table)
    return csv_text(table.header, ([field(e.text, e.value) for e in row] for row in rows))


def figure_csv(figure: Figure) -> str:
    """A row for each point or tile drawn."""
    tiled = any(panel.tiles for panel in figure.panels)
    rows = []
    for panel in figure.panels:
        title = "; ".join(filter(None, [panel.title, panel.subtitle]))
        labels = [panel.x.label, panel.y.label]
        for series in panel.series:
            start = [title, series.name or series.label, series.cell, *labels]
            rows += [[*start, *row, *[None] * 3 * tiled] for row in _points(panel, series)]
        name = figure.scale.label if figure.scale else ""
        rows += [[title, name, None, *labels, *row] for row in _tiles(panel)]
    return csv_text(COLUMNS + TILE_COLUMNS * tiled, rows)


def _floats(values: Any) -> list[float]:
    return np.asarray(values, dtype=float).tolist()


def _position(axis: Axis, value: float) -> Any:
    return value if axis.categories is None else axis.categories[round(value)]


def _points(panel: Panel, series: Series) -> Iterator[list[Any]]:
    x, y = _floats(series.x), _floats(series.y)
    low, high = ([None] * len(x) if v is None else _floats(v) for v in (series.low, series.high))
    for i in np.flatnonzero(~np.isnan(x) & ~np.isnan(y)).tolist():
        note = series.note(i, len(x))
        yield [_position(panel.x, x[i]), _position(panel.y, y[i]), low[i], high[i], note]


def _tiles(panel: Panel) -> Iterator[list[Any]]:
    if not (tiles := panel.tiles):
        return
    arrays = (tiles.left, tiles.right, tiles.bottom, tiles.top, tiles.values)
    for i, (x0, x1, y0, y1, value) in enumerate(zip(*map(_floats, arrays), strict=True)):
        if tiles.texts:
            x, y = _position(panel.x, (x0 + x1) / 2), _position(panel.y, (y0 + y1) / 2)
            yield [x, y, None, None, tiles.texts[i], None, None, value]
        else:
            yield [x0, y0, None, None, None, x1, y1, value]
