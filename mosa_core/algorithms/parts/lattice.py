"""Evenly spread weight vectors."""

import math
from itertools import combinations

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.model.hooks import M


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


@inlined
def nearest_vector(vectors: np.ndarray, weights: np.ndarray, units: np.ndarray) -> int:
    """The row of a lattice that is most like these weights, on objectives of these sizes."""
    total, best, least = 0.0, 0, np.inf
    for s in range(M):
        total += weights[s] * units[s]
    for vector in range(len(vectors)):
        gap = 0.0
        for s in range(M):
            gap += (vectors[vector, s] - weights[s] * units[s] / total) ** 2
        if gap < least - 1e-9:
            best, least = vector, gap
    return best
