"""`wide_ties/` was written by release 0.1.0, which took a dominated row for the whole front."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from mosa_core.model.objectives import ObjectiveSpec
from pipeline import open_study
from pipeline.folder.wide_ties import ties_are_wide

STUDY = "problem=table problem.file=designs.csv chains=2 checkpoints=3"
FRONT = [[1.25, 0.875], [2.25, 0.625], [3.25, 0.125]]


@pytest.mark.parametrize(
    ("magnitude", "integer", "front", "wide"),
    [
        (1e20, False, [1.5, 2.5], True),
        (1e20, False, [0.0], True),
        (1e20, True, [1.0, 1e20], True),
        (0.5, False, [1e-13, 0.5], True),
        (500.0, False, [0.0, 1.5], False),
        (1e15, True, [1.0, 2.0], False),
    ],
)
def test_a_tolerance_is_judged_against_the_least_value_on_the_front(
    magnitude, integer, front, wide
):
    spec = ObjectiveSpec(("f",), (False,), (magnitude,), (integer,))
    assert ties_are_wide(spec, np.array(front)[:, np.newaxis]) == wide


@pytest.mark.slow
def test_old_cells_are_warned_of_until_they_are_run_again_and_new_ones_get_the_true_front(desk):
    shutil.copytree(Path(__file__).parent / "wide_ties", desk.path, dirs_exist_ok=True)

    def state():
        study = open_study(desk.path / "study")
        warned = study.summary["warnings"].fillna("").str.contains("rerun=true").tolist()
        return warned, study.reference_front(study.summary["instance"][0]).to_numpy().tolist()

    message = desk.run(f"{STUDY} steps=50").err
    assert "rerun=true" in message and "given as exact" not in message
    assert state()[0] == [True] and state()[1] != FRONT
    assert "rerun=true" in (desk.path / "study" / "report.html").read_text()
    desk.run(f"{STUDY} steps=60")
    assert state() == ([True, False], FRONT)
    assert "rerun=true" not in desk.run(f"{STUDY} steps=50 rerun=true").err
    assert state() == ([False, False], FRONT)
