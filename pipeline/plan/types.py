"""What values a setting takes, read from the signature of the function that it is passed to."""

import contextlib
import inspect
import os
import sys
import typing
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, reduce
from numbers import Number
from operator import or_
from pkgutil import resolve_name
from types import NoneType, UnionType
from typing import Any, Literal, Union, Unpack, get_args, get_origin

from mosa_core.errors import EvaluationError, InputError
from mosa_core.user.failure import users_lines
from pipeline.folder.plan import Call


@dataclass(frozen=True)
class SettingType:
    """The kinds of value that a setting takes. With none, any value is passed on as it is."""

    number: bool = False
    whole: bool = False
    """Whether the result of a formula is rounded."""
    flag: bool = False
    text: bool = False
    """Text stays as it was typed: `2024_01` is not read as a number."""
    path: bool = False
    """Text that names a file to read, in which `~` is expanded."""
    choices: tuple[str, ...] = ()
    single: bool = False
    """Whether it takes one value of those kinds."""
    listed: bool = False
    """Whether it takes a list of them."""
    sweeps: bool = True
    """Whether a comma separates values. In an address or a study's name it does not."""

    @property
    def known(self) -> bool:
        return self.number or self.flag or self.text

    def __or__(self, other: "SettingType") -> "SettingType":
        mine, theirs = vars(self), vars(other)
        joined = SettingType(**{name: mine[name] or theirs[name] for name in mine})
        any_text = any(kind.text and not kind.choices for kind in (self, other))
        whole = joined.whole and all(kind.whole for kind in (self, other) if kind.number)
        return replace(
            joined, whole=whole, choices=() if any_text else self.choices + other.choices
        )


ANY = SettingType()
NUMBER = SettingType(number=True, single=True)
WHOLE = replace(NUMBER, whole=True)
FLAG = SettingType(flag=True, single=True)
TEXT = SettingType(text=True, single=True)
PATH = replace(TEXT, path=True)

_BASES = ((bool, FLAG), (int, WHOLE), (Number, NUMBER), (str, TEXT), (os.PathLike, PATH))

START = "problem.start"
"""A file of designs to start from, unless a user's option has a `start` of its own."""

OWN_TYPES = {
    **dict.fromkeys(
        ("study", "name", "output", "ray.address", "tracking.uri", "tracking.experiment"),
        replace(TEXT, sweeps=False),
    ),
    **dict.fromkeys(
        ("hydra.run.dir", "hydra.sweep.dir", "hydra.job.name", "hydra.launcher.ray.init.address"),
        replace(TEXT, sweeps=False),
    ),
    "hydra.searchpath": replace(TEXT, listed=True),
    "problem.neighborhood": TEXT,
    "problem.reference": PATH,
    START: PATH,
    "problem.hypervolume_point": SettingType(number=True, listed=True),
    "acceptance.weights": SettingType(number=True, listed=True),
}
"""The keys of conf/config.yaml, which go to no target, where their default does not tell."""

_RELEASED_TYPES = {
    **dict.fromkeys(("file", "reference", "data"), replace(PATH, listed=True)),
    **dict.fromkeys(
        ("function", "name", "columns", "label", "weight", "maximize", "decimal"),
        replace(TEXT, listed=True),
    ),
}
"""Release 0.1.0 went by these names. They still serve where nothing else gives a type."""


_trial: ContextVar[Call | None] = ContextVar("trial", default=None)


@contextlib.contextmanager
def trying_imports(call: Call) -> Iterator[None]:
    """Within the block, `locate` imports a user's module only after `call` has survived that."""
    token = _trial.set(call)
    try:
        yield
    finally:
        _trial.reset(token)


def locate(recipe: Mapping[str, Any]) -> Any:
    """Import a recipe's `_target_`."""
    target = str(recipe["_target_"])
    module = target.partition(":")[0] if ":" in target else target.rpartition(".")[0]
    untried = not target.startswith("mosa_core.") and module not in sys.modules
    try:
        if untried and (call := _trial.get()):
            call(_try_import, target)
        return resolve_name(target)
    except (Exception, SystemExit) as error:
        plain = isinstance(error, ImportError | AttributeError | ValueError | EvaluationError)
        why = str(error) if plain else f"{type(error).__name__}: {error}{users_lines(error)}"
        raise InputError(f"cannot import _target_ {target}: {why}") from None


def _try_import(target: str) -> None:
    """An import that only raises is no danger, and `locate` reports it."""
    with contextlib.suppress(Exception, SystemExit):
        resolve_name(target)


def setting_type(recipe: Mapping[str, Any], name: str, default: Any) -> SettingType:
    """The type of an option's setting: from its target's annotation, or else from its default."""
    if name.startswith("args.") or name in recipe.get("_as_args_", ()):
        return type_of_default(default)
    targets = (each for each in (recipe, recipe.get("_reader_", {})) if "_target_" in each)
    annotated = next(
        (types[name] for each in targets if name in (types := _parameters(locate(each)))), ANY
    )
    by_default = type_of_default(default)
    # The default shows what its author passes, even where a careless annotation says otherwise.
    if annotated.known and _admits(annotated, default):
        # `file` is a path under any annotation: it is the key that chooses a `_reader_`.
        return annotated | PATH if name == "file" and annotated.text else annotated
    return by_default if by_default.known else _RELEASED_TYPES.get(name, ANY)


def type_of_default(default: Any) -> SettingType:
    if isinstance(default, bool):
        return FLAG
    return NUMBER if isinstance(default, int | float) or default == "auto" else ANY


def _admits(kind: SettingType, default: Any) -> bool:
    if isinstance(default, list):
        return kind.listed
    if default in (None, "auto", "???") or (isinstance(default, str) and "${" in default):
        return True
    allowed = {bool: kind.flag, int: kind.number, float: kind.number, str: kind.text}
    return kind.single and allowed.get(type(default), False)


@cache
def _parameters(target: Any) -> dict[str, SettingType]:
    """The type of each keyword that a function or class takes, `**options: Unpack[…]` included."""
    try:
        parameters = inspect.signature(target).parameters
    except (TypeError, ValueError):
        return {}
    scope = vars(sys.modules.get(getattr(target, "__module__", ""), typing))
    found = {}
    for name, parameter in parameters.items():
        annotation = parameter.annotation
        if isinstance(annotation, str):  # under `from __future__ import annotations`
            with contextlib.suppress(Exception):  # it may name what only a type checker imports
                annotation = eval(annotation, scope)
        if parameter.kind is not parameter.VAR_KEYWORD:
            found[name] = _read(annotation)
        elif get_origin(annotation) is Unpack:
            keywords = typing.get_type_hints(get_args(annotation)[0])
            found |= {keyword: _read(each) for keyword, each in keywords.items()}
    return found


def _read(annotation: Any) -> SettingType:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        kinds = [_read(each) for each in arguments if each is not NoneType]
        union = reduce(or_, kinds)
        # Text beside a number leaves the reading to Hydra, as having no annotation does.
        return union if all(k.known for k in kinds) and not (union.number and union.text) else ANY
    if origin is Literal:
        all_text = all(isinstance(each, str) for each in arguments)
        return replace(TEXT, choices=arguments) if all_text else ANY
    kind = origin or annotation
    if not isinstance(kind, type):
        return ANY
    for base, found in _BASES:
        if issubclass(kind, base):
            return found
    if issubclass(kind, Iterable) and not issubclass(kind, Mapping) and arguments:
        each = reduce(or_, (_read(each) for each in arguments if each is not Ellipsis))
        if each.known and not (each.listed or (each.number and each.text)):
            return replace(each, single=False, listed=True)
    return ANY
