"""From a command and its config files to grids, by the rules of Hydra's basic sweeper.

Hydra composes once without the swept groups, which gives the mode and `hydra.sweeper.params`, and
then once for each job. Here the second happens only for each combination of groups that can
change a value, and every other key stays an axis of a grid.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from itertools import product
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mosa_core.errors import InputError
from pipeline.folder.commands import FOLDER, SEARCH, saved_commands
from pipeline.plan.catalog import CHOICES, GROUPS, REQUIRED, Catalog, Option, is_study_wide
from pipeline.plan.files import located
from pipeline.plan.grammar import quoted, show
from pipeline.plan.hydra_keys import (
    MODE,
    PARAMS,
    is_hydras,
    translated,
    unused_folder,
    with_hydras_values,
)
from pipeline.plan.interpolation import Scope, is_formula_call, is_interpolation, referred_to
from pipeline.plan.layers import Configured, configured
from pipeline.plan.limits import MAX_COMPOSITIONS
from pipeline.plan.request import (
    RESET,
    CommandLine,
    StudyFile,
    Sweep,
    overridden,
    read_values,
    refuse_sweeps,
    spread_args,
)
from pipeline.plan.studies import has_grids, load_study

if TYPE_CHECKING:
    from pipeline.plan.hydra_internals import Layer

CLAIMS = "_claims_"
"""The key of a Hydra config that does what `claims` does in a study file."""


class ComposedStudy:
    """The grids of one command, with its own values in place of those of its files."""

    def __init__(self, overrides: Sweep, catalog: Catalog) -> None:
        self.catalog = catalog
        self.notes: list[str] = []
        self.plain: set[str] = set()
        """The keys that config files give one value. Such a value may well go unused."""
        self._given = dict(overrides)
        self.line = overrides if isinstance(overrides, CommandLine) else CommandLine(overrides)
        self._added = {
            word.partition("=")[0].lstrip("+") for word in self.line.words if word[0] == "+"
        }
        self._written: list[tuple[str, Any]] = []
        self._sources: dict[str, Layer] = {}
        self._origins: dict[str, Path] = {}
        self.repeats: Path | None = None
        """The study folder whose saved configs `study=` names."""

        typed = {key: values for key, values in overrides.items() if key != "study"}
        study = self._open(overrides.get("study", [None])[0], typed)
        single = {key: values[0] for key, values in typed.items() if len(values) == 1}
        self.master = self._compose(single, skip_missing=True)
        """The config before any sweep."""
        self.multirun = self._mode(typed)
        self.params = self._params(typed, single)
        self.name = study.name or self._name()
        self.claims = study.claims or self.master.values.get(CLAIMS) is True

        mine = {key: [value] for key, value in self.master.values.items()}
        self._wide = {k: v for k, v in translated(mine, self.multirun).items() if v != mine.get(k)}
        self.overrides = translated(typed, self.multirun, mine)
        """The command line's own values, under our keys."""
        if (unused := unused_folder([*typed, *mine], self.multirun)) in typed:
            mode = "a sweep" if self.multirun else "a single run"
            self.notes.append(f"As in Hydra, {mode} ignores {unused}. output= holds in both modes.")
        sweeps = [overridden(grid, self.params, keep_resets=True) for grid in study.grids]
        sweeps = [overridden(grid, self.overrides, keep_resets=True) for grid in sweeps]
        self.grids = [grid for sweep in sweeps for grid in self._grids(sweep)]
        self.plain -= {key for grid in sweeps for key in grid}
        self._check_keys([*study.grids, self.params, typed])

    def without_values(self) -> list[Sweep]:
        """Return the grids that the files would give if the command line changed no value."""
        files = {k: v for k, v in self._given.items() if k == "study" or self.catalog.is_group(k)}
        return ComposedStudy(CommandLine(files, self.line.words), self.catalog).grids

    def _open(self, name: Any, typed: Sweep) -> StudyFile:
        """Read `study=`. A Hydra config has no grids of its own, but joins the composition."""
        catalog = self.catalog
        self._primary, self._after = catalog.primary, None
        if not isinstance(name, str):
            return StudyFile()
        path = catalog.include_study(name)
        place = (path if path.is_dir() else path.parent).resolve()
        if (path.is_dir() or path.name.startswith("config")) and saved_commands(place):
            self.repeats = place.parents[1] if place.parent.name == FOLDER else place
        if path.is_dir() or has_grids(path, catalog):
            for key in filter(catalog.is_group, typed):
                raise InputError(
                    f"study={name} lists grids, so no {key} file can be laid over it. "
                    "Give its values on the command line"
                )
            return self._repeated(path) if path.is_dir() else load_study(path, catalog)
        config = catalog.config_name(path)
        if catalog.has_own_primary:
            self._after = config
        else:
            self._primary = config
        return StudyFile(path.stem)

    def _repeated(self, folder: Path) -> StudyFile:
        """Join the configs that a study folder keeps. Each is read with its own option files."""
        grids: list[Sweep] = []
        last: Sweep = {}
        claims = False
        for place, files in saved_commands(folder).items():
            if (place / SEARCH).is_file():
                self.notes.append(f"A search is repeated by `mosa tune study={place / SEARCH}`.")
            elif not files:
                self.notes.append(f"{place} is not repeated: it was given Python objects.")
            for file in files:
                catalog = Catalog(config_path=place, config_name=file.stem)
                part = ComposedStudy({}, catalog)
                claims |= part.claims
                for grid in part.grids:
                    catalog.compose((g, name) for g in GROUPS for name in grid.get(g, []))
                    last = {
                        key: grid.pop(key) for key in ("name", "tracking.enabled") if key in grid
                    }
                    options = {
                        g: [catalog.option(g, n) for n in grid[g]] for g in GROUPS if g in grid
                    }
                    # The folder may be someone else's, so it never chooses an address to contact.
                    grids.append({k: v for k, v in grid.items() if not is_study_wide(k)} | options)
        if not grids:
            raise InputError(
                f"study={folder}: the folder keeps no config to repeat under commands/. "
                + " ".join(self.notes or ["Release 0.1.0 lists its commands in study.json."])
            )
        return StudyFile(None, [grid | last for grid in grids], claims)

    def _is_group(self, key: str) -> bool:
        return key in GROUPS or self.catalog.is_group(key)

    def _compose(self, chosen: Mapping[str, Any], skip_missing: bool = False) -> Configured:
        """Compose with the options that `chosen` names. Its other keys play no part."""
        words = []
        for group, name in chosen.items():
            if group in GROUPS:
                if name is not RESET and not isinstance(name, Option):
                    self.catalog.check_option(group, show(name))
                    words.append(f"{group}={quoted(show(name))}")
            elif self.catalog.is_group(group):
                sign = "+" * (group in self._added)
                words.append(
                    f"~{group}" if name in (RESET, None) else f"{sign}{group}={quoted(name)}"
                )
        needed = self.catalog.default_options
        composer = self.catalog.composer
        found = configured(
            composer.compose(self._primary, words, needed, self._after, skip_missing), self.catalog
        )
        self._written += [entry for entry in found.written if is_interpolation(entry[1])]
        self._sources |= found.sources
        self._origins |= found.origins
        return found

    def _mode(self, typed: Sweep) -> bool:
        mode = typed.get(MODE, [self.master.values.get(MODE)])[0]
        mode = None if mode in (None, RESET) else show(mode).removeprefix("RunMode.")
        if mode not in (None, "RUN", "MULTIRUN"):
            raise InputError(f"{MODE} must be RUN or MULTIRUN, not {mode[:80]}")
        if self.line.multirun or mode == "MULTIRUN":
            return True
        refuse_sweeps({k: v for k, v in typed.items() if not is_hydras(k)}, self.catalog)
        return mode is None and "study" in self._given  # a study needs no -m

    def _params(self, typed: Sweep, single: Mapping[str, Any]) -> Sweep:
        """Read `hydra.sweeper.params`, whose values are in the command line's grammar."""
        texts = dict(self.master.params)
        for key, values in typed.items():
            name = key.removeprefix(PARAMS).removeprefix(".")
            if key == PARAMS and isinstance(values[0], dict):
                texts |= values[0]
            elif key.startswith(PARAMS) and values[0] in (RESET, None):
                texts = {k: text for k, text in texts.items() if name not in ("", k.lstrip("+"))}
            elif key.startswith(PARAMS):
                texts[name] = ",".join(map(show, values))
        if texts and not self.multirun:
            self.notes.append(f"{PARAMS} is not swept: add -m, or set {MODE} to MULTIRUN.")
            return {}
        self._written += texts.items()
        swept = {k.lstrip("+") for k in texts} | {k for k, v in typed.items() if len(v) > 1}
        params: Sweep = {}
        for signed, value in texts.items():
            key = signed.lstrip("+~")
            source = self.master.sources.get(key)
            if is_hydras(key) or key == "study":
                raise InputError(f"{PARAMS}: {key} cannot be swept")
            if signed.startswith("+"):
                self._added.add(key)
            try:
                text = self._before_sweep(key, show(value), single, swept)
                values = [RESET] if signed[0] == "~" else read_values(key, text, self.catalog)
            except InputError as error:
                raise InputError(f"{source.file if source else PARAMS}: {error}") from None
            if source and self.catalog.type_of(key).path:
                values = located(values, source.file.parent)
            params |= spread_args(key, values)
        return params

    def _before_sweep(self, key: str, text: str, single: Mapping[str, Any], swept: set[str]) -> str:
        """Fill in a text of `hydra.sweeper.params`. Hydra does that once, and not for each cell."""
        if not is_interpolation(text) or is_formula_call(text):
            return text
        values = self.master.values | {k: v for k, v in single.items() if v is not RESET}
        settings = {k: v for k, v in values.items() if not is_hydras(k) and k not in GROUPS}
        names = {g: values.get(g, name) for g, name in self.catalog.default_options.items()}
        self.catalog.compose(item for item in names.items() if isinstance(item[1], str))
        options = [self.catalog.option(group, name) for group, name in names.items()]
        for option in (*options, self.catalog.root):
            settings = {**option.defaults, **settings}
        settings |= {option.group: option.name for option in options}
        for other in referred_to(key, text.replace("\\${", ""), swept):
            self.notes.append(
                f"{PARAMS} is filled in before the sweep, as in Hydra, so {key} does not follow "
                f"{other}. For that, write {key} among the config's plain keys."
            )
        settings = {k: self._hydras(v, self.master) for k, v in settings.items()}
        return show(Scope(settings).fill(PARAMS, self._hydras(text, self.master)))

    def _name(self) -> str | None:
        name = self.master.composition.choices.get("experiment")
        if not isinstance(name, str) or name == REQUIRED:
            name = None if self.catalog.primary == "config" else self.catalog.primary
        return name and Path(name).name.removesuffix(".yaml")

    def _grids(self, sweep: Sweep) -> Iterator[Sweep]:
        """Yield `sweep` over the config's values, once for each choice that changes those."""
        groups = {key: values for key, values in sweep.items() if self._is_group(key)}
        others = {key: values for key, values in groups.items() if key not in GROUPS}
        for files in _combinations(others):
            first = self.master
            if files or first.depends_on_options or REQUIRED in first.composition.choices.values():
                first = self._compose({key: values[0] for key, values in groups.items()} | files)
            options = {key: groups[key] for key in groups if key in GROUPS}
            parts = _combinations(options) if first.depends_on_options else [{}]
            for chosen in parts:
                found = self._compose(files | chosen) if chosen else first
                rest = {key: values for key, values in sweep.items() if key not in others}
                plain = {k: v for k, v in self._plain(found).items() if k not in rest}
                grid = overridden(plain, rest | {k: [v] for k, v in chosen.items()})
                yield {key: self._hydras(values, found) for key, values in grid.items()}

    def _plain(self, found: Configured) -> Sweep:
        grid = {key: [value] for key, value in found.values.items() if key != CLAIMS}
        translated(grid, self.multirun)  # for its refusals: Hydra's keys count only in the master
        for key in found.params.keys() - self.master.params.keys():
            file = found.sources[key.lstrip("+~")].file
            self.notes.append(
                f"{PARAMS} in {file} is not swept, because that file is itself a value of a sweep; "
                "Hydra does the same. Run each such file by itself, into one output folder."
            )
        grid = {key: values for key, values in grid.items() if not is_hydras(key)}
        self.plain.update(grid)
        chosen = {
            CHOICES + group: [name]
            for group, name in found.composition.choices.items()
            if isinstance(name, str) and self.catalog.is_group(group)
        }
        return chosen | grid | self._wide

    def _hydras(self, value: Any, found: Configured) -> Any:
        if not is_interpolation(value):
            return value
        choices = found.composition.choices
        known = {f"runtime.choices.{g}": show(n) for g, n in choices.items() if g not in GROUPS}
        keys = {word: word.partition("=")[0].lstrip("+~") for word in self.line.words}
        words = (word for word, key in keys.items() if not (is_hydras(key) or is_study_wide(key)))
        known |= {
            "job.config_name": self.catalog.primary,
            "job.override_dirname": ",".join(sorted(words)),
        }
        return with_hydras_values(value, known)

    def _check_keys(self, given: list[Sweep]) -> None:
        """Refuse a key that is not ours, unless it is a variable that some value refers to."""
        catalog = self.catalog
        keys = dict.fromkeys(
            key for grid in (*self.grids, *given) for key in grid if not key.startswith(CHOICES)
        )
        own = [k for k in keys if not (catalog.knows(k) or is_hydras(k) or self._is_group(k))]
        if not own:
            return
        values = [*self._written, *(entry for grid in given for entry in grid.items())]
        for group in GROUPS:
            values += [
                e for each in catalog.as_written(group).values() for e in each.defaults.items()
            ]
        used = {key for owner, value in values for key in referred_to(owner, value, own)}
        branches = {key.partition(".")[0] for key in used}
        for key in own:
            head, layer = key.partition(".")[0], self._sources.get(key)
            beside_one = layer is not None and (head in branches or head.startswith("_"))
            if catalog.is_branch(head) or not (key in used or beside_one):
                raise _unknown_key(key, layer, catalog)
            if layer and key not in used:
                self._note_near_miss(key, layer, used)

    def _note_near_miss(self, key: str, layer: Layer, used: set[str]) -> None:
        """A file that adds a key to another file's group may have meant to override one there."""
        branch, _, name = key.rpartition(".")
        others = [
            other.rpartition(".")[2]
            for other in sorted(used)
            if other.rpartition(".")[0] == branch
            and self._origins.get(other) != self._origins.get(key)
        ]
        for meant in get_close_matches(name, others, n=1, cutoff=0.75) if branch else ():
            self.notes.append(
                f"{layer.file} sets {key}, which nothing refers to. Did you mean {branch}.{meant}?"
            )


def _combinations(groups: Sweep) -> list[dict[str, Any]]:
    if (count := prod(map(len, groups.values()))) > MAX_COMPOSITIONS:
        raise InputError(
            f"{', '.join(groups)} make {count:,} configs; the limit is {MAX_COMPOSITIONS:,}"
        )
    return [dict(zip(groups, each, strict=True)) for each in product(*groups.values())]


def _unknown_key(key: str, layer: Layer | None, catalog: Catalog) -> InputError:
    error = catalog.unknown_key(key)
    if layer is None:
        return error
    inner = key.removeprefix(f"{layer.package}.")
    if layer.package and (catalog.knows(inner) or is_hydras(inner)):
        return InputError(
            f"{layer.file} sets {key}. To set {inner}, begin the file with `# @package _global_`"
        )
    if key.endswith("._target_"):
        return InputError(
            f"{layer.file}: {key} belongs in an option's own file, such as problem/mine.yaml. "
            "Choose that option in the defaults list"
        )
    return InputError(
        f"{layer.file}: {error} A key of your own must be referred to, as in ${{{key}}}, "
        "or begin with _."
    )
