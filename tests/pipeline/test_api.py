import math

import numpy as np
import pytest

import pipeline
from mosa_core.errors import InputError
from mosa_core.problems.lotz import Lotz

SMALL = {"chains": 8, "steps": 200, "exact": False, "tracking": {"enabled": False}, "quiet": True}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_grid_from_python_gives_the_folders_tables(tmp_path):
    sizes = {"problem.size": np.array([4, 6]), "acceptance.weights": (1, 2)}
    study = pipeline.run_grid(sizes, seed=range(2), output=tmp_path / "out", **SMALL)
    assert study.summary[["problem.size", "seed"]].to_numpy().tolist() == [
        [4, 0],
        [4, 1],
        [6, 0],
        [6, 1],
    ]
    assert len(study.chains) == 4 * 8
    assert pipeline.open_study("out").curves.equals(study.curves)
    assert study.meta["commands"][0]["command"].startswith("pipeline.run_grid({'problem.size'")


def test_objects_and_functions_stand_beside_names():
    def cautious(d, c):
        return math.exp(-2 * max(d.sum(), 0.0) / c)

    study = pipeline.run_grid(problem=Lotz(5), acceptance=["sum", cautious], **SMALL)
    assert study.summary["acceptance"].tolist() == ["sum", "cautious"]
    assert study.summary["status"].tolist() == ["done", "done"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"chians": 3}, "Did you mean chains"),
        ({"seed": []}, "no values"),
        ({"seed": range(10**12)}, "limit"),
        ({"problem": len}, "an object of class Problem"),
        ({"steps": object()}, "takes numbers"),
    ],
)
def test_bad_input_raises(keys, message):
    with pytest.raises(InputError, match=message):
        pipeline.run_grid(**keys)
