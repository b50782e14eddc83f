"""A user's file with its modules and data, held as bytes, and run from those bytes alone.

Nothing is read from a .pyc, and no module stays in `sys.modules`, so neither an edit within the
same second nor another problem's module of the same name can be mistaken for this code.
"""

import ast
import hashlib
import linecache
import os
import sys
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba

from mosa_core import limits
from mosa_core.errors import EvaluationError, InputError
from mosa_core.user.data import Copy, Watch, guard_originals, guarded, matching
from mosa_core.user.failure import blamed
from mosa_core.user.imports import modules_beside

T = TypeVar("T")
File = str | os.PathLike[str]

MOST_WATCHED = 32
"""With more data files than this, a copy is cheaper than checking them all after each call."""

_MAIN = "mosa_user_file"
_lock = threading.RLock()


@dataclass(frozen=True, eq=False)
class Source:
    """Paths are absolute, on the machine where the files were read."""

    main: Path
    code: dict[Path, bytes]
    data: dict[Path, bytes]
    cwd: Path
    patterns: tuple[Path, ...] = ()
    """The files, folders and patterns by which the data was declared."""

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
_edited: weakref.WeakSet[Source] = weakref.WeakSet()
"""The sources whose data has changed under a program. Later programs read a copy."""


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
    patterns = tuple(_data_pattern(each, main.parent) for each in declared)
    files = {path: read(path) for each in patterns for path in matching(each) if path.is_file()}
    source = Source(main, code, files, Path.cwd(), patterns)
    # The cells of a sweep over arguments share one copy of the data.
    return _sources.setdefault((source.digest, source.cwd, patterns, *code, *files), source)


def _absolute(file: File, folder: Path | None = None) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"a file must be given by its path, not {file!r}")
    return Path(os.path.abspath((folder or Path.cwd()) / Path(file).expanduser()))


def _data_pattern(given: File, beside: Path) -> Path:
    """A file, a folder or a pattern; from the working folder, or else from the Python file's."""
    for folder in (None, beside):
        pattern = _absolute(given, folder)
        if any(each.is_file() for each in matching(pattern)):
            return pattern
    raise InputError(f"problem.data: there is no file {os.fspath(given)!r}")


class Program(MetaPathFinder, Loader):
    """One run of a source, with modules of its own. Its code may run only while it is `active`."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.watch: Watch | None = None
        """Set while the program reads its data in place."""
        self._copy: Copy | None = None
        self._find_data()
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
        return self._copy.local(path) if self._copy else path

    def argument(self, value: Any) -> Any:
        """Replace the full path of declared data by that data's path on this machine."""
        return self._copy.redirected(value, self.source.data) if self._copy else value

    def stale(self) -> bool:
        """Whether the data has been edited, so that only a new program reads it as it was."""
        if self.watch is None or not self.watch.edited():
            return False
        _edited.add(self.source)
        return True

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
            guarded.append(self.source.data if self._copy else {})
            try:
                if moved:
                    os.chdir(self._cwd)
                yield
            finally:
                guarded.pop()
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
        tree = ast.parse(text, filename)
        if self._copy:
            self._copy.redirect_paths(tree, self.source.data)
        with self._own_cache(filename) if "numba" in text and "cache" in text else nullcontext():
            exec(compile(tree, filename, "exec", dont_inherit=True), vars(module))

    @contextmanager
    def _own_cache(self, filename: str) -> Iterator[None]:
        """Give functions under `numba.njit(cache=True)` a cache for this very code and data.

        numba notices an edit only in a function's own file, and not in a constant that it imports.
        """
        config: Any = numba.config
        usual = config.CACHE_DIR
        folder = Path(usual) if usual else Path(filename).parent / "__pycache__"
        config.CACHE_DIR = str(folder / self.source.digest[:16])
        try:
            yield
        finally:
            config.CACHE_DIR = usual

    def _find_data(self) -> None:
        """Read in place if this machine has the data unchanged, and otherwise from a copy."""
        source = self.source
        here = os.path.isfile(source.main) and os.path.isdir(source.cwd)
        if here and not source.data:
            return
        if here and len(source.data) <= MOST_WATCHED and source not in _edited:
            watch = Watch(source.data, source.patterns)
            if not watch.edited():
                self.watch = watch
                return
        self._copy = Copy(source.code | source.data, source.cwd)
        if here:
            self._copy.link_neighbours(source.patterns)
        if source.data:
            guard_originals()


def run_program(source: Source, make: Callable[[Program], T]) -> tuple[T, Program]:
    """Run a source and make something from it, once more if its data is edited meanwhile."""
    program = Program(source)
    try:
        made = make(program)
        if not program.stale():
            return made, program
    except (EvaluationError, InputError):
        if not program.stale():
            raise
    program = Program(source)
    return make(program), program
