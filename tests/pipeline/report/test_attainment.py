import moocore
import numpy as np
import pytest

from pipeline.report.sections.attainment import LATTICE, difference, surface
from pipeline.report.sections.fronts import Objectives


def random_runs(seed, count, values):
    points = np.random.default_rng(seed).integers(values, size=(count, 30, 2)).astype(float)
    return [
        moocore.filter_dominated(np.c_[p[:, 0], values - p[:, 0] + p[:, 1] // 3]) for p in points
    ]


def attained(runs, point):
    return np.mean([(run <= point).all(axis=1).any() for run in runs])


@pytest.mark.parametrize("percent", [10, 50, 90])
def test_a_surface_bounds_what_that_share_of_runs_attain(percent):
    runs = random_runs(0, 7, 20)
    corners = surface(runs, percent)
    for point in np.indices((30, 30)).reshape(2, -1).T:
        assert attained([corners], point) == (attained(runs, point) >= percent / 100)


@pytest.mark.parametrize("values", [20, 2000])
def test_a_tile_holds_the_difference_in_the_share_of_runs_at_its_corner(values):
    first, second = random_runs(1, 6, values), random_runs(2, 6, values)
    tiles = difference(first, second, np.full(2, 1.5 * values))
    assert 10 < len(tiles) <= LATTICE**2
    for x0, y0, _, _, share in tiles:
        corner = np.array([x0, y0]) + 1e-7
        assert share == pytest.approx(attained(first, corner) - attained(second, corner))


def test_equal_runs_differ_nowhere():
    runs = random_runs(3, 4, 20)
    for same in (runs, runs[:1] * 4):
        assert len(difference(same, same, np.full(2, 40.0))) == 0


def test_tiles_cover_every_difference_between_small_sets_with_many_ties():
    rng = np.random.default_rng(4)
    for _ in range(150):
        shape = (2, rng.integers(2, 5), rng.integers(1, 4), 2)
        points = rng.integers(3, size=shape).astype(float)
        first, second = ([moocore.filter_dominated(run) for run in side] for side in points)
        tiles = difference(first, second, np.full(2, 3.0))
        for point in np.indices((3, 3)).reshape(2, -1).T + 0.5:
            inside = ((tiles[:, :2] < point) & (point < tiles[:, 2:4])).all(axis=1)
            expected = attained(first, point) - attained(second, point)
            assert tiles[inside, 4].sum() == pytest.approx(expected)


def test_the_marked_optima_follow_the_weights_and_the_signs():
    space = Objectives(
        ["cost", "profit"], np.array([1.0, -1.0]), np.array([[1, 1], [2, 3], [5, 4.0]])
    )
    assert space.optima("1 1").tolist() == [[2, 3]]
    assert space.optima("1 3").tolist() == [[2, 3], [5, 4]]
