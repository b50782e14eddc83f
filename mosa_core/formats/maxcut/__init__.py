"""Weighted graphs for max-cut. Each weight of each file is an objective."""

import re

import numpy as np

from mosa_core import limits
from mosa_core.formats.columns import Names
from mosa_core.formats.maxcut.edge_list import read_edge_list
from mosa_core.formats.maxcut.graph import Graph
from mosa_core.formats.maxcut.node_link import read_node_link
from mosa_core.formats.text import Text
from mosa_core.problems.maxcut import MaxCut

FORMATS = "an edge list, with or without a header; Gset; networkx's node-link JSON"


def read(texts: list[Text], weight: Names | None = None) -> tuple[MaxCut, None]:
    graphs: list[Graph] = [
        (read_node_link if re.match(r"\s*\{", text.content) else read_edge_list)(text, weight)
        for text in texts
    ]
    labels = _in_order({label for graph in graphs for label in graph.nodes})
    places = {label: place for place, label in enumerate(labels)}
    for graph in graphs:
        if lacking := len(labels) - len(graph.nodes):
            graph.text.note(f"it has no edge at {lacking:,} of the nodes of the other files")
    rows, edges = (sum(graph.weights.shape[axis] for graph in graphs) for axis in (0, 1))
    with texts[0].blame():
        limits.whole("the number of objectives", rows, 1, limits.MAX_OBJECTIVES)
        limits.check_numbers("this instance", rows * edges)
        weights, row, first = np.zeros((rows, edges)), 0, 0
        for graph in graphs:
            count, length = graph.weights.shape
            weights[row : row + count, first : first + length] = graph.weights
            row, first = row + count, first + length
        ends = np.array([places[label] for graph in graphs for label in graph.ends]).reshape(-1, 2)
        names = graphs[0].names if len(graphs) == 1 else None
        return MaxCut(ends, weights, labels, names), None


def _in_order(labels: set[str]) -> list[str]:
    """By their letters and the values of their numbers, so that the edges' order plays no part."""

    def key(label: str) -> tuple[list[str | int], str]:
        parts = re.split(r"([0-9]{1,18})", label)
        return [int(part) if i % 2 else part for i, part in enumerate(parts)], label

    return sorted(labels, key=key)
