"""A table broken into lines, blocks of columns and parts, so that each part fits a page.

The page is that of LaTeX's `article`, and lengths are in points. Lines are broken here, and not
by LaTeX, because a part's height must be known: a float cannot go on to the next page, and
`longtable`, which can, refuses a document of two columns.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, takewhile, zip_longest

from pipeline.report.figure import Table, TableEntry
from pipeline.report.render.entries import EMPTY, entries
from pipeline.report.render.latex_text import GOES_ON, text_width

PAGE_WIDTH, COLUMN_WIDTH, PAGE_HEIGHT = 342.0, 227.0, 530.0
"""A little less than the 345, 229.5 and 550 that there are."""
GAP, LINE, ROW_SPACE = 8.0, 10.0, 2.0
RULES, FOOTER_RULE, CONTINUED = 20.0, 6.0, 15.0
"""The heights of a block's rules with the space above it, of one more rule, and of a heading."""
NARROWEST_TEXT, WIDEST_WORD = 90.0, 130.0
"""To save a block, text is wrapped down to the first width. Past the second, a word is broken."""
WIDEST_KEYS = 0.6 * PAGE_WIDTH
FEWEST_ROWS = 6
"""All blocks of the same rows share a page, if it then holds at least so many rows."""
MOST_LINES = 20
"""A row of more lines may go on in the next part."""

Row = list[tuple[TableEntry, ...]]
"""The lines of one row."""

# A formula such as "P(X_k ∈ P*)" or "0.5 ± 0.1" is one word.
_WORD = re.compile(r"\S+(?: [∈±→] \S+)* ?")
_KEY_PART = re.compile(r"(?<=[a-z]\.)(?=[a-z])")


@dataclass(frozen=True)
class Block:
    """Some of the columns, with the key columns first. `spaced` rows have room between them."""

    numeric: list[bool]
    header: Row
    rows: list[Row]
    footer: Row
    spaced: bool

    def row_height(self, row: Row) -> float:
        return LINE * len(row) + ROW_SPACE * self.spaced

    @property
    def frame_height(self) -> float:
        return RULES + LINE * len(self.header + self.footer) + FOOTER_RULE * bool(self.footer)

    @property
    def height(self) -> float:
        return self.frame_height + sum(map(self.row_height, self.rows))


@dataclass(frozen=True)
class Layout:
    """Each part is a float. A `narrow` table fits one column of two."""

    narrow: bool
    parts: list[list[Block]]


class _Column:
    """`full` is the width at which no entry is wrapped, and `least` the least that reads well."""

    def __init__(self, title: str, body: list[TableEntry], total: str, numeric: bool) -> None:
        self.title, self.body, self.total, self.numeric = title, body, total, numeric
        # A long heading takes about three lines.
        heading = max([text_width(title) / 2.5, *(text_width(w.strip()) for w in _heading(title))])
        heading = min(max([heading, *(text_width(w.strip()) for w in _words(total))]), WIDEST_WORD)
        texts = {(entry.text, entry.bold) for entry in body}
        widest = max((text_width(text, bold) for text, bold in texts), default=0)
        words = [text_width(word.strip(), bold) for text, bold in texts for word in _words(text)]
        wrapped = WIDEST_WORD if numeric else min(max([NARROWEST_TEXT, *words]), WIDEST_WORD)
        self.full, self.least = max(heading, widest), max(heading, min(widest, wrapped))


def lay_out(table: Table, caption: str) -> Layout:
    rows, numeric = entries(table)
    totals = table.footer or [""] * len(table.header)
    columns = [
        _Column(title, [row[i] for row in rows], total, numeric[i])
        for i, (title, total) in enumerate(zip(table.header, totals, strict=True))
    ]
    narrow = _across([column.full for column in columns]) <= COLUMN_WIDTH
    width = COLUMN_WIDTH if narrow else PAGE_WIDTH
    groups = [columns] if _least(columns) <= width else _groups(columns, table.keys)
    blocks = _in_step([_block(group, width) for group in groups])
    # The caption is in the document's own type, which may be 12 pt on lines of 14.5 pt.
    lines = math.ceil(1.5 * text_width(f"Table 100: {caption}") / width)
    return Layout(narrow, list(_parts(blocks, PAGE_HEIGHT - 10 - 14.5 * lines)))


def _across(widths: Sequence[float]) -> float:
    return sum(widths) + GAP * (len(widths) - 1)


def _least(columns: Sequence[_Column]) -> float:
    return _across([column.least for column in columns])


def _groups(columns: list[_Column], declared: int) -> list[list[_Column]]:
    """As few groups as fit the page, of about one width. Each starts with what names a row."""
    keys = _keys(columns, declared)
    rest = columns[len(keys) :]
    if not keys or _least(keys) > WIDEST_KEYS:
        numbers = [TableEntry(str(i + 1)) for i in range(len(columns[0].body))]
        keys, rest = [_Column("row", numbers, "", numeric=True)], columns

    def within(width: float) -> list[list[_Column]]:
        groups = [[*keys, rest[0]]]
        for column in rest[1:]:
            if _least([*groups[-1], column]) > width:
                groups.append(list(keys))
            groups[-1].append(column)
        return groups

    fewest = len(within(PAGE_WIDTH))
    tries = (within(PAGE_WIDTH * percent / 100) for percent in range(50, 101))
    return next(groups for groups in tries if len(groups) == fewest)


def _keys(columns: list[_Column], declared: int) -> list[_Column]:
    """The declared keys, and as many more columns of text as tell the rows apart; else none."""
    texts = len(list(takewhile(lambda column: not column.numeric, columns[declared:])))
    for count in range(max(declared, 1), declared + texts + 1):
        names = list(zip(*([e.text for e in c.body] for c in columns[:count]), strict=True))
        if len(set(names)) == len(names):
            return columns[:count]
    return []


def _block(columns: list[_Column], width: float) -> Block:
    # Spare room goes to the entries first, and then to the headings and totals.
    widths = _widened([c.least for c in columns], [c.full for c in columns], width)
    widths = _widened(widths, [max(map(text_width, (c.title, c.total))) for c in columns], width)
    pairs = list(zip(columns, widths, strict=True))
    headings = [_wrapped(TableEntry(c.title), w, _heading(c.title))[::-1] for c, w in pairs]
    rows = [
        _row([_wrapped(c.body[i], w) for c, w in pairs]) or [(EMPTY,) * len(columns)]
        for i in range(len(columns[0].body))
    ]
    footer = _row([_wrapped(TableEntry(c.total), w) for c, w in pairs])
    spaced = any(len(row) > 1 for row in rows)
    return Block([c.numeric for c in columns], _row(headings)[::-1], rows, footer, spaced)


def _widened(widths: list[float], wanted: list[float], room: float) -> list[float]:
    """Each column gains the same share of what it lacks."""
    lacking = [max(want - has, 0) for has, want in zip(widths, wanted, strict=True)]
    share = min(max(room - _across(widths), 0) / max(sum(lacking), 1e-9), 1)
    return [has + share * lack for has, lack in zip(widths, lacking, strict=True)]


def _row(columns: list[list[TableEntry]]) -> Row:
    return list(zip_longest(*columns, fillvalue=EMPTY))


def _words(text: str) -> list[str]:
    """Each with the space after it."""
    return _WORD.findall(" ".join(text.split()))


def _heading(title: str) -> list[str]:
    """Its words, of which a key such as schedule.start makes two."""
    return [part for word in _words(title) for part in _KEY_PART.split(word)]


def _wrapped(entry: TableEntry, width: float, words: list[str] | None = None) -> list[TableEntry]:
    def fits(text: str) -> bool:
        return text_width(text.rstrip(), entry.bold) <= width + 1e-6

    lines = [""]
    for word in _words(entry.text) if words is None else words:
        if not fits(lines[-1] + word):
            lines.append("")
        # No character is narrower than 2 pt, so there is no need to measure more than this many.
        while not fits(start := word[: int(width / 2) + 2]):
            ends = takewhile(lambda n: fits(start[:n] + GOES_ON), range(1, len(start)))
            end = max(ends, default=1)
            # After a separator if one is near, so that numbers and names stay whole.
            end = max(
                (n for n in range(end // 2 + 1, end + 1) if word[n - 1] in ",/=_"), default=end
            )
            lines[-1:], word = [word[:end] + GOES_ON, ""], word[end:]
        lines[-1] += word
    return [replace(entry, text=line.rstrip()) for line in lines if line.strip()]


def _in_step(blocks: list[Block]) -> list[Block]:
    """Cut very tall rows into several, at the same lines in every block."""
    heights = [max(map(len, rows)) for rows in zip(*(b.rows for b in blocks), strict=True)]
    cuts = [(i, top) for i, height in enumerate(heights) for top in range(0, height, MOST_LINES)]
    return [replace(b, rows=[b.rows[i][top : top + MOST_LINES] for i, top in cuts]) for b in blocks]


def _parts(blocks: list[Block], room: float) -> Iterator[list[Block]]:
    """`room` is the height of the first part, which has the caption."""
    start, total = 0, len(blocks[0].rows)
    while True:
        count = _rows_fitting(blocks, start, room)
        if count < min(FEWEST_ROWS, total - start):
            count = max(min(_rows_fitting([block], start, room) for block in blocks), 1)
        part: list[Block] = []
        for block in blocks:
            rows = [row for row in block.rows[start : start + count] if row]
            piece = replace(block, rows=rows, footer=block.footer * (start + count >= total))
            if piece.height > room:
                yield part
                part, room = [], PAGE_HEIGHT - CONTINUED
            part.append(piece)
            room -= piece.height
        yield part
        start, room = start + count, PAGE_HEIGHT - CONTINUED
        if start >= total:
            return


def _rows_fitting(blocks: list[Block], start: int, room: float) -> int:
    """How many rows from `start` on fit, with these blocks one below another."""
    room -= sum(block.frame_height for block in blocks)
    heights = (
        sum(block.row_height(block.rows[i]) for block in blocks)
        for i in range(start, len(blocks[0].rows))
    )
    return len(list(takewhile(lambda height: height <= room, accumulate(heights))))
