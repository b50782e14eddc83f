"""What every space owes. A class in `mosa_core/spaces/` is found here, through its `examples`."""

import copy
import pickle
from collections import Counter

import moocore
import numba
import numpy as np
import pytest
from scipy import sparse, stats

from mosa_core import SAA, Constant, FunctionProblem, Job, Run, anneal
from mosa_core.jit.streams import chain_keys
from mosa_core.loading import subclasses_in
from mosa_core.spaces import Bits, Space
from mosa_core.spaces.variations import KINDS

CLASSES = subclasses_in("mosa_core.spaces", Space)
EXAMPLES = {f"{kind.__name__}-{i}": s for kind in CLASSES for i, s in enumerate(kind.examples())}
spaces = pytest.mark.parametrize("space", EXAMPLES.values(), ids=EXAMPLES)
one_of_each = pytest.mark.parametrize("name", [name for name in EXAMPLES if name.endswith("-0")])
LEVEL = 1e-6  # for each statistical test


def shape_of(space):
    return np.array(space.shape, dtype=np.int64)


def key(index):
    return tuple(chain_keys("spaces", index)[0])


def states_of(space):
    x, found = space.first(), [tuple(space.first())]
    while space.functions.successor(shape_of(space), x) and len(found) <= space.states:
        found.append(tuple(x))
    return found


def links_of(space):
    """How many moves lead from each state to each other one."""
    links, shift, shape = Counter(), space.functions.shift, shape_of(space)
    for x in states_of(space):
        for move in range(space.moves):
            y = np.array(x)
            if shift(shape, y, move):
                links[x, tuple(y)] += 1
            else:
                assert tuple(y) == x, "a move that reports False must leave the state alone"
    return links


def is_symmetric(links):
    return all(links[y, x] == count for (x, y), count in links.items())


def flat(solution):
    parts = solution if isinstance(solution, tuple) else [solution]
    return np.concatenate([flat(p) if isinstance(p, tuple) else np.ravel(p) for p in parts])


def random_problem(space):
    """A problem with a random point for each solution, and the states' points in order of rank."""
    states = states_of(space)
    points = np.random.RandomState(0).randint(0, 20, (len(states), 2))
    table = {tuple(flat(space.decode(np.array(x)))): f for x, f in zip(states, points, strict=True)}
    return FunctionProblem(space, lambda x: table[tuple(flat(x))], compile=False), points


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_it_has_small_examples_of_its_own(kind):
    assert kind.examples()
    assert all(type(space) is kind and 1 < space.states <= 1000 for space in kind.examples())


@spaces
def test_successor_visits_each_state_once_in_order_of_rank(space):
    states = states_of(space)
    assert len(states) == len(set(states)) == space.states
    assert all(len(x) == space.size and space.holds(np.array(x)) for x in states)
    ranks = [space.functions.rank(shape_of(space), np.array(x)) for x in states]
    assert ranks == list(range(space.states))
    assert not space.holds(space.first() + 2**31)


@spaces
def test_moves_stay_inside_are_symmetric_and_connect_the_space(space):
    links, index = links_of(space), {x: i for i, x in enumerate(states_of(space))}
    assert {y for _, y in links} <= index.keys()
    assert is_symmetric(links)
    ends = np.array([(index[x], index[y]) for x, y in links]).T
    graph = sparse.coo_array((np.ones(len(links)), tuple(ends)), shape=(len(index),) * 2)
    assert sparse.csgraph.connected_components(graph)[0] == 1


def test_a_space_with_one_way_moves_is_caught():
    def switch_on(shape, x, move):
        x[move] = 1
        return True

    space = Bits(3)
    space.functions = space.functions._replace(shift=switch_on)
    assert not is_symmetric(links_of(space))


@spaces
def test_draws_are_uniform(space):
    counts, x, draw = dict.fromkeys(states_of(space), 0), space.first(), space.functions.draw
    for i in range(60 * space.states):
        draw(shape_of(space), x, key(i))
        counts[tuple(x)] += 1
    assert stats.chisquare(list(counts.values())).pvalue > LEVEL


@spaces
def test_samples_are_states_and_sampled_moves_are_moves(space):
    random, links = np.random.RandomState(0), links_of(space)
    for attempt in range(60):
        x = space.sample(random, attempt)
        assert space.holds(x)
        y = space.sample_move(x, random)[2]
        assert (x == y).all() or links[tuple(x), tuple(y)]


@spaces
def test_variations_stay_inside_and_each_kind_changes_something(space):
    random, states, changed = np.random.RandomState(0), states_of(space), set()
    for turn in range(500):
        x, mate = (states[i] for i in random.randint(len(states), size=2))
        y, kind, entry = np.array(x), turn % KINDS, random.randint(space.size)
        arguments = y, np.array(mate, np.int32), kind, entry, key(turn)
        space.variations()(shape_of(space), space.moves, *arguments)
        assert space.holds(y), f"kind {kind} took {x} to {y}"
        changed |= {kind} if tuple(y) != x else set()
    assert len(changed) == KINDS


@spaces
def test_solutions_are_the_same_alone_in_rows_and_compiled_and_encode_undoes_decode(space):
    states = np.array(states_of(space))
    compiled = space.compiled_decode() and numba.njit(space.compiled_decode())
    for x, in_row in zip(states, space.decode(states), strict=True):
        solution = space.decode(x)
        np.testing.assert_array_equal(flat(in_row), flat(solution))
        np.testing.assert_array_equal(space.encode(solution), x)
        if compiled:
            np.testing.assert_array_equal(flat(compiled(x)), flat(solution))
    assert len({space.format(x) for x in states}) == space.states


@spaces
def test_its_identity_is_its_own_and_survives_copying(space):
    assert copy.deepcopy(space).identity == pickle.loads(pickle.dumps(space)).identity
    assert [other for other in EXAMPLES.values() if other.identity == space.identity] == [space]


@one_of_each
def test_the_papers_chain_on_it_follows_its_matrix(name):
    space, c, chains = EXAMPLES[name], 4.0, 4000
    problem, points = random_problem(space)
    index = {x: i for i, x in enumerate(states_of(space))}
    matrix = np.zeros((space.states,) * 2)
    for (x, y), count in links_of(space).items():
        uphill = np.maximum(points[index[y]] - points[index[x]], 0).sum()
        matrix[index[x], index[y]] += count / space.moves * np.exp(-uphill / c)
    matrix += np.diag(1 - matrix.sum(axis=1))
    law = np.linalg.matrix_power(matrix, 12).mean(axis=0)
    values = Run(Job(problem, SAA(schedule=Constant(c)), 12, 2), 0, chains).batch().values
    low = points.sum(axis=1) < np.median(points.sum(axis=1))
    seen = int((values[:, -1].sum(axis=1) < np.median(points.sum(axis=1))).sum())
    assert stats.binomtest(seen, chains, law[low].sum()).pvalue > LEVEL
    assert stats.binomtest(seen, chains, low.mean()).pvalue < LEVEL  # it has left the uniform law


@one_of_each
def test_front_finds_the_whole_front_of_a_function_on_it(name):
    problem, points = random_problem(EXAMPLES[name])
    result = anneal(problem, steps=30 * len(points))
    assert result.front.tolist() == sorted(moocore.filter_dominated(points).tolist())
    for point, solution in zip(result.front, result.solutions, strict=True):
        np.testing.assert_array_equal(problem.evaluate(solution), point)
