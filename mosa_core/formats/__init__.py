"""Read instances and fronts from files. The format is told from the content, not the name."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

from mosa_core.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from mosa_core.model.problem import Problem

__all__ = ["OPTIONS", "Loaded", "read_front", "read_problem"]

OPTIONS = {
    "knapsack": ("capacity", "weight", "columns", "label", "decimal"),
    "maxcut": ("weight", "decimal"),
    "nk": ("decimal",),
    "qap": ("decimal",),
    "table": ("maximize", "neighborhood", "columns", "label", "decimal"),
    "tsp": ("decimal",),
    "ubqp": ("decimal",),
}
"""The kinds of problem that can be read, and the options that each takes."""

File = str | PathLike[str]


class ReaderOptions(TypedDict, total=False):
    """The type of each option. `OPTIONS` says which kinds of problem take it."""

    capacity: float | Sequence[float] | None
    weight: str | Sequence[str] | None
    columns: str | Sequence[str] | None
    label: str | None
    decimal: str | None
    maximize: bool | str | Sequence[str] | None
    neighborhood: Literal["complete", "ring", "hypercube"] | None


@dataclass(frozen=True)
class Loaded:
    """A problem, the exact front if its file holds one, and what was assumed or left out."""

    problem: Problem
    front: np.ndarray | None = None
    notes: tuple[str, ...] = ()


def read_problem(
    kind: str, file: File | Sequence[File], **options: Unpack[ReaderOptions]
) -> Loaded:
    """Read an instance. `tsp`, `qap` and `maxcut` also take a list of files. None is no option.

    >>> read_problem("tsp", ["kroA100.tsp", "kroB100.tsp"]).problem  # doctest: +SKIP
    """
    from mosa_core.formats.detect import check_kind
    from mosa_core.formats.text import Text, expecting
    from mosa_core.limits import MAX_OBJECTIVES

    if kind not in OPTIONS:
        raise InputError(f"problem={kind} has no file format; these do: {', '.join(OPTIONS)}")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in OPTIONS[kind]:
            raise InputError(f"a {kind} file takes {', '.join(OPTIONS[kind])}, not problem.{name}")
    paths = list(file) if isinstance(file, Sequence) and not isinstance(file, str) else [file]
    most = {"tsp": MAX_OBJECTIVES, "maxcut": MAX_OBJECTIVES, "qap": MAX_OBJECTIVES + 1}.get(kind, 1)
    if not 1 <= len(paths) <= most:
        allowed = "one file" if most == 1 else f"from 1 to {most} files"
        raise InputError(f"problem={kind} takes {allowed}, not {len(paths)}")

    decimal = given.pop("decimal", None)
    texts = [Text(path, decimal) for path in paths]
    for text in texts:
        check_kind(text, kind)
    reader = import_module(f"{__name__}.{kind}")
    with expecting(reader.FORMATS):
        problem, front = reader.read(texts if most > 1 else texts[0], **given)
    return Loaded(problem, front, tuple(note for text in texts for note in text.notes))


def read_front(path: File, problem: Problem, decimal: str | None = None) -> np.ndarray:
    """Read a known front of `problem`: a row a point, in the user's sign, dominated rows too.

    Solutions that the file lists are evaluated, and must give their points. A warning says if
    a first row that was taken as a header may have been a point.
    """
    from mosa_core.formats.front import read
    from mosa_core.formats.text import Text

    text = Text(path, decimal)
    points = read(text, problem)
    for doubt in text.doubts:
        warnings.warn(doubt, stacklevel=2)
    return points
