"""Travelling salesman: a TSPLIB file, a matrix or a table of cities for each objective."""

from pathlib import Path

import numpy as np

from mosa_core.errors import InputError
from mosa_core.formats.coordinates import find_cities, read_cities
from mosa_core.formats.detect import sign
from mosa_core.formats.matrix import Matrix, Points, orders, read_matrix, stacked
from mosa_core.formats.text import Text, guessing
from mosa_core.formats.tsplib import Tsplib
from mosa_core.limits import MAX_MATRIX_SIZE
from mosa_core.problems.tsp import Tsp, from_coordinates

FORMATS = "TSPLIB; a square matrix of distances; cities under a header with x, y or lat, lon"


def read(texts: list[Text]) -> tuple[Tsp, None]:
    given = [_distances(text, len(texts)) for text in texts]
    cities = [each for each in given if isinstance(each, Points)]
    kinds = {(each.distance, each.values.shape[1]) for each in cities}
    if len(cities) == len(given) and len(kinds) == 1:
        pairs = zip(cities, orders(cities), strict=True)
        coordinates = [each.values[order or slice(None)] for each, order in pairs]
        with texts[0].blame():
            return from_coordinates(coordinates, cities[0].distance), None
    if (size := max(len(each.values) for each in given)) > MAX_MATRIX_SIZE:
        found = "; ".join(f"{Path(each.text.path).name} has {_kind(each)}" for each in given)
        raise texts[0].error(
            f"files with different kinds of distance may have at most {MAX_MATRIX_SIZE:,} cities, "
            f"not {size:,}: {found}"
        )
    distances = stacked([d.matrix(len(texts)) if isinstance(d, Points) else d for d in given])
    with texts[0].blame():
        return Tsp(distances), None


def _kind(given: Matrix | Points) -> str:
    if isinstance(given, Matrix):
        return "a matrix"
    return f"{given.distance} distances on {given.values.shape[1]} coordinates"


def _distances(text: Text, copies: int) -> Matrix | Points:
    if sign(text, "TSPLIB") is not None:
        return Tsplib(text).distances(copies)
    noted = len(text.notes)
    try:
        with guessing():
            matrix = read_matrix(text, copies)
        np.fill_diagonal(matrix.values, 0)
        matrix.make_symmetric()
    except InputError:
        del text.notes[noted:]
        if (cities := find_cities(text)) is None:
            raise
        return read_cities(cities)
    return matrix
