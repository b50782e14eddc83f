"""Travelling salesman: a TSPLIB file, a matrix or a table of cities for each objective."""

import numpy as np

from mosa_core.errors import InputError
from mosa_core.formats.coordinates import find_cities, read_distances
from mosa_core.formats.detect import sign
from mosa_core.formats.matrix import Matrix, read_matrix, stacked
from mosa_core.formats.text import Text, guessing
from mosa_core.formats.tsplib import Tsplib
from mosa_core.problems.tsp import Tsp

FORMATS = "TSPLIB; a square matrix of distances; cities under a header with x, y or lat, lon"


def read(texts: list[Text]) -> tuple[Tsp, None]:
    distances = stacked([_distances(text, len(texts)) for text in texts])
    with texts[0].blame():
        return Tsp(distances), None


def _distances(text: Text, copies: int) -> Matrix:
    if sign(text, "TSPLIB") is not None:
        matrix = Tsplib(text).distances(copies)
        matrix.make_symmetric()
        return matrix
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
        return read_distances(cities, copies)
    return matrix
