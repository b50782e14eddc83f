"""Hashes of a user's files that decide a cell's results: code, and the files that settings name."""

import ast
import hashlib
import inspect
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from mosa_core.errors import InputError
from mosa_core.user.failure import is_users

_FILE_NAME = re.compile(r"(?:.*[._])?(?:file|filename|path)s?")


def is_outside(kind: Any) -> bool:
    """Whether a class or function is not ours. The release covers edits to our own."""
    return not str(getattr(kind, "__module__", "")).startswith("mosa_core.")


def names_files(setting: str) -> bool:
    """Whether a setting's name says that it holds paths, as `file` and `weights_file` do."""
    return bool(_FILE_NAME.fullmatch(setting))


def file_hashes(value: Any) -> list[str]:
    """A hash of each existing file that a value names: itself, in a list, or in a folder."""
    if isinstance(value, list | tuple):
        return [digest for each in value for digest in file_hashes(each)]
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        return []
    path = Path(os.path.expanduser(value))
    # A folder that holds the working directory also holds the study's own results.
    if os.path.isdir(path) and not Path.cwd().is_relative_to(path.resolve()):
        inside = (each for each in sorted(path.rglob("*")) if "__pycache__" not in each.parts)
        return [f"{each.relative_to(path)} {_hash(each)}" for each in inside if each.is_file()]
    return [_hash(path)] if os.path.isfile(path) else []


@cache
def class_hash(kind: type) -> str:
    """A hash of the file that defines a class."""
    try:
        return _hash(Path(inspect.getfile(kind)))
    except (InputError, OSError, TypeError):
        raise InputError(
            f"{kind.__name__} must be defined in a file to be part of a grid"
        ) from None


@cache
def import_hashes(kind: type) -> list[str]:
    """A hash of each of the user's modules that a class's file imports, directly or not."""
    own = getattr(sys.modules.get(kind.__module__), "__file__", None)
    if not own or not is_outside(kind):
        return []
    files, waiting = {own}, [(kind.__module__, own)]
    while waiting:
        for name in _imported(*waiting.pop()):
            if (file := _users_file(name)) and file not in files:
                files.add(file)
                waiting.append((name, file))
    return sorted(_hash(Path(file)) for file in files - {own})


def _imported(module: str, file: str) -> Iterator[str]:
    """The full names that a module's imports mention. Those after `from` may be modules too."""
    package = module if Path(file).stem == "__init__" else module.rpartition(".")[0]
    try:
        tree = ast.parse(Path(file).read_bytes())
    except (OSError, SyntaxError, ValueError):  # It may be a compiled extension.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                home = resolve_name("." * node.level + (node.module or ""), package)
                yield from (home, *(f"{home}.{alias.name}" for alias in node.names))


def _users_file(name: str) -> str | None:
    """Where a module of the user's is. One that is imported inside a function is not loaded yet."""
    parts = name.split(".")
    if parts[0] in ("mosa_core", "pipeline", *sys.stdlib_module_names):
        return None
    file, folders = None, None
    for depth in range(1, len(parts) + 1):
        here = ".".join(parts[:depth])
        spec = getattr(sys.modules.get(here), "__spec__", None) or PathFinder.find_spec(
            here, folders
        )
        if spec is None:
            return None
        file, folders = spec.origin, list(spec.submodule_search_locations or ())
    return file if file and is_users(file) and os.path.isfile(file) else None


def _hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
