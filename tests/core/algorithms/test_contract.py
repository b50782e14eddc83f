"""What every algorithm owes: true solutions, exact budgets, and numbers that no pause changes.

An algorithm in `mosa_core/algorithms/` is found here by itself, and run with its defaults.
"""

import io
import itertools
from dataclasses import replace

import moocore
import numpy as np
import pytest

import mosa_core.algorithms
from mosa_core import (
    SAA,
    Bits,
    EvaluationError,
    FunctionProblem,
    Grid,
    Incompatible,
    Integer,
    Job,
    Permutation,
    Real,
    Run,
    find_reference,
)
from mosa_core.algorithms.amosa import Amosa
from mosa_core.algorithms.front import Front
from mosa_core.algorithms.gsemo import Gsemo
from mosa_core.algorithms.saa.cold import NEVER
from mosa_core.problems import knapsack, tsp
from mosa_core.problems.knapsack import Knapsack
from mosa_core.problems.table import Table
from mosa_core.runs.timing import STOPS
from mosa_core.user.interpreter import Interpreter

RANDOM = np.random.RandomState(0)
FOUND = {name: kind() for name, kind in mosa_core.algorithms.algorithms().items()}
# These settings thin AMOSA's archive, and give GSEMO generations and an evaluation at every step.
FOUND |= {"amosa": Amosa(hard_limit=5), "gsemo": Gsemo(at_least_one=True, offspring=3)}
ALGORITHMS = [*FOUND.values()]
algorithms = pytest.mark.parametrize("algorithm", ALGORITHMS, ids=lambda each: each.name)

GAINS = RANDOM.randint(1, 100, (2, 40))
LOADS = RANDOM.randint(1, 100, (3, 60))


def subsets(unit=1, seen=None, **options):
    """A function with its own `change`, which lists the neighbours asked about in `seen`."""

    def change(x, i):
        if seen is not None:
            seen.append(x ^ (np.arange(40) == i))
        return unit * GAINS[:, i] * (1 - 2 * x[i])

    return in_full(lambda x: unit * (GAINS @ x), change=change, **options)


def in_full(objectives=lambda x: GAINS @ x, **options):
    return FunctionProblem(Bits(40), objectives, maximize=(True, False), compile=False, **options)


def on_coordinates(space):
    def objectives(x):
        return x[0] + x[1], x[2] - x[0], abs(x.sum() - 90) - 2

    return FunctionProblem(space, objectives, constraints=1, compile=False)


def nondominated(states):
    return set(map(tuple, moocore.filter_dominated(np.array(states) @ GAINS.T * (-1, 1))))


def defined(algorithm, problem):
    try:
        return bool(algorithm.resolve(problem))
    except Incompatible:
        return False


SUBSETS = subsets(feasible=lambda x: x.sum() <= 22)
ROWS = Table(RANDOM.rand(300, 1), neighborhood="hypercube")
JOBS = {
    **{f"{each.name} function": Job(SUBSETS, each, 2000) for each in ALGORITHMS},
    **{
        f"{each.name} one objective": Job(ROWS, each, 5000)
        for each in ALGORITHMS
        if defined(each, ROWS)
    },
    "front in full": Job(in_full(feasible=lambda x: x.sum() <= 22), Front(), 2000),
    "front in full, capped": Job(in_full(), Front(), 4000, elite_cap=3),
    "front knapsack": Job(knapsack.build(150), Front(), 200_000),
    "front capped": Job(knapsack.build(150), Front(), 50_000, elite_cap=7),
    "front real knapsack": Job(
        Knapsack(RANDOM.rand(3, 60), LOADS / 10, LOADS.sum(axis=1) / 20), Front(), 100_000
    ),
    "semo tours": Job(tsp.build(30), FOUND["semo"], 30_000, elite_cap=7),
    "front tours": Job(tsp.build(60), Front(), 200_000),
    "front permutation": Job(
        FunctionProblem(Permutation(9), lambda x: GAINS[:, :9] @ x, compile=False), Front(), 3000
    ),
    "front across constraints": Job(on_coordinates(Integer(0, 99, size=4)), Front(), 2000),
    "front on reals": Job(on_coordinates(Real(0, 99, size=4)), Front(), 2000),
    "front on reals, capped": Job(on_coordinates(Real(0, 99, size=4)), Front(), 2000, elite_cap=5),
    "front grid": Job(
        FunctionProblem(
            Grid([(0, 999)] * 3 + [(5, 5)]), lambda x: (x[0], x[1] - x[0]), compile=False
        ),
        Front(),
        3000,
    ),
}
jobs = pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)


def assert_same(a, b):
    first, second = (batch.to_arrays() | batch.timing.to_arrays() for batch in (a, b))
    assert a.proposals == b.proposals
    assert first.keys() == second.keys()
    for name in first.keys() - {"seconds"}:
        np.testing.assert_array_equal(first[name], second[name], name)


@pytest.fixture
def evaluations(monkeypatch):
    """Every state that a kernel asks a plain Python function about, remembered or not."""
    states, answer = [], Interpreter._answer

    def counted(self, x, *others):
        states.append(self._state_at(x).raw)
        return answer(self, x, *others)

    monkeypatch.setattr(Interpreter, "_answer", counted)
    return states


@jobs
def test_every_solution_is_feasible_and_evaluates_to_its_point(job):
    front, problem = Run(job, 0, 2).batch().front, job.problem
    assert len(front.points) >= problem.objectives
    for point, solution in zip(front.points, problem.space.decode(front.solutions), strict=True):
        np.testing.assert_array_equal(problem.evaluate(solution), point * problem.signs)


@jobs
def test_pausing_and_restoring_change_no_number(job):
    run, efforts = Run(job, 5, 2), itertools.cycle([1, 7, job.steps // 30, 2, job.steps // 7])
    for turn in itertools.count():
        run.step(next(efforts))
        if turn % 4 == 0:
            file = io.BytesIO()
            np.savez(file, **run.snapshot())
            file.seek(0)
            run = Run.restore(job, dict(np.load(file, allow_pickle=False)))
        if run.finished:
            break
    assert run.steps_done == 2 * job.steps
    assert_same(run.batch(), Run(job, 5, 2).batch())


@jobs
def test_neither_checkpoints_nor_the_chain_before_change_a_chain(job):
    alone = Run(replace(job, checkpoints=2), 1, 1).batch().history.at(0, 1)
    both = Run(job, 0, 2).batch().history
    assert sorted(map(tuple, alone)) == sorted(map(tuple, both.at(1, len(job.ks) - 1)))


@pytest.mark.parametrize(
    "name", [n for n, each in FOUND.items() if each.uses_moves or n == "front"]
)
@pytest.mark.parametrize("steps", [0, 1, 2, 9, 777])
def test_each_step_evaluates_one_proposal_and_the_elite_set_sees_them_all(name, steps, monkeypatch):
    # A cold chain looks at its neighbours in order to skip refusals; saa/test_law.py covers that.
    monkeypatch.setattr(SAA, "patience", lambda self, problem: NEVER)
    seen, start = [], np.zeros(40, dtype=int)
    problem = subsets(seen=seen, start=start)
    job = Job(problem, FOUND[name].resolve(problem), steps)
    seen.clear()
    front = Run(job).batch().front
    assert len(seen) == steps
    assert set(map(tuple, front.points)) == nondominated([start, *seen])


@pytest.mark.parametrize("name", [name for name, each in FOUND.items() if not each.uses_moves])
@pytest.mark.parametrize("steps", [0, 1, 2, 9, 777])
def test_so_does_an_algorithm_that_makes_its_own_proposals(name, steps, evaluations):
    job = Job(in_full(), FOUND[name], steps)
    evaluations.clear()
    front = Run(job).batch().front
    assert len(evaluations) == steps + 1
    states = [np.frombuffer(x, np.int64) for x in evaluations]
    assert set(map(tuple, front.points)) == nondominated(states)


@pytest.mark.parametrize("steps", [100, 9000])
def test_front_calls_a_function_once_a_step_and_seldom_twice_for_a_state(steps, evaluations):
    job = Job(in_full(), Front(), steps)
    evaluations.clear()
    front = Run(job).batch().front
    assert len(evaluations) == steps + 1
    assert len(set(evaluations)) >= 0.99 * len(evaluations)  # its memory may drop a few
    states = [np.frombuffer(x, np.int64) for x in evaluations]
    assert set(map(tuple, front.points)) == nondominated(states)


def trajectory_times(batch, front):
    """Run times read off a batch that has a checkpoint at every step."""
    wanted, least = set(map(tuple, front)), front.sum(axis=1).min()
    rows = []
    for chain in range(batch.count):
        held = np.array(
            [len(wanted & set(map(tuple, batch.history.at(chain, k)))) for k in batch.ks]
        )
        values = np.zeros((0, 2)) if batch.values is None else batch.values[chain]
        on_front = np.array([tuple(f) in wanted for f in values], bool)
        optimal = on_front & np.isclose(values.sum(axis=1), least, rtol=1e-12)
        hits = on_front, optimal, held > 0, held == len(wanted)
        rows.append([int(each.argmax()) if each.any() else -1 for each in hits])
    return rows


SMALL_GAINS = RANDOM.randint(1, 100, (2, 6)) + 0.1
SMALL = FunctionProblem(
    Bits(6),
    lambda x: SMALL_GAINS @ x,
    maximize=(True, False),
    feasible=lambda x: 2 <= x.sum() <= 4,
    change=lambda x, i: SMALL_GAINS[:, i] * (1 - 2 * x[i]),
    compile=False,
)


@algorithms
def test_run_times_are_exact_to_the_step(algorithm):
    job, front = Job(SMALL, algorithm, 300, checkpoints=301), find_reference(SMALL).points
    blind = Run(job, 0, 6).batch()
    np.testing.assert_array_equal(blind.timing.arrivals, blind.history.spans[:, 1])
    expected = trajectory_times(blind, front)
    assert max(row[2] for row in expected) > 0
    assert Run(replace(job, checkpoints=2), 0, 6, front).batch().timing.times.tolist() == expected


@algorithms
@pytest.mark.parametrize("stop", STOPS)
def test_a_stopped_chain_is_the_same_chain_until_then_wherever_it_pauses(algorithm, stop):
    job, front = Job(SMALL, algorithm, 400, checkpoints=401), find_reference(SMALL).points
    if stop in ("pareto", "sigma") and not algorithm.single_chain:
        with pytest.raises(Incompatible):
            replace(job, stop=stop)
        return
    free = Run(job, 0, 4, front).batch()
    ends = free.timing.times[:, STOPS.index(stop)]
    job = replace(job, stop=stop, checkpoints=4)
    stopped = Run(job, 0, 4, front).batch()
    np.testing.assert_array_equal(stopped.timing.ends, ends)
    last = np.where(ends < 0, 400, ends)
    later = free.timing.times > last[:, None]
    np.testing.assert_array_equal(stopped.timing.times, np.where(later, -1, free.timing.times))
    for chain, end in enumerate(last):
        then, now = free.history.at(chain, end), stopped.history.at(chain, 3)
        assert sorted(map(tuple, now)) == sorted(map(tuple, then))
    if algorithm.single_chain:
        running = (ends[:, None] < 0) | (job.ks < ends[:, None])
        expected = np.where(running[..., None], free.values[:, job.ks], np.nan)
        np.testing.assert_array_equal(stopped.values, expected)
    run = Run(job, 0, 4, front)
    while not run.finished:
        run.step(47)
        run = Run.restore(job, run.snapshot())
    assert_same(run.batch(), stopped)


@algorithms
def test_a_warm_start_is_in_every_chains_elite_set_from_the_start_wherever_it_pauses(algorithm):
    starts = np.tril(np.ones((40, 40), int))[[3, 9, 15]]
    job = Job(SUBSETS.starting_from(starts), algorithm, 150)
    batch, run = Run(job, 0, 3).batch(), Run(job, 0, 3)
    assert all(set(map(tuple, batch.history.at(c, 0))) == nondominated(starts) for c in range(3))
    while not run.finished:
        run.step(61)
        run = Run.restore(job, run.snapshot())
    assert_same(run.batch(), batch)


@algorithms
def test_the_units_of_the_objectives_change_no_solution(algorithm):
    plain, *scaled = (Run(Job(subsets(unit), algorithm, 1500)).batch() for unit in (1, 1e-9, 1e9))
    for batch in scaled:
        np.testing.assert_array_equal(batch.front.solutions, plain.front.solutions)


@algorithms
def test_an_error_in_the_function_ends_the_run(algorithm):
    calls = itertools.count()
    problem = subsets(feasible=lambda x: next(calls) < 2000 or 1 / 0)
    with pytest.raises(EvaluationError, match="ZeroDivisionError"):
        Run(Job(problem, algorithm, 10**6)).batch()


@algorithms
def test_a_huge_penalty_leaves_no_trace_in_the_running_sums(algorithm):
    def objectives(x):
        seen.append(x.copy())
        return GAINS @ x + 0.5 + (np.array([-1e18, 1e18]) if x[:3].all() else 0)

    seen, start = [], (np.arange(40) < 3).astype(int)

    def change(x, i):
        return objectives(x ^ (np.arange(40) == i)) - objectives(x)

    problem = in_full(objectives, change=change, start=start)
    job = Job(problem, algorithm.resolve(problem), 600)
    seen.clear()
    points = Run(job).batch().front.points - (-0.5, 0.5)
    assert set(map(tuple, points)) == nondominated([x for x in seen if not x[:3].all()])


@algorithms
def test_a_flat_landscape_has_one_point(algorithm):
    flat = Table(np.full((3, 1), 0.5))
    if not defined(algorithm, flat):
        flat = FunctionProblem(Bits(40), lambda x: (0.5, 0.5), compile=False)
    assert Run(Job(flat, algorithm, 3000)).batch().front.points.tolist() == [
        [0.5] * flat.objectives
    ]
