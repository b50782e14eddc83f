"""The summary's `warnings`: why a cell's numbers do not mean what they seem to.

Each is a line whose first sentence is its headline. The text is the same for every cell that it
concerns, so that the terminal and the report can show it once.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pipeline.wording import counted, present

_MOST_LABELS = 3

APPROXIMATED = "Hypervolume is approximated"
"""How the note begins that the terminal, too, must show."""


class StudyWarning(NamedTuple):
    """One reason not to take some cells' numbers at face value."""

    headline: str
    advice: str
    labels: list[str]
    """The cells that it concerns."""

    def __str__(self) -> str:
        names, rest = self.labels[:_MOST_LABELS], len(self.labels) - _MOST_LABELS
        names += [f"and {counted(rest, 'more cell')}"] if rest > 0 else []
        return f"{self.headline} {self.advice} It concerns {'; '.join(names)}."


def warning_lines(row: Mapping[str, Any]) -> list[str]:
    return str(row["warnings"]).splitlines() if present(row.get("warnings")) else []


def split_warning(line: str) -> tuple[str, str]:
    """A warning's first sentence, and the rest."""
    headline, _, advice = line.partition(". ")
    return f"{headline.removesuffix('.')}.", advice


def study_warnings(rows: Iterable[Mapping[str, Any]]) -> list[StudyWarning]:
    """Each distinct warning in these rows of a summary."""
    labels: dict[str, list[str]] = {}
    for row in rows:
        for line in warning_lines(row):
            labels.setdefault(line, []).append(str(row["label"]))
    return [StudyWarning(*split_warning(line), names) for line, names in labels.items()]
