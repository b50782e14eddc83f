"""The numbers of a file, however they are spelled.

A file has one decimal mark. A number that shows which settles it for those that do not.
"""

import math
import re
from array import array
from collections.abc import Sequence

import numpy as np

from mosa_core.formats.spelling import MARK_NAMES, readings
from mosa_core.formats.text import Text, quoted

_PLAIN = {
    None: re.compile(r"[-+0-9eE]*"),
    ".": re.compile(r"[-+0-9eE.]*"),
    ",": re.compile(r"[-+0-9eE,]*"),
}


def is_number(cell: str) -> bool:
    return bool(readings(cell))


class Numerals:
    """Collects a file's numbers. `usual` is the mark to assume for 1.234 if nothing else tells."""

    def __init__(self, text: Text, usual: str | None, advice: str = "") -> None:
        self.text, self.usual, self.advice = text, usual, advice
        self.mark = text.decimal
        key = f"{text.group}.decimal"
        self.remedy = f"Give the decimal mark: {key}=point or {key}=comma"
        """For a number that is ambiguous."""
        self.values = array("d")
        source = "the workbook's decimal mark" if text.separator else f"{text.group}.decimal"
        self._proof = f"{source} is {MARK_NAMES[self.mark]}" if self.mark else ""
        # Numbers that wait for the mark: where they stand, and their value if it is a comma.
        self._waiting, self._with_comma = array("q"), array("d")
        self._doubts: dict[str, tuple[str, int]] = {}

    def add(self, cells: Sequence[str], line: int, names: Sequence[str] = ()) -> None:
        """Take a line's numbers. `names` are their columns, for messages."""
        if _PLAIN[self.mark].fullmatch("".join(cells)):
            plain = [cell.replace(",", ".") for cell in cells] if self.mark == "," else cells
            try:
                values = list(map(float, plain))
            except ValueError:
                pass
            else:
                if math.isfinite(sum(values)):
                    self.values.extend(values)
                    return
        for index, cell in enumerate(cells):
            self._add(cell, line, f" in column {quoted(names[index])}" if names else "")

    def _add(self, cell: str, line: int, where: str) -> None:
        found = readings(cell)
        if not found:
            cause = f"{quoted(cell)}{where} is not a number"
            if not cell.strip():
                cause = f"a number is missing{where}"
            raise self.text.error(cause + self.advice, line)
        if not all(map(math.isfinite, found.values())):
            raise self.text.error(f"{quoted(cell)}{where} is too large", line)
        if self.mark is None and len(found) == 1:
            (self.mark,) = found
            self._proof = f"{quoted(cell)} on line {line} has a decimal {MARK_NAMES[self.mark]}"
        if self.mark is None and found["."] != found[","]:
            self._waiting.append(len(self.values))
            self._with_comma.append(found[","])
            self._doubts.setdefault("." if abs(found["."]) < 1000 else ",", (cell, line))
        if self.mark and self.mark not in found:
            (other,) = found
            raise self.text.error(
                f"{quoted(cell)}{where} has a decimal {MARK_NAMES[other]}, but {self._proof}", line
            )
        self.values.append(found[self.mark or "."])

    def finish(self) -> np.ndarray:
        values = np.array(self.values)
        if self.mark == ",":
            values[np.array(self._waiting)] = self._with_comma
        elif self.mark is None:
            for mark, (cell, line) in self._doubts.items():
                if mark != self.usual:
                    small, large = sorted(readings(cell).values(), key=abs)
                    raise self.text.error(
                        f"{quoted(cell)} is ambiguous: it may be {small:g} or {large:g}. "
                        + self.remedy,
                        line,
                    )
        return values
