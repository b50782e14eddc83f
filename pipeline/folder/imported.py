"""What is known, and what is not, about a cell whose chains are another solver's runs."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ImportRecord:
    stream: str
    """It follows the runs alone: under another budget or label they are no new sample."""
    verified: bool
    """Whether every point was evaluated again from its solution."""
    rounded: bool
    """Whether values are rounded so that they may miss or beat the true points."""
    dated: bool
    """Whether the files give evaluations. If not, they hold final sets alone."""
    budgeted: bool
    """Whether something shows how their budget compares with the cell's."""
    short: list[int]
    """The chains that are not known to have made all the cell's steps."""
    notes: list[str] = field(default_factory=list)
    merged: bool = False
    """Whether their one final set looks like those of several runs together."""
