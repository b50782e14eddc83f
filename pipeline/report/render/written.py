"""The record of the files in export/, and of what each was made from."""

import contextlib
import dataclasses
import hashlib
import json
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.folder.atomic import remove, write_bytes, write_if_changed

LISTING = ".written"
"""A line for each file: its name, a tab, and its fingerprint. Release 0.1.0 gave the name alone."""
NOTICE = "OUTDATED.txt"


def fingerprint(content: object) -> str:
    """It changes with any number or text of a figure or a table."""

    def plain(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            return vars(value)
        array = np.asarray(value)
        if array.dtype.kind in "biuf":
            return hashlib.sha256(array.astype(float).tobytes()).hexdigest()
        return array.astype(str).tolist()

    return hashlib.sha256(json.dumps(content, default=plain).encode()).hexdigest()[:16]


class Written:
    """`current` has the fingerprint of every file that the study, as it is now, can be given."""

    def __init__(self, folder: Path, current: Mapping[str, str]) -> None:
        self._folder, self._current = folder, current
        listing = folder / LISTING
        lines = listing.read_text(errors="replace").splitlines() if listing.is_file() else []
        listed = {name: mark for name, _, mark in (line.partition("\t") for line in lines)}
        # A folder may come from anyone, so its list must not lead to files outside it.
        parts = [folder / part for part in ("figures", "tables")]
        found = {f"{p.name}/{f.name}" for p in parts if not p.is_symlink() for f in p.glob("*")}
        self._files = {n: mark for n, mark in listed.items() if n in found or n in current}

    @contextlib.contextmanager
    def writing(self, names: Collection[str]) -> Iterator[Callable[[str, bytes], None]]:
        """Yield a function that writes one of these files.

        The record is saved first too, so that no old file passes for new if the process is killed.
        """

        def write(name: str, content: bytes) -> None:
            write_bytes(self._folder / name, content)
            self._files[name] = self._current[name]

        self._files = dict.fromkeys(names, "") | self._files
        self._save(self._files)
        try:
            yield write
        finally:
            self._save(self._present())

    def outdated(self) -> list[str]:
        """The files that are not known to show the study as it is now."""
        return sorted(n for n, mark in self._present().items() if mark != self._current.get(n))

    def remove_outdated(self) -> None:
        for name in self.outdated():
            remove(self._folder / name)

    def _present(self) -> dict[str, str]:
        return {name: mark for name, mark in self._files.items() if (self._folder / name).is_file()}

    def _save(self, files: Mapping[str, str]) -> None:
        if outdated := self.outdated():
            text = (
                "These files are from an earlier export, and may not show the study as it is now.\n"
                "`mosa report DIR --export` renews or removes them.\n\n"
            )
            write_if_changed(self._folder / NOTICE, (text + "\n".join(outdated) + "\n").encode())
        else:
            remove(self._folder / NOTICE)
        lines = [f"{name}\t{mark}\n" for name, mark in sorted(files.items())]
        write_bytes(self._folder / LISTING, "".join(lines).encode())
