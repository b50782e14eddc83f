"""`mosa report`: the tables again, from the folder alone, with no instance file or user's code."""

import contextlib
from pathlib import Path

from pipeline.aggregate.cells import CellScorer
from pipeline.aggregate.tables import write_tables
from pipeline.display.text import warn
from pipeline.folder.checksums import compare_checksums
from pipeline.folder.errors import Damaged, FolderError
from pipeline.folder.lock import locked
from pipeline.folder.meta import read_meta
from pipeline.folder.store import FolderStore
from pipeline.folder.study import Study, open_study


def rebuild(folder: Path) -> Study:
    with contextlib.suppress(Damaged):
        read_meta(folder)  # Refuses what is no study before the lock is made in it.
    with locked(folder):
        store = FolderStore(folder, repair=True)
        if not store.cells() and (folder / "summary.csv").exists():
            raise FolderError(
                f"{folder} has lost the records of its cells in store/cells, so its tables are "
                "left as they are. The `mosa run` command that made the study repairs it."
            )
        compare_checksums(store)
        write_tables(CellScorer(store, afresh=True), store.meta(folder.resolve().name))
        for damage in store.damaged.values():
            warn(f"{damage}.")
        return open_study(folder)
