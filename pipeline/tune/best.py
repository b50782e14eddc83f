"""best.yaml: a study file with the winner's settings, for any problem."""

from collections.abc import Container
from contextlib import suppress
from typing import Any

from mosa_core.errors import InputError
from pipeline.plan.build import Draft
from pipeline.plan.catalog import GROUPS, Catalog, Option, is_study_wide
from pipeline.plan.grammar import quoted
from pipeline.plan.interpolation import reached_from
from pipeline.plan.request import Sweep, read_values
from pipeline.plan.saved import portable, to_yaml


def best_yaml(grid: Sweep, used: Container[str], about: str, draft: Draft) -> str:
    """`grid` is the winner's. Its seed stays out, since it was no part of what was chosen."""
    lines = [about, "Run it with: mosa run study=best.yaml problem=..."]
    objects = {key: value for key, (value,) in grid.items() if isinstance(value, Option)}
    for key, option in objects.items():
        lines.append(f"{key} was the Python object {option.name}, which a file cannot hold.")
    catalog = draft.study.catalog
    own = [k for k in grid if k in used and catalog.knows(k) and k not in objects]
    own = [key for key in own if key != "seed" and not is_study_wide(key)]
    # An option's own file may refer to variables too.
    catalog.compose((g, grid[g][0]) for g in GROUPS if g in own)
    options = [catalog.option(g, grid[g][0]) for g in GROUPS if g in own]
    defaults = {key: value for option in options for key, value in option.defaults.items()}
    needed = reached_from([*own, *(defaults.keys() - grid.keys())], defaults | grid)
    kept = portable(
        {k: values for k, values in grid.items() if k in needed}, catalog, draft.private
    )
    settings = {key: _written(key, value, catalog) for key, (value,) in kept.items()}
    comments = "".join(f"# {' '.join(line.split())}\n" for line in lines)
    return comments + to_yaml({"grids": [settings]})


def _written(key: str, value: Any, catalog: Catalog) -> Any:
    """In a study file a list or a comma would sweep, so such a value is wrapped."""
    if not isinstance(value, str):
        return [value] if isinstance(value, list) else value
    with suppress(InputError):
        if read_values(key, value, catalog) == [value]:
            return value
    return quoted(value)
