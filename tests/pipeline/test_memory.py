"""What does not fit in memory is refused with a clear message."""

import re
import sys
import tracemalloc

import numpy as np
import pytest

from mosa_core import resources
from mosa_core.errors import InputError
from mosa_core.problems import knapsack, nk, qap, tsp, ubqp
from pipeline.compute.task import describe
from pipeline.plan.build import Draft

MB = 2**20
CITIES = "DIMENSION: 2000\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces `ulimit -v`")
def test_a_matrix_too_large_for_a_ulimit_is_refused_with_the_memory_that_it_needs(desk):
    capped = ["bash", "-c", 'ulimit -v 5000000 && exec "$@"', "bash"]
    process = desk.start("problem=qap problem.size=12000", before=capped)
    message = desk.wait(process, expect=2).err
    assert re.search(r"needs about 10\.5 GB of memory, .* may use only [0-4]\.\d+ GB more", message)


@pytest.mark.parametrize(
    ("module", "settings"),
    [
        (tsp, {"size": 1100, "objectives": 1}),
        (qap, {"size": 520}),
        (ubqp, {"size": 950}),
        (nk, {"size": 390, "k": 9}),
        (nk, {"size": 100_000, "k": 0}),
        (knapsack, {"size": 260_000}),
    ],
)
def test_the_memory_that_is_asked_for_is_close_to_what_is_used(module, settings, monkeypatch):
    def use():
        problem = module.build(**settings)
        return problem.fingerprint, problem.landscape, problem.pack(), problem.bounds()

    tracemalloc.start()
    use()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(resources, "memory_left", lambda: 1.25 * peak)
    use()
    monkeypatch.setattr(resources, "memory_left", lambda: 0.95 * peak)
    with pytest.raises(InputError, match=r"needs about 0\.02 GB of memory"):
        use()


@pytest.mark.parametrize(
    ("kind", "make_text", "needed"),
    [
        ("tsp", lambda: CITIES + "".join(f"{i} {i} 0\n" for i in range(2000)), "0.06"),
        ("tsp", lambda: ("0," * 2999 + "0\n") * 3, "0.27"),
        ("qap", lambda: "facilities = 3000 objectives = 2\n0 1\n", "0.80"),
        ("ubqp", lambda: "p MUBQP 0 2 3000 0.8\np matrices\n1 1\n", "0.54"),
        ("nk", lambda: "p rMNK 0 2 100 19\np links\n1 1\n", "6.3"),
        ("knapsack", lambda: "40000 20\n9\n" + ("1 " * 21 + "\n") * 40000, "0.03"),
        ("table", lambda: "1,2\n" * 3 * MB, "0.04"),
    ],
)
def test_a_file_too_large_for_memory_is_refused(kind, make_text, needed, desk, monkeypatch):
    (desk.path / "large.txt").write_text(make_text())
    monkeypatch.setattr(resources, "memory_left", lambda: 20 * MB)
    message = desk.run(f"problem={kind} problem.file=large.txt", expect=2).err
    assert "large.txt" in message
    assert f"needs about {needed} GB of memory, but this process may use only 0.02 GB" in message


def test_an_allocation_that_fails_is_a_message_in_the_driver_and_in_a_cell(desk, monkeypatch):
    def allocate(*_):
        return np.zeros(2**60, np.uint8)

    monkeypatch.setattr(Draft, "plan", allocate)
    message = desk.run("problem=lotz", expect=2).err
    assert message.startswith("mosa: out of memory (Unable to allocate 1.00 EiB")
    with pytest.raises(MemoryError) as caught:
        allocate()
    assert f"mosa: {describe(caught.value)}\n" == message
