"""Release 0.1.0's commands keep their cell ids, their random streams and their numbers."""

import json
import sys

import numpy as np
import pytest

from mosa_core import Run
from mosa_core.version import __version__
from tests.released import cases

RELEASE = cases.HERE / "0.1.0"
GROWN = {"algorithms": f" {cases.ALGORITHMS} problem.neighborhood=flip"}
"""The presets that have gained cells, and the words that leave the released ones."""
ADDED = {"paper": lambda cell: cell.steps in (100, 1000) or cell.instance.problem.size > 64}
"""Those that have gained whole grids, and how to tell the new cells."""
RECOMBINED = {"front on tours", "tours"}
"""Since 0.2.0, `front` also recombines tours. These cases keep their ids, but not their numbers."""


def pinned(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("name", cases.PLANNED)
def test_ids_and_streams_are_the_released_ones(name):
    words = cases.PLANNED[name] + GROWN.get(name, "")
    assert cases.planned(words, ADDED.get(name)) == pinned("planned")[name]


def test_a_study_that_has_grown_still_holds_its_released_cells():
    for name, narrowing in GROWN.items():
        whole, released = (cases.plan_of(cases.PLANNED[name] + words) for words in ("", narrowing))
        assert {cell.id for cell in released.cells} < {cell.id for cell in whole.cells}


@pytest.mark.slow
@pytest.mark.parametrize("name", cases.RUN)
def test_results_are_the_released_ones(name, tmp_path):
    found, expected = cases.results(cases.RUN[name], tmp_path), pinned("results")[name]
    assert list(found) == list(expected)
    for cell, then in expected.items():
        now = found[cell]
        if name in RECOMBINED:
            assert now["stream"] == then["stream"] and __version__ != RELEASE.name
            continue
        assert (now["stream"], now["front"]) == (then["stream"], then["front"])
        # The last digits of a curve depend on the processor's exp and log.
        curves = np.array([now["curves"], then["curves"]], dtype=float)
        np.testing.assert_allclose(*curves, rtol=1e-9, atol=1e-12, err_msg=cell)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the ids hash Python 3.11's bytecode")
def test_cells_made_from_objects_keep_their_ids(tmp_path):
    assert cases.objects_ids(tmp_path) == pinned("objects")


@pytest.mark.parametrize("name", [path.stem for path in sorted(RELEASE.glob("paused/*.npz"))])
def test_a_batch_that_the_release_paused_ends_as_if_it_had_never_stopped(name):
    job = cases.paused_jobs()[name]
    resumed = Run.restore(job, dict(np.load(RELEASE / "paused" / f"{name}.npz")))
    assert 0 < resumed.steps_done < 2 * job.steps
    if name in RECOMBINED:
        points, tours = resumed.batch().front
        np.testing.assert_array_equal(points, [job.problem.evaluate(x) for x in tours])
        return
    found, expected = resumed.batch().to_arrays(), Run(job, 0, 2).batch().to_arrays()
    for key in expected.keys() - {"seconds"}:
        np.testing.assert_array_equal(found[key], expected[key], key)
