"""docs/reference/api.md has an entry for every public name: a heading with it in backquotes."""

import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

from mosa_core import Problem, problems

TEXT = (Path(__file__).parents[2] / "docs/reference/api.md").read_text()
ENTRIES = set(re.findall(r"`(\w+)`", "\n".join(re.findall(r"^### .*", TEXT, re.M))))
PUBLIC = [
    "mosa_core",
    "mosa_core.elite",
    "mosa_core.exact",
    "mosa_core.formats",
    "mosa_core.spaces",
    "mosa_core.user",
    "pipeline",
    "pipeline.report",
    "pipeline.tracking",
]


@pytest.mark.parametrize("module", PUBLIC)
def test_every_public_name_has_an_entry(module):
    assert sorted(set(import_module(module).__all__) - ENTRIES) == []


def test_every_generated_problem_has_an_entry_with_the_arguments_of_its_build():
    names = [found.name for found in pkgutil.iter_modules(problems.__path__)]
    modules = {name: import_module(f"mosa_core.problems.{name}") for name in names}
    builds = {name: module.build for name, module in modules.items() if hasattr(module, "build")}
    assert "lotz" in builds
    for name, build in builds.items():
        problem = build()
        assert isinstance(problem, Problem)
        assert type(problem).__name__ in ENTRIES
        parameters = inspect.signature(build).parameters.values()
        arguments = ", ".join(f"{each.name}={each.default}" for each in parameters)
        assert f"`{name}.build({arguments})`" in TEXT
