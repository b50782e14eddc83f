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
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from mosa_core.errors import InputError
from pipeline.plan.names import unknown
from pipeline.plan.types import ANY, OWN_TYPES, SettingType, setting_type, type_of_default

GROUPS = ("problem", "algorithm", "acceptance", "schedule")
REQUIRED = "???"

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

    def __init__(self, folders: Sequence[str | Path] = ()) -> None:
        self.folders = [CONF, *(Path(folder).expanduser().absolute() for folder in folders)]
        for folder in self.folders:
            if not folder.is_dir():
                raise InputError(f"--config-dir: there is no folder {folder}")
        self._composed: dict[tuple[str, str], Option] = {}
        self._written: dict[str, dict[str, Option]] = {}

    def files(self, group: str) -> dict[str, Path]:
        """Return the file of each option in `group`."""
        found: dict[str, Path] = {}
        for folder in dict.fromkeys(each.resolve() for each in self.folders):
            for path in sorted((folder / group).glob("[!.]*.yaml")):
                if found.setdefault(path.stem, path) != path:
                    raise InputError(f"{path}: {group}={path.stem} exists already; rename the file")
        return found

    @cached_property
    def default_options(self) -> dict[str, str]:
        entries = _glance(CONF / "config.yaml")["defaults"]
        return {
            g: name for entry in entries if isinstance(entry, dict) for g, name in entry.items()
        }

    @cached_property
    def owners(self) -> dict[str, list[str]]:
        """Every key, with the options that take it."""
        owners: dict[str, list[str]] = {key: [] for key in ("study", *GROUPS)}
        owners |= {key: [] for key in flatten(_glance(CONF / "config.yaml"))}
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
        if key in OWN_TYPES or group not in GROUPS:
            return OWN_TYPES.get(key, ANY)
        owners = [each for each in self.as_written(group).values() if key in each.defaults]
        found = ANY
        for option in [each for each in owners if each.name in chosen] or owners:
            kind = type_of_default(option.defaults[key])  # which spares importing most targets
            with contextlib.suppress(Exception):  # a broken option matters only if it is used
                kind = kind if kind.known else option.type_of(key)
            found |= kind
        return found

    def check_key(self, key: str) -> None:
        """Refuse a key that no option has."""
        head, args, name = key.partition(".args.")
        if key in self.owners or (args and f"{head}.args" in self.owners and name.isidentifier()):
            return
        if key.startswith(("hydra.", "hydra/")):
            raise InputError(
                f"{key}: Hydra's own settings have no effect here. "
                "Use output= for the folder, executor= for Ray, and study=FILE for a stored grid."
            )
        raise unknown("key", key, self.owners, "`mosa run --help` lists them all.")

    def compose(self, wanted: Iterable[tuple[str, str]]) -> None:
        """Load the options `(group, name)`, all in one call to Hydra, which is slow to start."""
        pairs = list(dict.fromkeys(wanted))
        files = {group: self.files(group) for group in GROUPS}
        for group, name in pairs:
            if name not in files[group]:
                raise unknown(group, name, files[group])
        overrides = [f"~{group}" for group in GROUPS]
        overrides += [f"+{g}@_option{i}_={_quoted(name)}" for i, (g, name) in enumerate(pairs)]
        tree = self._hydra(overrides)
        for i, (group, name) in enumerate(pairs):
            option = _option(group, name, tree.pop(f"_option{i}_", {}))
            if "_target_" not in option.recipe:
                raise InputError(
                    f"{files[group][name]} needs a _target_, or a line such as "
                    f"`defaults: [{self.default_options[group]}, _self_]` to start from an option"
                )
            self._composed[group, name] = option
        self._composed["", ""] = _option("", "", tree)

    def option(self, group: str, name: str | Option) -> Option:
        """Return an option that has been composed."""
        return name if isinstance(name, Option) else self._composed[group, name]

    @property
    def root(self) -> Option:
        return self._composed["", ""]

    def _hydra(self, overrides: list[str]) -> dict[Any, Any]:
        from hydra import compose, initialize_config_dir
        from hydra.core.global_hydra import GlobalHydra
        from hydra.errors import HydraException
        from omegaconf import OmegaConf
        from omegaconf.errors import OmegaConfBaseException

        extra = ",".join(_quoted(f"file://{folder}") for folder in self.folders[1:])
        callers = GlobalHydra.instance().hydra  # a notebook may be using Hydra itself
        GlobalHydra.instance().clear()
        try:
            with warnings.catch_warnings(), initialize_config_dir(str(CONF), version_base="1.3"):
                warnings.simplefilter("ignore")
                config = compose("config", [*overrides, f"hydra.searchpath=[{extra}]"])
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            raise InputError(f"cannot compose the options: {error}".split("\n\n")[0]) from None
        finally:
            GlobalHydra.instance().hydra = callers
        tree = OmegaConf.to_container(config)
        assert isinstance(tree, dict)
        return tree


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
        tree = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from None
    if not isinstance(tree, dict):
        raise InputError(f"{path} must hold lines of `setting: value`")
    return tree


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "\\'") + "'"
