"""TSPLIB files: `KEY: value` lines, and sections of numbers under a keyword."""

import re

import numpy as np

from mosa_core import limits
from mosa_core.formats.matrix import Matrix, Points
from mosa_core.formats.stream import Stream
from mosa_core.formats.text import Text, quoted
from mosa_core.problems.distances import TSPLIB

_KEYS = (
    "NAME|TYPE|COMMENT|DIMENSION|CAPACITY|EDGE_WEIGHT_TYPE|EDGE_WEIGHT_FORMAT|EDGE_DATA_FORMAT"
    "|NODE_COORD_TYPE|DISPLAY_DATA_TYPE"
)
_KEYWORD = re.compile(rf'(?im)^[ \t"]*({_KEYS}|[A-Z_]+_SECTION|EOF)\b[ \t",;]*:?')
_HARMLESS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "TOUR_SECTION")
# The entries (i, j) that each layout lists. A column of one triangle is a row of the other.
_LAYOUTS = {
    "FULL_MATRIX": None,
    "UPPER_ROW": np.less,
    "LOWER_ROW": np.greater,
    "UPPER_DIAG_ROW": np.less_equal,
    "LOWER_DIAG_ROW": np.greater_equal,
    "UPPER_COL": np.greater,
    "LOWER_COL": np.less,
    "UPPER_DIAG_COL": np.greater_equal,
    "LOWER_DIAG_COL": np.less_equal,
}


class Tsplib:
    def __init__(self, text: Text) -> None:
        self.text = text
        self._fields: dict[str, tuple[str, int]] = {}
        self._sections: dict[str, tuple[int, int]] = {}
        found = list(_KEYWORD.finditer(text.content))
        stops = [each.start() for each in found[1:]] + [len(text.content)]
        line, counted = 1, 0
        for match, stop in zip(found, stops, strict=False):
            key = match[1].upper()
            line, counted = line + text.content.count("\n", counted, match.start()), match.start()
            if key == "EOF":
                if stop < len(text.content):
                    raise text.error("the file goes on after EOF: give each instance its own", line)
                break
            value = ""
            if key.endswith("_SECTION"):
                self._sections[key] = match.end(), stop
            else:
                value = text.content[match.end() : stop].partition("\n")[0].strip('",; \t')
            if key in self._fields and key not in ("COMMENT", "NAME"):
                raise text.error(f"{key} was already on line {self._fields[key][1]}", line)
            self._fields[key] = value, line

    def distances(self, copies: int) -> Matrix | Points:
        """The distances of a symmetric TSP, as one of `copies` that an instance is to hold."""
        if "TYPE" in self._fields:
            self._choice("TYPE", ["TSP"])
        for name in self._sections:
            if name not in _HARMLESS:
                raise self.text.error(f"{name} is not supported", self._fields[name][1])
        dimension, line = self._field("DIMENSION")
        kind = self._choice("EDGE_WEIGHT_TYPE", [*TSPLIB, "EXPLICIT"])
        most = limits.MAX_MATRIX_SIZE if kind == "EXPLICIT" else limits.MAX_CITIES
        size = self.text.count("DIMENSION", dimension, 2, most, line)
        if kind != "EXPLICIT":
            return self._measured(size, kind)
        with self.text.blame(line):
            limits.check_numbers("this instance", copies * size * size)
        matrix = self._explicit(size)
        np.fill_diagonal(matrix.values, 0)
        matrix.make_symmetric()
        return matrix

    def tours(self, size: int) -> list[tuple[int, np.ndarray]]:
        """The tours of a TOUR_SECTION, each with its line."""
        stream, tours = self._section("TOUR_SECTION"), []
        while stream.left and stream.values[stream.taken] != -1:
            tours.append((stream.line(), stream.take(size, f"a tour of {size:,} cities")))
            if stream.left:
                stream.require(stream.take(1, "") == -1, f"a tour must end after {size:,} with -1")
        if not tours:
            raise self.text.error("there is no tour", stream.line())
        return tours

    def _field(self, key: str) -> tuple[str, int]:
        if key not in self._fields:
            raise self.text.error(f"{key} is missing", self.text.last_line)
        return self._fields[key]

    def _choice(self, key: str, options: list[str]) -> str:
        value, line = self._field(key)
        word = value.upper().partition(" ")[0]
        if word not in options:
            cause = f"{key} {quoted(value)} is not supported; it must be {' or '.join(options)}"
            raise self.text.error(cause, line)
        return word

    def _section(self, name: str) -> Stream:
        self._field(name)
        return Stream(self.text, *self._sections[name])

    def _measured(self, size: int, kind: str) -> Points:
        stream, axes = self._section("NODE_COORD_SECTION"), TSPLIB[kind].axes[0]
        rows = stream.rows(size, 1 + axes, f"NODE_COORD_SECTION ({kind}: id, {axes} coordinates)")
        ids = rows[:, 0]
        base = 0 if ids.min() == 0 else 1
        valid = np.ones(rows.shape, bool)
        valid[:, 0] = False
        valid[np.unique(ids, return_index=True)[1], 0] = True
        valid[:, 0] &= np.isin(ids, np.arange(base, base + size))
        stream.require(valid, f"a city needs an id of its own from {base} to {base + size - 1}")
        stream.require(abs(rows) < 1e14, "a coordinate must be below 1e14")
        stream.finish("NODE_COORD_SECTION")
        return Points(self.text, rows[np.argsort(ids), 1:], kind)

    def _explicit(self, size: int) -> Matrix:
        layout = self._choice("EDGE_WEIGHT_FORMAT", list(_LAYOUTS))
        stream, listed = self._section("EDGE_WEIGHT_SECTION"), _LAYOUTS[layout]
        what = f"EDGE_WEIGHT_SECTION ({layout}, {size:,} cities)"
        if listed is None:
            values = stream.matrices(1, size, what)[0]
            matrix = Matrix(self.text, values, lines=[stream.line(i * size) for i in range(size)])
        else:
            entries = stream.take(size * (size + (1 if listed(0, 0) else -1)) // 2, what)
            values, given = np.zeros((size, size)), listed(*np.ogrid[:size, :size])
            values[given] = values.T[given] = entries
            matrix = Matrix(self.text, values)
        stream.finish(what)
        return matrix
