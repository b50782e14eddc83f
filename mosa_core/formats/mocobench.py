"""The frame of MOCObench's files: `c` comments, a `p` line of sizes, and `p NAME` sections."""

import re

from mosa_core import limits
from mosa_core.formats.detect import sign
from mosa_core.formats.stream import Stream
from mosa_core.formats.text import Text, guessing, quoted

_COMMENT = r"(?i)c(?:[\s,;]|$)"


class Mocobench:
    """A file whose line of sizes reads `p NAME rho m n last`."""

    def __init__(self, text: Text, name: str, last: str, largest: int) -> None:
        self.text = text
        expected = f"expected 'p {name} <correlation> <objectives> <size> <{last}>'"
        if (start := sign(text, name)) is None:
            first = next(
                (line for line in text.lines() if not re.match(_COMMENT, line.content)), None
            )
            with guessing():
                raise text.error(expected, first.number if first else text.last_line)
        head = next(text.lines(start))
        fields = re.split(r"[\s;]+" if re.search(r"[\s;]", head.content) else ",", head.content)
        if len(fields) != 6:
            raise text.error(f"{expected}, and found {quoted(head.content)}", head.number)
        fields = [field.rstrip(",") for field in fields]
        self.line, self.last, self._end = head.number, fields[5], head.end
        self.objectives = self.count("the number of objectives", fields[3], limits.MAX_OBJECTIVES)
        self.size = self.count("the size", fields[4], largest)

    def count(self, what: str, found: str, high: int, low: int = 1) -> int:
        return self.text.count(what, found, low, high, self.line)

    def section(self, name: str, until: str | None = None) -> Stream:
        start = self._heading(name).end()
        stop = self._heading(until).start() if until else None
        return Stream(self.text, start, stop, comment=_COMMENT)

    def _heading(self, name: str) -> re.Match[str]:
        heading = re.compile(rf'(?im)^[ \t"]*p[ \t,;"]+{name}[ \t,;"]*$')
        if found := heading.search(self.text.content, self._end):
            return found
        raise self.text.error(f"cut short: there is no line 'p {name}'", self.text.last_line)
