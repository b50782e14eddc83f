"""Ask Hydra which files a command composes, and in what order. This uses its private parts.

Hydra's `compose` would also merge them, but it takes 60 ms a call, and its result no longer says
which file set a key. A grid needs to know that, to tell a user's values from an option's defaults.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal import defaults_list
from hydra._internal.config_repository import CachingConfigRepository, ConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.utils import create_config_search_path
from hydra.core.default_element import ConfigDefault, DefaultsTreeNode, GroupDefault, InputDefault
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mosa_core.errors import InputError
from pipeline.plan.files import config_text


@dataclass(frozen=True)
class Layer:
    """One file's own keys. A later layer overrides an earlier one."""

    name: str
    """As in `experiment/cooling`."""
    package: str
    """The key under which they stand; empty for the top."""
    header: str | None
    """The package that the file's first lines ask for."""
    tree: Mapping[str, Any]
    file: Path
    parent: str
    is_self: bool
    groups: tuple[str, ...]
    """The groups whose choices brought it in, outermost first."""


@dataclass(frozen=True)
class Composition:
    layers: Sequence[Layer]
    choices: Mapping[str, Any]
    """By group, Hydra's own among them."""
    outline: Sequence[str]
    """The tree of defaults, as indented lines."""
    interpolates: bool
    """Whether some defaults list depends on another group's choice, as with `${problem}`."""
    overrides_launcher: bool
    """Whether a file chooses a launcher. Hydra's own choice, basic, means nothing here."""


@dataclass
class _Wrapping:
    """What is added to the primary config's defaults list."""

    primary: str | None = None
    before: Mapping[str, str] = field(default_factory=dict)
    after: str | None = None


class _Files(FileConfigSource):
    """Hydra's own reader takes only UTF-8, and misses a header behind a byte-order mark."""

    def load_config(self, config_path: str) -> ConfigResult:
        stream = _opened(Path(self.path, self._normalize_file_name(config_path)))
        header = self._get_header_dict(stream.getvalue()[:512])
        return ConfigResult(self.provider, f"file://{self.path}", OmegaConf.load(stream), header)


def _opened(file: Path) -> io.StringIO:
    stream = io.StringIO(config_text(file), newline=None)
    stream.name = str(file)  # for YAML's errors
    return stream


class _Repository(CachingConfigRepository):
    _hydras: ConfigResult | None = None

    def __init__(self, delegate: ConfigRepository) -> None:
        super().__init__(delegate)
        self.files = delegate
        self.wrapping = _Wrapping()

    def config_exists(self, config_path: str) -> bool:
        return self.load_config(config_path) is not None

    def load_config(self, config_path: str) -> ConfigResult | None:
        if config_path == "hydra/config":  # the same for every search path, and slow to load
            _Repository._hydras = _Repository._hydras or super().load_config(config_path)
            return _Repository._hydras
        if config_path.startswith("hydra/"):
            # Only the name of a launcher or sweeper counts, so its plugin need not be installed.
            return ConfigResult("hydra", "", OmegaConf.create(), {"package": None}, [])
        found = super().load_config(config_path)
        if found is None or config_path != self.wrapping.primary:
            return found
        own = found.defaults_list or []
        entries: list[InputDefault] = [
            GroupDefault(group=f"/{group}", value=name)
            for group, name in self.wrapping.before.items()
        ]
        entries += [each for each in own if not each.is_override()]
        if not any(each.is_self() for each in own):
            entries.append(ConfigDefault(path="_self_"))
        if self.wrapping.after:
            entries.append(ConfigDefault(path=f"/{self.wrapping.after}"))
        return replace(found, defaults_list=entries + [each for each in own if each.is_override()])


class Composer:
    """Reads each file of a search path once, however often it is asked."""

    def __init__(self, folders: Sequence[Path]) -> None:
        version.setbase("1.3")
        setup_globals()  # the resolver `now`
        path = create_config_search_path(f"file://{folders[0]}")
        *entries, schema = path.get_path()
        path.get_path()[:] = entries
        for folder in folders[1:]:
            path.append("command-line", f"file://{folder}")
        path.get_path().append(schema)
        self.search_path = [str(each.path) for each in path.get_path()]
        files = ConfigRepository(path)
        files.sources = [
            _Files(each.provider, each.path) if each.scheme() == "file" else each
            for each in files.sources
        ]
        self._repository = _Repository(files)
        self._trees: dict[str, dict[str, Any]] = {}

    def add_file(self, name: str, file: Path) -> None:
        """Make `file` known as `name`, as if it began with `# @package _global_`."""
        files = self._repository.files
        try:
            config = OmegaConf.load(_opened(file))
            defaults = files._create_defaults_list(name, files._extract_defaults_list(name, config))
        except InputError:
            raise
        except _FAULTS as error:
            raise InputError(f"{file}: {_reason(error)}") from None
        found = ConfigResult("study", str(file), config, {"package": "_global_"}, defaults)
        self._repository.cache[f"config_path={name}"] = found
        self._trees.pop(name, None)

    def compose(
        self,
        primary: str | None,
        overrides: Sequence[str],
        needed: Mapping[str, str] | None = None,
        after: str | None = None,
        skip_missing: bool = False,
    ) -> Composition:
        """Apply `overrides`, which choose groups' options, to the config `primary`.

        A group of `needed` that no defaults list has comes first, with the option given for it.
        Any other group that none has is appended, as with a +. The config `after` comes last.
        """
        try:
            with warnings.catch_warnings(action="ignore"):
                wrapping = _Wrapping(primary, {}, after)
                return self._compose(wrapping, list(overrides), needed or {}, skip_missing)
        except RecursionError:
            raise InputError(
                f"cannot compose {primary or 'the options'}: a defaults list includes its own file"
            ) from None
        except _FAULTS as error:
            raise InputError(f"cannot compose the config: {_reason(error)}") from None

    def _compose(
        self, wrapping: _Wrapping, words: list[str], needed: Mapping[str, str], skip_missing: bool
    ) -> Composition:
        repository = self._repository
        repository.wrapping = wrapping
        while True:
            overrides = defaults_list.Overrides(repository, list(map(_parsed, words)))
            results, tree = defaults_list._create_defaults_list(
                repository, wrapping.primary, overrides, bool(wrapping.primary), skip_missing
            )
            listed = {*overrides.known_choices, *wrapping.before}
            unlisted = [w for w in words if w[0] not in "+~" and w.partition("=")[0] not in listed]
            if appended := [word for word in unlisted if word.partition("=")[0] not in needed]:
                words[words.index(appended[0])] = f"+{appended[0]}"
            elif lacking := {group: name for group, name in needed.items() if group not in listed}:
                wrapping.before = {**wrapping.before, **lacking}
            else:
                break
        overrides.ensure_overrides_used()
        overrides.ensure_deletions_used()
        nodes = list(_walk(tree))
        groups: dict[Any, tuple[str, ...]] = {
            (n.get_config_path(), n.get_final_package()): above for n, _, above in nodes
        }
        own = [each for each in results if not str(each.config_path).startswith("hydra/")]
        layers = [self._layer(each, groups[each.config_path, each.package]) for each in own]
        lists = (repository.load_config(layer.name) for layer in layers)
        return Composition(
            [layer for layer in layers if not layer.name.startswith("_dummy")],
            dict(overrides.known_choices),
            ["  " * depth + _title(node) for node, depth, _ in nodes],
            any("${" in repr(each.defaults_list) for each in lists if each),
            "hydra/launcher" in overrides.override_choices,
        )

    def _layer(self, result: Any, groups: tuple[str, ...]) -> Layer:
        name = result.config_path
        found = self._repository.load_config(name)
        assert found is not None
        file = Path(found.path.replace("file://", ""))
        if found.provider != "study":
            file /= name.removesuffix(".yaml") + ".yaml"
        if name not in self._trees:
            tree: Any = OmegaConf.to_container(found.config)
            if not isinstance(tree, dict):
                raise InputError(f"{file} must hold lines of `setting: value`")
            self._trees[name] = tree
        package, header, parent = result.package, found.header["package"], result.parent or ""
        return Layer(name, package, header, self._trees[name], file, parent, result.is_self, groups)


_FAULTS = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError)


def _reason(error: Exception) -> str:
    return " ".join(str(error).partition("Config search path:")[0].split())[:600]


@cache
def _parsed(word: str) -> Override:
    return OverridesParser.create().parse_override(word)


def _walk(
    tree: Any, depth: int = -1, groups: tuple[str, ...] = ()
) -> Iterator[tuple[InputDefault, int, tuple[str, ...]]]:
    """Yield each config in a tree of defaults, with its depth and the groups that led to it."""
    node = tree.node if isinstance(tree, DefaultsTreeNode) else tree
    if isinstance(node, GroupDefault):
        groups = (*groups, node.get_override_key())
    if not (node.is_virtual() or node.is_self() or node.is_deleted()):
        if node.get_name() is None or node.is_missing():
            return
        yield node, max(depth, 0), groups
    for child in getattr(tree, "children", None) or ():
        yield from _walk(child, depth + 1, groups)


def _title(node: InputDefault) -> str:
    if isinstance(node, GroupDefault):
        return f"{node.get_override_key()}: {node.get_name()}"
    return node.get_config_path()
