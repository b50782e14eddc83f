"""What a study folder keeps of a command: its overrides, and a Hydra config that repeats it.

The config holds every value that decides the cells, with the defaults spelled out, and needs no
other config file. It holds no secret, and nothing about where the study ran.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import yaml

from pipeline.folder.address import public, redact
from pipeline.folder.commands import OVERRIDES, SEARCH
from pipeline.plan.catalog import CHOICES, GROUPS, REQUIRED, Catalog, Option, is_study_wide
from pipeline.plan.composition import CLAIMS
from pipeline.plan.grammar import Interval, quoted
from pipeline.plan.interpolation import (
    TIMES,
    nested,
    plain,
    reached_from,
    rewritten,
    with_quoted_formulas,
)
from pipeline.plan.outside import pinned
from pipeline.plan.request import RESET, Sweep
from pipeline.plan.secrets import ENVIRONMENT, has_password, is_secret_name, spelled_secrets

if TYPE_CHECKING:
    from pipeline.plan.build import Draft

_HEAD = "# @package _global_\n# The composed config. `mosa run study=FOLDER` repeats the study.\n"
_SEARCH_HEAD = "# @package _global_\n# `mosa tune study=THIS_FILE` repeats the search.\n"


def saved_files(draft: Draft, search: Sweep | None = None) -> dict[str, str]:
    """Return the text of each file. A grid with Python objects gets no config.

    `search` is the grid of `mosa tune`, with its intervals. `draft` is then a sample of it.
    """
    line = draft.study.line
    words = line.words or [_word(key, values) for key, values in line.items()]
    files = {OVERRIDES: to_yaml(public_words(words, draft))}
    options = [each for grid in draft.spelled_out for g in GROUPS for each in grid.get(g, [])]
    if search is not None:  # Its sample need not have every option that it may choose.
        catalog = draft.study.catalog
        chosen = {g: [catalog.option(g, name) for name in search[g]] for g in GROUPS if g in search}
        options += [each for some in chosen.values() for each in some]
    if any(option.made is not None for option in options):
        return files
    names: dict[Option, str] = {}
    for option in dict.fromkeys(options):
        name, text = option.name, _option_text(option, draft) if option.own else ""
        # Two commands of a repeated study may each have had their own file of one name.
        while text and files.setdefault(f"{option.group}/{name}.yaml", text) != text:
            name += "_"
        names[option] = name
    if search is not None:
        grid = {key: values for key, values in search.items() if not is_study_wide(key)} | chosen
        return files | {SEARCH: _config(grid, names, draft).replace(_HEAD, _SEARCH_HEAD)}
    configs = list(dict.fromkeys(_config(grid, names, draft) for grid in draft.spelled_out))
    if len(configs) == 1:
        return files | {"config.yaml": configs[0]}
    return files | {f"config-{number}.yaml": text for number, text in enumerate(configs, start=1)}


def public_words(words: Iterable[str], draft: Draft) -> list[str]:
    """Return the words of a command line without their secrets."""
    values = {key: each for grid in draft.grids for key, each in grid.items()}
    secret = spelled_secrets(values) - {"tracking.uri"}
    in_address = reached_from(["tracking.uri"], values)
    shown = []
    for word in words:
        signed, equals, text = word.partition("=")
        key = signed.lstrip("+")
        if key == "tracking.uri":
            shown.append(signed + equals + public(_without_defaults(text.strip("'\""))))
        elif (
            any(each == key or each.startswith(f"{key}.") for each in secret) and key not in GROUPS
        ):
            shown.append(f"{signed}{equals}***")
        else:
            uri = (draft.wide["tracking.uri"] or "") if key in in_address else ""
            shown.append(redact(_without_defaults(word), uri))
    return shown


def _word(key: str, values: list[Any]) -> str:
    if values[0] is RESET:
        return f"~{key}"
    texts = (f"<{each.name}>" if isinstance(each, Option) else quoted(each) for each in values)
    return f"{key}={','.join(texts)}"


def _config(grid: Sweep, names: Mapping[Option, str], draft: Draft) -> str:
    ours = [key for key in grid if draft.study.catalog.knows(key)]
    needed = reached_from(ours, grid)  # a variable may serve an address alone
    needed |= {key for key in grid if key.startswith(CHOICES)}
    grid = {k: [names[each] for each in v] if k in GROUPS else v for k, v in grid.items()}
    grid = {key: values for key, values in grid.items() if key in needed}
    grid = portable(grid, draft.study.catalog, draft.private)
    swept = [key for key, v in grid.items() if len(v) > 1 or isinstance(v[0], Interval)]
    single = {key: values[0] for key, values in grid.items() if key not in swept}
    tree: dict[str, Any] = {
        "defaults": [{f"override /{g}": single.pop(g)} for g in GROUPS if g in single]
    }
    wide = {key: draft.wide[key] for key in ("name", "tracking.enabled")}
    tree |= nested(single | wide | ({CLAIMS: True} if draft.study.claims else {}))
    order = [key for each in (*draft.grids, grid) for key in each]
    params = {
        "+" * (".args." in key or key not in ours) + key: _sweep_text(grid[key])
        for key in sorted(swept, key=order.index)
    }
    sweep = {"hydra": {"mode": "MULTIRUN", "sweeper": {"params": params}}} if params else {}
    return _HEAD + to_yaml(tree | sweep)


def _sweep_text(values: list[Any]) -> str:
    if isinstance(values[0], Interval):
        return str(values[0])
    # Escaped, an interpolation is filled in for each cell, and not once before the sweep.
    return ",".join(map(quoted, values)).replace("${", "\\${")


def _option_text(option: Option, draft: Draft) -> str:
    grid = {key: [value] for key, value in option.defaults.items()}
    values = portable(grid, draft.study.catalog, draft.private)
    tree = nested({key: value for key, (value,) in values.items()}).get(option.group, {})
    return to_yaml({**option.recipe, **({"args": {}} if option.takes_args else {}), **tree})


def portable(grid: Sweep, catalog: Catalog, private: Iterable[str]) -> Sweep:
    """Return a grid that means the same anywhere, but that leaves each secret to be given again.

    `private` are the keys that a cell has shown to be a secret, or part of one.
    """
    secret = spelled_secrets(grid)
    private = reached_from([*private, *filter(is_secret_name, grid)], grid)
    answers = {TIMES: catalog.times}

    def public_value(text: str) -> Any:
        value = pinned(text, answers)
        return text if has_password(value) else value

    kept: Sweep = {}
    for key, values in grid.items():
        values = rewritten(values, lambda text: _without_defaults(with_quoted_formulas(text)))
        if key not in private:
            values = rewritten(values, public_value)
        kept[key] = [REQUIRED] if key in secret else plain(values)
    return kept


def _without_defaults(text: str) -> str:
    """Make `${oc.env:PASSWORD,hunter2}` into `${oc.env:PASSWORD}`."""
    return ENVIRONMENT.sub(lambda m: f"${{oc.env:{m[1]}}}" if is_secret_name(m[1]) else m[0], text)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


# OmegaConf reads 1e3 as a number although YAML 1.1 does not, so such a text needs quotes.
_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?[0-9][0-9_]*(\.[0-9_]*)?[eE][-+]?[0-9]+$"),
    list("-+0123456789"),
)


def to_yaml(tree: Any) -> str:
    return yaml.dump(tree, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10_000)
