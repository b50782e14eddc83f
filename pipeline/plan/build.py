"""Check a whole study and return its plan. Cheap checks come first, so that slips fail at once."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from mosa_core.errors import InputError
from pipeline.folder.address import store_address
from pipeline.folder.plan import (
    Call,
    Cell,
    Execution,
    Plan,
    Settings,
    SkippedCell,
    Tracking,
    address_in_environment,
    in_this_process,
)
from pipeline.plan import shared_factor
from pipeline.plan.catalog import GROUPS, Catalog, Option, is_study_wide
from pipeline.plan.composition import ComposedStudy
from pipeline.plan.grammar import show
from pipeline.plan.grid import Expansion, Point
from pipeline.plan.interpolation import TIMES, Scope, is_interpolation, reached_from
from pipeline.plan.request import Sweep
from pipeline.plan.values import checked

if TYPE_CHECKING:
    from pipeline.plan.cells import CellBuilder

_LONG_SOLUTION = 5000


class Draft:
    """A study whose keys and values are checked, before any instance is built."""

    def __init__(self, overrides: Sweep | ComposedStudy, catalog: Catalog) -> None:
        self.study = (
            overrides if isinstance(overrides, ComposedStudy) else ComposedStudy(overrides, catalog)
        )
        self.grids = self.study.grids
        catalog.compose(_options_named(self.grids, catalog))
        is_search = self.study is overrides
        if not is_search and (parted := shared_factor.without_shared_factor(self.grids, catalog)):
            self.grids = self.study.grids = parted
            self.study.notes.append(shared_factor.NOTE)
        wide = _study_wide(self.grids, catalog.root)
        expansion = Expansion(self.grids, catalog)
        self.points, self.spelled_out = expansion.points, expansion.spelled_out
        self.notes = [*self.study.notes, *_check_unused(self.study, expansion)]
        first = self.points[0]
        wide["name"] = wide["name"] or self.study.name or first.settings["problem"]
        self.wide_as_written = wide
        self.wide = _filled(wide, first.written | first.settings, catalog)
        self.notes += _taken_from_first(wide, self.points, catalog)

    @cached_property
    def private(self) -> set[str]:
        """The keys whose values are secrets in some cell, and those that they are made of."""
        hiding = (point for point in self.points if point.hidden)
        return {key for point in hiding for key in reached_from(point.hidden, point.written)}

    @property
    def output(self) -> Path:
        folder = self.wide["output"] or f"outputs/{_folder(self.wide['name'])}"
        return Path(os.path.normpath(Path.cwd() / os.path.expanduser(folder)))

    def plan(
        self, command: str, call: Call = in_this_process, builder: CellBuilder | None = None
    ) -> Plan:
        """Build every instance and cell. Users' code runs through `call`."""
        from pipeline.plan.cells import CellBuilder

        wide = self.wide
        base = Path.cwd()
        tracking = Tracking(False)
        if wide["tracking.enabled"]:
            uri = store_address(wide["tracking.uri"], base)
            tracking = Tracking(True, uri, wide["tracking.experiment"] or wide["name"])
        builder = builder or CellBuilder(call)
        built = builder.build(self.points)
        cells = tuple(cell for cell in built if isinstance(cell, Cell))
        skipped = tuple(cell for cell in built if isinstance(cell, SkippedCell))
        if not cells and all(cell.status == "skipped" for cell in skipped):
            reasons = list(dict.fromkeys(cell.reason for cell in skipped))
            raise InputError("no cell can run: " + "; ".join(reasons[:3]))
        notes = [*self.notes, *builder.notes, *_uncapped(cells)]
        return Plan(
            name=wide["name"],
            output=self.output,
            cells=cells,
            skipped=skipped,
            execution=Execution(
                wide["executor"], wide["ray.address"], wide["ray.cpus"], wide["rerun"]
            ),
            tracking=tracking,
            command=command,
            claims=self.study.claims,
            notes=tuple(dict.fromkeys([*notes, *self._strayed(cells)])),
        )

    def _strayed(self, cells: Sequence[Cell]) -> list[str]:
        """Return a note if a repeat that changes no setting has cells that its source lacks."""
        folder = self.study.repeats
        if folder is None or not all(map(is_study_wide, self.study.overrides)):
            return []
        from pipeline.folder.store import FolderStore  # loads numpy, which a slip does not wait for

        known = {record.id for record in FolderStore(folder).cells()}
        new = sum(cell.id not in known for cell in cells)
        if not (known and new):
            return []
        return [
            f"This is no exact repeat: {folder.name} lacks {new:,} of these {len(cells):,} cells. "
            "An input file, your code, a secret or a config is not as it was."
        ]


def _uncapped(cells: Sequence[Cell]) -> list[str]:
    """Return a note if solutions are long, and an algorithm that spreads out keeps them all."""
    from pipeline.folder.traits import traits_of  # loads numpy, which a slip does not wait for

    sizes = [
        cell.instance.problem.size
        for cell in cells
        if cell.elite_cap is None and cell.instance.problem.objectives > 1
        if not (cell.imported or traits_of(cell).has_exact_law)
    ]
    if (size := max(sizes, default=0)) < _LONG_SOLUTION:
        return []
    return [
        f"A solution has {size:,} entries, so 1,000 elite points need {size // 50:,} MB of memory "
        "or more, and a run may find many more. elite_cap=200, say, bounds them."
    ]


def _options_named(grids: Sequence[Sweep], catalog: Catalog) -> list[tuple[str, str]]:
    for grid in grids:
        for group in grid.keys() & GROUPS:
            grid[group] = [each if isinstance(each, Option) else show(each) for each in grid[group]]
    return [
        (group, name)
        for grid in grids
        for group, default in catalog.default_options.items()
        for name in grid.get(group, [default])
        if not isinstance(name, Option)
    ]


def _study_wide(grids: Sequence[Sweep], root: Option) -> Settings:
    settings = {key: value for key, value in root.defaults.items() if is_study_wide(key)}
    for key, default in settings.items():
        given = [checked(key, value, default) for grid in grids for value in grid.get(key, [])]
        if any(value != given[0] for value in given):
            raise InputError(f"{key} holds for the whole study, so it cannot be swept")
        settings[key] = given[0] if given else default
    if settings["executor"] == "inline" and settings["ray.address"]:
        raise InputError("executor=inline runs in this process, so it cannot use ray.address")
    if settings["executor"] != "inline" and not any("ray.address" in grid for grid in grids):
        settings["ray.address"] = settings["ray.address"] or address_in_environment()
    return settings


def _filled(wide: Settings, cell: Settings, catalog: Catalog) -> Settings:
    scope = Scope(cell | wide, {TIMES: catalog.times})
    return {
        key: checked(key, show(scope.value(key)), catalog.root.defaults[key])
        if is_interpolation(value)
        else value
        for key, value in wide.items()
    }


def _taken_from_first(wide: Settings, points: Sequence[Point], catalog: Catalog) -> Iterator[str]:
    """Yield a note for each key of the whole study that another cell would fill in differently."""
    first = points[0].written | points[0].settings | wide
    answers = {TIMES: catalog.times}
    for key in (key for key, value in wide.items() if is_interpolation(value)):
        sources = reached_from([key], first)
        cells = (point.written | point.settings | wide for point in points)
        different = {repr([cell.get(each) for each in sources]): cell for cell in cells}
        value = Scope(first, answers).value(key)
        try:
            varies = any(Scope(cell, answers).value(key) != value for cell in different.values())
        except InputError:  # That cell does not have the setting.
            varies = True
        if varies:
            yield (
                f"{key} refers to a setting that is swept, but all cells share one {key}, "
                "so it takes the first cell's value."
            )


def _check_unused(study: ComposedStudy, expansion: Expansion) -> list[str]:
    """Refuse a key that no cell uses, or return a note where that is no mistake."""
    catalog, notes = expansion.catalog, []
    given = {key: values for grid in study.grids for key, values in grid.items()}
    unused = [
        k for k in given if catalog.knows(k) and k not in expansion.used and not is_study_wide(k)
    ]
    if study.overrides and any(key not in study.overrides for key in unused):
        # The command line may have switched off a key of a file, which is no mistake.
        try:
            grids = study.without_values()
            catalog.compose(_options_named(grids, catalog))
            alone = Expansion(grids, catalog).used
        except InputError:
            alone = set(unused)
        off = [key for key in unused if key not in study.overrides and key in alone]
        unused = [key for key in unused if key not in off]
        notes += [
            f"The file's sweep over {key} is dropped: {_why_unused(key, expansion)}."
            for key in off
            if any(len(grid.get(key, ())) > 1 for grid in study.grids)
        ]
    # A config serves many commands, so it may hold a value that another one switches off.
    for key in [key for key in unused if key in study.plain and key in expansion.why_unused]:
        unused.remove(key)
        if given[key] != [catalog.root.defaults.get(key)]:
            notes.append(f"No cell uses the config's {key}: {expansion.why_unused[key]}.")
    for key in unused:
        raise InputError(f"no cell uses {key}: {_why_unused(key, expansion)}")
    return notes


def _why_unused(key: str, expansion: Expansion) -> str:
    known = expansion.catalog.owners
    owners = known.get(key) or known.get(key.rpartition(".")[0], [])
    return expansion.why_unused.get(key, f"it belongs to {', '.join(owners)}")


def _folder(name: str) -> str:
    """Return a name as one harmless part of a path."""
    return re.sub(r"[/\\]|^\.", "_", name)
