"""The elite set against a brute-force filter."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosa_core.elite import Elite, covered
from mosa_core.elite.elite import DOMINATED, UNCOVERED
from mosa_core.jit.compiled import compiled
from mosa_core.problems.table import Table
from mosa_core.runs.records import Nondominated, merge_fronts


def brute_force(points):
    """Each nondominated point, with the index of its first arrival."""
    kept = {}
    for index, point in enumerate(points):
        if not ((points <= point).all(axis=1) & (points < point).any(axis=1)).any():
            kept.setdefault(tuple(point), index)
    return kept


def filled(points, tolerance=0.0, cap=None):
    elite = Elite(np.full(points.shape[1], tolerance), 1, cap)
    elite.extend(points, np.arange(len(points))[:, None])
    return elite


def as_dict(elite):
    return {tuple(point): index for point, (index,) in zip(*elite.contents(), strict=True)}


def on_a_sphere(count, objectives, seed=0):
    points = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@compiled
def ask(store, points, out):
    for i in range(len(points)):
        out[i] = covered(store, points[i], i % 3)


@pytest.mark.parametrize("objectives", [1, 2, 3])
@given(data=st.data())
def test_it_equals_a_brute_force_filter_ties_included(objectives, data):
    row = st.lists(st.integers(-4, 4), min_size=objectives, max_size=objectives)
    points = np.array(data.draw(st.lists(row, min_size=1, max_size=120)), dtype=float)
    assert as_dict(filled(points)) == brute_force(points)


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("order", ["random", "sorted", "improving"])
def test_it_stays_right_while_it_grows_and_is_rebuilt(objectives, order):
    points = np.rint(on_a_sphere(30_000, objectives) * 5000)
    if order == "sorted":
        points = points[np.argsort(points[:, 0])]
    if order == "improving":
        points -= np.arange(len(points))[:, None] // 4000
    expected = np.unique(points[moocore.is_nondominated(points)], axis=0)
    assert len(expected) > 1024
    np.testing.assert_array_equal(filled(points).contents()[0], expected)


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1e9, -3e11), (1, 2.0**50)])
def test_the_quick_test_agrees_with_the_definition(objectives, unit, offset):
    points = np.rint(on_a_sphere(300, objectives) * 200) * unit + offset
    queries = np.rint(on_a_sphere(3000, objectives, 1) * np.linspace(150, 260, 3000)[:, None])
    queries = np.concatenate([queries * unit + offset, points, points - unit])
    elite, answers = filled(points), np.zeros(len(queries), dtype=bool)
    ask.bind(elite.hooks)(elite.store, queries, answers)
    np.testing.assert_array_equal(answers, (points[None] <= queries[:, None]).all(2).any(1))


def test_points_within_the_tolerance_tie():
    elite = filled(np.array([[0.1 + 0.2, 1.0], [0.3, 1.0], [0.3, 2.0], [0.2, 3.0]]), 1e-12)
    assert sorted(as_dict(elite).values()) == [0, 3]
    places = elite.locate(np.array([[0.3, 1.0], [0.3, 1.1], [0.0, 9.0]]))
    assert places.tolist() == [0, DOMINATED, UNCOVERED]


def test_a_cap_keeps_the_ends_and_thins_evenly_in_any_units():
    first = np.random.default_rng(0).beta(0.5, 3, 5000)
    points = np.column_stack([first, (1 - first) * 1e6])
    capped = filled(points, cap=20)
    everything = Nondominated(*filled(points).contents())
    for kept in (capped.contents()[0], merge_fronts([everything], Table(points), 20).points):
        gaps = np.diff(kept[:, 0])
        assert len(kept) == 20
        assert (kept[0, 0], kept[-1, 0]) == (first.min(), first.max())
        assert gaps.max() < 3 * gaps.min()
    assert capped.thinned
