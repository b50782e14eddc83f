import numpy as np
import pytest

from mosa_core import InputError, Reference, find_reference, read_front, read_problem
from mosa_core.exact.states import state_graph
from mosa_core.model.energy import Energy
from mosa_core.problems import cocz, lotz, oneminmax, tsp, ubqp
from mosa_core.problems.table import Table
from mosa_core.runs.records import Nondominated
from mosa_core.scoring.reference import final_reference, given_reference

TABLE = Table([[0, 4], [4, 0], [3, 3], [4, 4], [3, 3]])


def found(*points):
    return [Nondominated(np.array(points, dtype=float), np.empty((len(points), 0)))]


def test_states_and_points_are_counted_apart():
    reference = find_reference(cocz.build(8))
    assert (reference.pareto_states, len(reference.points), reference.states) == (16, 5, 256)


def test_sigma_follows_the_weights():
    reference = find_reference(TABLE)
    assert (reference.pareto_states, reference.source) == (4, "enumeration")
    for weights, least, states in ((None, 4, 2), ((1, 3), 4, 1), ((0.5, 0.25), 1, 1)):
        energy = Energy(TABLE, weights)
        assert (reference.sigma_min(energy), reference.sigma_states(energy)) == (least, states)


@pytest.mark.parametrize("problem", [ubqp.build(9), tsp.build(7)], ids=str)
def test_enumeration_equals_a_brute_force_filter(problem):
    values = state_graph(problem).values
    beaten = ((values[:, None] <= values).all(2) & (values[:, None] < values).any(2)).any(0)
    points, counts = np.unique(values[~beaten], axis=0, return_counts=True)
    reference = find_reference(problem)
    np.testing.assert_array_equal(reference.points, points)
    assert reference.counts == tuple(counts)


def test_enumeration_finds_a_published_front(public_data):
    problem = read_problem("qap", str(public_data / "mqap/KC10-2fl-1rl.dat")).problem
    published = read_front(str(public_data / "mqap/KC10-2fl-1rl.PO"), problem)
    assert len(published) == 58
    np.testing.assert_array_equal(find_reference(problem).points, np.unique(published, axis=0))


def test_a_large_instance_has_no_reference():
    assert find_reference(ubqp.build(25)) is None


def test_huge_counts_survive_storage():
    reference = find_reference(oneminmax.build(2000))
    assert Reference.from_arrays(reference.to_arrays()).pareto_states == 2**2000


def test_dominated_rows_of_a_given_front_are_dropped_with_a_note():
    reference = given_reference(TABLE, [[0, 4], [4, 4], [4, 0]], True, "front.txt")
    assert reference.points.tolist() == [[0, 4], [4, 0]]
    assert "front.txt: 1 dominated" in reference.notes[0]


@pytest.mark.parametrize(
    ("points", "words"),
    [([[1, 2, 3]], "3 columns"), ([[11, 0]], "between 0 and 10"), ([[1.5, 2]], "whole values")],
)
def test_a_front_that_cannot_be_the_instances_is_refused_by_name(points, words):
    with pytest.raises(InputError, match=f"other.txt.*{words}"):
        given_reference(lotz.build(10), points, True, "other.txt")


def test_a_given_front_is_checked_where_the_true_one_can_be_had():
    def checked(points, exact=True):
        return find_reference(TABLE, given=given_reference(TABLE, points, exact, "front.txt"))

    assert checked([[0, 4], [3, 3], [4, 0]]).notes == ()
    short, foreign = checked([[0, 4], [4, 0]]), checked([[1, 1]])
    assert short.kind == "best_known"
    assert "front.txt was given as exact" in short.notes[0]
    assert "front.txt does not belong" in foreign.notes[0]
    assert len(short.points) == len(foreign.points) == 3
    assert checked([[0, 4]], exact=False).points.tolist() == [[0, 4]]


def test_an_exact_reference_that_is_beaten_becomes_best_known():
    reference = given_reference(TABLE, [[0, 4], [4, 0]], True, "front.txt")
    assert final_reference(TABLE, reference, found([4, 0], [1, 4])) is reference
    beaten = final_reference(TABLE.objective_spec, reference, found([3, 3]))
    assert (beaten.kind, len(beaten.points)) == ("best_known", 3)
    assert "front.txt was given as exact" in beaten.notes[0]


def test_without_a_reference_the_best_points_of_all_cells_are_pooled():
    pooled = final_reference(TABLE, None, found([0, 4], [4, 1]) + found([4, 0]))
    assert (pooled.kind, pooled.points.tolist()) == ("best_known", [[0, 4], [4, 0]])
