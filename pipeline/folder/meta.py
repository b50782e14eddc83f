"""study.json: the folder's format, and how its results came about."""

import contextlib
import json
import platform
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from mosa_core import resources
from mosa_core.version import __version__
from pipeline.folder.atomic import write_bytes
from pipeline.folder.errors import Damaged, FolderError
from pipeline.folder.lock import LOCK

FORMAT = 1
NAME = "study.json"

_STORE_FOLDERS = ("chains", "instances", "outcomes", "references", "results")
_PACKAGES = (
    "numpy",
    "numba",
    "scipy",
    "moocore",
    "pandas",
    "ray",
    "mlflow",
    "hydra-core",
    "optuna",
    "pymoo",
)

Meta = dict[str, Any]


def has_study_files(folder: Path) -> bool:
    """Whether a study has been written to this folder, whichever of its files are lost."""
    store = folder / "store"
    if (store / "cells").is_dir() or any(store.glob("*.mosa")):
        return True
    if any(any(store.glob(f"{part}/**/*.mosa")) for part in _STORE_FOLDERS):
        return True
    # The tables alone may be copies that someone keeps. The lock shows that a study ran here.
    with contextlib.suppress(OSError), (folder / "summary.csv").open("rb") as summary:
        return b"cell,status,error,label," in summary.read(32) and (folder / LOCK).is_file()
    return False


def read_meta(folder: Path) -> Meta:
    """Read study.json. Raise Damaged if it cannot be read, and FolderError if it is too new."""
    path = folder / NAME
    try:
        meta = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        if has_study_files(folder):
            raise Damaged(path, "it is missing") from None
        why = f"it has no {NAME}" if folder.is_dir() else "there is no such folder"
        why = "it is a file" if folder.is_file() else why
        near = [each for each in (folder.parent, "outputs" / folder) if (each / NAME).is_file()]
        hint = f". Did you mean {near[0]}?" if near else ""
        raise FolderError(f"{folder} is not a study folder: {why}{hint}") from None
    except OSError as error:
        raise FolderError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise Damaged(path, "it is not JSON") from None
    if not isinstance(meta, dict) or type(meta.get("format")) is not int:
        raise Damaged(path, "it names no format")
    if meta["format"] > FORMAT:
        raise FolderError(
            f"{folder} has format {meta['format']}, from a newer release. mosa-pipeline "
            f"{__version__} reads formats up to {FORMAT}: upgrade it to use this study."
        )
    for key, kind in (("commands", dict), ("notes", str), ("settings", str)):
        entries = meta.setdefault(key, [])
        if not isinstance(entries, list) or not all(isinstance(e, kind) for e in entries):
            raise Damaged(path, f"its `{key}` cannot be read")
    return meta


def write_meta(folder: Path, meta: Meta) -> None:
    text = json.dumps(meta, indent=2, ensure_ascii=False) + "\n"
    write_bytes(folder / NAME, text.encode(errors="replace"))


def new_meta(name: str) -> Meta:
    return {"format": FORMAT, "name": name, "commands": [], "notes": [], "settings": []}


def begin_command(meta: Meta, command: str) -> dict[str, Any]:
    """Enter a command and the machine that it runs on. Return the entry, for its outcome."""
    entry = {"command": command, "started": now(), "release": __version__}
    meta["commands"].append(entry)
    meta.update(versions=_versions(), hardware=_hardware(), partial=True)
    return entry


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _versions() -> dict[str, str]:
    versions = {"mosa-pipeline": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _hardware() -> dict[str, Any]:
    cpu = platform.machine()
    with contextlib.suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        cpu = next(line for line in lines if line.startswith("model name")).split(":", 1)[1].strip()
    return {
        "cpu": cpu,
        "cores": resources.cores(),
        "memory_gb": round(resources.memory() / 2**30, 1),
        "system": f"{platform.system()} {platform.machine()}",
    }
