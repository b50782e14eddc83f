"""The report as files for a paper: figures with their data, and tables."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.folder.atomic import remove, write_bytes
from pipeline.folder.spreadsheet import csv_text
from pipeline.report.document import Document
from pipeline.report.figure import Axis, Figure, Panel, Series, Table
from pipeline.report.render.drawing import images
from pipeline.report.render.entries import entries
from pipeline.report.render.typesetting import latex_table, markdown_findings, markdown_table

ROWS_A_PAGE = 4
COLUMNS = ["panel", "series", "cell", "x_label", "y_label", "x", "y", "low", "high", "note"]
TILE_COLUMNS = ["x_end", "y_end", "value"]
LISTING = ".written"


def write_files(document: Document, folder: Path) -> None:
    written = []
    for name, content in _files(document):
        write_bytes(folder / name, content)
        written.append(name)
    _remove_stale(folder, written)


def _remove_stale(folder: Path, written: list[str]) -> None:
    """What the last export wrote and this one did not describes an older study."""
    listing = folder / LISTING
    before = set(listing.read_text(errors="replace").splitlines()) if listing.is_file() else set()
    for part in ("figures", "tables"):
        for path in [] if (folder / part).is_symlink() else (folder / part).glob("*"):
            if f"{part}/{path.name}" in before - set(written):
                remove(path)
    write_bytes(listing, "\n".join(written).encode())


def _files(document: Document) -> Iterator[tuple[str, bytes]]:
    yield "findings.md", _encoded(markdown_findings(document))
    for section in document.sections:
        for table in section.tables():
            yield f"tables/{table.key}.tex", _encoded(latex_table(table))
            yield f"tables/{table.key}.md", _encoded(markdown_table(table))
            yield f"tables/{table.key}.csv", _encoded(table_csv(table))
        for page in (page for figure in section.figures() for page in pages(figure)):
            yield f"figures/{page.key}.csv", _encoded(figure_csv(page))
            for kind, image in images(page).items():
                yield f"figures/{page.key}.{kind}", image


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
