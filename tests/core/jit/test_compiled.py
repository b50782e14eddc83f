"""The disk cache is used, and never gives stale code."""

import os
import runpy
import subprocess
import sys
from functools import cache, partial
from types import ModuleType

import numba
import numpy as np
import pytest

from mosa_core.jit import compiled as compiled_module
from mosa_core.jit.clock import on_compiling
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.numba_internals import dispatchers
from mosa_core.model.ties import margin

KERNEL = """
from functools import partial
from mosa_core.jit.clock import on_compiling
from mosa_core.jit.compiled import Hook, compiled
from inner import step

SCALE = Hook("SCALE")

@compiled
def kernel(x):
    return SCALE * step(x)

bound = kernel.bind({"SCALE": 10})
print(bound(1), len(bound.stats.cache_hits))
"""
INNER = "from mosa_core.jit.compiled import inlined\n@inlined\ndef step(x):\n    return x + {}\n"


@pytest.mark.slow
def test_an_edit_to_an_inlined_function_in_another_file_is_followed(tmp_path):
    def run():
        command = [sys.executable, "-B", "kernel.py"]
        settings = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=settings, text=True).split()

    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    assert [run(), run()] == [["20", "0"], ["20", "1"]]
    (tmp_path / "inner.py").write_text(INNER.format(2))
    assert run() == ["30", "0"]


def test_a_mixed_up_or_damaged_cache_is_compiled_again(tmp_path, monkeypatch):
    def fresh():
        compiled_module._dispatchers.clear()
        return compiled(halve)

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiled_module, "_dispatchers", {})
    whole, real = np.array([3]), np.array([5.0])
    assert (fresh()(whole), fresh()(real)) == (1.5, 2.5)
    first, second = sorted(tmp_path.rglob("*.nbc"))
    first.write_bytes(second.read_bytes())
    assert fresh()(whole) == 1.5
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert fresh()(whole) == 1.5
    again = fresh()
    again(whole)
    assert again.bind({}).stats.cache_hits


def test_each_kind_of_processor_has_its_own_files_in_the_cache(tmp_path, monkeypatch):
    def files_after_a_call(**settings):
        for name, value in settings.items():
            monkeypatch.setattr(numba.config, name, value)
        compiled_module._processor.cache_clear()
        compiled_module._dispatchers.clear()
        assert compiled(halve)(np.array([3])) == 1.5
        return len(list(tmp_path.rglob("*.nbi")))

    monkeypatch.setattr(compiled_module, "_dispatchers", {})
    files_after_a_call()  # numba reads its settings for the processor when it first compiles.
    monkeypatch.setattr(
        compiled_module, "_processor", cache(compiled_module._processor.__wrapped__)
    )
    assert files_after_a_call(CACHE_DIR=str(tmp_path)) == 1
    assert files_after_a_call() == 1
    assert files_after_a_call(CPU_NAME="another") == 2
    assert files_after_a_call(CPU_FEATURES="+another") == 3


READER = """
import numba
import settings
from functools import partial
from mosa_core.jit.clock import on_compiling
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.model.ties import margin

@numba.njit
def helper(x):
    return settings.INDIRECT * x

@compiled
def kernel(x, extra=settings.DEFAULT):
    return helper(x) + settings.LIMIT + settings.inner.TABLES[0][1500] + extra
"""


def test_an_edit_to_a_constant_that_is_read_through_a_module_is_followed(tmp_path, monkeypatch):
    settings, table = ModuleType("settings"), np.zeros(3000, dtype=np.int64)
    vars(settings).update(LIMIT=1, INDIRECT=0, DEFAULT=0, inner=ModuleType("inner"))
    vars(settings.inner).update(TABLES=(table,), settings=settings)
    monkeypatch.setitem(sys.modules, "settings", settings)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "reader.py").write_text(READER)

    def run():
        """As a new process would, which has only the cache on disk."""
        monkeypatch.setattr(compiled_module, "_dispatchers", {})
        bound = runpy.run_path(tmp_path / "reader.py")["kernel"].bind({})
        return bound(1), len(bound.stats.cache_hits)

    assert run() == (1, 0)
    settings.UNREAD = 5
    assert run() == (1, 1)
    for name, expected in (("LIMIT", 10), ("INDIRECT", 20), ("DEFAULT", 30)):
        setattr(settings, name, 10)
        assert run() == (expected, 0)
    table[1500] = 7
    assert run() == (37, 0)


def halve(values):
    return values[0] / 2


def test_the_core_imports_none_of_the_pipelines_libraries():
    code = "import sys; from mosa_core import *; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"hydra", "ray", "mlflow", "pandas", "matplotlib", "pipeline"} & set(modules)


def test_without_numbas_private_cache_a_kernel_still_compiles(monkeypatch):
    assert compiled(lambda x: x + 1)(1) == 2  # numba itself imports the module at its first use
    monkeypatch.setitem(sys.modules, "numba.core.caching", None)
    dispatchers._cache_class.cache_clear()
    kernel = compiled(lambda x: 3 * x + 1)
    assert kernel(2) == 7
    assert kernel.bind({}).stats.cache_path is None


@inlined
def _show(value):
    print(value)


@compiled
def _show_margin(value):
    _show(margin(value, 0.0))


def test_a_callee_can_print(capsys):
    _show_margin(1e12)
    assert capsys.readouterr().out == "1.0\n"


def test_a_listener_hears_once_of_compiling_and_never_of_loading(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    heard = []
    for attempt in ("compiled", "loaded"):
        monkeypatch.setattr(compiled_module, "_dispatchers", {})
        with on_compiling(partial(heard.append, attempt)):
            compiled(halve)(np.array([3]))
            compiled(halve)(np.array([3.0]))
    assert heard == ["compiled"]
