"""Distances between points: TSPLIB's (Reinelt 1991) with its roundings, and two exact ones."""

from collections.abc import Callable

import numpy as np

Distance = Callable[[np.ndarray, np.ndarray], np.ndarray]

_EARTH_RADIUS = 6371.0088  # the mean, in kilometres


def _nearest(x: np.ndarray) -> np.ndarray:
    """Halves round up, where numpy.rint would round them to even."""
    return np.floor(x + 0.5)


def _squared(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return ((a - b) ** 2).sum(axis=0)


def straight(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.sqrt(_squared(a, b))


def great_circle(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Kilometres between latitudes and longitudes in degrees, by the haversine formula."""
    a, b = np.radians(a), np.radians(b)
    north, east = np.sin(abs(a - b) / 2) ** 2
    haversine = north + np.cos(a[0]) * np.cos(b[0]) * east
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def _euclidean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _nearest(straight(a, b))


def _manhattan(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _nearest(abs(a - b).sum(axis=0))


def _maximum(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _nearest(abs(a - b).max(axis=0))


def _radians(degrees_and_minutes: np.ndarray) -> np.ndarray:
    degrees = np.trunc(degrees_and_minutes)
    # The published optima rest on this value of π.
    return 3.141592 * (degrees + 5 * (degrees_and_minutes - degrees) / 3) / 180


def _geographical(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a, b = _radians(a), _radians(b)
    q1, q2, q3 = np.cos(abs(a[1] - b[1])), np.cos(abs(a[0] - b[0])), np.cos(a[0] + b[0])
    cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
    return np.floor(6378.388 * np.arccos(cosine) + 1)


def _diffractometer(*speeds: float) -> Distance:
    """The time of the slowest of three motors, of which the first turns full circle."""

    def distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        angles = abs(a - b)
        angles[0] = np.minimum(angles[0], abs(angles[0] - 360))
        return _nearest(100 * (angles / np.reshape(speeds, (3, 1, 1))).max(axis=0))

    return distance


DISTANCES: dict[str, tuple[int, Distance]] = {
    "EUC_2D": (2, _euclidean),
    "EUC_3D": (3, _euclidean),
    "CEIL_2D": (2, lambda a, b: np.ceil(np.sqrt(_squared(a, b)))),
    "MAN_2D": (2, _manhattan),
    "MAN_3D": (3, _manhattan),
    "MAX_2D": (2, _maximum),
    "MAX_3D": (3, _maximum),
    "ATT": (2, lambda a, b: np.ceil(np.sqrt(_squared(a, b) / 10))),
    "GEO": (2, _geographical),
    "XRAY1": (3, _diffractometer(1, 1, 1)),
    "XRAY2": (3, _diffractometer(1.25, 1.5, 1.15)),
}
"""For each EDGE_WEIGHT_TYPE, a point's number of coordinates and the distance."""


def distance_matrix(distance: Distance, points: np.ndarray) -> np.ndarray:
    axes = np.ascontiguousarray(points.T)
    matrix = np.empty((len(points), len(points)))
    rows = max(1, 2**15 // len(points))  # a block's temporaries stay in the cache
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, len(points), rows):
            block = slice(start, start + rows)
            matrix[block] = distance(axes[:, block, None], axes[:, None, :])
    return matrix
