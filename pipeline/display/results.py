"""What a run ends with: a short table, then whatever needs the user's attention."""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mosa_core.scoring.metric import Metric
from mosa_core.scoring.table import main_columns
from pipeline.display.text import say, table, warn
from pipeline.folder.warnings import study_warnings
from pipeline.wording import counted

Row = Mapping[str, Any]

_MOST_ROWS = 24
_MOST_REMARKS = 5
_BOUNDS = {"upper": "<=", "lower": ">=", None: ""}


def show_results(rows: Sequence[Row]) -> None:
    done = [row for row in rows if row["status"] == "done"]
    shown = done[:_MOST_ROWS]
    present = {name for row in shown for name in row if _has(row, name)}
    metrics = main_columns(present)
    stops = dict.fromkeys(row["stop"] for row in shown if row.get("stop"))
    times = [f"t_{stop}_{figure}" for stop in stops for figure in ("reached", "ert")]
    # Without chains, and where they stop at it, a run time is what the cell is for.
    if all(row.get("chains") == 0 for row in shown) or "pareto" in stops:
        times.append("t_pareto_exact")
    times += ["t_sigma_exact"] * ("sigma" in stops)
    columns = [*(name for name in times if name in present), *metrics, *present & {"elite_size"}]
    if shown:
        body = [
            [row["label"], *(_entry(row, name, metrics.get(name)) for name in columns)]
            for row in shown
        ]
        say("\n" + table(["cell", *columns], body))
        if len(done) > len(shown):
            say(f"and {len(done) - len(shown):,} more in summary.csv")
        if any(row.get("reference") == "best_known" for row in shown):
            say(
                "Against a best_known reference, <= and >= mark bounds, and coverage and "
                "hypervolume\ncompare with the best points known, not with the true front."
            )
        say()
    notes = Counter(note for row in rows for note in (row.get("notes") or "").splitlines())
    for note, count in notes.most_common(_MOST_REMARKS):
        say(f"Note on {counted(count, 'cell')}: {note}" if len(rows) > 1 else f"Note: {note}")
    if len(notes) > _MOST_REMARKS:
        say(f"summary.csv has {counted(len(notes) - _MOST_REMARKS, 'more note')}.")


def show_trouble(rows: Sequence[Row]) -> None:
    """Skipped and failed cells, warnings and disagreements: on stderr, also in a quiet run."""
    for status in ("skipped", "failed"):
        for remark in remarks((r["label"], r["error"]) for r in rows if r["status"] == status):
            warn(f"{status.capitalize()}: {remark}")
    for warning in study_warnings(rows):
        warn(f"WARNING: {warning}")
    doubted = [(row["label"], row["disagreement"]) for row in rows if row.get("disagreement")]
    if doubted:
        warn("=" * 80)
        warn(f"WARNING: do not trust {counted(len(doubted), 'cell')} of this study.")
        for remark in remarks(doubted):
            warn(remark)
        warn("=" * 80)


def remarks(cells: Iterable[tuple[str, str]]) -> list[str]:
    """One remark for each different text, under the label of the first cell that has it."""
    by_text: dict[str, list[str]] = {}
    for label, text in cells:
        by_text.setdefault(text, []).append(label)
    lines = []
    for text, labels in list(by_text.items())[:_MOST_REMARKS]:
        more = f" and {counted(len(labels) - 1, 'other cell')}" if len(labels) > 1 else ""
        lines.append(f"{labels[0]}{more}\n{textwrap.indent(text, '    ')}")
    if rest := sum(map(len, list(by_text.values())[_MOST_REMARKS:])):
        lines.append(f"{counted(rest, 'more cell')}; see summary.csv")
    return lines


def tally_line(statuses: Iterable[str]) -> str:
    counts = Counter(statuses)
    order = ("done", "failed", "skipped", "pending")
    parts = [f"{counts[status]:,} {status}" for status in order if counts[status]]
    return f"{counted(counts.total(), 'cell')}: {', '.join(parts) or 'none planned yet'}"


def _has(row: Row, name: str) -> bool:
    return isinstance(row.get(name), int | float) and not math.isnan(row[name])


def _entry(row: Row, name: str, metric: Metric | None) -> str:
    if not _has(row, name):
        return ""
    if metric is None:
        digits = {"reached": ".3f", "ert": ",.1f", "exact": ",.6g"}
        return format(row[name], digits.get(name.split("_")[-1], ","))
    bounded = row.get("reference") == "best_known" and name == metric.name
    return _BOUNDS[metric.bound if bounded else None] + format(row[name], metric.digits)
