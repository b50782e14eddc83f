"""Where the front so far of an unfinished cell is kept."""

from pathlib import Path

SO_FAR = "so_far"
"""The arrays of a paused batch that hold its front."""


def partial_name(cell: str) -> str:
    return f"{cell}.partial"


def partial_front_path(folder: Path, cell: str) -> Path:
    return folder / "fronts" / f"{partial_name(cell)}.csv"
