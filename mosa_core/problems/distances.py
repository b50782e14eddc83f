"""Distances between points: TSPLIB's (Reinelt 1991) with its roundings, and two exact ones.

A point has three coordinates, of which the last is 0 in the plane. Each function serves both in
kernels, on two points, and in numpy, on arrays whose first axis is the coordinate. So none of them
may call another. Halves round up, where `numpy.rint` would round them to even.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mosa_core.jit.compiled import Compiled, inlined
from mosa_core.model.fingerprint import BLOCK

_EARTH_RADIUS = 6371.0088  # the mean, in kilometres


@inlined
def _straight(a: Any, b: Any) -> Any:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return np.sqrt(x * x + y * y + z * z)


@inlined
def _great_circle(a: Any, b: Any) -> Any:
    """Kilometres between latitudes and longitudes in degrees, by the haversine formula."""
    here, there = np.radians(a[0]), np.radians(b[0])
    north = np.sin(abs(here - there) / 2)
    east = np.sin(abs(np.radians(a[1]) - np.radians(b[1])) / 2)
    haversine = north * north + np.cos(here) * np.cos(there) * (east * east)
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


@inlined
def _euclidean(a: Any, b: Any) -> Any:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return np.floor(np.sqrt(x * x + y * y + z * z) + 0.5)


@inlined
def _ceiling(a: Any, b: Any) -> Any:
    x, y = a[0] - b[0], a[1] - b[1]
    return np.ceil(np.sqrt(x * x + y * y))


@inlined
def _pseudo_euclidean(a: Any, b: Any) -> Any:
    x, y = a[0] - b[0], a[1] - b[1]
    return np.ceil(np.sqrt((x * x + y * y) / 10))


@inlined
def _manhattan(a: Any, b: Any) -> Any:
    return np.floor(abs(a[0] - b[0]) + abs(a[1] - b[1]) + abs(a[2] - b[2]) + 0.5)


@inlined
def _maximum(a: Any, b: Any) -> Any:
    longer = np.maximum(abs(a[0] - b[0]), abs(a[1] - b[1]))
    return np.floor(np.maximum(longer, abs(a[2] - b[2])) + 0.5)


@inlined
def _geographical(a: Any, b: Any) -> Any:
    """On latitudes and longitudes from `placed`."""
    q1, q2, q3 = np.cos(abs(a[1] - b[1])), np.cos(abs(a[0] - b[0])), np.cos(a[0] + b[0])
    cosine = np.minimum(np.maximum(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1.0), 1.0)
    return np.floor(6378.388 * np.arccos(cosine) + 1)


@inlined
def _diffractometer(a: Any, b: Any) -> Any:
    """The time of the slowest of three motors, of which the first turns full circle."""
    turn = np.minimum(abs(a[0] - b[0]), abs(abs(a[0] - b[0]) - 360))
    return np.floor(100 * np.maximum(np.maximum(turn, abs(a[1] - b[1])), abs(a[2] - b[2])) + 0.5)


@inlined
def _geared_diffractometer(a: Any, b: Any) -> Any:
    turn = np.minimum(abs(a[0] - b[0]), abs(abs(a[0] - b[0]) - 360))
    slowest = np.maximum(np.maximum(turn / 1.25, abs(a[1] - b[1]) / 1.5), abs(a[2] - b[2]) / 1.15)
    return np.floor(100 * slowest + 0.5)


class Distance(NamedTuple):
    axes: tuple[int, ...]
    """The numbers of coordinates that a point may be given with."""
    between: Compiled
    whole: bool = True


TSPLIB = {
    "EUC_2D": Distance((2,), _euclidean),
    "EUC_3D": Distance((3,), _euclidean),
    "CEIL_2D": Distance((2,), _ceiling),
    "MAN_2D": Distance((2,), _manhattan),
    "MAN_3D": Distance((3,), _manhattan),
    "MAX_2D": Distance((2,), _maximum),
    "MAX_3D": Distance((3,), _maximum),
    "ATT": Distance((2,), _pseudo_euclidean),
    "GEO": Distance((2,), _geographical),
    "XRAY1": Distance((3,), _diffractometer),
    "XRAY2": Distance((3,), _geared_diffractometer),
}
"""By EDGE_WEIGHT_TYPE."""

DISTANCES = TSPLIB | {
    "straight": Distance((2, 3), _straight, whole=False),
    "great_circle": Distance((2,), _great_circle, whole=False),
}


def placed(kind: str, coordinates: np.ndarray) -> np.ndarray:
    """[city, coordinate], as the distance of this kind takes them."""
    if kind == "GEO":  # Degrees and minutes. The published optima rest on this value of π.
        degrees = np.trunc(coordinates)
        coordinates = 3.141592 * (degrees + 5 * (coordinates - degrees) / 3) / 180
    return np.pad(coordinates, ((0, 0), (0, 3 - coordinates.shape[1])))


def distance_rows(kind: str, points: np.ndarray, every: int = 1) -> Iterator[np.ndarray]:
    """The matrix of `placed` points, a few rows at a time: all, or `every` so many of them."""
    axes, between = np.ascontiguousarray(points.T), vars(DISTANCES[kind].between)["__wrapped__"]
    cities, count = np.arange(0, len(points), every), max(1, BLOCK // 2 // len(points))
    for start in range(0, len(cities), count):
        some = cities[start : start + count]
        with np.errstate(over="ignore", invalid="ignore"):
            rows = between(axes[:, some, None], axes[:, None, :])
        rows[np.arange(len(some)), some] = 0
        yield rows


def distance_matrix(kind: str, points: np.ndarray) -> np.ndarray:
    """The same rows, whole."""
    matrix, done = np.empty((len(points), len(points))), 0
    for rows in distance_rows(kind, points):
        matrix[done : done + len(rows)] = rows
        done += len(rows)
    return matrix
