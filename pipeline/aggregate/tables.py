"""Writing the study's tables. They cover every cell of the folder, whichever grid planned it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from mosa_core.errors import EvaluationError
from pipeline.aggregate import parquet
from pipeline.aggregate.cells import CellScorer, Scoring, has_todays_metrics
from pipeline.aggregate.columns import CURVES, PER_CHAIN, objective_columns, summary_columns
from pipeline.aggregate.fronts import write_front, write_reference, write_schedule
from pipeline.aggregate.imported import BEATS_THE_FRONT
from pipeline.aggregate.rescoring import forget_scores
from pipeline.aggregate.rows import Row, plain_row, result_row
from pipeline.aggregate.tallying import Incomplete
from pipeline.aggregate.warnings import (
    warn_of_edits,
    warn_of_failures,
    warn_of_references,
    warn_of_versions,
)
from pipeline.folder import labels
from pipeline.folder.atomic import write_bytes
from pipeline.folder.checksums import note_checksums
from pipeline.folder.meta import Meta, write_meta
from pipeline.folder.packet import Arrays, Packet
from pipeline.folder.partial import partial_name
from pipeline.folder.records import CellRecord
from pipeline.folder.spreadsheet import csv_text
from pipeline.folder.status import cell_status
from pipeline.folder.store import FolderStore
from pipeline.folder.traits import read_traits
from pipeline.wording import counted


def publish_early(cells: CellScorer, record: CellRecord, label: str) -> tuple[Row, Arrays] | None:
    """A cell's row and curves as soon as it is done, if its reference is exact, for the tracker."""
    store, scoring = cells.store, cells.prior(record.instance or "")
    state, job = cell_status(store, record), store.job(record.family or "")
    if not (scoring and scoring.exact and job and state.status == "done"):
        return None
    try:
        result = cells.tally(record, state, scoring)
    except (Incomplete, EvaluationError):  # It is scored again for the tables.
        return None
    if record.imported and scoring.is_beaten_by(result.arrays["best/points"]):
        return None
    write_front(store.folder, record.id, result)
    return result_row(record, label, state, job, result, scoring, compared=None)


def scored_rows(cells: CellScorer, records: Sequence[CellRecord]) -> list[Row]:
    """The rows that these cells would have in a study of their own. No table is written."""
    scorings = cells.score(records)
    return [_row(cells, record, record.id, scorings, None)[0] for record in records]


def write_tables(
    cells: CellScorer, meta: Meta, before_writing: Callable[[], None] = lambda: None
) -> list[Row]:
    """Score the cells, then write the tables, the fronts and study.json. Return the summary's rows.

    If `before_writing` raises, the tables stay as they were.
    """
    store, folder = cells.store, cells.store.folder
    records = store.cells()
    scorings = cells.score(records)
    before_writing()
    for instance, scoring in scorings.items():
        write_reference(store, instance, scoring)
    rows, traits = _write_cell_tables(cells, records, scorings), read_traits(store)
    for row in rows:
        if row["status"] == "done" and row["cell"] in traits:
            row |= traits[row["cell"]]._asdict()
    warn_of_failures(rows)
    warn_of_references(rows, records, scorings)
    warn_of_edits(rows, records)
    warn_of_versions(rows)
    settings = labels.setting_keys([record.settings for record in records])
    names = summary_columns(settings)
    groups = [g for g in labels.axes([record.choices for record in records]) if g not in names]
    names += groups
    for row, record in zip(rows, records, strict=True):
        row |= {group: record.choices.get(group) for group in groups}
    lists = {key for key in settings if any(isinstance(r.get(key), list | dict) for r in rows)}
    lines = ([_csv_value(row.get(name), name in lists) for name in names] for row in rows)
    write_bytes(folder / "summary.csv", csv_text(names, lines).encode(errors="replace"))
    parquet.write_summary(store.root / "summary.parquet", names, rows)
    note_checksums(store)
    if cells.all_scored:
        forget_scores(store)

    meta.update(
        settings=settings,
        axes=labels.axes([record.settings for record in records]),
        partial=any(row["status"] == "pending" for row in rows),
    )
    meta["notes"] = _notes(meta, rows, records, list(scorings.values()), store)
    write_meta(folder, meta)
    return rows


def _write_cell_tables(
    cells: CellScorer, records: Sequence[CellRecord], scorings: dict[str, Scoring]
) -> list[Row]:
    store, rows = cells.store, []
    objectives = max((len(s.objective_spec.names) for s in scorings.values()), default=0)
    per_chain = [*objective_columns(objectives), *PER_CHAIN]
    compared = sum(scoring.compared for scoring in scorings.values())
    with (
        parquet.cell_table(store.folder / "curves.parquet", "k", CURVES) as add_curves,
        parquet.cell_table(store.folder / "chains.parquet", "chain", per_chain) as add_chains,
    ):
        for record, label in zip(records, labels.cell_labels(records), strict=True):
            row, curves, result = _row(cells, record, label, scorings, compared)
            write_front(store.folder, record.id, result)
            if row.get("optimal_for"):
                write_schedule(store, record)
            rows.append(row)
            if result is not None:
                write_front(store.folder, partial_name(record.id), None)
                add_curves(record.id, curves)
                for columns in cells.chains(record, result):
                    add_chains(record.id, columns)
    return rows


def _row(
    cells: CellScorer,
    record: CellRecord,
    label: str,
    scorings: dict[str, Scoring],
    compared: int | None,
) -> tuple[Row, Arrays, Packet | None]:
    """A cell's row, with its curves and its result if it is done and scored."""
    store, scoring = cells.store, scorings.get(record.instance or "")
    state = cell_status(store, record)
    job = result = None
    if state.status == "done":
        job = store.job(record.family or "")
        result = store.packet(store.result_path(record.id))
    if scoring and record.id in scoring.impossible:
        state = state._replace(status="failed", error=BEATS_THE_FRONT)
    elif scoring and job and result and _is_current(record, result, scoring):
        return *result_row(record, label, state, job, result, scoring, compared), result
    state = state._replace(status="pending") if state.status == "done" else state
    if failure := cells.failures.get(record.id):
        state = state._replace(status="failed", error=failure)
    return plain_row(record, label, state), {}, None


def _is_current(record: CellRecord, result: Packet, scoring: Scoring) -> bool:
    return result.data["key"] == scoring.key and has_todays_metrics(record, result)


def _csv_value(value: Any, may_be_list: bool) -> Any:
    return labels.setting_text(value) if may_be_list and isinstance(value, list | dict) else value


def _notes(
    meta: Meta,
    rows: Sequence[Row],
    records: Sequence[CellRecord],
    scorings: Sequence[Scoring],
    store: FolderStore,
) -> list[str]:
    notes = [str(n) for entry in meta["commands"][-1:] for n in entry.get("notes", ())]
    notes += [note for record in records for note in record.notes]
    notes += [note for scoring in scorings if scoring.reference for note in scoring.reference.notes]
    releases = sorted({row["release"] for row in rows if row["status"] == "done"})
    if len(releases) > 1:
        notes.append(
            f"The cells come from releases {', '.join(releases)}; each is whole from one. "
            "A seed gives the same numbers only within a release."
        )
    if store.damaged and meta["partial"]:
        notes.append(
            f"{counted(len(store.damaged), 'damaged file')} had to be dropped. "
            "The command that planned a pending cell also finishes it."
        )
    return list(dict.fromkeys(notes))
