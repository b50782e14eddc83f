"""From grids to points: every combination, each without the settings that it ignores."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from typing import Any

from mosa_core.errors import InputError
from pipeline.folder.plan import FORMULA, MOVES, Settings, names_instance
from pipeline.plan.catalog import CHOICES, GROUPS, REQUIRED, Catalog, Option, is_study_wide
from pipeline.plan.files import instance_file, reference_file, sweep_files
from pipeline.plan.formulas import at_size, has_formula
from pipeline.plan.grammar import show
from pipeline.plan.interpolation import TIMES, Scope, is_interpolation
from pipeline.plan.limits import MAX_CELLS
from pipeline.plan.request import Sweep
from pipeline.plan.secrets import has_password, masked, secret_keys
from pipeline.plan.types import START, SettingType, locate
from pipeline.plan.values import checked, takes_lists

# The fields of an algorithm, and the key that fills each.
FIELDS = {"rule": "acceptance", "schedule": "schedule", "weights": "acceptance.weights"}
_OF_CHAINS = ("seed", "elite", "elite_cap", "stop")


@dataclass(frozen=True)
class Point:
    options: Mapping[str, Option]
    """By group, without the groups that the algorithm ignores."""
    settings: Settings
    written: Settings = field(default_factory=dict)
    """The interpolations as they were written, and the user's variables."""
    hidden: frozenset[str] = frozenset()
    """The keys whose values are secrets."""
    formulas: Mapping[str, str] = field(default_factory=dict)
    """By key, the formulas in n that have been replaced by their values."""

    def at_size(self, n: int | None, prefix: str = "") -> Point:
        """Return the point with the formulas computed whose keys start with `prefix`."""
        settings, formulas = dict(self.settings), dict(self.formulas)
        for key, value in self.settings.items():
            if key.startswith(prefix) and has_formula(value):
                formulas[key] = show(value)
                if n is None:
                    raise InputError(f"{key}={formulas[key]} needs a problem.size to stand for n")
                try:
                    number = at_size(key, value, n)
                    settings[key] = checked(key, number, None, _type_in(self.options, key))
                except InputError as error:
                    raise InputError(f"{key}={formulas[key]} at n = {n}: {error}") from None
        return replace(self, settings=settings, formulas=formulas)

    @property
    def has_formulas(self) -> bool:
        return any(map(has_formula, self.settings.values()))

    @property
    def choices(self) -> dict[str, str]:
        """The file that was chosen in each of the user's own config groups."""
        chosen = (key for key in self.written if key.startswith(CHOICES))
        return {key.removeprefix(CHOICES): self.written[key] for key in chosen}

    def without_secrets(self, text: str) -> str:
        for key in self.hidden:
            if isinstance(value := self.settings.get(key), str) and value:
                text = text.replace(value, masked(value))
        return text

    def recorded(self) -> Settings:
        """Return the settings as the study folder keeps them, each formula after its value."""
        settings = {}
        for key, value in self.settings.items():
            if has_formula(value):  # its problem could not be built
                settings[key + FORMULA] = show(value)
                continue
            settings[key] = masked(value) if key in self.hidden else value
            if key in self.formulas:
                settings[key + FORMULA] = self.formulas[key]
        return settings


def fields_of(algorithm: Option) -> frozenset[str]:
    """Return which of `rule`, `schedule` and `weights` an algorithm takes from its cell."""
    from mosa_core.runs.job import parts_used

    # An algorithm that was handed over as an object has its own.
    return frozenset() if algorithm.made else parts_used(locate(algorithm.recipe))


def _uses_moves(algorithm: Option) -> bool:
    """If its target is a function, the answer has to wait until the algorithm is made."""
    return bool(getattr(algorithm.made or locate(algorithm.recipe), "uses_moves", True))


class Expansion:
    """The points of some grids, and which of their keys had an effect."""

    def __init__(self, grids: Sequence[Sweep], catalog: Catalog) -> None:
        self.catalog = catalog
        self.used: set[str] = set()
        self.why_unused: dict[str, str] = {}
        self._count = 0
        self._answers: dict[str, Any] = {TIMES: catalog.times}
        blocks = [list(self._blocks(grid)) for grid in grids]  # counted before any is expanded
        self.points: list[Point] = []
        self.spelled_out: list[Sweep] = []
        """Each grid with its checked values and its defaults, but no key that it does not use."""
        for grid, its_blocks in zip(grids, blocks, strict=True):
            earlier, self.used = self.used, set()
            ranked = [each for block in its_blocks for each in self._points(grid, *block)]
            self.spelled_out.append(self._spelled_out(its_blocks))
            self.used |= earlier
            self.points += [point for _, point in sorted(ranked, key=lambda each: each[0])]

    def _spelled_out(self, blocks: list[tuple[dict[str, Option], Settings, Sweep]]) -> Sweep:
        grid: Sweep = {}
        differing = set()
        for options, defaults, axes in blocks:
            for group, option in options.items():
                grid[group] = list(dict.fromkeys([*grid.get(group, []), option]))
            usual = {k: [v] for k, v in defaults.items() if k not in GROUPS and ".args." not in k}
            for key, values in (usual | axes).items():
                if grid.setdefault(key, values) != values and key not in axes:
                    differing.add(key)
        return {
            key: values
            for key, values in grid.items()
            if key not in differing and (key in self.used or not self.catalog.knows(key))
        }

    def _blocks(self, grid: Sweep) -> Iterator[tuple[dict[str, Option], Settings, Sweep]]:
        """Yield each combination of options, with its defaults and the values it sweeps."""
        catalog = self.catalog
        choices = {
            group: [catalog.option(group, name) for name in grid.get(group, [default])]
            for group, default in catalog.default_options.items()
        }
        for algorithm in choices["algorithm"]:
            left_out = {FIELDS[name] for name in FIELDS.keys() - fields_of(algorithm)}
            for key in grid:
                part = key if key in FIELDS.values() else key.partition(".")[0]
                if algorithm.made and part in (*left_out, "algorithm"):
                    why = f"algorithm={algorithm.name} is an object, which keeps its own settings"
                    self.why_unused.setdefault(key, why)
                elif part in left_out:
                    self.why_unused.setdefault(key, f"algorithm={algorithm.name} ignores it")
            if any(grid.get(MOVES, ())) and (reason := self._why_no_moves(grid[MOVES], algorithm)):
                left_out.add(MOVES)
                self.why_unused.setdefault(MOVES, reason)
            groups = [group for group in GROUPS if group not in left_out]
            lists = [[algorithm] if group == "algorithm" else choices[group] for group in groups]
            for combination in product(*lists):
                options = dict(zip(groups, combination, strict=True))
                defaults = self._defaults(grid, options, left_out)
                kinds = {key: _type_in(options, key) for key in grid}
                if len(choices["problem"]) > 1 and (kind := kinds.get(MOVES)):
                    # Another problem's neighbourhood is no slip, so it only skips a table's cell.
                    kinds[MOVES] = replace(kind, choices=())
                axes = {
                    key: self._axis(key, values, defaults[key], kinds[key])
                    if key in defaults
                    else values
                    for key, values in grid.items()
                    if key not in GROUPS and (key in defaults or not catalog.knows(key))
                }
                self._count += prod(map(len, axes.values()))
                if self._count > MAX_CELLS:
                    raise InputError(
                        f"the grid has {self._count:,} cells or more; the limit is {MAX_CELLS:,}. "
                        "Use chains= for repetitions, or split the study"
                    )
                yield options, defaults, axes

    @staticmethod
    def _why_no_moves(values: list[Any], algorithm: Option) -> str | None:
        """Why cells ignore the neighbourhood, unless their problem has it as its own setting."""
        if all(map(names_instance, values)):
            return f"{show(values[0])} belongs to problem=table"
        return None if _uses_moves(algorithm) else f"algorithm={algorithm.name} ignores it"

    def _defaults(self, grid: Sweep, options: dict[str, Option], left_out: set[str]) -> Settings:
        defaults: Settings = {}
        for group, option in options.items():
            defaults[group] = option.name
            for key, value in option.defaults.items():
                defaults[key] = checked(key, value, value, option.type_of(key))
            defaults |= {key: None for key in grid if option.takes(key) and key not in defaults}
        for key, value in self.catalog.root.defaults.items():
            if not is_study_wide(key) and key not in left_out:
                defaults.setdefault(key, value)
        return dict(sorted(defaults.items(), key=lambda item: display_order(item[0])))

    @staticmethod
    def _axis(key: str, values: list[Any], default: Any, kind: SettingType | None) -> list[Any]:
        if REQUIRED in values and default in (None, REQUIRED):
            return [REQUIRED]
        if not takes_lists(key, kind) and any(isinstance(value, list) for value in values):
            raise InputError(
                f"{key} takes no list. To sweep it, write {key}=1,2 on the command line, "
                f"or `{key}: 1,2` under hydra.sweeper.params"
            )
        if key == MOVES:  # conf/config.yaml's null is each problem's own default, a table's too
            values = [default if value is None else value for value in values]
        values = [checked(key, default if v == REQUIRED else v, default, kind) for v in values]
        if key == "problem.file":
            return [file for value in values for file in sweep_files(value)]
        return values

    def _points(
        self, grid: Sweep, options: dict[str, Option], defaults: Settings, axes: Sweep
    ) -> Iterator[tuple[list[int], Point]]:
        """Yield a block's points, each with its rank in the order in which values were typed."""
        rank = {
            group: [getattr(each, "name", each) for each in grid[group]].index(option.name)
            for group, option in options.items()
            if group in grid
        }
        hidden = secret_keys(defaults | axes)
        refers = is_interpolation([*defaults.values(), *axes.values()])
        for picks in product(*(range(len(values)) for values in axes.values())):
            rank.update(zip(axes, picks, strict=True))
            settings = defaults | {key: axes[key][rank[key]] for key in axes}
            written = {k: v for k, v in settings.items() if k not in defaults}
            if refers:
                written |= {k: v for k, v in settings.items() if is_interpolation(v)}
                scope = Scope(settings, self._answers)
                settings = settings | {
                    k: checked(k, scope.value(k), defaults[k], _type_in(options, k))
                    for k, v in settings.items()
                    if is_interpolation(v) and k in defaults
                }
            if written:
                hidden |= {key for key in written if has_password(settings[key])}
                settings = {key: settings[key] for key in defaults}
            point = Point(options, self._tidy(settings, options), written, hidden)
            yield [rank.get(key, 0) for key in grid], point

    def _tidy(self, settings: Settings, options: dict[str, Option]) -> Settings:
        for option in (*options.values(), self.catalog.root):
            for key, why in list(option.ignored(settings)):
                settings.pop(key, None)
                self.why_unused[key] = why
        self.used.update(settings)
        if settings["chains"] == "auto":
            settings["chains"] = options["algorithm"].recipe.get("_chains_", 1)
        if settings["chains"] == 0:
            # The exact law of the time to these two targets also ends there.
            kept = {"stop"} if settings.get("stop") in ("pareto", "sigma") else set()
            settings = {k: v for k, v in settings.items() if k not in _OF_CHAINS or k in kept}
        for key, value in settings.items():
            if value == REQUIRED:
                group = key.partition(".")[0]
                owner = f"{group}={settings[group]}" if group in GROUPS else "the config"
                raise InputError(f"{owner} needs {key}=...")
        if reference := settings.get("problem.reference"):
            settings["problem.reference"] = reference_file(reference, settings.get("problem.file"))
        if (start := settings.get(START)) and not options["problem"].takes(START):
            settings[START] = instance_file(START, start, settings.get("problem.file"))
        return {k: v for k, v in settings.items() if v not in (None, []) or ".args." in k}


def _type_in(options: Mapping[str, Option], key: str) -> SettingType | None:
    """The type that one of these options gives `key`, or None if it is not theirs."""
    option = options.get(key.partition(".")[0])
    return option.type_of(key) if option and key in option.defaults else None


def display_order(key: str) -> int:
    group = key.partition(".")[0]
    return GROUPS.index(group) if group in GROUPS else len(GROUPS)
