"""What a run ends with: a short table, then whatever needs the user's attention."""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mosa_core.runs.movement import failures_text
from mosa_core.scoring.metric import Metric
from mosa_core.scoring.table import main_columns
from pipeline.display.fitting import Columns, fitted, pairs
from pipeline.display.text import say, warn, window_width, wrapped
from pipeline.folder.labels import label_columns
from pipeline.folder.meta import Meta
from pipeline.folder.partial import partial_front_path
from pipeline.folder.warnings import APPROXIMATED, study_warnings
from pipeline.wording import counted, listing

Row = Mapping[str, Any]

_MOST_ROWS = 24
_MOST_REMARKS = 5
_BOUNDS = {"upper": "<=", "lower": ">=", None: ""}
_EXPENDABLE = ("elite_size", "p_sigma", "p_sigma_exact", "p_pareto_exact")
"""The first results to go from a narrow window. Any others then go from the right."""
_FEWEST_RESULTS = 2


def show_results(
    rows: Sequence[Row],
    planned: Collection[str],
    meta: Meta,
    folder: Path,
    reported: bool,
    input_notes: Collection[str] = (),
) -> None:
    """Of all the `rows` of a folder's summary, show those of the `planned` cells."""
    done = [i for i, row in enumerate(rows) if row["cell"] in planned and row["status"] == "done"]
    shown, width = [rows[index] for index in done[:_MOST_ROWS]], window_width()
    lines = []
    if len(shown) == 1:
        say("\n" + wrapped(shown[0]["label"], width))
        if results := _results(shown):
            say(fitted({}, results, (), width).text)
    elif shown:
        cells = [_settings(row, meta["settings"]) for row in rows]
        settings = label_columns(cells, done[:_MOST_ROWS])
        lines = _show_grid(shown, settings, len(done) - len(shown), folder, width)
    if any(row.get("reference") == "best_known" for row in shown):
        lines.append(
            "Against a best_known reference, <= and >= mark bounds, and coverage and "
            "hypervolume compare with the best points known, not with the true front."
        )
    lines += [""] * bool(shown)
    own = [row for row in rows if row["cell"] in planned]
    lines += _notes(
        own, [*meta["notes"], *input_notes], "The report" if reported else "summary.csv"
    )
    for line in lines:
        say(wrapped(line, width))
    if any(_front(folder, rows[index]["cell"]).is_file() for index in done):
        if len(done) == 1:
            say(f"Front: {_front(folder, shown[0]['cell'])}")
        else:
            say(f"Fronts: {_front(folder, '<cell>')}")
            say(wrapped("<cell> is a row's `cell`, the first column of summary.csv.", width, "  "))


def _show_grid(
    shown: Sequence[Row], settings: Columns, more: int, folder: Path, width: int | None
) -> list[str]:
    """Print the table of what differs between the rows. Return the lines that complete it."""
    keys = {key: texts for key, texts in settings.items() if len(set(texts)) > 1}
    results = _results(shown)
    # Values that only round to the same text are not said to be the same.
    values = {
        name: texts
        for name, texts in results.items()
        if len(set(texts)) > 1 or len({row[name] for row in shown}) > 1
    }
    main = [name for name in values if name not in _EXPENDABLE]
    expendable = [name for name in _EXPENDABLE if name in values and main]
    expendable += reversed(main[_FEWEST_RESULTS:])
    ids = [row["cell"] for row in shown]
    if len(set(zip(*keys.values(), strict=True))) < len(shown):  # a file was edited between runs
        keys["cell"] = ids
    elif any(_front(folder, cell).is_file() for cell in ids):
        values["cell"] = ids
        expendable.insert(0, "cell")
    text, left_out = fitted(keys, values, expendable, width)
    say("\n" + text)
    lines = []
    if same := {k: v for k, v in (settings | results).items() if k not in keys | values}:
        lines.append(f"In {'each row above' if more else 'every row'}: {pairs(same)}")
    rest = [f"{counted(more, 'more row')}"] * bool(more)
    rest += [f"what does not fit here: {listing(left_out, len(left_out))}"] * bool(left_out)
    return lines + [f"summary.csv has {', and '.join(rest)}."] * bool(rest)


def _settings(row: Row, keys: Sequence[str]) -> dict[str, Any]:
    settings = {key: row[key] for key in keys if row.get(key) is not None}
    if "time_limit" in settings:
        settings.pop("steps", None)  # chosen by a trial: a result, not a setting
    return settings


def _results(shown: Sequence[Row]) -> Columns:
    present = {name for row in shown for name in row if _has(row, name)}
    metrics = main_columns(present)
    stops = dict.fromkeys(row["stop"] for row in shown if row.get("stop"))
    times = [f"t_{stop}_{figure}" for stop in stops for figure in ("reached", "ert")]
    # Without chains, and where they stop at it, a run time is what the cell is for.
    if all(row.get("chains") == 0 for row in shown) or "pareto" in stops:
        times.append("t_pareto_exact")
    times += ["t_sigma_exact"] * ("sigma" in stops)
    names = [*(name for name in times if name in present), *metrics, *present & {"elite_size"}]
    return {name: [_entry(row, name, metrics.get(name)) for row in shown] for name in names}


def _notes(rows: Sequence[Row], serious: Collection[str], where: str) -> list[str]:
    """The `serious` notes in full, and a count of all the others."""
    notes = Counter(note for row in rows for note in (row.get("notes") or "").splitlines())
    serious = {" ".join(note.split()) for note in serious}
    failed = tuple({failures_text(row["failures"], "") for row in rows if row.get("failures")})
    serious |= {note for note in notes if note.startswith((*failed, APPROXIMATED))}
    kept = [note for note, _ in notes.most_common() if note in serious][:_MOST_REMARKS]
    lines = [
        f"Note on {counted(notes[note], 'cell')}: {note}" if len(rows) > 1 else f"Note: {note}"
        for note in kept
    ]
    if rest := len(notes) - len(kept):
        count = counted(rest, "more note" if kept else "note")
        lines.append(f"{where} has {count} on {'these cells' if len(rows) > 1 else 'this cell'}.")
    return lines


def _front(folder: Path, cell: str) -> Path:
    return folder / "fronts" / f"{cell}.csv"


def show_partial_fronts(rows: Sequence[Row], folder: Path) -> None:
    """Name the files that hold what the unfinished cells have found."""
    paths = (partial_front_path(folder, row["cell"]) for row in rows if row["status"] == "pending")
    found = [path for path in paths if path.is_file()]
    if len(found) == 1:
        warn(f"Front so far: {found[0]}")
    elif found:
        warn(f"Fronts so far, of {len(found):,} cells: {partial_front_path(folder, '<cell>')}")


def show_trouble(rows: Sequence[Row]) -> None:
    """Skipped and failed cells, warnings and disagreements: on stderr, also in a quiet run."""
    for status in ("skipped", "failed"):
        for remark in remarks((r["label"], r["error"]) for r in rows if r["status"] == status):
            warn(f"{status.capitalize()}: {remark}")
    for warning in study_warnings(rows):
        warn(f"WARNING: {warning}")
    doubted = [(row["label"], row["disagreement"]) for row in rows if row.get("disagreement")]
    if doubted:
        rule = "=" * min(80, window_width() or 80)
        warn(rule)
        warn(f"WARNING: do not trust {counted(len(doubted), 'cell')} of this study.")
        for remark in remarks(doubted):
            warn(remark)
        warn(rule)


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
