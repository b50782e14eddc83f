"""Max-cut and sparse UBQP, against their definitions and against the dense code."""

import pickle

import numpy as np
import pytest
from scipy import sparse

from mosa_core import SAA, Job, Rule, Run, anneal
from mosa_core.algorithms.front.moves.cuts import find_groups
from mosa_core.errors import InputError
from mosa_core.problems import maxcut
from mosa_core.problems.maxcut import MaxCut
from mosa_core.problems.sparse import Graph, SparseUbqp
from mosa_core.problems.ubqp import Ubqp
from mosa_core.scoring.reference import find_reference
from tests.core.problems.test_moves import walked


class Dense(Ubqp):
    """A subclass keeps whole rows."""


def test_a_cut_adds_up_repeated_edges_and_ignores_loops():
    problem = MaxCut([[0, 1], [1, 0], [1, 2], [2, 2], [3, 0]], [[1, 2, 4, 8, 16], [0, 0, -1, 5, 0]])
    assert problem.evaluate([0, 1, 0, 0]).tolist() == [7, -1]
    assert problem.evaluate([1, 1, 0, 0]).tolist() == [20, -1]


@pytest.mark.parametrize(("size", "degree"), [(2, 1), (9, 3), (9, 5), (10, 9), (41, 20), (5000, 7)])
def test_generated_graphs_are_simple_and_regular(size, degree):
    ends = maxcut.regular_graph(size, degree, np.random.RandomState(0))
    assert len({frozenset(pair) for pair in ends.tolist() if pair[0] != pair[1]}) == len(ends)
    assert abs(np.bincount(ends.ravel(), minlength=size) - degree).sum() == size * degree % 2


def test_a_sparse_ubqp_has_the_changes_and_the_chains_of_the_dense_code():
    random = np.random.default_rng(0)
    matrices = random.integers(-99, 99, (2, 300, 300)) * (random.random((2, 300, 300)) < 0.006)
    listed, dense = pickle.loads(pickle.dumps(Ubqp(matrices))), Dense(matrices)
    assert isinstance(listed.model.data, Graph) and not isinstance(dense.model.data, Graph)
    np.testing.assert_array_equal(*(walked(p.with_moves("flip_swap")) for p in (listed, dense)))
    ours, theirs = (
        Run(Job(p, SAA(Rule("sum")), 20_000, elite=False)).batch() for p in (listed, dense)
    )
    np.testing.assert_array_equal(ours.values, theirs.values)
    x = random.integers(0, 2, 300)
    given = SparseUbqp([sparse.csr_array(matrix) for matrix in matrices])
    assert given.evaluate(x).tolist() == (x @ matrices @ x).tolist()


def test_a_huge_weight_leaves_the_other_changes_precise():
    ends = np.argwhere(np.tri(6, k=-1))
    weights = np.random.default_rng(1).normal(size=(2, len(ends)))
    weights[:, 3] = -1e20
    delta, before, after = walked(MaxCut(ends, weights).with_moves("flip_swap"))
    assert (abs(delta - (after - before)) <= 1e-12 * np.maximum(abs(before), abs(after))).all()


def test_each_group_lists_just_the_edges_that_leave_it():
    ends = np.vstack([maxcut.build(12).ends, [[12, 13], [13, 14], [14, 15]]])
    groups = find_groups(ends, 17)
    assert len(groups.node_starts) > 30
    for g in range(17, len(groups.node_starts) - 1):
        inside = np.isin(ends, groups.nodes[groups.node_starts[g] : groups.node_starts[g + 1]])
        listed = groups.edges[groups.edge_starts[g] : groups.edge_starts[g + 1]]
        assert listed.tolist() == np.flatnonzero(inside[:, 0] != inside[:, 1]).tolist()


def test_front_finds_the_whole_front_of_a_cut():
    problem = maxcut.build(20)
    exact = find_reference(problem).points
    assert sorted((-anneal(problem, steps=50_000).front).tolist()) == exact.tolist()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: maxcut.build(3), "degree of a graph of 3 nodes must be from 1 to 2"),
        (lambda: MaxCut([[0, 1]], [[1, 2]]), "must be 2 pairs"),
        (lambda: MaxCut([[0, 4]], [1], nodes=3), "from 0 to 2, not 4"),
        (lambda: SparseUbqp([sparse.eye(3), sparse.eye(4)]), "matrix 2 must be 3 × 3"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
