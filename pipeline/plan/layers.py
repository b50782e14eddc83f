"""The values that a user's Hydra configs set, merged as Hydra merges them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.plan.catalog import CONF, GROUPS, REQUIRED, Catalog
from pipeline.plan.files import located
from pipeline.plan.grammar import show
from pipeline.plan.hydra_keys import PARAMS

if TYPE_CHECKING:
    from pipeline.plan.hydra_internals import Composition, Layer


@dataclass
class Configured:
    """What differs from conf/config.yaml and from the chosen options' own files."""

    composition: Composition
    values: dict[str, Any] = field(default_factory=dict)
    """By dotted key, with the groups' choices."""
    params: dict[str, Any] = field(default_factory=dict)
    """The entries of `hydra.sweeper.params`."""
    sources: dict[str, Layer] = field(default_factory=dict)
    """The layer that set each key of either."""
    origins: dict[str, Path] = field(default_factory=dict)
    """The file that first had each key."""
    written: list[tuple[str, Any]] = field(default_factory=list)
    """Every key and value of the user's, also those that a later layer overrides."""
    depends_on_options: bool = False
    """Whether another problem, algorithm, rule or schedule might change the values."""


def configured(composition: Composition, catalog: Catalog) -> Configured:
    found = Configured(composition, depends_on_options=composition.interpolates)
    for group, name in composition.choices.items():
        usual = "basic" if group == "hydra/launcher" else catalog.default_options.get(group)
        if (group in GROUPS or group.startswith("hydra/")) and name not in (None, usual, REQUIRED):
            found.values[group] = name
    if composition.overrides_launcher:
        found.values["hydra/launcher"] = composition.choices["hydra/launcher"]
    for layer in composition.layers:
        entries = _entries(layer.tree, f"{layer.package}." if layer.package else "")
        if layer.file == CONF / "config.yaml" or set(layer.groups) & set(GROUPS):
            # It holds defaults, which win over a user's value only where `_self_` stands first.
            found.depends_on_options |= bool(found.written)
            for key, value in entries:
                if value != REQUIRED:
                    found.values.pop(key, None)
            continue
        for key, value in entries:
            found.written.append((key, value))
            found.origins.setdefault(key, layer.file)
            _enter(found, key, value, layer, catalog)
    return found


def _enter(found: Configured, key: str, value: Any, layer: Layer, catalog: Catalog) -> None:
    if key == PARAMS and value is None:
        found.params.clear()
    elif key.startswith(f"{PARAMS}."):
        key = key.removeprefix(f"{PARAMS}.")
        found.params[key] = value
        found.sources[key.lstrip("+~")] = layer
    elif value is None and (key in GROUPS or catalog.is_branch(key)):
        pass  # a heading with nothing under it
    elif value != REQUIRED or key not in found.values:
        kind = catalog.type_of(key)
        if kind.text and not kind.flag and isinstance(value, int | float):
            value = show(value)  # YAML reads `name: 2024` as a number
        found.values.pop(key, None)
        found.values[key] = located(value, layer.file.parent) if kind.path else value
        found.sources[key] = layer


def _entries(tree: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        key = f"{prefix}{name}"
        if name in ("_with_", "_without_") and not prefix:  # as in a copy of conf/config.yaml
            continue
        if isinstance(value, dict) and ".args." not in key:
            yield from _entries(value, f"{key}.")
        else:
            yield key, value
