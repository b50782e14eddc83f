"""Large instances: tours without a matrix, and chains that write their solutions late."""

import pickle

import numpy as np
import pytest

from mosa_core import SAA, Constant, InputError, Job, Rule, Run, read_problem, resources
from mosa_core.algorithms.front import Front
from mosa_core.elite import Elite, journal
from mosa_core.problems import knapsack, maxcut, tsp, ubqp
from mosa_core.problems.distances import DISTANCES, placed
from mosa_core.spaces.pairs import pair

RANDOM = np.random.RandomState(0)


def both_ways(kind, size=40, objectives=2):
    coordinates = RANDOM.uniform(-80, 80, (objectives, size, DISTANCES[kind].axes[-1])).round(2)
    coordinates[:, 1] = coordinates[:, 0]
    points = np.array([placed(kind, each) for each in coordinates])
    return tsp.from_coordinates(coordinates, kind), tsp.Cities(kind, points)


def assert_solutions_give_their_points(problem, front, every=1):
    for point, x in zip(front.points[::every], front.solutions[::every], strict=True):
        np.testing.assert_array_equal(problem.evaluate(x) * problem.signs, point)


@pytest.mark.parametrize("kind", DISTANCES)
def test_cities_are_the_same_instance_as_their_matrix(kind):
    matrix, cities = both_ways(kind)
    assert (cities.fingerprint, cities.landscape) == (matrix.fingerprint, matrix.landscape)
    assert cities.objective_spec == matrix.objective_spec
    np.testing.assert_array_equal(cities.distances, matrix.distances)
    assert "distances" not in vars(pickle.loads(pickle.dumps(cities)))
    tour = [0, *RANDOM.permutation(np.arange(1, 40))]
    length, (low, high) = cities.evaluate(tour), cities.bounds()
    np.testing.assert_allclose(length, matrix.evaluate(tour), rtol=1e-13)
    assert (low <= length).all() and (length <= high).all()


@pytest.mark.parametrize(
    ("make", "hashes"),
    [
        (lambda: tsp.build(2100), ("67771f8e1ee21ba8676f6dd4", "df599039b822bf38077f3300")),
        (lambda: ubqp.build(300), ("2f778967ee987663efeb0c6c", "85da69a13374afd36f85e1fe")),
    ],
)
def test_an_instance_that_is_hashed_in_blocks_keeps_its_released_hashes(make, hashes):
    problem = make()
    assert (problem.fingerprint, problem.landscape) == hashes


def test_cities_have_the_chains_of_their_matrix(monkeypatch):
    monkeypatch.setattr(journal, "LONG_SOLUTION", 0)
    matrix, cities = both_ways("EUC_2D", 300)
    late = Run(Job(cities, SAA(), 20_000), 0, 2).batch()
    monkeypatch.undo()
    plain = Run(Job(matrix, SAA(), 20_000), 0, 2).batch()
    np.testing.assert_equal((late.values, *late.front), (plain.values, *plain.front))


def test_a_tour_with_more_moves_than_32_bits_can_number_draws_them_all():
    problem = tsp.build(100_000)
    assert problem.moves > 2**32
    assert pair(problem.moves - 1, 99_999) == (49_998, 99_998)
    run, drawn = Run(Job(problem, SAA(Rule(), Constant(1e-9)), 4096, checkpoints=2)), []
    while not run.finished:
        run.step(40)
        drawn += run.snapshot().get("search.moves", np.zeros(0)).tolist()
    # A seventh of the moves lie past 2^32. Over 2,000 draws, 0.04 is five standard errors.
    beyond = np.unique(drawn) >= 2**32
    assert beyond.size > 2000
    assert beyond.mean() == pytest.approx(1 - 2**32 / problem.moves, abs=0.04)
    assert_solutions_give_their_points(problem, run.batch().front)
    with pytest.raises(InputError, match="matrices of this instance"):
        _ = problem.distances


@pytest.mark.slow
def test_front_does_as_well_with_near_cities_from_trees_as_from_all_pairs():
    cities = tsp.build(2100)
    matrix = tsp.Tsp(cities.distances)
    ours, exact = (Run(Job(each, Front(), 300_000)).batch().front for each in (cities, matrix))
    assert_solutions_give_their_points(cities, ours, every=20)
    for weights in ([1, 1], [1, 4], [4, 1]):
        assert (ours.points @ weights).min() < 1.03 * (exact.points @ weights).min()


@pytest.mark.slow
def test_front_keeps_up_with_one_long_cooling_on_a_large_cut():
    """Runs that lengthen only as the root of the steps fall 1% short here."""
    problem = maxcut.build(20_000, 1, degree=6)
    ours, cooled = (
        np.mean([-Run(Job(problem, each, 10**7, seed=s)).batch().front.points for s in range(3)])
        for each in (Front(), SAA())
    )
    assert ours > 0.996 * cooled


@pytest.mark.parametrize("cap", [None, 3])
def test_writing_solutions_late_changes_nothing_wherever_a_chain_pauses(cap, monkeypatch):
    job = Job(knapsack.build(150), SAA(), 30_000, checkpoints=3, elite_cap=cap)
    plain = Run(job, 0, 2).batch()
    monkeypatch.setattr(journal, "LONG_SOLUTION", 0)
    run = Run(job, 0, 2)
    while not run.finished:
        run.step(3001)
        assert_solutions_give_their_points(job.problem, run.front_so_far())
        run = Run.restore(job, run.snapshot())
    late = run.batch()
    np.testing.assert_equal((*late.history, *late.front), (*plain.history, *plain.front))


def tenths_in_a_knapsack():
    profits, loads = RANDOM.randint(1, 30, (3, 60)) / 10, RANDOM.randint(1, 30, (1, 60)) / 10
    return knapsack.Knapsack(profits, loads, [30.0])


def tenths_on_a_graph(low, heavy=(0, 0, 0)):
    """Few weights and lone nodes give many ties. A heavy triangle leaves the rest few digits."""
    edges, weights = RANDOM.randint(0, 80, (120, 2)), RANDOM.randint(low, 4, (2, 120)) / 10
    edges[:3] = (0, 1), (0, 2), (1, 2)
    weights[:, :3] += heavy
    return maxcut.MaxCut(edges, weights, 90)


@pytest.mark.parametrize(
    "make",
    [
        tenths_in_a_knapsack,
        lambda: tenths_on_a_graph(1),
        lambda: tenths_on_a_graph(1, heavy=(1e9, 0, 0)),
        lambda: tenths_on_a_graph(-3),
        lambda: tenths_on_a_graph(-3, heavy=(1e9, -1e9, -1e9)),  # which cancel in the best cuts
    ],
)
def test_real_values_are_evaluated_late_and_come_out_the_same(make, monkeypatch):
    job = Job(make(), SAA(), 30_000, checkpoints=5)
    plain = Run(job).batch()
    monkeypatch.setattr(journal, "LONG_SOLUTION", 0)
    assert journal.needs_journal(job.problem, capped=False)
    histories = []
    for effort in (7, 10**6):
        run = Run(job)
        while not run.finished:
            run.step(effort)
        late = run.batch()
        np.testing.assert_equal((late.values, *late.front), (plain.values, *plain.front))
        for checkpoint in range(5):
            sets = (sorted(each.history.at(0, checkpoint).tolist()) for each in (late, plain))
            np.testing.assert_equal(*sets)
        histories.append(late.history)
    np.testing.assert_equal(*histories)


def test_an_elite_set_that_outgrows_the_memory_says_what_bounds_it(monkeypatch):
    elite, points = Elite(np.zeros(2), 50_000), np.arange(400.0)[:, None] * [1, -1]
    monkeypatch.setattr(resources, "memory_left", lambda: 2**24)
    with pytest.raises(InputError, match="elite_cap would bound"):
        elite.extend(points)


def test_files_of_many_cities_are_matched_by_name_and_need_no_matrix(tmp_path):
    rows = [f"c{i},{x},{y}" for i, (x, y) in enumerate(RANDOM.randint(0, 10**6, (25_000, 2)))]
    for name, lines in (("a.csv", rows), ("b.csv", rows[::-1])):
        (tmp_path / name).write_text("\n".join(["city,x,y", *lines]))
    problem = read_problem("tsp", [tmp_path / "a.csv", tmp_path / "b.csv"]).problem
    np.testing.assert_array_equal(*problem.points)
    (tmp_path / "c.csv").write_text("\n".join(["city,x,y,z", *(row + ",1" for row in rows)]))
    with pytest.raises(InputError, match=r"at most 20,000 cities.*c.csv has straight .* 3 coord"):
        read_problem("tsp", [tmp_path / "a.csv", tmp_path / "c.csv"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[0, 0], [1, 1], [2, 0]], "EUC"), "distance must be one of"),
        (([[0, 0], [1, 1], [2, 0]], "EUC_3D"), "needs 3 coordinates"),
        (([[0, 0], [1, 1], [95, 0]], "great_circle"), "within ±90"),
        (([[0, 0], [1, np.nan], [2, 0]],), "must be finite"),
        (([[0, 0], [1, 1e200], [2, 0]],), "must be within"),
        (([[0, 0], [1, 1]],), "from 3 to"),
    ],
)
def test_bad_coordinates_are_refused_by_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        tsp.from_coordinates(*arguments)
