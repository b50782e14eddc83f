"""Hash and pickle a function that lives in memory, with all of the user's that it reaches."""

import hashlib
import io
import linecache
import marshal
import pickle
import sys
import uuid
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle

from mosa_core.errors import InputError
from mosa_core.jit.description import names_in
from mosa_core.model.naming import hashing
from mosa_core.moved import released_name
from mosa_core.user.failure import is_users


def is_users_module(module: object) -> bool:
    return isinstance(module, ModuleType) and is_users(vars(module).get("__file__"))


class _Hasher(pickle.Pickler):
    """Pickles a user's code by what it does, where pickle would go by its name."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.modules: set[str] = set()
        self.texts: set[str] = set()
        self._seen: dict[int, tuple[int, object]] = {}
        super().__init__(SimpleNamespace(write=self.digest.update), protocol=5)

    def dump(self, value: object) -> None:
        token = hashing.set(True)
        try:
            super().dump(value)
        finally:
            hashing.reset(token)

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str):
            self.texts.add(value)
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_exceptiontable
        if isinstance(value, property):
            return (value.fget,)
        if isinstance(value, staticmethod | classmethod):
            return (value.__func__,)
        if not isinstance(value, FunctionType | ModuleType | type):
            # A function under numba.njit or functools.cache.
            wrapped = getattr(value, "__dict__", {}).get("__wrapped__") if callable(value) else None
            return wrapped and (wrapped,)
        if id(value) in self._seen:
            return self._seen[id(value)][0]
        self._seen[id(value)] = len(self._seen), value
        return self._parts(value)

    def _parts(self, value: FunctionType | ModuleType | type) -> Any:
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__
        if isinstance(value, FunctionType):
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            if not is_users(value.__code__.co_filename):
                wraps = hasattr(value, "__wrapped__")
                return *released_name(home, value.__qualname__), cells if wraps else None
            self.modules.add(home)
            scope = value.__globals__
            used = {name: scope[name] for name in names_in(value.__code__) if name in scope}
            return value.__code__, used, cells, value.__defaults__, value.__kwdefaults__
        if home != "__main__" and home in sys.modules and not is_users_module(sys.modules[home]):
            return released_name(home, value.__name__)
        self.modules.add(home)
        members = {
            name: member
            for name, member in vars(value).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        }
        return members, getattr(value, "__bases__", ())


def digest(value: object) -> str:
    """A hash of a function's code and data. What cannot be hashed gets one that never recurs."""
    hasher = _Hasher()
    try:
        hasher.dump(value)
    except Exception:
        return uuid.uuid4().hex
    return hasher.digest.hexdigest()


def _explored(value: object) -> _Hasher:
    hasher = _Hasher()
    with suppress(Exception):  # cloudpickle decides later what can be pickled
        hasher.dump(value)
    return hasher


def texts_in(value: object) -> set[str]:
    """Every string that an object holds, or that the user's functions in it use."""
    return _explored(value).texts


def has_users_code(value: object) -> bool:
    """Whether an object reaches a class or a function that is the user's own."""
    return bool(_explored(value).modules)


class _PicklerWithLines(cloudpickle.Pickler):
    """Keeps the file and the text of code, which cloudpickle drops, for a worker's messages."""

    def reducer_override(self, value: object) -> Any:
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        lines = linecache.getlines(value.co_filename) if is_users(value.co_filename) else []
        return _code_with_lines, (marshal.dumps(value), lines)


def _code_with_lines(marshalled: bytes, lines: list[str]) -> CodeType:
    code: CodeType = marshal.loads(marshalled)
    if lines:
        linecache.cache[code.co_filename] = sum(map(len, lines)), None, lines, code.co_filename
    return code


def by_value(value: object, what: str) -> bytes:
    """A pickle that loads on a machine that has none of the user's modules."""
    names = (
        _explored(value).modules - set(cloudpickle.list_registry_pickle_by_value()) - {"__main__"}
    )
    modules = [sys.modules[name] for name in names if is_users_module(sys.modules.get(name))]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        stream = io.BytesIO()
        # A function may refer to a problem, whose pickle then enters the function's id. That
        # must not depend on the name of a file or of a notebook's cell.
        (cloudpickle.Pickler if hashing.get() else _PicklerWithLines)(stream).dump(value)
        return stream.getvalue()
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to workers ({error}): define it in a file, or set "
            "executor=inline"
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
