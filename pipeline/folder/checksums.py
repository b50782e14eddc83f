"""Checksums of the tables and fronts, which have none of their own.

These files are written anew by every command, so a checksum only tells the user that one had
changed.
"""

import zlib
from collections.abc import Iterable
from pathlib import Path

from pipeline.folder.atomic import remove, write_bytes
from pipeline.folder.errors import Damaged
from pipeline.folder.packet import Packet, encode
from pipeline.folder.store import FolderStore

_TABLES = ("summary.csv", "curves.parquet", "chains.parquet", "store/summary.parquet")


def note_checksums(store: FolderStore) -> None:
    checksums = {name: _checksum(store.folder / name) for name in _names(store)}
    write_bytes(store.path("checksums"), encode(Packet(checksums)))


def compare_checksums(store: FolderStore) -> None:
    """List the changed files in `store.damaged`, and forget the checksums before they go stale."""
    if packet := store.packet(store.path("checksums")):
        for name in _names(store):
            path = store.folder / name
            if name in packet.data and _checksum(path) not in (packet.data[name], None):
                store.damaged[path] = Damaged(path, "it has changed since it was written")
        remove(store.path("checksums"))


def _names(store: FolderStore) -> Iterable[str]:
    return [*_TABLES, *(f"fronts/{path.name}" for path in (store.folder / "fronts").glob("*.csv"))]


def _checksum(path: Path) -> int | None:
    value = 0
    try:
        with path.open("rb", buffering=0) as file:
            while block := file.read(2**15):
                value = zlib.crc32(block, value)
    except OSError:
        return None
    return value
