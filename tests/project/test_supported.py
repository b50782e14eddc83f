"""What a user is told on a system that is not supported, or without an optional library."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

from mosa_core import loading
from pipeline.supported import complaint

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# The standard library asks for the platform too, so some of it is loaded before the change.
WINDOWS = "import shutil, subprocess; sys.platform = 'win32'; sys.modules['fcntl'] = None"
TOO_NEW = "sys.version_info = (3, 15, 0, 'final', 0)"


def python(*statements):
    command = [sys.executable, "-c", "\n".join(["import sys", *statements])]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.parametrize(("system", "named"), [(WINDOWS, "on Windows"), (TOO_NEW, "Python 3.15")])
def test_the_command_says_in_one_line_what_is_supported(system, named):
    ran = python(system, "from pipeline.cli import main", "sys.exit(main(['run']))")
    (line,) = ran.stderr.splitlines()
    assert ran.returncode == 2 and "3.11 to 3.14 on Linux" in line and line.endswith(named)


def test_an_import_on_windows_says_it_too():
    ran = python(WINDOWS, "import pipeline.folder.lock")
    assert "use WSL" in ran.stderr.splitlines()[-1]


def test_make_says_it_before_it_installs_anything(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt", "pipeline"):
        (tmp_path / name).symlink_to(ROOT / name)
    script = f"import runpy, sys; {TOO_NEW}; runpy.run_path(sys.argv[-1], run_name='__main__')"
    command = ["make", "install", f"PYTHON={shlex.join([sys.executable, '-c', script])}"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode and "3.11 to 3.14" in ran.stderr and "Traceback" not in ran.stderr
    assert not (tmp_path / ".venv").exists()


def test_pip_accepts_the_same_pythons_as_the_command(monkeypatch):
    accepted = SpecifierSet(PROJECT["requires-python"])
    for minor in range(9, 18):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "version_info", (3, minor, 2))
            supported = not complaint()
        assert supported == (f"3.{minor}.2" in accepted)


@pytest.mark.parametrize("has_pip", [True, False])
def test_the_command_for_an_extra_installs_its_library_into_this_python(has_pip, monkeypatch):
    monkeypatch.setattr(loading, "find_spec", lambda name: has_pip)
    for extra in loading.EXTRAS:
        words = shlex.split(loading.install_command(extra))
        assert words[-1:] == PROJECT["optional-dependencies"][extra]
        assert sys.executable in words and (words[0] == "uv") != has_pip


def test_a_pymoo_problem_without_pymoo_gives_that_command(monkeypatch):
    from mosa_core import InputError
    from mosa_core.user.pymoo import load_pymoo

    monkeypatch.setitem(sys.modules, "pymoo.core.problem", None)
    with pytest.raises(InputError, match=re.escape(loading.install_command("pymoo"))):
        load_pymoo("zdt1")


def test_nothing_tells_a_user_to_install_this_project_by_its_name():
    files = [ROOT / "README.md"]
    for top in ("mosa_core", "pipeline", "conf", "docs", "deploy", "examples"):
        files += [Path(folder, name) for folder, _, names in os.walk(ROOT / top) for name in names]
    by_name = re.compile(rb"pip install[^\n`]* ['\"]?mosa[-_]pipeline")
    assert [f for f in files if f.suffix != ".pyc" and by_name.search(f.read_bytes())] == []
