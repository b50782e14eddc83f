"""The options in conf/ and in the user's config folders, composed by Hydra.

An option is one YAML file. Its plain keys are settings. The others say how to use them:

    _target_, _args_   what to call, with the settings as keyword arguments
    _reader_           what to call instead when `file` is set
    _with_, _without_  {setting: [others]}: the others count only when it is set, or is not;
                       null, false and auto are not set
    _as_args_          settings that are passed inside `args`
    _chains_           an algorithm's default number of chains
    _glob_             false if glob(*) should leave it out, as it does one that has a ???
"""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from mosa_core.errors import InputError
from pipeline.folder.commands import latest_search, saved_commands
from pipeline.folder.tuning import BEST
from pipeline.plan.files import config_text
from pipeline.plan.grammar import quoted
from pipeline.plan.names import unknown
from pipeline.plan.types import (
    ANY,
    OWN_TYPES,
    START,
    TEXT,
    SettingType,
    setting_type,
    type_of_default,
)

if TYPE_CHECKING:
    from pipeline.plan.hydra_internals import Composer

GROUPS = ("problem", "algorithm", "acceptance", "schedule")
REQUIRED = "???"
CHOICES = "_choices_."
"""In a grid, the start of the key that says which file of a user's own group was chosen."""

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf/ inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


@dataclass(frozen=True, eq=False)
class Option:
    """One choice in a group, or (with an empty `group`) the settings of every cell."""

    group: str
    name: str
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """By override key."""
    recipe: Mapping[str, Any] = field(default_factory=dict)
    """The keys in underscores."""
    takes_args: bool = False
    made: Any = None
    """The object itself, when it was handed over from Python."""
    own: bool = False
    """Whether a file of the user's defines it."""

    def full_key(self, name: str) -> str:
        return f"{self.group}.{name}" if self.group else name

    def takes(self, key: str) -> bool:
        return key in self.defaults or (self.takes_args and key.startswith(f"{self.group}.args."))

    def type_of(self, key: str) -> SettingType:
        """What values one of its settings takes."""
        if key not in self._types:
            name = key.removeprefix(f"{self.group}.")
            self._types[key] = setting_type(self.recipe, name, self.defaults.get(key))
        return self._types[key]

    @cached_property
    def _types(self) -> dict[str, SettingType]:
        return {}

    @property
    def needs_input(self) -> bool:
        """Whether it cannot run on its defaults alone."""
        return REQUIRED in self.defaults.values() or self.recipe.get("_glob_") is False

    def ignored(self, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        """Yield each setting that the others switch off, with the reason."""
        for switch, needs_set, keys in self._conditions:
            value = values.get(switch)
            if (value is not None and value is not False and value != "auto") != needs_set:
                why = f"it needs {switch}" if needs_set else f"{switch} takes its place"
                yield from ((key, why) for key in keys)

    @cached_property
    def _conditions(self) -> list[tuple[str, bool, list[str]]]:
        return [
            (self.full_key(switch), kind == "_with_", [self.full_key(name) for name in names])
            for kind in ("_with_", "_without_")
            for switch, names in self.recipe.get(kind, {}).items()
        ]


class Catalog:
    """Names come from a quick look at the files; Hydra composes only the options in use."""

    def __init__(
        self,
        folders: Sequence[str | Path] = (),
        config_path: str | Path | None = None,
        config_name: str | None = None,
        tuning: bool = False,
    ) -> None:
        """The arguments are Hydra's `--config-dir`, `--config-path` and `--config-name`."""
        self.tuning = tuning
        """Whether the keys under `tune`, and intervals, are allowed."""
        first = [_folder("--config-path", config_path)] if config_path else []
        self._added = [CONF, *(_folder("--config-dir", each) for each in folders)]
        self.folders = [*first, *self._added]
        """The search path: of two files with one name, the first counts."""
        self.primary = (config_name or "config").removesuffix(".yaml")
        self.times: dict[Any, str] = {}
        """What each `${now:…}` of the command stands for."""
        self._composed: dict[tuple[str, str], Option] = {}
        self._written: dict[str, dict[str, Option]] = {}
        self._files: dict[str, dict[str, Path]] = {}
        candidates = (folder / f"{self.primary}.yaml" for folder in self.folders)
        file = next((each for each in candidates if each.is_file()), None)
        if file is None:
            raise InputError(
                f"--config-name: there is no {self.primary}.yaml in "
                f"{' or '.join(map(str, self.folders))}. Name its folder with --config-path"
            )
        self.has_own_primary = file.resolve() != CONF / "config.yaml"
        if self.has_own_primary:
            self.include_search_path(flatten(_glance(file)).get("hydra.searchpath") or [])

    def include_search_path(self, entries: Any) -> None:
        """Add the folders of `hydra.searchpath`. As in Hydra, a missing one is no error."""
        if not isinstance(entries, list) or not all(isinstance(each, str) for each in entries):
            raise InputError("hydra.searchpath must be a list, as in [file://my,pkg://my.conf]")
        for entry in entries:
            if "${" in entry:
                entry = _filled(entry)
            if not entry.startswith("pkg://"):
                self._include(Path(entry.removeprefix("file://")))
                continue
            with contextlib.suppress(ImportError, ValueError):
                package = find_spec(entry.removeprefix("pkg://").replace("/", "."))
                for place in getattr(package, "submodule_search_locations", None) or ():
                    self._include(Path(place))

    def include_study(self, name: str) -> Path:
        """Return the preset, file or study folder called `name`, and add the configs around it."""
        presets = self.files("study")
        tried = [Path(os.path.expanduser(name) + suffix) for suffix in ("", ".yaml", ".yml")]
        path = presets.get(name) or next(filter(os.path.isfile, tried), tried[0])
        if os.path.isdir(path):
            for place in reversed(saved_commands(path)):
                self._include(place)
        elif not os.path.isfile(path):
            advice = f"There is no such file, and the presets are {', '.join(presets)}."
            raise unknown("study", name, presets, advice)
        elif path.parent in saved_commands(path.parent):  # its copies of options are the right ones
            self._include(path.parent, first=True)
        elif place_of_search := latest_search(path.parent) if path.name == BEST else None:
            self._include(place_of_search, first=True)
        elif not re.search(r"(?m)^grids:", config_text(path)):
            self._include(self._root_of(path))
        return path

    def config_name(self, file: Path) -> str:
        """Return the name under which Hydra finds a file that `study=` names."""
        name = file.resolve().parent.relative_to(self._root_of(file)).joinpath(file.name).as_posix()
        self.composer.add_file(name, file)
        return name

    def _root_of(self, file: Path) -> Path:
        """The config folder of a file: my/ for my/experiment/cooling.yaml, else the file's own."""
        folder = file.resolve().parent
        roots = (each.resolve() for each in self.folders)
        usual = folder.parent if folder.name in ("experiment", "experiments") else folder
        return next((root for root in roots if root in (folder, folder.parent)), usual)

    def _include(self, folder: Path, first: bool = False) -> None:
        if folder.is_dir() and folder.resolve() not in map(Path.resolve, self.folders):
            self.folders.insert(0 if first else len(self.folders), folder.absolute())
            self._written, self._files = {}, {}
            for name in ("owners", "composer"):
                vars(self).pop(name, None)

    def files(self, group: str) -> dict[str, Path]:
        """Return the file of each option in `group`."""
        if group not in self._files:
            found: dict[str, Path] = {}
            added = [each.resolve() for each in self._added]
            for folder in dict.fromkeys(each.resolve() for each in self.folders):
                for path in sorted((folder / group).glob("[!.]*.yaml")):
                    first = found.setdefault(path.stem, path)
                    if first != path and folder in added and first.parents[1] in added:
                        raise InputError(
                            f"{path}: {group}={path.stem} exists already; rename the file"
                        )
            self._files[group] = found
        return self._files[group]

    def is_group(self, key: str) -> bool:
        """Say whether `key` is a config group of the user's own, such as `experiment`."""
        group = key.partition("@")[0]
        if "." in group or key in self.owners or not group or group.startswith(("hydra", "/")):
            return False
        # The folder around a study= file may be any folder, whose data/ must not pass for a group.
        places = (folder / group for folder in self.folders)
        return any(os.path.isdir(place) and any(place.glob("*.yaml")) for place in places)

    def is_branch(self, key: str) -> bool:
        """Say whether some of our keys stand under `key`, as under `tracking`."""
        return any(each.startswith(f"{key}.") for each in self.owners)

    @cached_property
    def default_options(self) -> dict[str, str]:
        entries = _glance(CONF / "config.yaml")["defaults"]
        return {
            g: name for entry in entries if isinstance(entry, dict) for g, name in entry.items()
        }

    @cached_property
    def tuning_defaults(self) -> dict[str, Any]:
        return flatten(_glance(CONF / "tune.yaml"))

    @cached_property
    def owners(self) -> dict[str, list[str]]:
        """Every key, with the options that take it."""
        owners: dict[str, list[str]] = {key: [] for key in ("study", *GROUPS)}
        owners |= {key: [] for key in flatten(_glance(CONF / "config.yaml"))}
        owners |= {key: [] for key in self.tuning_defaults if self.tuning}
        for group in GROUPS:
            for name, option in self.as_written(group).items():
                for key in (*option.defaults, *[f"{group}.args"] * option.takes_args):
                    owners.setdefault(key, []).append(f"{group}={name}")
        return owners

    def as_written(self, group: str) -> dict[str, Option]:
        """A group's options as their own files have them, without what they inherit."""
        if group not in self._written:
            files = self.files(group)
            self._written[group] = {n: _option(group, n, _glance(p)) for n, p in files.items()}
        return self._written[group]

    def globbed(self, group: str, named: Sequence[str]) -> list[str]:
        """The options for `glob()`: those that are `named`, or that can run on their defaults."""
        options = dict(self.as_written(group))
        for name, path in self.files(group).items():
            if "defaults" in _glance(path):  # it may inherit a ???, or fill one in
                with contextlib.suppress(InputError):  # which is reported if the glob matches it
                    self.compose([(group, name)])
                    options[name] = self.option(group, name)
        return [name for name, each in options.items() if name in named or not each.needs_input]

    def type_of(self, key: str, chosen: Iterable[Any] = ()) -> SettingType:
        """Every kind of value that some option takes for `key`, for reading what the user typed.

        If some of the `chosen` options have the key, only they count. Each cell later checks the
        value against its own option's type.
        """
        group = key.partition(".")[0]
        if (key in OWN_TYPES and not self._has_own_start(key, chosen)) or group not in GROUPS:
            return OWN_TYPES.get(key, TEXT if self.is_group(key) else ANY)
        owners = [each for each in self.as_written(group).values() if key in each.defaults]
        found = ANY
        for option in [each for each in owners if each.name in chosen] or owners:
            kind = type_of_default(option.defaults[key])  # which spares importing most targets
            with contextlib.suppress(Exception):  # a broken option matters only if it is used
                kind = kind if kind.known else option.type_of(key)
            found |= kind
        return found

    def _has_own_start(self, key: str, chosen: Iterable[Any]) -> bool:
        if key != START or not self.owners[key]:
            return False
        known = self.as_written("problem")
        own = [known[name] for name in known if name in chosen]
        # An option may inherit the key, so only our own are sure to lack it.
        return not own or any(self.files("problem")[o.name].parents[1] != CONF for o in own)

    def knows(self, key: str) -> bool:
        """Say whether conf/config.yaml or some option has `key`."""
        head, args, name = key.partition(".args.")
        is_argument = bool(args) and f"{head}.args" in self.owners and name.isidentifier()
        return key in self.owners or is_argument

    def unknown_key(self, key: str) -> InputError:
        if key in self.tuning_defaults:
            return InputError(f"{key} belongs to `mosa tune`, and a grid has no use for it")
        if key.startswith(("hydra.", "hydra/")):
            return InputError(f"{key} belongs in a Hydra config, and not among `grids`")
        if key == "experiment":
            return InputError(
                "no config folder has an experiment/. Name the one that does with --config-dir"
            )
        return unknown("key", key, self.owners, "`mosa run --help` lists them all.")

    def check_option(self, group: str, name: str) -> None:
        if name not in self.files(group):
            raise unknown(group, name, self.files(group))

    @cached_property
    def composer(self) -> Composer:
        from pipeline.plan.hydra_internals import Composer

        return Composer(self.folders)

    def compose(self, wanted: Iterable[tuple[str, str]]) -> None:
        """Load the options `(group, name)`, each with what it inherits."""
        for group, name in wanted:
            if (group, name) in self._composed:
                continue
            self.check_option(group, name)
            tree: dict[str, Any] = {}
            layers = self.composer.compose(None, [f"+{group}={quoted(name)}"]).layers
            for layer in layers:
                if layer.package.partition(".")[0] != group:
                    raise InputError(
                        f"{layer.file}: an option sets only its own group's keys, so remove its "
                        "`# @package` line. To set others too, write an experiment file"
                    )
                branch: Any = layer.tree
                for part in reversed(layer.package.split(".")[1:]):
                    branch = {part: branch}
                tree = _merged(tree, branch)
            own = any(not layer.file.is_relative_to(CONF) for layer in layers)
            option = replace(_option(group, name, tree), own=own)
            if "_target_" not in option.recipe:
                raise InputError(
                    f"{self.files(group)[name]} needs a _target_, or a line such as "
                    f"`defaults: [{self.default_options[group]}, _self_]` to start from an option"
                )
            self._composed[group, name] = option

    def option(self, group: str, name: str | Option) -> Option:
        """Return an option that has been composed."""
        return name if isinstance(name, Option) else self._composed[group, name]

    @cached_property
    def root(self) -> Option:
        return _option("", "", _glance(CONF / "config.yaml"))


def is_study_wide(key: str) -> bool:
    """Say whether `key` belongs to the study and not to a cell."""
    return key.partition(".")[0] in ("name", "output", "rerun", "executor", "ray", "tracking")


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Return the settings in a YAML mapping under their dotted keys."""
    flat: dict[str, Any] = {}
    for name, value in tree.items():
        if str(name).startswith("_") or name == "defaults":
            continue
        if isinstance(value, dict) and value:
            flat |= flatten(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def _option(group: str, name: str, tree: Mapping[str, Any]) -> Option:
    defaults = flatten(tree, f"{group}." if group else "")
    defaults.pop(f"{group}.args", None)
    recipe = {key: value for key, value in tree.items() if str(key).startswith("_")}
    return Option(group, name, defaults, recipe, takes_args="args" in tree)


def _glance(path: Path) -> dict[str, Any]:
    try:
        tree = yaml.load(config_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from None
    if tree is None:
        return {}
    if not isinstance(tree, dict):
        raise InputError(f"{path} must hold lines of `setting: value`")
    return tree


def _merged(base: Any, over: Any) -> Any:
    """Merge as OmegaConf does: mappings key by key, and ??? leaves an earlier value in place."""
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return base if over == REQUIRED else over
    return base | {k: _merged(base[k], v) if k in base else v for k, v in over.items()}


def _folder(flag: str, name: str | Path) -> Path:
    folder = Path(os.path.expanduser(str(name).removeprefix("file://"))).absolute()
    if not folder.is_dir():
        raise InputError(f"{flag}: there is no folder {folder}")
    return folder


def _filled(text: str) -> str:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        return str(OmegaConf.create({"entry": text}).entry)
    except OmegaConfBaseException as error:
        raise InputError(f"hydra.searchpath: {str(error).splitlines()[0]}") from None
