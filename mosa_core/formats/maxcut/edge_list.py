"""A row for each edge: its two nodes, and any weights. Gset's files begin with two counts."""

import re

import numpy as np

from mosa_core import limits
from mosa_core.formats.columns import Columns, Names
from mosa_core.formats.maxcut.graph import Graph, node_label
from mosa_core.formats.numerals import is_number
from mosa_core.formats.sheet import Row, Sheet
from mosa_core.formats.text import Text, Unrecognised, guessing, quoted

_ENDS = (
    re.compile(r"(?i)source|from|src|start|tail|u|i|node[ _]?(?:1|a)"),
    re.compile(r"(?i)target|to|dst|end|head|v|j|node[ _]?(?:2|b)"),
)
_ATTRIBUTES = re.compile(r"(?m) \{(?:'weight':( [^\s,{}]+))?\}[ \t]*$")


def read_edge_list(text: Text, weight: Names | None) -> Graph:
    # networkx's write_edgelist ends each row with a dict.
    text.content = _ATTRIBUTES.sub(lambda found: found[1] or "", text.content)
    sheet = Sheet(text)
    if (counts := _gset_counts(sheet)) is None and (table := _table(sheet)):
        graph, rows = _named(table, weight)
    elif weight is not None:
        raise text.error("problem.weight names columns, but this file has no header")
    else:
        with guessing():
            graph, rows = _unnamed(sheet, counts)
    graph.note_loops()
    graph.settle_repeats(lambda edge: rows[edge].line)
    return graph


def _is_header(row: Row) -> bool:
    return all(end.fullmatch(row.at(column)) for column, end in enumerate(_ENDS))


def _gset_counts(sheet: Sheet) -> Row | None:
    """The row `nodes edges`, if wider rows follow it or it counts the rows that do."""
    rows = [row for row in sheet.sample if all(map(is_number, row.cells))]
    if len(rows) < 2 or len(rows[0].cells) != 2 or not all(map(str.isdecimal, rows[0].cells)):
        return None
    above = (row for row in sheet.sample if row.line < rows[0].line and not row.comment)
    if any(_is_header(row) for row in above):
        return None
    if len(rows[1].cells) > 2:
        return rows[0]
    nodes, edges = (float(cell) for cell in rows[0].cells)
    below = list(sheet.rows(rows[0].line + 1))
    cells = [cell for row in below for cell in row.cells]
    if len(below) != edges or not all(c.isdecimal() and float(c) <= nodes for c in cells):
        return None
    sheet.text.note("taken as the numbers of nodes and of edges", rows[0].line)
    return rows[0]


def _table(sheet: Sheet) -> Columns | None:
    try:
        return Columns(sheet)
    except Unrecognised:
        return None


def _named(table: Columns, weight: Names | None) -> tuple[Graph, list[Row]]:
    text, names = table.text, table.names
    ends = [c for end in _ENDS for c, name in enumerate(names) if end.fullmatch(name)]
    if len(ends) != 2:
        if len(ends := [c for c, name in enumerate(names) if name][:2]) < 2:
            with guessing():
                raise text.error("an edge needs a column for each of its nodes", table.line)
        text.note(f"the columns {table.listed(ends)} are taken as the edges' nodes")
    weighty = [c for c, name in enumerate(names) if name.lower() == "weight"]  # even if empty
    chosen = sorted({*table.numeric, *weighty} - {*ends})
    chosen = chosen if weight is None else table.find("weight", weight)
    rows, table.label = list(table.sheet.rows(table.body[0].line)), None
    table.note_unused([*ends, *chosen])
    if not chosen:
        return _graph(table.sheet, rows, ends, []), rows
    for row in rows:
        if len(row.cells) > len(names):
            cause = f"{len(row.cells)} cells, but the header has {len(names)}"
            raise text.error(cause, row.line)
    text.note(f"maximising the cut's {table.listed(chosen)}")
    graph = _graph(table.sheet, rows, ends, chosen)
    graph.names = [names[column] for column in chosen]
    return graph, rows


def _unnamed(sheet: Sheet, counts: Row | None) -> tuple[Graph, list[Row]]:
    text = sheet.text
    rows = list(sheet.rows(counts.line + 1 if counts else 1))
    widths = [len(row.cells) for row in rows[:400]]
    width = max(widths[::-1], key=widths.count)

    def is_title(row: Row) -> bool:
        return _is_header(row) or (len(row.cells) != width and not is_number(row.cells[0]))

    top = next((i for i, row in enumerate(rows) if not is_title(row)), len(rows) - 1)
    if top:
        text.note("taken as the first edge; the lines above it are left out", rows[top].line)
    for row in (rows := rows[top:]):
        if len(row.cells) != max(width, 2):
            cause = f"an edge should have {max(width, 2)} cells, and this row has {len(row.cells)}"
            raise text.error(cause, row.line)
    graph = _graph(sheet, rows, [0, 1], list(range(2, width)))
    if counts:
        graph.nodes = _declared_nodes(graph, counts, rows)
    return graph, rows


def _declared_nodes(graph: Graph, counts: Row, rows: list[Row]) -> set[str]:
    text = graph.text
    size = text.count("the number of nodes", counts.cells[0], 2, limits.MAX_SIZE, counts.line)
    edges = text.count("the number of edges", counts.cells[1], 1, limits.MAX_NUMBERS, counts.line)
    if edges != len(rows):
        cause = f"line {counts.line} declares {edges:,} edges, but {len(rows):,} follow"
        raise text.error("cut short: " * (len(rows) < edges) + cause, rows[-1].line)
    first = int("0" not in graph.nodes)
    nodes = set(map(str, range(first, first + size)))
    for place, label in enumerate(graph.ends):
        if label not in nodes:
            cause = f"a node must be from {first} to {first + size - 1}, not {quoted(label)}"
            raise text.error(cause, rows[place // 2].line)
    return nodes


def _graph(sheet: Sheet, rows: list[Row], ends: list[int], weights: list[int]) -> Graph:
    text, numerals = sheet.text, sheet.numerals()
    labels = [node_label(row.at(column)) for row in rows for column in ends]
    if "" in labels:
        raise text.error("a node is missing", rows[labels.index("") // 2].line)
    if not weights:
        text.note("the edges have no weights, so each counts 1")
        return Graph(text, set(labels), labels, np.ones((1, len(rows))))
    for row in rows:
        numerals.add([row.at(column) for column in weights], row.line)
    return Graph(text, set(labels), labels, numerals.finish().reshape(len(rows), -1).T)
