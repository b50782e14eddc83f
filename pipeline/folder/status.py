"""How far a cell has come. This is read from the store, never written, so it cannot go stale."""

from typing import NamedTuple

from pipeline.folder.records import CellOutcome, CellRecord
from pipeline.folder.store import FolderStore
from pipeline.folder.tiling import Span, gaps, tile


class CellStatus(NamedTuple):
    status: str
    error: str | None = None
    chains_done: int = 0
    spans: tuple[Span, ...] = ()
    """The batches that make up a cell that is done."""
    outcome: CellOutcome = CellOutcome()


def cell_status(store: FolderStore, cell: CellRecord) -> CellStatus:
    if cell.family is None or cell.instance is None:
        return CellStatus(cell.refused or "skipped", cell.reason)
    outcome = store.outcome(cell.id)
    if outcome.skipped:
        return CellStatus("skipped", outcome.skipped)
    kept = store.spans(cell.family)
    spans = tile(kept, cell.chains)
    missing = 0 if spans is not None else sum(gap.chains for gap in gaps(kept, cell.chains))
    if outcome.failed:
        return CellStatus("failed", outcome.failed, cell.chains - missing)
    needed = (store.path("instances", cell.instance), store.path("chains", cell.family, "job"))
    if spans is None or outcome.analysis is None or not all(path.exists() for path in needed):
        return CellStatus("pending", None, cell.chains - missing)
    return CellStatus("done", None, cell.chains, tuple(spans), outcome)
