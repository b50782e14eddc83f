"""What import-linter does not hold of the project's shape."""

import graphlib
import re
import subprocess
import sys
import tomllib
from importlib import import_module, metadata
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[2]
PUBLIC = ("mosa_core", "mosa_core.exact", "mosa_core.user", "pipeline")
PRIVATE_PARTS = {
    r"ray\._private": "pipeline/compute/ray/internals.py",
    r"hydra\._internal": "pipeline/plan/hydra_internals.py",
    r"mlflow\.store\b": "pipeline/tracking/mlflow_internals.py",
    r"numba\.core\.caching|\._cache\b|\._defn": "mosa_core/jit/numba_internals/dispatchers.py",
    r"numba\.core\.(compiler|codegen)\b": "mosa_core/jit/numba_internals/compiler.py",
    r"numba\.core\.lowering": "mosa_core/jit/numba_internals/lowering.py",
}


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph(
        "mosa_core", "pipeline", include_external_packages=True, cache_dir=None
    )


def normal(name):
    return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")


def test_no_files_import_each_other_in_a_circle(graph):
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "mosa_core.errors" in graphlib.TopologicalSorter(imports).static_order()


def test_the_cores_root_has_at_most_ten_files():
    assert len([path for path in (ROOT / "mosa_core").iterdir() if path.is_file()]) <= 10


def test_every_library_that_is_imported_is_declared(graph):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = set(map(normal, project["dependencies"] + project["optional-dependencies"]["pymoo"]))
    outside = {name.partition(".")[0] for name in graph.modules}
    outside -= {"mosa_core", "pipeline", *sys.stdlib_module_names}
    providers = metadata.packages_distributions()
    assert [n for n in outside if declared.isdisjoint(map(normal, providers[n]))] == []


@pytest.mark.parametrize(("pattern", "home"), PRIVATE_PARTS.items())
def test_another_librarys_private_parts_are_used_in_one_file(pattern, home):
    sources = [path for top in ("mosa_core", "pipeline") for path in (ROOT / top).rglob("*.py")]
    users = [path for path in sources if re.search(pattern, path.read_text())]
    assert users == [ROOT / home]


def test_no_test_imports_a_benchmark():
    tests = (ROOT / "tests").rglob("*.py")
    assert [p for p in tests if re.search(r"(?m)^\s*(from|import) benchmarks", p.read_text())] == []


@pytest.mark.slow
def test_public_names_have_their_real_types_in_a_type_checker(tmp_path):
    names = [f"{module}.{name}" for module in PUBLIC for name in import_module(module).__all__]
    lines = [f"import {module}" for module in PUBLIC] + [f"reveal_type({name})" for name in names]
    (tmp_path / "user.py").write_text("\n".join([*lines, "mosa_core.no_such_name"]))
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py"]
    shown = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    revealed = dict(zip(names, re.findall(r'Revealed type is "(.*)"', shown), strict=True))
    assert [name for name, kind in revealed.items() if kind == "Any"] == []
    assert 'has no attribute "no_such_name"' in shown
