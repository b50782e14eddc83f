import shlex
from pathlib import Path

import pytest

from pipeline.plan.build import Draft
from pipeline.plan.catalog import GROUPS, Catalog
from pipeline.plan.request import read_overrides


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Plan `mosa run -m WORDS` in an empty working directory."""
    monkeypatch.chdir(tmp_path)

    def make(words="", folders=(), multirun=True, **flags):
        catalog = Catalog(folders, **flags)
        words = shlex.split(words) if isinstance(words, str) else words
        return Draft(read_overrides(words, catalog, multirun), catalog).plan("mosa run")

    return make


@pytest.fixture
def configs(plan):
    """Write config files under my/. Those in a folder other than an option's are global."""

    def write(files):
        for name, text in files.items():
            (file := Path(f"my/{name}.yaml")).parent.mkdir(parents=True, exist_ok=True)
            is_global = "/" in name and file.parent.name not in GROUPS
            file.write_text("# @package _global_\n" * is_global + text)

    return write


@pytest.fixture
def table(tmp_path):
    """Write a table of three states, whose numbers follow from `shift`."""

    def write(name, shift=0):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"cost,time\n0,{4 + shift}\n4,0\n5,9\n")
        return path

    return write
