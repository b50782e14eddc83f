"""The JSON of networkx's `node_link_data`."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from mosa_core import limits
from mosa_core.formats.columns import Names
from mosa_core.formats.maxcut.graph import Graph, node_label
from mosa_core.formats.text import Text, guessing, quoted


def read_node_link(text: Text, weight: Names | None) -> Graph:
    data, links = _parsed(text)
    several = isinstance(weight, Sequence) and not isinstance(weight, str)
    names = ["weight"] if weight is None else list(map(str, weight if several else [weight]))  # type: ignore[arg-type]
    ends = [_label(text, link, end) for link in links for end in ("source", "target")]
    nodes = {_label(text, node, "id") for node in data.get("nodes", [])} or set(ends)
    for stranger in sorted(set(ends) - nodes)[:1]:
        raise text.error(f"an edge ends at {quoted(stranger)}, which is not among the nodes")
    if weight is None and not any("weight" in link for link in links):
        if others := sorted({key for link in links for key in link} - {"source", "target", "key"}):
            listed = ", ".join(map(quoted, others[:12]))
            raise text.error(f"no edge has a 'weight': name one of {listed} in problem.weight")
        text.note("the edges have no weights, so each counts 1")
        weights = np.ones((1, len(links)))
    else:
        weights = np.array([[_weight(text, link, name) for link in links] for name in names])
    graph = Graph(text, nodes, ends, weights, None if weight is None else names)
    graph.note_loops()
    if data.get("directed"):
        text.note("the graph is directed: an edge counts when it is cut, whichever way it points")
    elif not data.get("multigraph"):
        graph.settle_repeats(lambda _: None)
    return graph


def _parsed(text: Text) -> tuple[dict[str, Any], list[Any]]:
    try:
        data = json.loads(text.content)
    except json.JSONDecodeError as error:
        raise text.error(f"the JSON is damaged or cut short: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise text.error("the JSON is nested too deeply, or has a huge number") from None
    links = data.get("links", data.get("edges"))
    if not (links and isinstance(links, list) and isinstance(data.get("nodes", []), list)):
        with guessing():
            raise text.error("found no list of 'links' or 'edges' beside one of 'nodes'", 1)
    return data, links


def _label(text: Text, entry: Any, key: str) -> str:
    if not isinstance(entry, dict) or entry.get(key) is None:
        raise text.error(f"{quoted(json.dumps(entry))} has no {key!r}")
    return node_label(entry[key])


def _weight(text: Text, link: dict[str, Any], name: str) -> float:
    edge = f"the {name!r} of the edge from {link['source']!r:.40} to {link['target']!r:.40}"
    if name not in link:
        raise text.error(f"{edge} is missing")
    with text.blame():
        value = link[name]
        huge = isinstance(value, int) and abs(value) > 1e300
        return limits.number(edge, np.inf if huge else value, -np.inf)
