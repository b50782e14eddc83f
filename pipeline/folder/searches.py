"""`searches/<number>/`: the files of each search that a later one has replaced."""

from contextlib import suppress
from itertools import count
from pathlib import Path

from pipeline.folder.atomic import write_bytes
from pipeline.folder.errors import FolderError
from pipeline.folder.tuning import BEST, RECORD, TRIALS

SEARCHES = "searches"


def keep_search(folder: Path) -> str | None:
    """Copy the latest search's files, unless they are kept already. Return where they are."""
    files = [file for name in (TRIALS, BEST, RECORD) if (file := folder / name).is_file()]
    try:
        contents = {file.name: file.read_bytes() for file in files}
    except OSError as error:
        raise FolderError(f"cannot read {error.filename}: {error.strerror}") from None
    if not contents:
        return None
    for number in count(1):
        place = folder / SEARCHES / str(number)
        if not place.exists():
            for name, data in contents.items():
                write_bytes(place / name, data)
            break
        with suppress(OSError):
            if all((place / name).read_bytes() == data for name, data in contents.items()):
                break
    return f"{SEARCHES}/{place.name}"
