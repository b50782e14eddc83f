"""`mosa status`. It only reads, and takes no lock."""

from pathlib import Path

from pipeline.display.results import remarks, tally_line
from pipeline.display.text import say, table, warn
from pipeline.display.tuning import progress_line
from pipeline.folder.errors import Damaged, FolderError
from pipeline.folder.labels import cell_labels
from pipeline.folder.lock import holder
from pipeline.folder.meta import new_meta, read_meta
from pipeline.folder.status import cell_status
from pipeline.folder.store import PAUSED, FolderStore
from pipeline.folder.tuning import read_tuning

_MOST_ROWS = 40


def show_status(folder: Path) -> None:
    store = FolderStore(folder)
    try:
        meta = read_meta(folder)
    except Damaged as damage:
        store.damaged[damage.path], meta = damage, new_meta(folder.name)
    cells = store.cells()
    states = [cell_status(store, cell) for cell in cells]
    labels = cell_labels(cells)
    running = holder(folder)
    say(f"{meta.get('name')}: " + (f"running as {running}" if running else "not running"))
    say(tally_line(state.status for state in states))
    tuning = None
    try:
        tuning = read_tuning(folder)
    except FolderError as error:
        warn(str(error))
    if tuning and not tuning.finished:
        say(f"The search has not ended. {progress_line(tuning)}")

    # Finished cells come last, as the ones to leave out of a long list.
    listed = sorted(zip(cells, states, labels, strict=True), key=lambda e: e[1].status == "done")
    rows = []
    for cell, state, label in listed[:_MOST_ROWS]:
        chains = f"{state.chains_done:,} of {cell.chains:,}" if cell.chains else ""
        if state.status == "pending" and cell.family:
            paused = [s for s in store.spans(cell.family, PAUSED) if s.end <= cell.chains]
            chains += f", {sum(s.chains for s in paused):,} under way" if paused else ""
        rows.append([cell.id, state.status, label, chains])
    if rows:
        say("\n" + table(["cell", "status", "settings", "chains"], rows, left=3))
    if len(cells) > len(rows):
        say(f"and {len(cells) - len(rows):,} more")
    for status in ("skipped", "failed"):
        for remark in remarks(
            (label, s.error or "") for _, s, label in listed if s.status == status
        ):
            say(f"\n{status.capitalize()}: {remark}")
    for found in store.damaged.values():
        warn(str(found))
    unfinished = store.damaged or any(state.status in ("pending", "failed") for state in states)
    if (unfinished or (tuning and not tuning.finished)) and not running and meta["commands"]:
        say("\nThe command that planned a cell also finishes it. The last one was:")
        say(f"    {meta['commands'][-1].get('command')}")
