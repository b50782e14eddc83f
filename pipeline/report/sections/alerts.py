"""What a reader must know before trusting the numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from mosa_core.model.start import GIVEN_POINTS
from pipeline.compare.results import CellResult, grouped
from pipeline.folder.warnings import split_warning, warning_lines
from pipeline.report.styled import StyledResults
from pipeline.wording import counted, listing, option, present, shorten

MOST_MESSAGES = 30
MOST_MISSING = 200

HYPOTHESES = {
    "irreducible": (
        "not irreducible",
        "Some states cannot reach others, so there is no single equilibrium and the results "
        "depend on X_0.",
    ),
    "aperiodic": (
        "periodic",
        "The law of X_k oscillates with k and does not converge; only its time average does.",
    ),
    "reversible": (
        "not in detailed balance",
        "Theorem 1 does not apply: however cold, the equilibrium may keep mass outside P*.",
    ),
}


@dataclass
class Alert:
    """`messages` pairs each distinct text with the cells that it concerns."""

    severity: Literal["error", "warning", "note"]
    headline: str
    text: str = ""
    messages: list[tuple[str, str]] = field(default_factory=list)
    routine: bool = False
    """Whether its headline says enough, so that the page can fold the rest away."""


def alerts(results: StyledResults) -> list[Alert]:
    """The gravest first."""
    status = grouped(results.all_cells, lambda cell: cell.text("status"))
    total = counted(len(results.all_cells), "cell")
    found = _warnings(results)
    if failed := status.get("failed"):
        text = "They are left out of every figure and test. The same command tries them again."
        headline = f"{len(failed):,} of {total} failed."
        found.append(Alert("error", headline, text, _messages(results, failed, "error")))
    if wrong := [cell for cell in results.cells if cell.text("disagreement")]:
        headline = f"Simulation disagrees with the exact law in {counted(len(wrong), 'cell')}."
        text = "The difference is more than chance allows. Trust neither until it is explained."
        found.append(Alert("error", headline, text, _messages(results, wrong, "disagreement")))
    if pending := status.get("pending"):
        headline = f"Partial study: {len(pending):,} of {total} not finished."
        text = "The findings cover the finished cells alone. The same command resumes the rest."
        text += _wholly_missing(results, pending)
        found.append(Alert("warning", headline, text, _missing(results, pending)))
    if skipped := status.get("skipped"):
        headline = f"{len(skipped):,} of {total} skipped."
        found.append(Alert("warning", headline, "", _messages(results, skipped, "error")))
    found += _warm_starts(results) + _references(results)
    found += [Alert("warning", "", note) for note in results.study.notes]
    for column, (failure, meaning) in HYPOTHESES.items():
        cells = [cell for cell in results.cells if _is_false(cell.row.get(column))]
        if cells:
            headline = f"The chain is {failure} in {counted(len(cells), 'cell')}."
            text = f"{meaning} {_which(results, cells)}"
            found.append(Alert("warning", headline, text, routine=True))
    if noted := [cell for cell in results.cells if cell.text("notes")]:
        lines = [(line, cell) for cell in noted for line in cell.text("notes").splitlines()]
        found.append(
            Alert("note", f"Notes on {counted(len(noted), 'cell')}", "", _merged(results, lines))
        )
    return found


def _wholly_missing(results: StyledResults, pending: list[CellResult]) -> str:
    """The options that no finished cell has."""
    waiting, done = (
        {o for c in own for o in c.options.items()} for own in (pending, results.cells)
    )
    absent = [
        f"{key}={','.join(values)}"
        for key in results.varying
        if (values := [v for v in results.options[key] if (key, v) in waiting - done])
    ]
    return f" No cell has finished with {shorten(listing(absent), 400)}." if absent else ""


def _missing(results: StyledResults, pending: list[CellResult]) -> list[tuple[str, str]]:
    names = [results.name(cell) for cell in pending[:MOST_MISSING]]
    rest = f"{len(pending) - len(names):,} more have the status pending under Cells."
    return [("\n".join(names), rest * (len(names) < len(pending)))]


def _is_false(value: object) -> bool:
    return present(value) and option(value).lower() in ("false", "0")


def _warnings(results: StyledResults) -> list[Alert]:
    lines = [(line, cell) for cell in results.cells for line in warning_lines(cell.row)]
    found = []
    for line, same in grouped(lines, lambda pair: pair[0]).items():
        headline, advice = split_warning(line)
        which = _which(results, [cell for _, cell in same])
        found.append(Alert("error", headline, f"{advice} {which}".rstrip()))
    return found


def _warm_starts(results: StyledResults) -> list[Alert]:
    cells = [cell for cell in results.cells if GIVEN_POINTS in cell.text("notes")]
    headline = f"The results of {counted(len(cells), 'cell')} include solutions that were given."
    text = "Each chain had them from the start, so its front and scores are not the search's alone."
    return [Alert("warning", headline, f"{text} {_which(results, cells)}")] if cells else []


def _references(results: StyledResults) -> list[Alert]:
    names = [results.instances[i] for i, arms in results.by_instance.items() if arms[0].best_known]
    if not names:
        return []
    text = (
        "The true front is unknown there, so cells are scored against the best points found. "
        "P(X_k ∈ P*) and P(X_k ∈ Σ_opt) are upper bounds, the gap is a lower bound, and the "
        "indicators are relative to those points. They may change when cells are added."
    )
    return [Alert("warning", f"The reference is best_known on {listing(names)}.", text, [], True)]


def _which(results: StyledResults, cells: list[CellResult]) -> str:
    """The options that pick out exactly these cells, or else some of their names."""
    for axis in results.axes:
        values = {cell.options.get(axis) for cell in cells}
        holders = [cell for cell in results.cells if cell.options.get(axis) in values]
        if None not in values and len(holders) == len(cells) < len(results.cells):
            chosen = [value for value in results.options[axis] if value in values]
            return f"It concerns every cell with {axis}={','.join(chosen)}."
    return f"It concerns {_names(results, cells)}." if len(results.all_cells) > 1 else ""


def _names(results: StyledResults, cells: list[CellResult]) -> str:
    names = "; ".join(results.name(cell) for cell in cells[:3])
    return names + (f"; and {len(cells) - 3:,} more" if len(cells) > 3 else "")


def _messages(
    results: StyledResults, cells: list[CellResult], column: str
) -> list[tuple[str, str]]:
    return _merged(results, ((cell.text(column), cell) for cell in cells))


def _merged(
    results: StyledResults, lines: Iterable[tuple[str, CellResult]]
) -> list[tuple[str, str]]:
    groups = list(grouped(lines, lambda line: line[0]).items())
    merged = [
        (shorten(text, 4000), _names(results, [cell for _, cell in same]))
        for text, same in groups[:MOST_MESSAGES]
    ]
    if len(groups) > MOST_MESSAGES:
        merged.append((f"{len(groups) - MOST_MESSAGES:,} more are in summary.csv.", ""))
    return merged
