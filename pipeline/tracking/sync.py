"""`mosa sync`: send a store whatever it lacks of a study."""

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from pipeline.folder.address import public, store_address
from pipeline.folder.errors import FolderError
from pipeline.folder.lock import holder
from pipeline.folder.meta import read_meta
from pipeline.folder.plan import Plan, Tracking
from pipeline.tracking.index import RunIndex
from pipeline.tracking.tracker import Tracker

_PATIENCE = 120.0


def sync(
    folder: Path,
    uri: str | None = None,
    experiment: str | None = None,
    colors: Callable[[Path], Mapping[str, str]] | None = None,
) -> int:
    """Return 0 if the store then has everything, else 1. `colors` finds each cell's colour."""
    name = str(read_meta(folder).get("name", folder.name))
    if running := holder(folder):
        raise FolderError(f"{folder} is in use by a run ({running}), which sends its own results")
    experiment = experiment or RunIndex.read(folder).experiment or name
    tracking = Tracking(True, store_of(folder, uri), experiment)
    tracker = Tracker(Plan(name, folder.absolute(), (), tracking=tracking), _PATIENCE)
    try:
        tracker.start()
        progress = _show if sys.stderr.isatty() else None
        tracker.tables_written(progress=progress, colors=colors(folder) if colors else None)
        text = tracker.finish()
    finally:
        tracker.close()
    if not tracker.complete:
        print(text, file=sys.stderr)
        return 1
    print(f"Sent {tracker.sent:,} cell{'s' * (tracker.sent != 1)}. {text}")
    return 0


def store_of(folder: Path | None, given: str | None) -> str:
    """Return the store that was named, else the study's own, else the one in use."""
    recorded = RunIndex.read(folder).current_uri(folder) if folder and not given else ""
    # The folder keeps no password, but the environment may have the same address with one.
    if recorded == public(os.environ.get("MLFLOW_TRACKING_URI", "")):
        recorded = ""
    return store_address(given or recorded, Path.cwd())


def _show(sent: int, cells: int) -> None:
    print(f"\r{sent:,} of {cells:,} cells" if sent < cells else "\r\033[K", end="", file=sys.stderr)
