"""The names under which objectives and variables stand in tables."""

import re
from collections.abc import Collection, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from mosa_core.errors import InputError
from mosa_core.spaces import Grid
from mosa_core.spaces.space import attribute_text

OBJECTIVE, VARIABLE = "objective.", "x."
"""What is put before a name that is taken."""

hashing = ContextVar("hashing", default=False)
"""Whether objects are being pickled for an id. A `Naming` decides no result, so it stays out."""


class Ambiguous(InputError):
    """A label is that of several states."""


class Naming(NamedTuple):
    """Names for the entries of a state, where its space has none."""

    names: tuple[str, ...]
    values: tuple[tuple[Any, ...] | Grid, ...]
    """For each entry, what its indices stand for: `plain` labels, or the points of a range."""

    def columns(self, states: np.ndarray) -> dict[str, np.ndarray]:
        return {
            name: own.decode(indices) if isinstance(own, Grid) else _labels_at(own, indices)
            for name, own, indices in zip(self.names, self.values, states.T, strict=True)
        }

    def from_columns(self, row: Sequence[Any]) -> np.ndarray:
        entries = zip(self.names, self.values, row, strict=True)
        return np.array([_index(*entry) for entry in entries], dtype=np.int64)


def _labels_at(labels: tuple[Any, ...], indices: np.ndarray) -> np.ndarray:
    chosen = [labels[index] for index in indices.tolist()]
    kinds = set() if isinstance(labels[0], str) else set(map(type, labels))
    alike = kinds in ({bool}, {int}, {float}, {int, float})
    return np.array(chosen, np.array(labels).dtype if alike else object)


def _index(name: str, own: tuple[Any, ...] | Grid, value: Any) -> int:
    if isinstance(own, Grid):
        try:
            return int(own.encode(value)[0])
        except InputError:
            low, high, points = own.ranges[0]
            cause = f"is none of the {points:,} evenly spaced values from {low} to {high}"
            advice = "; with points=real it may lie between them" * own.real
            raise InputError(f"{name}: {value!s:.80} {cause}{advice}") from None
    value = plain(value)
    found = [i for i, label in enumerate(own) if label == value]
    found = found or [i for i, label in enumerate(own) if str(label) == str(value)]
    if not found:
        raise InputError(f"{name}: {value!s:.80} is none of {', '.join(map(str, own[:20])):.200}")
    if len(found) > 1:
        raise Ambiguous(f"{name}: {value!s:.80} is the label of {len(found):,} states")
    return found[0]


def plain(value: Any) -> Any:
    """A value as files hold it: a number, a flag or text."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str):
        return str.__str__(value)
    return value if type(value) in (bool, int, float) else attribute_text(value)


def titles(
    objectives: Iterable[str], variables: Iterable[str], taken: Iterable[str] = ()
) -> tuple[list[str], list[str]]:
    """A different title for each. Those `taken` come first, and then the objectives.

    >>> titles(["mass", "solution"], ["mass", "wall"], taken=["solution"])
    (['mass', 'objective.solution'], ['x.mass', 'wall'])
    """
    used = set(taken)

    def distinct(names: list[str], prefix: str) -> list[str]:
        own, found = set(names), []
        for name in names:
            title = name
            while title in used or (title != name and title in own):
                title = prefix + title
            used.add(title)
            found.append(title)
        return found

    return distinct(list(objectives), OBJECTIVE), distinct(list(variables), VARIABLE)


def front_titles(
    objectives: Sequence[str], variables: Collection[str]
) -> tuple[list[str], list[str]]:
    """The titles in a front file. An objective without a name of its own keeps its f1, f2, …"""
    released = [f"f{s + 1}" for s in range(len(objectives))]
    named = [s for s, name in enumerate(objectives) if name != released[s]]
    # Beside two objectives, a column f3 would pass for a third.
    numbered = [name for name in (*objectives, *variables) if re.fullmatch(r"f[0-9]+", name)]
    taken = [*released, *numbered, "solution"]
    own, others = titles((objectives[s] for s in named), variables, taken)
    by_place = dict(zip(named, own, strict=True))
    return [by_place.get(s, title) for s, title in enumerate(released)], others


def find_variables(
    header: Sequence[str], variables: Sequence[str], objectives: Sequence[str]
) -> list[int | None]:
    """Each variable's place in a header. Letter case counts only where it tells names apart."""
    others = {*variables, *objectives}

    def place(name: str) -> int | None:
        marks = () if name.startswith(VARIABLE) else (2 * VARIABLE, VARIABLE)
        marked = [mark + name for mark in marks if mark + name not in others]
        exact = ([c for c, title in enumerate(header) if title == each] for each in (*marked, name))
        found = next(filter(None, exact), None) or [
            c for c, title in enumerate(header) if title not in others and _key(title) == _key(name)
        ]
        if len(found) > 1:
            raise InputError(f"two columns are named {name!r}")
        return found[0] if found else None

    places = list(map(place, variables))
    return [each if places.count(each) == 1 else None for each in places]


def _key(name: str) -> str:
    return " ".join(name.casefold().split())
