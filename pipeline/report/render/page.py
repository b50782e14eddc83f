"""The report as one HTML file, with its styles, scripts and data inside."""

import base64
import gzip
import json
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from pipeline.compare.options import SIZE, of_problem
from pipeline.report.document import Document
from pipeline.report.figure import FrontChooser
from pipeline.report.render.html_tables import FIRST_ROWS, prose, table_html
from pipeline.report.render.packing import DEFAULTS, Pool, pack
from pipeline.report.styled import StyledResults
from pipeline.report.terms import first_uses
from pipeline.wording import counted, listing, shorten

ASSETS = Path(__file__).parent / "assets"
SCRIPTS = (
    *("text", "data", "filters", "tables"),
    *("selection", "panel", "pointer", "legend", "save", "figure", "chooser", "page"),
)
MOST_AXES = 6


def render(document: Document) -> str:
    results = document.results
    cells = [cell.id for cell in results.all_cells]
    pool, settings = Pool(cells), _settings(results)
    figures = [figure for section in document.sections for figure in section.figures()]
    places = {id(figure): i for i, figure in enumerate(figures)}
    packed = [pack(figure, pool) for figure in figures]

    def data() -> Markup:
        """The template asks for this last, when the tables have added their groups of cells."""
        every = {"series": DEFAULTS, "firstRows": FIRST_ROWS}
        every |= {"cells": cells, "groups": list(pool.groups), "settings": settings}
        # Without "<", no text in the data can close the element that holds it.
        return Markup(_json(every).replace("<", "\\u003c"))

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        prose=prose,
        kind=lambda block: type(block).__name__,
        place=lambda figure: places[id(figure)],
        front_rows=_front_rows,
        table_html=partial(table_html, pool=pool),
    )
    return environment.from_string(_asset("report.html.j2")).render(
        name=results.study.name,
        extent=_extent(results),
        document=document,
        first_drawn=next((each for each in document.sections if each.figures()), None),
        terms=first_uses(document),
        filters={key: settings[key]["options"] for key in _menus(results, settings)},
        style=Markup(_asset("report.css")),
        script=Markup("\n".join(_asset(f"{name}.js") for name in SCRIPTS)),
        data=data,
        figures=_compressed(_json(packed).encode(errors="replace")),
        pool=_compressed(pool.arrays()),
        solutions=_compressed(_json(list(pool.solutions)).encode(errors="replace")),
        plotly=_plotly(),
    )


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _json(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def _compressed(content: bytes) -> Markup:
    # Every run writes a report, and the higher levels take three times as long for 15% less.
    return Markup(base64.b64encode(gzip.compress(content, 1, mtime=0)).decode())


def _front_rows(chooser: FrontChooser) -> Markup:
    return _compressed(_json([vars(front) for front in chooser.fronts]).encode(errors="replace"))


@cache
def _plotly() -> Markup:
    return _compressed(files("plotly").joinpath("package_data/plotly.min.js").read_bytes())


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


def _settings(results: StyledResults) -> dict[str, dict[str, Any]]:
    """For each setting, its options; and which one each cell has, unless all have the same."""
    cells = results.all_cells
    given = {key: [cell.options.get(key) for cell in cells] for key in results.options}
    given["instance"] = [results.instances.get(cell.text("instance")) for cell in cells]
    given["status"] = [cell.text("status") for cell in cells]
    orders = results.options | {"instance": list(results.instances.values())}
    orders["status"] = sorted({cell.text("status") for cell in cells})
    settings = {}
    for key, options in orders.items():
        place: dict[str | None, int] = {option: i for i, option in enumerate(options)}
        same = len(options) == 1 and None not in given[key]
        if options:
            of = None if same else [place.get(value) for value in given[key]]
            settings[key] = {"options": options, "of": of}
    return settings


def _menus(results: StyledResults, settings: dict[str, dict[str, Any]]) -> list[str]:
    """The size has a menu only where it is not the instance by another name."""
    by_size = len(results.options.get(SIZE, ())) < len(results.instances)
    keys = ["problem", *[SIZE] * by_size, "instance"]
    keys += [*(key for key in results.varying if not of_problem(key)), "status"]
    return [key for key in keys if key in settings and len(settings[key]["options"]) > 1]
