"""What the user asked for: grids of values, from the command line and from a study file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mosa_core.errors import InputError
from pipeline.plan.catalog import GROUPS, Catalog
from pipeline.plan.grammar import parse_interval, parse_values, show

Sweep = dict[str, list[Any]]
"""Override key to the values that it sweeps."""

RESET = object()
"""The value of `~key`, which returns a study's setting to its default."""

_LISTS = ("problem.maximize", "problem.columns", "problem.weight", "problem.data")
"""Keys that take a name or a list of names, under which a flat list is one value and no sweep."""


@dataclass(frozen=True)
class StudyFile:
    """A preset or a user's file. The study is the union of its grids."""

    name: str | None = None
    grids: Sequence[Sweep] = field(default_factory=lambda: [{}])
    claims: bool = False


class CommandLine(Sweep):
    """The values of a command line, which also knows how they were typed.

    A plain `Sweep` stands for one with `-m`.
    """

    def __init__(self, values: Sweep, words: Sequence[str] = (), multirun: bool = True) -> None:
        super().__init__(values)
        self.words, self.multirun = tuple(words), multirun


def read_overrides(words: Sequence[str], catalog: Catalog, multirun: bool) -> CommandLine:
    """Turn the command line's `key=value` words into a grid. Composing it checks the keys."""
    typed: dict[str, str | None] = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals and not word.startswith("~"):
            raise InputError(_not_a_setting(word))
        typed[key.lstrip("+~").strip()] = None if key.startswith("~") else text
    # These two bring config files, which may have options and groups for the other words.
    if text := typed.get("hydra.searchpath") or "":
        catalog.include_search_path(read_values("hydra.searchpath", text, catalog)[0])
    if (text := typed.get("study") or "") and (name := read_values("study", text, catalog)[0]):
        catalog.include_study(name)
    grid: Sweep = {}
    for key, given in typed.items():
        grid |= spread_args(key, [RESET] if given is None else read_values(key, given, catalog))
    return CommandLine(grid, words, multirun)


def refuse_sweeps(grid: Sweep, catalog: Catalog) -> None:
    """For a command without `-m`."""
    for key, values in grid.items():
        if len(values) > 1:
            given = ",".join(map(show, values[:6])) + ",…" * (len(values) > 6)
            listed = takes_list(key, None, catalog)
            one = f", or write {key}={show(values)} for one list" if listed else ""
            raise InputError(f"{key}={given} is a sweep: add -m to run a cell for each value{one}")


def read_values(key: str, text: str, catalog: Catalog) -> list[Any]:
    if catalog.tuning and (interval := parse_interval(key, text)):
        return [interval]
    options = None
    if key in GROUPS:
        options = catalog.globbed(key, re.findall(r"[\w.-]+", text)) if "glob" in text else []
    elif catalog.is_group(key):
        options = list(catalog.files(key.partition("@")[0]))
    return parse_values(key, text, catalog.type_of(key), options)


def spread_args(key: str, values: list[Any]) -> Sweep:
    """Read `problem.args={a:1,b:2}` or `ray={cpus:2}` as a key for each entry."""
    is_mapping = len(values) == 1 and isinstance(values[0], dict)
    if key.endswith(".args") and key.count(".") == 1 and not is_mapping:
        raise InputError(f"set each argument by its name, as in +{key}.NAME=1,2")
    if not is_mapping or ".args." in key or key == "hydra.sweeper.params":
        return {key: values}
    entries = (spread_args(f"{key}.{name}", [value]) for name, value in values[0].items())
    return {name: each for entry in entries for name, each in entry.items()}


def takes_list(key: str, chosen: Sequence[Any] | None, catalog: Catalog) -> bool:
    """Say whether a flat list under `key` is one value, where a list would otherwise sweep.

    `chosen` are the options that the grid names in the key's group, or None for any.
    """
    kind = catalog.type_of(key, chosen or ())
    if key == "problem.file":  # a tour has a file an objective, and other problems one in all
        return chosen in (None, ["tsp"])
    return kind.listed and (not kind.single or key in _LISTS)


def overridden(grid: Sweep, overrides: Sweep, keep_resets: bool = False) -> Sweep:
    """Return a study's grid with the command line's values in place of its own."""
    merged = grid | overrides
    if "steps" in overrides and "time_limit" not in overrides:
        merged["time_limit"] = [RESET]
    return {k: values for k, values in merged.items() if keep_resets or values[0] is not RESET}


def _not_a_setting(word: str) -> str:
    if word.endswith((".yaml", ".yml")):
        return f"'{word}' is not key=value; for a study file write study={word}"
    return (
        f"'{word[:80]}' is not key=value. Leave no space around = or after a comma, "
        "and quote a value that holds spaces or *"
    )
