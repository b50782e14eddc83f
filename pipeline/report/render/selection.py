"""Which files an export writes: the meaning of `--only` and `--format`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase

from mosa_core.errors import InputError
from pipeline.plan.names import unknown
from pipeline.wording import listing

FORMATS = ("pdf", "svg", "png", "csv", "tex", "md")
IOH = "ioh"

Words = str | Iterable[str] | None
"""One word or several. Commas separate words too."""


@dataclass(frozen=True)
class Item:
    """A figure, one page of a tall figure, a table, or the findings."""

    name: str
    formats: tuple[str, ...]
    folder: str = ""
    section: str = ""
    figure: str = ""
    """The name of the whole figure, of which this may be a page."""

    def file(self, format: str) -> str:
        return f"{self.folder}/{self.name}.{format}".removeprefix("/")


@dataclass(frozen=True)
class Selection:
    """Without `names` it takes every item, and without `formats` every format but ioh."""

    names: tuple[str, ...] = ()
    formats: tuple[str, ...] = ()

    @classmethod
    def of(cls, only: Words = None, format: Words = None) -> "Selection":
        selection = cls(_words(only, "--only"), tuple(map(str.lower, _words(format, "--format"))))
        for word in selection.formats:
            if word not in (*FORMATS, IOH):
                raise unknown("format", word, (*FORMATS, IOH))
        if selection.names and not selection.has_report:
            raise InputError("--only chooses figures and tables, and --format ioh writes neither")
        return selection

    @property
    def everything(self) -> bool:
        return not self.names and (not self.formats or set(self.formats) >= set(FORMATS))

    @property
    def has_runs(self) -> bool:
        return IOH in self.formats

    @property
    def has_report(self) -> bool:
        return set(self.formats) != {IOH}

    def files(self, items: Sequence[Item]) -> dict[Item, list[str]]:
        """The formats to write of each item. A name that would give no file is refused."""
        formats = {i: [f for f in i.formats if f in (self.formats or FORMATS)] for i in items}
        chosen = set() if self.names else set(items)
        for name in self.names:
            if not (named := _named(name, items)):
                raise _unknown(name, items)
            if not any(formats[item] for item in named):
                has = dict.fromkeys(format for item in named for format in item.formats)
                raise InputError(
                    f"'{name}' cannot be written as {' or '.join(self.formats)}. "
                    f"Its formats are {listing(list(has), len(FORMATS))}."
                )
            chosen.update(named)
        if not any(formats.values()):
            raise InputError(f"this report has no figure to write as {' or '.join(self.formats)}")
        return {item: formats[item] for item in items if item in chosen and formats[item]}


def _words(given: Words, option: str) -> tuple[str, ...]:
    if given is None:
        return ()
    texts = [given] if isinstance(given, str) else given
    words = [word.strip() for text in texts for word in str(text).split(",") if word.strip()]
    if not words:  # as from a shell's variable that is not set
        raise InputError(f"{option} is empty. Leave it out to export everything.")
    return tuple(dict.fromkeys(words))


def _named(name: str, items: Sequence[Item]) -> list[Item]:
    """Where a figure and a section have one name, it means the figure."""
    own = [i for i in items if any(fnmatchcase(each, name) for each in {i.name, i.figure} - {""})]
    section = name.removeprefix("section:")
    return own or [i for i in items if name == i.folder or (section and section == i.section)]


def _unknown(name: str, items: Sequence[Item]) -> InputError:
    groups = {
        "Figures": [item.figure for item in items if item.folder == "figures"],
        "Tables": [item.name for item in items if item.folder == "tables"],
        "Sections": [f"section:{item.section}" for item in items if item.section],
        "Also": [item.folder or item.name for item in items],
    }
    names = {title: list(dict.fromkeys(group)) for title, group in groups.items() if group}
    plain = dict.fromkeys(n.removeprefix("section:") for group in names.values() for n in group)
    near = get_close_matches(name.lower().removeprefix("section:")[:200], plain)
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    choices = [f"  {title}: {', '.join(group)}" for title, group in names.items()]
    return InputError(
        "\n".join([f"nothing in this report is named '{name[:80]}'.{hint}", *choices])
    )
