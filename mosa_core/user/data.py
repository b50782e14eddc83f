"""Keep a user's declared data as it was hashed, although its files may be edited at any time.

Code reads the files in place for as long as they are unchanged, which `Watch` tells. After that,
and on a machine that lacks them, it reads a `Copy`.
"""

import ast
import glob
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from mosa_core.errors import EvaluationError


def matching(pattern: Path) -> list[Path]:
    """The files and folders that an absolute path with `*` stands for, and all within them."""
    matches = map(Path, sorted(glob.glob(glob.escape(str(pattern)).replace("[*]", "*"))))
    every = (each for match in matches for each in (match, *sorted(match.rglob("*"))))
    return [each for each in every if "__pycache__" not in each.parts]


def _files(patterns: Iterable[Path]) -> set[Path]:
    return {path for pattern in patterns for path in matching(pattern) if path.is_file()}


def _stamps(paths: Iterable[str]) -> list[tuple[int, ...]]:
    try:
        return [(s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(os.stat, paths)]
    except OSError:
        return []


class Watch:
    """Tells, at the cost of one `stat` a file, whether declared data is still as it was read."""

    def __init__(self, data: Mapping[Path, bytes], patterns: Sequence[Path]) -> None:
        self._data, self._patterns = data, patterns
        self._paths = list(map(str, data))
        # A file that is added to a declared folder, or that matches a pattern, is an edit too.
        open_ended = [pattern for pattern in patterns if pattern not in data]
        folders = {path.parent for pattern in open_ended for path in matching(pattern)}
        self._folders = list(map(str, folders))
        self._before, self._listed = _stamps(self._paths), _stamps(self._folders)
        try:
            same = all(path.read_bytes() == content for path, content in data.items())
            self._edited = not same or _files(patterns) != data.keys()
        except OSError:
            self._edited = True

    def edited(self) -> bool:
        self._edited = self._edited or _stamps(self._paths) != self._before
        if self._folders and not self._edited and (now := _stamps(self._folders)) != self._listed:
            self._listed, self._edited = now, _files(self._patterns) != self._data.keys()
        return self._edited


class Copy:
    """Files laid out again under a temporary root, so that relative paths still hold."""

    def __init__(self, files: Mapping[Path, bytes], cwd: Path) -> None:
        self._root = Path(tempfile.mkdtemp(prefix="mosa-")).resolve()
        weakref.finalize(self, shutil.rmtree, self._root, ignore_errors=True)
        self._folders = {cwd, *cwd.parents, *(each for path in files for each in path.parents)}
        for folder in self._folders:
            self.local(folder).mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            self.local(path).write_bytes(content)

    def local(self, path: Path) -> Path:
        return self._root / path.relative_to(path.anchor)

    def link_neighbours(self, patterns: Sequence[Path]) -> None:
        """Let the code go on finding the files that it did not declare, such as its own log."""
        declared = {path for pattern in patterns for path in matching(pattern)}
        for folder in self._folders:
            with suppress(OSError):
                for entry in set(folder.iterdir()) - declared:
                    if entry != self._root and not os.path.lexists(self.local(entry)):
                        self.local(entry).symlink_to(entry)

    def redirected(self, value: Any, data: Iterable[Path]) -> Any:
        """The copy's path for the full path of some data or of a folder above it."""
        if isinstance(value, str) and os.path.isabs(value):
            path = Path(os.path.normpath(value))
            # A lone "/" is more likely a separator than a folder.
            if path.name and any(path == each or path in each.parents for each in data):
                return str(self.local(path)) + os.sep * value.endswith(os.sep)
        return value

    def redirect_paths(self, code: ast.AST, data: Iterable[Path]) -> None:
        """Make the full paths of data that are written out in the code lead to the copy."""
        for node in ast.walk(code):
            if isinstance(node, ast.Constant):
                node.value = self.redirected(node.value, data)


guarded: list[Mapping[Path, bytes]] = []
"""The data of the code that is running from a copy, if any is."""


@cache
def guard_originals() -> None:
    """From now on, refuse code that goes round its copy to read a data file that has changed."""

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if not guarded or event not in ("open", "sqlite3.connect"):
            return
        if not isinstance(arguments[0], str | bytes | os.PathLike):
            return
        writes = event == "open" and arguments[2] & os.O_WRONLY
        path, data = Path(os.path.abspath(os.fsdecode(arguments[0]))), guarded[-1]
        if path in data and not writes:
            guarded.append({})  # The comparison opens the file too.
            try:
                same = path.read_bytes() == data[path]
            finally:
                guarded.pop()
            if not same:
                raise EvaluationError(
                    f"{path} has changed since it was hashed, and the code opens it by a path "
                    "that cannot be led to the earlier contents. Use a relative path, or one "
                    "made from __file__"
                )

    sys.addaudithook(on_event)
