"""`problem.hypervolume_point` gives the hypervolume that papers print, and changes nothing else."""

import itertools
import re

import moocore
import numpy as np
import pytest

from mosa_core.scoring.indicators import raw_volume
from pipeline import open_study
from pipeline.aggregate.warnings import POINT_OUTSIDE

LOTZ = "problem=lotz problem.size=6 steps=60 exact=false"


def unit_squares(points, corner):
    """Count the squares between the corner and maximised whole points."""
    squares = itertools.product(*(range(low + 1, 7) for low in corner))
    return sum((points >= square).all(axis=1).any() for square in squares)


def counted(study, cell, corner):
    fronts = study.chain_fronts(cell).groupby("chain")
    return [unit_squares(front[["f1", "f2"]].to_numpy(), corner) for _, front in fronts]


def test_a_point_is_added_changed_and_removed_without_running_a_chain(desk):
    desk.run(f"{LOTZ} chains=8")
    before, batches = desk.summary(), desk.files("chains/*/batch*")
    assert before["hypervolume_raw"].isna().all()
    results = {before["result_id"][0]}
    for corner in ((-1, -2), (1, 0)):
        desk.run(f"{LOTZ} chains=8 problem.hypervolume_point=[{corner[0]},{corner[1]}]")
        study = open_study(desk.path / "study")
        (row,) = study.summary.to_dict("records")
        expected = counted(study, row["cell"], corner)
        assert study.chains["hypervolume_raw"].tolist() == expected and len(set(expected)) > 1
        assert (
            row["hypervolume_raw"] == study.curves["hypervolume_raw"].iloc[-1] == np.mean(expected)
        )
        assert (row["cell"], row["stream"]) == (before["cell"][0], before["stream"][0])
        results.add(row["result_id"])
    assert len(results) == 3  # so MLflow's run is replaced
    desk.run(f"{LOTZ} chains=8")
    assert desk.summary().equals(before) and desk.files("chains/*/batch*") == batches


def test_chains_past_the_hundredth_have_it_if_they_ran_with_the_point(desk):
    desk.run(f"{LOTZ} chains=130 problem.hypervolume_point=[-1,-1]")
    assert open_study(desk.path / "study").chains["hypervolume_raw"].notna().sum() == 130
    desk.run(f"{LOTZ} chains=130 problem.hypervolume_point=[-2,-2]")
    (row,) = desk.summary().to_dict("records")
    assert np.isnan(row["hypervolume_raw"]) and "hypervolume_raw is empty" in row["notes"]
    assert open_study(desk.path / "study").chains["hypervolume_raw"].isna().all()


def test_the_cells_on_an_instance_share_its_latest_point(desk):
    desk.run(f"{LOTZ} chains=3 problem.hypervolume_point=[0,0]")
    desk.run(f"{LOTZ} chains=3 acceptance=sum 'problem.hypervolume_point=[-n,-1]'")
    study = open_study(desk.path / "study")
    expected = [np.mean(counted(study, cell, (-6, -1))) for cell in study.summary["cell"]]
    assert study.summary["hypervolume_raw"].tolist() == expected and len(expected) == 2


@pytest.mark.parametrize(
    ("value", "message"),
    [("[0,0,0]", "has 3 values"), ("0", "must list"), ("[0,0],[1,1]", "has two values")],
)
def test_a_point_that_does_not_fit_is_refused(desk, value, message):
    assert message in desk.run(f"{LOTZ} problem.hypervolume_point={value}", expect=2).err


def test_a_point_on_the_wrong_side_is_warned_of(desk):
    desk.run(f"{LOTZ} chains=2 problem.hypervolume_point=[7,7]")
    assert desk.summary()[["hypervolume_raw", "warnings"]].values.tolist() == [[0, POINT_OUTSIDE]]


@pytest.mark.parametrize(("objectives", "approximate"), [(1, False), (3, False), (6, True)])
def test_it_is_the_volume_by_inclusion_and_exclusion(objectives, approximate):
    units = 10.0 ** np.arange(objectives)
    points, corner = np.random.RandomState(1).rand(7, objectives) * units, 0.95 * units
    expected = sum(
        (-1) ** (size + 1) * (corner - np.max(some, axis=0)).clip(min=0).prod()
        for size in range(1, 8)
        for some in itertools.combinations(points, size)
    )
    found = raw_volume(points, corner, approximate)
    assert found == pytest.approx(expected, rel=0.02 if approximate else 1e-12) and expected > 0


def test_the_terminal_states_errors_that_cover_an_approximation(desk):
    corner = [-2000] * 6
    words = "problem=ubqp problem.size=12 problem.objectives=6 steps=300 chains=1 exact=false"
    ran = desk.run(f"{words} problem.hypervolume_point={str(corner).replace(' ', '')}")
    said = re.search(
        r"approximated.* of hypervolume_raw is about (\S+)\.", " ".join(ran.out.split())
    )
    study = open_study(desk.path / "study")
    (row,) = study.summary.to_dict("records")
    points = study.front(row["cell"]).iloc[:, :6].to_numpy()
    exact = moocore.hypervolume(points, corner, maximise=True)
    assert 0 < abs(row["hypervolume_raw"] - exact) < 4 * float(said[1]) < 0.05 * exact
