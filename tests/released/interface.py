"""What a release offers to programs: names and their signatures, config keys, and columns.

`python -m tests.released.interface` wrote `0.1.0/interface.json` when it was run on that release.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pandas as pd
import yaml

from mosa_core import __version__
from pipeline.plan.catalog import CONF, flatten

HERE = Path(__file__).parent

WITH_ALL = (
    *("mosa_core", "mosa_core.algorithms.front", "mosa_core.chain", "mosa_core.elite"),
    *("mosa_core.exact", "mosa_core.formats", "mosa_core.spaces", "mosa_core.user"),
    *("pipeline", "pipeline.api", "pipeline.report", "pipeline.tracking"),
)
MENTIONED = (
    *("algorithm", "compiled", "hooks", "job", "metrics", "problem", "records", "reference"),
    *("rules", "run", "schedules", "problems.arrays", "problems.table", "spaces.space"),
)
"""The core's modules that the docs send a reader to. All that they define counts."""


def offered():
    """Each released name, as `module:name`."""
    names = [f"{module}:{name}" for module in WITH_ALL for name in import_module(module).__all__]
    modules = [f"mosa_core.{name}" for name in MENTIONED]
    for path in sorted(CONF.glob("*/*.yaml")):
        if target := yaml.safe_load(path.read_text()).get("_target_"):
            module, _, name = target.rpartition(".")
            names.append(f"{module}:{name}")
            modules += [module] * module.startswith("mosa_core.problems.")
    for module in modules:
        for name, value in vars(import_module(module)).items():
            is_hook = module == "mosa_core.hooks" and type(value).__name__ == "Hook"
            if not name.startswith("_") and (is_hook or getattr(value, "__module__", 0) == module):
                names.append(f"{module}:{name}")
    return sorted({*names, "pipeline.cli:main", "pipeline.folder.study:Study"})


def parameters(value):
    """`name`, `name=default`, `*name`, or with `: ` in front if it takes a keyword alone."""
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None

    def text(each):
        plain = each.default is None or isinstance(each.default, str | int | float | tuple)
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=…"
        mark = {each.KEYWORD_ONLY: ": ", each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}
        return mark.get(each.kind, "") + each.name + default

    return [text(each) for each in found]


def describe(value):
    """The parameters of a callable under "", and those of a class's public members."""
    described = {"": parameters(value)}
    if inspect.isclass(value):
        inherited = {*dir(tuple), *dir(Exception)}
        for name in dir(value):
            if not name.startswith("_") and name not in inherited:
                member = getattr(value, name)
                described[name] = parameters(member) if inspect.isroutine(member) else None
    return described


def settings():
    """The keys and defaults of each option."""
    files = [CONF / "config.yaml", *sorted(CONF.glob("*/*.yaml"))]
    return {
        path.relative_to(CONF).as_posix(): flatten(yaml.safe_load(path.read_text()))
        for path in files
        if path.parent.name != "study"
    }


def columns(folder):
    return {
        "summary": list(pd.read_csv(folder / "summary.csv")),
        "curves": list(pd.read_parquet(folder / "curves.parquet")),
        "chains": list(pd.read_parquet(folder / "chains.parquet")),
    }


if __name__ == "__main__":
    from pkgutil import resolve_name

    names = {name: describe(resolve_name(name)) for name in offered()}
    # Programs are handed these two and never make them. `jolts` served the kernels alone.
    del names["pipeline.folder.study:Study"][""], names["mosa_core.problem:Model"][""]
    del names["mosa_core.problem:Model"]["jolts"]
    for file, content in (("interface", names), ("settings", settings())):
        lines = ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in content.items())
        (HERE / __version__ / f"{file}.json").write_text(f"{{\n{lines}\n}}\n")
