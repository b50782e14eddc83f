"""A graph as one file gives it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mosa_core.formats.text import Text, quoted

_WHOLE = re.compile(r"(\d+)[.,]0+")


def node_label(cell: object) -> str:
    """`7.0`, as numpy and pandas may write a node, is the node 7."""
    label = str(cell)
    return label if label.isdigit() or not (found := _WHOLE.fullmatch(label)) else found[1]


@dataclass
class Graph:
    text: Text
    nodes: set[str]
    ends: list[str]
    """The two ends of each edge, in turn."""
    weights: np.ndarray
    """[objective, edge]"""
    names: list[str] | None = None

    def pairs(self) -> list[tuple[str, str]]:
        return list(zip(self.ends[::2], self.ends[1::2], strict=True))

    def note_loops(self) -> None:
        if loops := sum(a == b for a, b in self.pairs()):
            self.text.note(f"left out the edges from a node to itself, of which it has {loops:,}")

    def settle_repeats(self, line_of: Callable[[int], int | None]) -> None:
        """Count an edge once if all are listed both ways alike, and refuse any other repeat."""
        places: dict[tuple[str, str], int] = {}
        mirrored: dict[int, int] = {}
        for edge, (a, b) in enumerate(self.pairs()):
            if a != b and (a, b) in places:
                raise self._repeated(edge, line_of)
            if a != b and (b, a) in places:
                mirrored[edge] = places[b, a]
            if a != b:
                places[a, b] = edge
        if not mirrored:
            return
        later, earlier = list(mirrored), list(mirrored.values())
        differs = (self.weights[:, later] != self.weights[:, earlier]).any(axis=0)
        if 2 * len(later) < len(places) or differs.any():
            raise self._repeated(later[int(differs.argmax())], line_of)
        self.weights[:, later] = 0
        self.text.note("every edge is listed in both directions, and counts once")

    def _repeated(self, edge: int, line_of: Callable[[int], int | None]) -> Exception:
        a, b = map(quoted, self.ends[2 * edge : 2 * edge + 2])
        cause = f"the edge between {a} and {b} is listed twice: keep one, with its whole weight"
        return self.text.error(cause, line_of(edge))
