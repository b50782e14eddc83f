"""AMOSA's bounded archive: the amount of domination, and thinning by single linkage."""

from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import compiled, inlined
from mosa_core.model.hooks import M
from mosa_core.model.ties import differs, margin


class Clusters(NamedTuple):
    """Room for `cluster`, with an entry for each point."""

    parent: np.ndarray
    link: np.ndarray
    order: np.ndarray
    label: np.ndarray
    kept: np.ndarray


def clusters(count: int) -> Clusters:
    parent, order, label, kept = np.zeros((4, count), dtype=np.int64)
    return Clusters(parent, np.zeros(count), order, label, kept)


@inlined
def compare(a: np.ndarray, b: np.ndarray, exact_up_to: np.ndarray) -> tuple[bool, bool]:
    """Whether `a` is better than `b` in some objective, and whether it is worse in some."""
    better = worse = False
    for s in range(M):
        tie = margin(b[s], exact_up_to[s])
        better |= a[s] < b[s] - tie
        worse |= a[s] > b[s] + tie
    return better, worse


@inlined
def dominates(a: np.ndarray, b: np.ndarray, exact_up_to: np.ndarray) -> bool:
    better, worse = compare(a, b, exact_up_to)
    return better & (not worse)


@inlined
def amount(a: np.ndarray, b: np.ndarray, ranges: np.ndarray, exact_up_to: np.ndarray) -> float:
    """Δdom: the product of |a_s − b_s| / R_s over the objectives in which they differ."""
    product = 1.0
    for s in range(M):
        gap = abs(a[s] - b[s])
        product *= gap / ranges[s] if differs(b[s], gap, exact_up_to[s]) else 1.0
    return product


@inlined
def _distance(points: np.ndarray, ranges: np.ndarray, i: int, j: int) -> float:
    total = 0.0
    for s in range(M):
        total += ((points[i, s] - points[j, s]) / ranges[s]) ** 2 if ranges[s] > 0 else 0.0
    # Rounded, so that the objectives' units cannot decide between equal distances.
    return np.float64(np.float32(np.sqrt(total)))


@compiled
def cluster(points: np.ndarray, ranges: np.ndarray, count: int, room: Clusters) -> None:
    """Set `room.kept` for the most central point in each of `count` single-linkage clusters.

    These are what remains of a minimum spanning tree without its `count` − 1 longest edges.
    """
    size = len(points)
    parent, link, order, label, kept = room
    for i in range(size):
        parent[i], link[i], order[i], kept[i] = 0, np.inf, i, 0
    for done in range(1, size):  # Prim's algorithm: order[:done] are in the tree
        nearest = done
        for place in range(done, size):
            i = order[place]
            distance = _distance(points, ranges, i, order[done - 1])
            if distance < link[i]:
                link[i], parent[i] = distance, order[done - 1]
            if link[i] < link[order[nearest]]:
                nearest = place
        order[done], order[nearest] = order[nearest], order[done]
    for _ in range(count):  # the root's link is infinite, so it is cut first
        longest = 0
        for i in range(size):
            if link[i] > link[longest]:
                longest = i
        link[longest] = -1.0
    for i in order[:size]:
        label[i] = i if link[i] < 0 else label[parent[i]]
    for i in range(size):
        link[i] = 0.0
        for j in range(size):
            if label[j] == label[i]:
                link[i] += _distance(points, ranges, i, j)
        parent[i] = i  # from here on, the best so far in the cluster with this label
    for i in range(size):
        if link[i] < link[parent[label[i]]]:
            parent[label[i]] = i
    for i in range(size):
        kept[parent[label[i]]] = 1
