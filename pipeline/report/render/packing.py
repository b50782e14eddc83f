"""Figures as JSON for the page's script, with whatever repeats stored once."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.report.figure import Figure, Panel, Series, Tiles

DEFAULTS = {f.name: f.default for f in dataclasses.fields(Series) if f.name not in ("x", "y")}
ARRAYS = {"x", "y", "low", "high", "left", "right", "bottom", "top", "values"}
SINGLE_EXPONENT = 126


class Pool:
    """The arrays, groups of cells and solutions of one page."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.groups: dict[tuple[int, ...], int] = {}
        self.solutions: dict[str, int] = {}
        self._places = {cell: i for i, cell in enumerate(cells)}
        self._offsets: dict[bytes, int] = {}
        self._size = 0

    def array(self, values: Any, precise: bool) -> list[int]:
        """It stands in the JSON as [offset, length, item size]."""
        array = np.asarray(values, dtype="<f8")
        if not precise and np.abs(np.frexp(array)[1]).max(initial=0) < SINGLE_EXPONENT:
            array = array.astype("<f4")
        data = array.tobytes()
        data += bytes(-len(data) % 8)  # a typed array must start at a multiple of its item size
        if data not in self._offsets:
            self._offsets[data] = self._size
            self._size += len(data)
        return [self._offsets[data], array.size, array.itemsize]

    def group(self, cells: Sequence[str]) -> int | None:
        places = tuple(sorted({self._places[cell] for cell in cells}))
        return self.groups.setdefault(places, len(self.groups)) if places else None

    def solution(self, text: str) -> int:
        return self.solutions.setdefault(text, len(self.solutions))

    def arrays(self) -> bytes:
        return b"".join(self._offsets)


def pack(item: Any, pool: Pool) -> Any:
    if isinstance(item, Series | Tiles):
        return _pack_marks(item, pool)
    if dataclasses.is_dataclass(item):
        packed = {name: pack(value, pool) for name, value in vars(item).items() if name != "cells"}
        if isinstance(item, Panel):
            packed["cells"] = pool.group(item.cells)
        if isinstance(item, Figure):
            packed["legend"] = [series.label for series in item.legend()]
        return packed
    if isinstance(item, list | tuple | range | np.ndarray):
        return [pack(value, pool) for value in item]
    if isinstance(item, np.generic):
        item = item.item()
    return None if isinstance(item, float) and not np.isfinite(item) else item


def _pack_marks(marks: Series | Tiles, pool: Pool) -> dict[str, Any]:
    """Fields at their default are left out. Curves need no more than single precision."""
    curve = isinstance(marks, Series) and marks.kind == "line" and marks.cell is not None
    packed: dict[str, Any] = {}
    for name, value in vars(marks).items():
        if value is None or name == "cells":
            continue
        if name in ARRAYS:
            packed[name] = pool.array(value, precise=name == "x" or not curve)
        elif name == "solutions":
            packed[name] = list(map(pool.solution, value))
        elif name in ("notes", "texts"):
            packed[name] = list(value)
        elif value != DEFAULTS.get(name):
            packed[name] = value.item() if isinstance(value, np.generic) else value
    if isinstance(marks, Tiles):
        packed |= {"cells": list(map(pool.group, marks.cells))} if marks.cells else {}
    elif cells := marks.cells or (marks.cell and [marks.cell]):
        packed["cells"] = pool.group(cells)
    return packed
