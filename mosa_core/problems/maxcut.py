"""Weighted max-cut: split the nodes in two, and maximise each weight of the edges between."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.limits import MAX_SIZE, check_numbers, whole
from mosa_core.model.naming import Naming
from mosa_core.problems.arrays import finite, generator
from mosa_core.problems.sparse import SparseQuadratic

MOST_NAMED = 1000
"""The most nodes that get a column each in a table of solutions."""


class MaxCut(SparseQuadratic):
    """`edges` are pairs of nodes, counted from 0, and `weights[s]` has a weight for each.

    The weights of a repeated pair add up. `nodes` gives the nodes' number, or a label for each.
    """

    name = "maxcut"
    cut = True

    def __init__(
        self,
        edges: ArrayLike,
        weights: ArrayLike,
        nodes: int | Sequence[str] | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        ends, values = finite("edges", edges, 2), finite("weights", weights, 2)
        if ends.shape != (values.shape[1], 2):
            raise InputError(
                f"edges must be {values.shape[1]:,} pairs of nodes, one for each weight, "
                f"not of shape {ends.shape}"
            )
        labels = None if nodes is None or np.ndim(nodes) == 0 else list(map(str, np.array(nodes)))
        count = int(ends.max()) + 1 if nodes is None else nodes if labels is None else len(labels)
        size = whole("the number of nodes", count, 2, MAX_SIZE)
        for wrong in ends[(ends < 0) | (ends >= size) | (ends % 1 != 0)][:1]:
            raise InputError(f"a node must be a whole number from 0 to {size - 1}, not {wrong:g}")
        if labels and len(set(labels)) < size:
            raise InputError("two nodes have the same label")
        check_numbers("this instance", values.size, len(values) * size + ends.size)
        super().__init__(ends.astype(np.int64), values, np.zeros((len(values), size)), names)
        if labels and size <= MOST_NAMED:
            self.naming = Naming(tuple(f"node {label}" for label in labels), ((0, 1),) * size)


def regular_graph(size: int, degree: int, random: np.random.RandomState) -> np.ndarray:
    """Edges without loops or repeats. If size × degree is odd, one node's degree is off by one."""
    if 2 * degree > size - 1:  # pairing would take long, so draw the edges that are missing
        present = np.triu(np.ones((size, size), dtype=bool), 1)
        present[tuple(regular_graph(size, size - 1 - degree, random).T)] = False
        return np.argwhere(present)
    ends = random.permutation(np.repeat(np.arange(size), degree)[size * degree % 2 :])
    ends = ends.reshape(-1, 2)
    while True:
        ends.sort(axis=1)
        good = np.zeros(len(ends), dtype=bool)
        good[np.unique(ends[:, 0] * size + ends[:, 1], return_index=True)[1]] = True
        good &= ends[:, 0] != ends[:, 1]
        if good.all():
            return ends
        # The faulty edges are paired again, with a few others so that there is a way out.
        good[random.randint(0, len(ends), 2 + (~good).sum() // 4)] = False
        ends[~good] = random.permutation(ends[~good].ravel()).reshape(-1, 2)


def build(size: int = 16, objectives: int = 2, instance: int = 0, degree: int = 3) -> MaxCut:
    """One random regular graph, with weights uniform on −100 … 100, anew for each objective."""
    size = whole("size", size, 2, MAX_SIZE)
    degree = whole(f"the degree of a graph of {size:,} nodes", degree, 1, size - 1)
    random = generator("maxcut", instance, objectives, size * degree, 2 * size * degree, peak=32)
    ends = regular_graph(size, degree, random)
    return MaxCut(ends, random.randint(-100, 101, (objectives, len(ends))), size)
