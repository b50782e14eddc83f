"""Evenly spread weight vectors."""

import math
from itertools import combinations

import numpy as np


def lattice(objectives: int, divisions: int) -> np.ndarray:
    """All vectors with entries in {0, 1/divisions, …, 1} that sum to 1.

    >>> lattice(2, 2).tolist()
    [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]
    """
    places = divisions + objectives - 1
    bars = [(-1, *inner, places) for inner in combinations(range(places), objectives - 1)]
    return (np.diff(bars, axis=1) - 1) / divisions


def finest(objectives: int, most: int) -> int:
    """The most divisions that give no more than `most` vectors, and at least 1."""
    divisions = 1
    while objectives > 1 and math.comb(divisions + objectives, objectives - 1) <= most:
        divisions += 1
    return divisions
