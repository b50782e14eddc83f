"""What a report is made of: sections, figures and tables, as data.

The page draws a figure in the browser, `--export` draws it with matplotlib, and its CSV comes from
the same arrays. All text is plain and is escaped on the way out; X_k, X_0, c_k, Σ_opt and Σ_m are
set with subscripts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from pipeline.report.palette import INK

Marker = Literal["circle", "square", "diamond", "up", "down", "star", "plus", "cross"]


@dataclass
class Axis:
    """With `categories`, positions are 0, 1, …, from the left or from the top."""

    label: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None
    categories: Sequence[str] | None = None
    ticks: Sequence[float] | None = None
    hidden: bool = False


@dataclass
class Series:
    """A line, a staircase or points. NaN, or a value ≤ 0 on a log axis, leaves a gap.

    `low` and `high` give a band around a line and bars on points, along x if `horizontal`.
    `label` enters the figure's legend once; `name`, else `label`, shows on hover and in the CSV.
    `notes` holds hover text for each point, or for each of equally long runs of points.
    `solutions` are given likewise, and can be copied from the page.
    `shift` moves the marks sideways, in pixels, off others that they would hide.
    `group` is another label in the legend, with which the page hides the series.
    The page filters by `cells`, those behind the series, or else by the one `cell` that it shows.
    `shared` says that each of them has this very series, so that it is no mean over them.
    """

    x: ArrayLike
    y: ArrayLike
    kind: Literal["line", "step", "points"] = "line"
    label: str = ""
    name: str = ""
    color: str = INK
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    horizontal: bool = False
    dashed: bool = False
    marker: Marker | None = None
    hollow: bool = False
    size: float = 6.0
    width: float = 1.6
    opacity: float = 1.0
    shift: float = 0.0
    notes: Sequence[str] | None = None
    solutions: Sequence[str] | None = None
    group: str = ""
    cell: str | None = None
    cells: Sequence[str] = ()
    shared: bool = False

    def note(self, point: int, points: int) -> str | None:
        """What is said of one of its points: the note, and then the solution."""
        texts = [own[point * len(own) // points] for own in (self.notes, self.solutions) if own]
        return ": ".join(texts) or None


@dataclass
class Tiles:
    """Rectangles coloured by value: a heat map, or a difference of attainment."""

    left: ArrayLike
    right: ArrayLike
    bottom: ArrayLike
    top: ArrayLike
    values: ArrayLike
    texts: Sequence[str] | None = None
    cells: Sequence[Sequence[str]] = ()  # those behind each tile


@dataclass
class Scale:
    """The colours of a figure's tiles, evenly spaced between the limits."""

    label: str
    limits: tuple[float, float]
    colors: Sequence[str]


@dataclass
class Guide:
    """A dotted line across the panel, where `axis` has the value `at`."""

    axis: Literal["x", "y"]
    at: float
    text: str = ""


@dataclass
class Label:
    """Text at a point. At the limits of x, it may reach out of the panel."""

    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "middle"


@dataclass
class Panel:
    title: str
    x: Axis
    y: Axis
    series: list[Series] = field(default_factory=list)
    tiles: Tiles | None = None
    guides: list[Guide] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    subtitle: str = ""
    rows: int = 0  # if set, the height is that of so many lines of text
    first_rows: int = 0  # if set, the page shows so many categories of y until it is enlarged
    cells: Sequence[str] = ()  # those behind it, if its marks do not say


@dataclass
class Figure:
    """Panels with one legend. `key` names its exported files: letters, digits, - and _."""

    key: str
    title: str
    caption: str
    panels: list[Panel]
    columns: int = 3
    scale: Scale | None = None
    tab: str = ""
    omitted: str = ""  # what the page's limits left out

    def legend(self) -> list[Series]:
        """The first series to carry each label, the coloured ones before the black.

        A label that the first panels lack takes the place that it has in its own.
        """
        first: dict[str, Series] = {}
        order: list[str] = []
        for panel in self.panels:
            own = {s.label: s for s in panel.series if s.label and s.label not in first}
            labels = [series.label for series in panel.series if series.label]
            for label in own:
                later = (each for each in labels[labels.index(label) :] if each in first)
                following = next(later, None)
                order.insert(order.index(following) if following else len(order), label)
            first |= {s.label: s for s in reversed(panel.series) if s.label in own}
        return sorted(map(first.__getitem__, order), key=lambda series: series.color == INK)


@dataclass
class Tabs:
    """Figures of which the page shows one at a time. Print and export show them all."""

    figures: list[Figure]

    @property
    def abreast(self) -> int:
        """How many go side by side instead, if each is one small panel; else 0."""
        small = all(
            len(f.panels) == 1 and not (f.panels[0].rows or f.panels[0].x.categories)
            for f in self.figures
        )
        return {1: 0, 2: 2, 4: 2}.get(len(self.figures), 3) if small else 0


@dataclass(frozen=True)
class TableEntry:
    """A table entry that shows as `text` and sorts, and goes to CSV, as `value`."""

    text: str
    value: float | None = None
    link: str = ""
    bold: bool = False
    order: float | None = None  # sorts it, where it has no value
    marks: str = ""  # a sign or a space for each of its table's baselines


@dataclass
class Baselines:
    """The columns against which a table's entries can be marked."""

    columns: list[int]
    chosen: int  # a place in `columns`
    column_cells: Sequence[Sequence[str]]


@dataclass
class Table:
    """Entries are text, numbers, None (empty) or `TableEntry`."""

    key: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Any]]
    folded: bool = False
    cells: Sequence[Sequence[str]] | None = None  # those behind each row, for the page's filters
    keys: int = 1  # how many of the first columns it takes to tell the rows apart
    footer: list[str] | None = None  # a last row, of totals
    baselines: Baselines | None = None
    tidy: "Table | None" = None  # what its CSV holds instead, if an entry has several numbers
    tab: str = ""
    omitted: str = ""


@dataclass
class TableTabs:
    """Tables of which the page shows one at a time."""

    tables: list[Table]


@dataclass
class Verdict:
    """A claim, and what the data say of it. `holds` is None where they do not decide."""

    claim: str
    holds: bool | None
    text: str

    @property
    def word(self) -> str:
        return "undecided" if self.holds is None else "supported" if self.holds else "not supported"


@dataclass
class Headline:
    """The one result of a study, the figures behind it, and what limits it."""

    text: str
    details: list[str]
    caveats: list[str]
    listed: bool = False  # whether each detail has a line of its own


@dataclass
class FrontRows:
    """A cell's whole front, as the fields of its CSV file."""

    cell: str
    label: str
    header: list[str]
    rows: list[list[str]]
    shown: list[tuple[int, str, str]]  # column, title, and how to narrow it: range, options or text
    thinned: bool  # by elite_cap


@dataclass
class FrontChooser:
    """Fronts that a reader can narrow and download. Only the page has it."""

    fronts: list[FrontRows]
    omitted: str = ""


Block = Figure | Tabs | Table | TableTabs | Verdict | Headline | FrontChooser | str


@dataclass
class Section:
    """A string among the blocks is a paragraph."""

    key: str
    title: str
    blocks: list[Block]

    def figures(self) -> list[Figure]:
        groups = (b.figures if isinstance(b, Tabs) else [b] for b in self.blocks)
        return [figure for group in groups for figure in group if isinstance(figure, Figure)]

    def tables(self) -> list[Table]:
        groups = (b.tables if isinstance(b, TableTabs) else [b] for b in self.blocks)
        return [table for group in groups for table in group if isinstance(table, Table)]
