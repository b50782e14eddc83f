"""A table that fits the window. It gives up whole columns, and never cuts an entry."""

from collections.abc import Sequence
from typing import NamedTuple

from pipeline.display.text import table, wrapped

Columns = dict[str, list[str]]
"""Each column's entries, under its header."""


class Fitted(NamedTuple):
    text: str
    left_out: list[str]


def fitted(keys: Columns, values: Columns, expendable: Sequence[str], width: int | None) -> Fitted:
    """`keys` name the rows. The `expendable` values go one by one, in that order, until it fits.

    If the table is still too wide without them, each row becomes a paragraph with all its values.
    """
    choices = [list(keys), _last_words(list(keys))]
    for count in range(len(expendable) + 1):
        kept = {name: entries for name, entries in values.items() if name not in expendable[:count]}
        rows = list(zip(*keys.values(), *kept.values(), strict=True))
        for header in choices:
            text = table([*header, *kept], rows, left=len(keys))
            if width is None or max(map(len, text.splitlines())) <= width:
                return Fitted(text, [name for name in values if name not in kept])
    lines = []
    for row in range(len(rows)):
        lines += [wrapped(pairs(keys, row), width), wrapped(pairs(values, row), width, "    ")]
    return Fitted("\n".join(filter(None, lines)), [])


def pairs(columns: Columns, row: int = 0) -> str:
    """One row as `name=value` words. A bound has its own sign, as in `gap>=3`."""
    entries = ((name, column[row]) for name, column in columns.items())
    return " ".join(
        name + "=" * (not text.startswith(("<=", ">="))) + text for name, text in entries if text
    )


def _last_words(keys: list[str]) -> list[str]:
    """`size` for `problem.size`, unless another key ends the same way."""
    words = [key.rpartition(".")[2] for key in keys]
    return [word if words.count(word) == 1 else key for key, word in zip(keys, words, strict=True)]
