"""`commands/<number>/`: the composed config and the overrides of each different command."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pipeline.folder.atomic import write_bytes
from pipeline.folder.errors import FolderError
from pipeline.folder.meta import read_meta

FOLDER = "commands"
OVERRIDES = "overrides.yaml"
SEARCH = "search.yaml"
"""The config of a `mosa tune` command, which is no grid that `mosa run` could repeat."""


def save_command(folder: Path, files: Mapping[str, str]) -> str:
    """Keep `files`, unless an earlier command had the same. Return where they are in the folder."""
    contents = {name: text.encode(errors="replace") for name, text in files.items()}
    places = _numbered(folder)
    for place in places:
        with suppress(OSError):
            if all((place / name).read_bytes() == data for name, data in contents.items()):
                return f"{FOLDER}/{place.name}"
    name = f"{FOLDER}/{int(places[-1].name) + 1 if places else 1}"
    # The overrides go last, and a command without them counts as never written.
    for file in sorted(contents, key=lambda file: file == OVERRIDES):
        write_bytes(folder / name / file, contents[file])
    return name


def saved_commands(folder: Path) -> dict[Path, list[Path]]:
    """Return each command's folder, oldest first, with its configs: one for each of its grids.

    `folder` is a study's, or that of one command.
    """
    return {
        place: sorted(place.glob("config*.yaml"), key=lambda file: (len(file.name), file.name))
        for place in _numbered(folder) or [folder]
        if (place / OVERRIDES).is_file()
    }


def latest_search(folder: Path) -> Path | None:
    """Return the folder of the last `mosa tune` command that was run into a study's folder."""
    places = [place for place in _numbered(folder) if (place / SEARCH).is_file()]
    # A command that is run again keeps its number, so only study.json has the true order.
    with suppress(FolderError):
        run = [folder / str(entry.get("config")) for entry in read_meta(folder)["commands"]]
        places += [place for place in run if place in places]
    return places[-1] if places else None


def command_files(folder: Path) -> list[Path]:
    """Return every file that the study keeps about its commands."""
    places = saved_commands(folder).keys() - {folder}
    return sorted(file for place in places for file in place.rglob("[!.]*.yaml"))


def _numbered(folder: Path) -> list[Path]:
    places = (each for each in (folder / FOLDER).glob("[0-9]*") if each.name.isdecimal())
    return sorted(places, key=lambda place: int(place.name))
