"""Entering a run's plan in its folder."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pipeline.folder.atomic import remove
from pipeline.folder.partial import partial_front_path
from pipeline.folder.records import CellOutcome
from pipeline.folder.store import FolderStore

if TYPE_CHECKING:
    from pipeline.compute.backlog import Backlog


def enter(backlog: Backlog, store: FolderStore, rerun: bool) -> None:
    """Record the plan's cells as pending, and forget what is to be computed again."""
    store.clear_unfinished()
    for family in backlog.families:
        for cell_id in family.open_cells:
            remove(store.result_path(cell_id))
            if rerun:
                remove(partial_front_path(store.folder, cell_id))
            if cell_id in family.unanalysed:
                remove(store.path("outcomes", cell_id))
            else:
                store.save_outcome(cell_id, CellOutcome(store.outcome(cell_id).analysis))
        for kind, span in family.discard:
            remove(store.span_path(kind, family.name, span))
    # Last, so that a kill cannot leave a cell of this release with the analysis of another.
    for record in backlog.records.values():
        store.save_cell(record)
    for cell_id in backlog.superseded:
        remove(store.path("cells", cell_id))
        for files in ("fronts", "schedules"):
            remove(store.folder / files / f"{cell_id}.csv")
