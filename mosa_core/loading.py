"""Imports that happen late: a package's names, a folder's files, and optional libraries."""

import shlex
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, TypeVar

T = TypeVar("T")

EXTRAS = {"pymoo": "pymoo>=0.6.2", "postgres": "psycopg2-binary>=2.9.5"}
"""The library that each of these extras in pyproject.toml installs."""


def lazy_names(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return `__getattr__` and `__dir__` for a package that imports its names on first use.

    The package lists the names in `__all__` and imports them under `if TYPE_CHECKING:`. Editors
    take the real types from those imports, and this function reads them to find each name.
    """

    def get(name: str) -> Any:
        if name in sys.modules[package].__all__:
            return getattr(import_module(_homes(package)[name]), name)
        if not name.startswith("_"):
            try:
                return import_module(f"{package}.{name}")
            except ModuleNotFoundError as error:
                if error.name != f"{package}.{name}":
                    raise
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return get, lambda: sorted(sys.modules[package].__all__)


@cache
def _homes(package: str) -> dict[str, str]:
    import ast

    with open(str(sys.modules[package].__file__), "rb") as file:
        nodes = ast.walk(ast.parse(file.read()))
    imports = (node for node in nodes if isinstance(node, ast.ImportFrom))
    return {alias.name: str(node.module) for node in imports for alias in node.names}


def modules_in(package: str) -> Iterator[ModuleType]:
    """Import each file and folder of a package, in order of name."""
    import pkgutil

    for found in pkgutil.iter_modules(import_module(package).__path__):
        yield import_module(f"{package}.{found.name}")


def subclasses_in(package: str, base: type[T]) -> list[type[T]]:
    """The concrete subclasses of `base` that a package's files and folders define."""
    found = (
        value
        for module in modules_in(package)
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, base)
        if value.__module__.startswith(f"{package}.") and not value.__abstractmethods__  # type: ignore[attr-defined]
    )
    return list(dict.fromkeys(found))


def install_command(extra: str) -> str:
    """Return a command that adds an extra to this environment, from any working directory.

    It names the library and not the extra, because this project is not on PyPI.
    """
    if find_spec("pip"):
        return shlex.join([sys.executable, "-m", "pip", "install", EXTRAS[extra]])
    # The environments that uv makes have no pip.
    return shlex.join(["uv", "pip", "install", "--python", sys.executable, EXTRAS[extra]])
