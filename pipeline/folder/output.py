"""Whether a folder may take a study."""

from pathlib import Path

from pipeline.folder import meta as study_json
from pipeline.folder.errors import Damaged, FolderError

_OUR_NAMES = ("summary.csv", "report.html", "curves.parquet", "chains.parquet", "fronts", "store")


def check_output(folder: Path) -> None:
    """Refuse a newer study, or a folder in which a study would overwrite someone's files."""
    if folder.exists() and not folder.is_dir():
        raise FolderError(f"output={folder} is a file; a study needs a folder")
    if (folder / study_json.NAME).exists():
        try:
            study_json.read_meta(folder)
            return
        except Damaged:
            pass
    names = (study_json.NAME, *_OUR_NAMES)
    taken = [name for name in names if (folder / name).exists()]
    if taken and not study_json.has_study_files(folder):
        raise FolderError(
            f"{folder} is not a study folder, but has a {taken[0]} that a study would overwrite. "
            "Choose another output=."
        )
