"""CSV files: each cell's merged elite set and optimal schedule, and each instance's reference."""

from pathlib import Path

from pipeline.aggregate.cells import Scoring
from pipeline.aggregate.columns import objective_columns
from pipeline.folder.atomic import remove, write_if_changed
from pipeline.folder.front_columns import front_columns
from pipeline.folder.packet import Packet, encode
from pipeline.folder.records import CellRecord
from pipeline.folder.spreadsheet import csv_text
from pipeline.folder.store import FolderStore


def write_front(folder: Path, cell: str, result: Packet | None) -> None:
    path = folder / "fronts" / f"{cell}.csv"
    front = result.group("front") if result else None
    if not front:
        remove(path)
        return
    columns = front_columns(front)
    text = csv_text(list(columns), zip(*columns.values(), strict=True))
    write_if_changed(path, text.encode(errors="replace"))


def write_schedule(store: FolderStore, cell: CellRecord) -> None:
    job = store.job(cell.family or "")
    if job and job.piece_ends is not None and job.piece_temperatures is not None:
        rows = zip(job.piece_ends.tolist(), job.piece_temperatures.tolist(), strict=True)
        text = csv_text(["k", "temperature"], rows)
        write_if_changed(store.folder / "schedules" / f"{cell.id}.csv", text.encode())


def write_reference(store: FolderStore, instance: str, scoring: Scoring) -> None:
    paths = (store.folder / "references" / f"{instance}.csv", store.path("references", instance))
    if scoring.reference is None:
        for path in paths:
            remove(path)
        return
    points = scoring.reference.points * scoring.objective_spec.signs + 0.0
    text = csv_text(objective_columns(points.shape[1]), points.tolist())
    write_if_changed(paths[0], text.encode())
    write_if_changed(paths[1], encode(Packet({}, {"points": points})))
