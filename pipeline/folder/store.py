"""Where the stages keep their results. Every table of a study is built from these files."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pipeline.folder.atomic import UNFINISHED, remove, write_bytes, write_if_changed
from pipeline.folder.errors import Damaged, FolderError
from pipeline.folder.meta import NAME, Meta, has_study_files, new_meta, read_meta
from pipeline.folder.packet import Packet, decode, encode
from pipeline.folder.records import CellOutcome, CellRecord, InstanceRecord, JobRecord, checked_name
from pipeline.folder.tiling import Span

T = TypeVar("T")

BATCH = "batch"
PAUSED = "paused"

_SUFFIX = ".mosa"
_SPAN_FILE = re.compile(r"(batch|paused)-(0|[1-9][0-9]*)-([1-9][0-9]*)\.mosa")


class FolderStore:
    """The files under `<folder>/store`. A damaged one counts as absent, and is listed in `damaged`.

    With `repair`, which only the holder of the folder's lock may ask for, it is also deleted.
    """

    def __init__(self, folder: Path, repair: bool = False) -> None:
        self.folder = folder
        self.root = folder / "store"
        self.repair = repair
        self.damaged: dict[Path, Damaged] = {}

    def path(self, *parts: str) -> Path:
        return self.root.joinpath(*parts[:-1], parts[-1] + _SUFFIX)

    def span_path(self, kind: str, family: str, span: Span) -> Path:
        return self.path("chains", family, f"{kind}-{span.first}-{span.end}")

    def load(self, path: Path, parse: Callable[[Packet], T], arrays: bool = True) -> T | None:
        """Read and parse a file. Return None if it is missing or damaged."""
        try:
            raw = path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise FolderError(f"cannot read {path}: {error.strerror}") from None
        try:
            return parse(decode(raw, arrays))
        except (KeyError, TypeError, ValueError) as error:
            why = str(error) if isinstance(error, ValueError) else "it lacks what it should hold"
            self.damaged[path] = Damaged(path, why)
            if self.repair:
                remove(path)
            return None

    def packet(self, path: Path, arrays: bool = True) -> Packet | None:
        return self.load(path, lambda packet: packet, arrays)

    def meta(self, name: str) -> Meta:
        """study.json, or a new one under this name if there is none that can be read."""
        if (self.folder / NAME).exists() or has_study_files(self.folder):
            try:
                return read_meta(self.folder)
            except Damaged as damage:
                self.damaged[damage.path] = damage
        return new_meta(name)

    def cells(self) -> list[CellRecord]:
        """Every cell of every grid, in the order in which they were first planned."""
        names = [name for name in _names(self.root / "cells") if name.endswith(_SUFFIX)]
        records = (self.load(self.root / "cells" / name, CellRecord.parse) for name in names)
        return sorted((r for r in records if r), key=lambda record: (record.position, record.id))

    def save_cell(self, record: CellRecord) -> None:
        write_if_changed(self.path("cells", record.id), encode(record.packet()))

    def instance(self, instance: str) -> InstanceRecord | None:
        return self.load(self.path("instances", instance), InstanceRecord.parse)

    def save_instance(self, instance: str, record: InstanceRecord) -> None:
        write_if_changed(self.path("instances", instance), encode(record.packet()))

    def job(self, family: str) -> JobRecord | None:
        return self.load(self.path("chains", family, "job"), JobRecord.parse)

    def save_job(self, family: str, record: JobRecord) -> None:
        write_if_changed(self.path("chains", family, "job"), encode(record.packet()))

    def outcome(self, cell: str) -> CellOutcome:
        return self.load(self.path("outcomes", cell), CellOutcome.parse) or CellOutcome()

    def save_outcome(self, cell: str, outcome: CellOutcome) -> None:
        write_if_changed(self.path("outcomes", cell), encode(outcome.packet()))

    def spans(self, family: str, kind: str = BATCH) -> list[Span]:
        """The spans of a family's finished, or paused, batches, from their file names alone."""
        matches = map(_SPAN_FILE.fullmatch, _names(self.root / "chains" / family))
        spans = (Span(int(m[2]), int(m[3])) for m in matches if m and m[1] == kind)
        return sorted(span for span in spans if span.chains > 0)

    def sound_spans(self, family: str, kind: str = BATCH) -> list[Span]:
        """The same, without those whose checksum fails."""
        paths = {span: self.span_path(kind, family, span) for span in self.spans(family, kind)}
        return [span for span, path in paths.items() if self.packet(path, arrays=False)]

    def save_batch(self, family: str, span: Span, content: bytes) -> None:
        write_bytes(self.span_path(BATCH, family, span), content)
        remove(self.span_path(PAUSED, family, span))

    def result_path(self, cell: str, part: int | None = None) -> Path:
        return self.path("results", checked_name(cell) if part is None else f"{cell}.{part}")

    def clear_unfinished(self) -> None:
        """Delete what a driver that was killed in mid-write left behind."""
        places = [(self.folder, _names(self.folder))]
        for top in ("store", "fronts", "references", "schedules"):
            places += [(Path(parent), files) for parent, _, files in os.walk(self.folder / top)]
        for parent, files in places:
            for name in files:
                if name.endswith(UNFINISHED):
                    remove(parent / name)


def _names(folder: Path) -> list[str]:
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        return os.listdir(folder)
    return []
