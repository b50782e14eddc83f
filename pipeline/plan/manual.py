"""The text of `mosa run --help` and `--cfg job`. Help is read from the comments in conf/."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from pipeline.plan.catalog import CONF, GROUPS, Catalog
from pipeline.plan.files import config_text

_SETTING = re.compile(r"( *)([a-z]\w*):\s*(.*?)(?:\s+# (.*))?")


def settings_help(catalog: Catalog) -> str:
    """List every preset, option and key, each key with its default."""
    shared = list(_settings(CONF / "config.yaml", ""))
    lines = ["study=NAME, or study=FILE.yaml for an experiment file or a list of grids"]
    lines += [f"  {name:<12} {_title(path)}" for name, path in catalog.files("study").items()]
    for group in GROUPS:
        lines += ["", f"{group}=NAME (default: {catalog.default_options[group]})"]
        for name, path in catalog.files(group).items():
            lines.append(f"  {name:<12} {_title(path)}")
            lines += [f"      {key:<28} {about}" for key, about in _settings(path, f"{group}.")]
        if common := [(key, about) for key, about in shared if key.startswith(f"{group}.")]:
            lines += ["  with any of them:", *(f"      {k:<28} {about}" for k, about in common)]
    lines += ["", "other keys"]
    lines += [f"  {k:<24} {about}" for k, about in shared if k.partition(".")[0] not in GROUPS]
    return "\n".join(line.rstrip() for line in lines)


def tuning_help() -> str:
    lines = [f"  {key:<24} {about}" for key, about in _settings(CONF / "tune.yaml", "")]
    return "\n".join(["keys, beside those that `mosa run --help` lists", *lines])


def _lines(path: Path) -> list[str]:
    return config_text(path).splitlines()


def _title(path: Path) -> str:
    first = next((line for line in _lines(path) if "@package" not in line), "")
    return first.removeprefix("# ") if first.startswith("# ") else ""


def _settings(path: Path, prefix: str) -> Iterator[tuple[str, str]]:
    """Yield `key=default` and the comment, for each line of a file that has both."""
    section = ""
    for line in _lines(path):
        if match := _SETTING.fullmatch(line):
            indent, name, default, about = match.groups()
            section = section if indent else f"{name}."
            if default and about:
                key = prefix + (section if indent else "") + name
                yield (key if default in ("null", "{}", "[]", "???") else f"{key}={default}"), about
