"""The text of Hydra's `--cfg` and `--info`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mosa_core.errors import InputError
from pipeline.folder.address import redact
from pipeline.plan.catalog import CHOICES, GROUPS
from pipeline.plan.grammar import quoted, show
from pipeline.plan.interpolation import Scope, nested, plain
from pipeline.plan.request import RESET
from pipeline.plan.saved import to_yaml

if TYPE_CHECKING:
    from pipeline.plan.build import Draft

TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def composed_config(
    draft: Draft, part: str = "job", package: str | None = None, resolve: bool = False
) -> str:
    """Return the settings of the first cell as YAML, below a list of what the grid sweeps."""
    tree: Any = {} if part == "job" else {"hydra": _hydras_part(draft)}
    tree |= {} if part == "hydra" else _first_cell(draft, resolve)
    head = "" if part == "hydra" else _swept(draft)
    if package not in (None, "_global_"):
        for name in str(package).split("."):
            if not isinstance(tree, dict) or name not in tree:
                raise InputError(f"--package: the config has no {package}")
            tree = tree[name]
        head = f"# @package {package}\n"
    text = head + to_yaml(tree) if isinstance(tree, dict | list) else f"{show(tree)}\n"
    return redact(text, draft.wide["tracking.uri"] or "")


def _first_cell(draft: Draft, resolve: bool) -> dict[str, Any]:
    point = draft.points[0]
    if resolve:
        size = point.settings.get("problem.size")
        scope = Scope(point.written | point.settings | draft.wide)
        variables = {k: scope.value(k) for k in point.written if not draft.study.catalog.knows(k)}
        values = (point.at_size(size) if size else point).recorded() | draft.wide | variables
    else:
        values = point.settings | draft.wide_as_written | point.written
    return nested(
        {key: plain(value) for key, value in values.items() if not key.startswith(CHOICES)}
    )


def _swept(draft: Draft) -> str:
    swept: dict[str, dict[str, None]] = {}
    for point in draft.points:
        for key, value in point.settings.items():
            swept.setdefault(key, {})[point.without_secrets(show(value))] = None
    lines = [f"#   {key}={','.join(values)}\n" for key, values in swept.items() if len(values) > 1]
    return "# The first cell of a grid over\n" + "".join(lines) if lines else ""


def _hydras_part(draft: Draft) -> dict[str, Any]:
    """Those of Hydra's settings that have a meaning here."""
    study, first = draft.study, draft.points[0].settings
    params = {k: ",".join(map(quoted, v)) for k, v in study.params.items() if v[0] is not RESET}
    choices = {g: n for g, n in study.master.composition.choices.items() if "hydra/" not in g}
    return {
        "mode": "MULTIRUN" if study.multirun else "RUN",
        "sweep" if study.multirun else "run": {"dir": str(draft.output)},
        "sweeper": {"params": params or None},
        "job": {"name": draft.wide["name"], "config_name": study.catalog.primary},
        "runtime": {"choices": choices | {group: first.get(group) for group in GROUPS}},
    }


def information(draft: Draft, topic: str) -> str:
    """Return what `--info TOPIC` prints: how the config came about, before any sweep."""
    from hydra import __version__

    composition = draft.study.master.composition
    layers = [
        [e.name, e.package, str(e.is_self), e.parent, str(e.file)] for e in composition.layers
    ]
    sections = {
        "plugins": (
            "Plugins",
            f"Hydra {__version__} composes the config. No sweeper or launcher plugin is used: "
            "hydra/launcher=basic, joblib or ray chooses the executor.",
        ),
        "searchpath": ("Config search path", "\n".join(draft.study.catalog.composer.search_path)),
        "defaults-tree": ("Defaults Tree", "\n".join(composition.outline)),
        "defaults": (
            "Defaults List",
            _table([["Config path", "Package", "_self_", "Parent", "File"], *layers]),
        ),
        "config": ("Config", composed_config(draft).rstrip()),
    }
    shown = {"all": list(sections), "config": list(sections)[1:]}.get(topic, [topic])
    parts = (sections[name] for name in shown)
    return "\n".join(f"{title}\n{'*' * len(title)}\n{text}\n" for title, text in parts)


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
