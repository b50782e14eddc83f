"""Distances as people have them: computed twice, with names at the end, or as coordinates."""

import math

import numpy as np
import pytest

from mosa_core.errors import InputError
from mosa_core.formats import read_problem

RECTANGLE = [[0, 5, 13, 12], [5, 0, 12, 13], [13, 12, 0, 5], [12, 13, 5, 0]]
THREE = [[0, 4, 6], [4, 0, 7], [6, 7, 0]]


@pytest.fixture
def distances(saved):
    def read(*contents):
        paths = [saved(content, f"{place}.csv") for place, content in enumerate(contents)]
        return read_problem("tsp", paths).problem.distances.tolist()

    return read


def test_directions_that_differ_in_the_last_bit_are_one_distance(saved):
    loaded = read_problem("tsp", saved(f"0,0.3,2\n{0.1 + 0.2},0,3\n2,3,0\n"))
    assert loaded.problem.distances.tolist() == [[[0, 0.3, 2], [0.3, 0, 3], [2, 3, 0]]]
    assert "differ by rounding alone for 1 of the distances" in loaded.notes[0]


@pytest.mark.parametrize(
    ("there", "back"), [("0.3", "0.30000000001"), ("1000000000000000", "1000000000000001")]
)
def test_a_larger_difference_is_refused_and_shown_in_full(distances, there, back):
    with pytest.raises(InputError, match=f"line 2: .* is {there}, but back it is {back};"):
        distances(f"0,{there},1e15\n{back},0,3\n1e15,3,0\n")


@pytest.mark.parametrize(
    "content",
    [
        "0,4,6,A\n4,0,7,B\n6,7,0,C\n",
        "0 4 6 A\n4 0 7 B\n6 7 0 C\n",
        "A,B,C,town\n0,4,6,A\n4,0,7,B\n6,7,0,C\n",
        "C,A,B,\n6,0,4,A\n7,4,0,B\n0,6,7,C\n",
        ",A,B,C,town\n0,0,4,6,A\n1,4,0,7,B\n2,6,7,0,C\n",
        "A,0,4,6,A\nB,4,0,7,B\nC,6,7,0,C\n",
        "0,A\n4,0,B\n6,7,0,C\n",
        "0,4,6,51\n4,0,7,B\n6,7,0,C\n",
        "0,4,6,W\n4,0,7,X\n6,7,0,Y\n",
    ],
)
def test_names_may_stand_in_the_last_column(distances, content):
    assert distances(content) == [THREE]


def test_a_row_without_its_name_is_refused(distances):
    with pytest.raises(InputError, match="line 1: this row ends in '6', but the others end in a"):
        distances("0,4,6\n4,0,7,B\n6,7,0,C\n")


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n0,0\n3,4\n-6.6,11.2\n-9.6,7.2\n",
        "town,x,y\nA,0,0\nB,5,0\nC,5,12\nD,0,12\n",
        "Y (km);X (km);name\n0;0;W\n0;5,0;X\n12;5;Y\n12;0;Z\n",
        "id x_coord y_coord demand\n1 0 0 9\n2 5 0 9\n3 5 12 9\n4 0 12 9\n",
        "x,y,z\n0,0,0\n3,4,0\n3,4,12\n0,0,12\n",
        "# x y\n0 0\n5 0\n5 12\n0 12\n",
    ],
)
def test_coordinates_give_straight_distances(distances, content):
    np.testing.assert_allclose(distances(content), [RECTANGLE], rtol=1e-15)


def test_straight_distances_are_not_rounded_and_say_so(saved):
    loaded = read_problem("tsp", saved("x,y\n0,0\n1,1\n2,0\n"))
    assert loaded.problem.distances[0, 0, 1] == math.sqrt(2)
    assert "straight lines, not rounded" in loaded.notes[-1]


def test_latitudes_and_longitudes_give_kilometres(distances):
    """Two points at 60° north on opposite meridians are 60° apart, over the pole."""
    found = distances("place,longitude,latitude\nA,10,60\nB,-170,60\nC,10,0\n")
    degrees = np.array([[[0, 60, 60], [60, 0, 120], [60, 120, 0]]])
    np.testing.assert_allclose(found, np.radians(degrees) * 6371.0088, rtol=1e-14)


@pytest.mark.parametrize("names", ["ABCD", "7492"])
def test_the_cities_of_two_files_are_matched_by_name(distances, names):
    rows = [
        f"{name},{xy}\n" for name, xy in zip(names, ["0,0", "5,0", "5,12", "0,12"], strict=True)
    ]
    files = ("city,x,y\n" + "".join(each) for each in (rows, rows[1:] + rows[:1]))
    assert distances(*files) == [RECTANGLE, RECTANGLE]


@pytest.mark.parametrize(
    "content", ["x,y,z\n99,4,6\n4,99,7\n6,7,99\n", ",X,Y,Z\nX,0,4,6\nY,4,0,7\nZ,6,7,0\n"]
)
def test_a_matrix_may_name_its_cities_x_y_and_z(distances, content):
    assert distances(content) == [THREE]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,z\n9,4,6\n5,8,7\n6,7,9\n", "line 3: the distance from 'x' to 'y' is 4, but back"),
        ("home,x,y\n0,4,6\n5,0,7\n6,7,0\n", "line 3: the distance from 'home' to 'x' is 4"),
        ("w,x,y,z\n0,1,2,3\n1,0,4,5\n2,4,0,6\n", "line 4: found 3 rows for 4 columns"),
        ("x,y\n0,0\n3,n/a\n6,0\n", "line 3: 'n/a' in column 'y' is not a number"),
        ("x (m),y (km)\n0,0\n3,4\n6,0\n", "line 1: .* need one unit"),
        ("x,y,lat,lon\n" + "1,2,3,4\n" * 5, "line 1: .* are not one set of coordinates"),
        ("lat,lon\n0,0\n120,4\n6,0\n", "line 3: 120, 4 is no latitude and longitude"),
    ],
)
def test_what_is_neither_a_matrix_nor_cities_is_refused(distances, content, message):
    with pytest.raises(InputError, match=message):
        distances(content)


def test_numbers_that_are_taken_as_names_are_noted(saved):
    loaded = read_problem("tsp", saved(",11,15,19\n11,0,4,6\n15,4,0,7\n19,6,7,0\n"))
    assert loaded.problem.distances.tolist() == [THREE]
    assert "line 1: taken as the rows' names" in loaded.notes[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("city,lat,lon\na,48.1°N,9°E\nb,49°N,8°E\nc,50°N,7°E\n", "line 2: .*decimal degrees"),
        ("x,y\n0,0\n1e200,1\n2,5\n", "line 3: a coordinate must be within"),
    ],
)
def test_a_coordinate_that_cannot_be_used_is_named_by_its_line(distances, content, words):
    with pytest.raises(InputError, match=words):
        distances(content)
