"""A user's file with its modules and data, held as bytes, and run from those bytes alone.

Nothing is read from a .pyc, and no module stays in `sys.modules`, so neither an edit within the
same second nor another problem's module of the same name can be mistaken for this code.
"""

import glob
import hashlib
import linecache
import os
import shutil
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.user.failure import blamed
from mosa_core.user.imports import modules_beside

File = str | os.PathLike[str]

_MAIN = "mosa_user_file"
_lock = threading.RLock()


@dataclass(frozen=True, eq=False)
class Source:
    """Paths are absolute, on the machine where the files were read."""

    main: Path
    code: dict[Path, bytes]
    data: dict[Path, bytes]
    cwd: Path

    @cached_property
    def digest(self) -> str:
        """A hash of the contents, which ignores the folder's place and the main file's name."""
        digest = hashlib.sha256()
        for path, content in (*self.code.items(), *self.data.items()):
            name = "" if path == self.main else path.name
            digest.update(f"{name} {len(content)} ".encode(errors="replace"))
            digest.update(content)
        return digest.hexdigest()


_sources: weakref.WeakValueDictionary[object, Source] = weakref.WeakValueDictionary()


def read_source(file: File, data: File | Sequence[File] | None = ()) -> Source:
    """Read a Python file, the modules beside it that it imports, and its declared data."""
    room = limits.MAX_FILE_BYTES

    def read(path: Path) -> bytes:
        nonlocal room
        try:
            room -= path.stat().st_size
            if room < 0:
                most = limits.MAX_FILE_BYTES / 2**20
                raise InputError(f"{path}: code and data are past the limit of {most:g} MiB")
            return path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: {str(error.strerror).lower()}") from None

    main = _absolute(file)
    if main.suffix.lower() == ".ipynb":
        raise InputError(f"{main}: this is a notebook; give a .py file, or call pipeline.run_grid")
    code = modules_beside(main, read)
    declared = [data] if isinstance(data, str | os.PathLike) else data or ()
    files = {path: read(path) for each in declared for path in _data_files(each, main.parent)}
    source = Source(main, code, files, Path.cwd())
    # The cells of a sweep over arguments share one copy of the data.
    return _sources.setdefault((source.digest, source.cwd, *code, *files), source)


def _absolute(file: File, folder: Path | None = None) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"a file must be given by its path, not {file!r}")
    return Path(os.path.abspath((folder or Path.cwd()) / Path(file).expanduser()))


def _data_files(given: File, beside: Path) -> list[Path]:
    """A file, a folder or a pattern; from the working folder, or else from the Python file's."""
    for folder in (None, beside):
        path = _absolute(given, folder)
        pattern = glob.escape(str(path)).replace("[*]", "*")
        matches = map(Path, sorted(glob.glob(pattern)))
        every = (each for match in matches for each in (match, *sorted(match.rglob("*"))))
        if files := [each for each in every if each.is_file() and "__pycache__" not in each.parts]:
            return files
    raise InputError(f"problem.data: there is no file {os.fspath(given)!r}")


class Program(MetaPathFinder, Loader):
    """One run of a source, with modules of its own. Its code may run only while it is `active`."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._root = None if _in_place(source) else self._mirror()
        self._cwd = str(self.local(source.cwd))
        self._paths = {_MAIN: source.main}
        for path in source.code.keys() - {source.main}:
            parts = path.relative_to(source.main.parent).with_suffix("").parts
            for depth in range(1, len(parts)):
                folder = source.main.parent.joinpath(*parts[:depth])
                self._paths[".".join(parts[:depth])] = folder / "__init__.py"
            if parts[-1] != "__init__":
                self._paths[".".join(parts)] = path
        self._modules: dict[str, ModuleType] = {}
        with self.active(), blamed(f"while loading {source.main.name}"):
            self.module = import_module(_MAIN)

    def local(self, path: Path) -> Path:
        """Where a file of the source is on this machine."""
        return path if self._root is None else self._root / path.relative_to(path.anchor)

    def argument(self, value: Any) -> Any:
        """Replace the full path of declared data by that data's path on this machine."""
        if isinstance(value, str) and self._root and os.path.isabs(value):
            path = Path(os.path.normpath(value))
            if any(path in (each, *each.parents) for each in self.source.data):
                return str(self.local(path))
        return value

    @contextmanager
    def active(self) -> Iterator[None]:
        """Let imports find these modules, and relative paths the data."""
        with _lock:
            if self in sys.meta_path:
                yield
                return
            hidden = {name: sys.modules.pop(name) for name in self._paths if name in sys.modules}
            sys.modules.update(self._modules)
            sys.meta_path.insert(0, self)
            before = os.getcwd()
            moved = before != self._cwd and os.path.isdir(self._cwd)
            try:
                if moved:
                    os.chdir(self._cwd)
                yield
            finally:
                if os.getcwd() != before:
                    os.chdir(before)
                sys.meta_path.remove(self)
                self._modules = {n: sys.modules.pop(n) for n in self._paths if n in sys.modules}
                sys.modules.update(hidden)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (file := self._paths.get(name)) is None:
            return None
        package = file.name == "__init__.py"
        spec = ModuleSpec(name, self, origin=str(self.local(file)), is_package=package)
        spec.has_location = True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        content = self.source.code.get(self._paths[module.__name__], b"")
        if content.startswith((b"\xff\xfe", b"\xfe\xff")):  # as PowerShell saves a file
            content = content.decode("utf-16", "replace").encode()
        text, filename = decode_source(content), str(module.__file__)
        linecache.cache[filename] = len(text), None, text.splitlines(keepends=True), filename
        exec(compile(text, filename, "exec", dont_inherit=True), vars(module))

    def _mirror(self) -> Path:
        """Lay the files out again under a temporary root, so that relative paths still hold."""
        self._root = Path(tempfile.mkdtemp(prefix="mosa-")).resolve()
        weakref.finalize(self, shutil.rmtree, self._root, ignore_errors=True)
        self.local(self.source.cwd).mkdir(parents=True, exist_ok=True)
        for path, content in (*self.source.code.items(), *self.source.data.items()):
            self.local(path).parent.mkdir(parents=True, exist_ok=True)
            self.local(path).write_bytes(content)
        return self._root


def _in_place(source: Source) -> bool:
    """Whether this machine has the data, unchanged, where it was read."""
    try:
        here = source.main.is_file() and source.cwd.is_dir()
        return here and all(path.read_bytes() == content for path, content in source.data.items())
    except OSError:
        return False
