"""A chain's numbers depend on its job and index, and on nothing else."""

import io
import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

from mosa_core import SAA, Geometric, Job, Logarithmic, Rule, Run
from mosa_core.problems import knapsack, nk, tsp, ubqp
from mosa_core.problems.oneminmax import OneMinMax
from mosa_core.runs.job import checkpoint_steps
from mosa_core.runs.records import Batch, merge_fronts
from mosa_core.runs.run import steps_for

JOBS = {
    "integers": Job(knapsack.build(30), SAA(), 30_000),
    "reals": Job(nk.build(24), SAA(Rule("composite"), Logarithmic()), 60_000),
    "capped": Job(tsp.build(12), SAA(Rule("sum")), 30_000, elite_cap=4),
    "summed": Job(ubqp.build(20), SAA(Rule("sum"), weights=(2, 1)), 30_000),
    "large elite": Job(OneMinMax(3000), SAA(Rule("sum")), 2_000),
}
jobs = pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)


def through_a_file(arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    file.seek(0)
    return dict(np.load(file, allow_pickle=False))


def assert_same(a, b):
    first, second = a.to_arrays(), b.to_arrays()
    assert first.keys() == second.keys()
    for name in first.keys() - {"seconds"}:
        np.testing.assert_array_equal(first[name], second[name], name)


@jobs
def test_pausing_and_restoring_change_no_number(job):
    run, efforts = Run(job, 5, 3), itertools.cycle([1, 7, 300, 2, 4097])
    copy = pickle.loads(pickle.dumps(job))
    for turn in itertools.count():
        run.step(next(efforts))
        if turn % 7 == 0:
            run = Run.restore(copy, through_a_file(run.snapshot()))
        if run.finished:
            break
    assert turn > 3
    assert run.steps_done == 3 * job.steps
    assert_same(run.batch(), Run(job, 5, 3).batch())


@jobs
def test_batching_changes_no_number(job):
    whole = Run(job, 0, 40).batch()
    parts = [Run(job, first, count).batch() for first, count in ((0, 1), (1, 30), (31, 9))]
    np.testing.assert_array_equal(whole.values, np.concatenate([part.values for part in parts]))
    np.testing.assert_array_equal(whole.history.at(33, 20), parts[2].history.at(2, 20))
    merged = merge_fronts([part.front for part in parts], job.problem)
    np.testing.assert_array_equal(whole.front.points, merged.points)
    np.testing.assert_array_equal(whole.front.solutions, merged.solutions)


@jobs
def test_neither_the_elite_set_nor_the_checkpoints_change_a_chain(job):
    full, bare = (Run(j, 0, 10).batch() for j in (job, replace(job, elite=False, checkpoints=3)))
    np.testing.assert_array_equal(full.values[:, -1], bare.values[:, -1])
    np.testing.assert_array_equal(full.accepted[:, -1], bare.accepted[:, -1])
    assert bare.front is None


@jobs
def test_every_solution_evaluates_to_its_point(job):
    front = Run(job, 0, 3).batch().front
    for point, solution in zip(*front, strict=True):
        assert (job.problem.evaluate(solution) == point * job.problem.signs).all()


@jobs
def test_a_batch_survives_a_file(job):
    for batch in (Run(job, 2, 3).batch(), Run(replace(job, elite=False)).batch()):
        assert_same(batch, Batch.from_arrays(through_a_file(batch.to_arrays())))


def test_chains_seeds_and_laws_have_streams_of_their_own():
    job = Job(ubqp.build(20), SAA(Rule("sum"), Geometric(1e9, 1e9)), 200)
    others = [replace(job, seed=1), replace(job, algorithm=SAA(Rule("weak"), Geometric(1e9, 1e9)))]
    paths = [path.tobytes() for j in (job, *others) for path in Run(j, 0, 500).batch().values]
    assert len(set(paths)) == 1500


def test_the_elite_set_holds_refused_proposals():
    batch = Run(Job(OneMinMax(20), SAA(Rule(), Geometric(1e-3, 1e-3)), 500)).batch()
    assert not batch.accepted.any()
    assert len(batch.front.points) == 3


def test_a_cap_holds_at_every_checkpoint_and_is_reported():
    batch = Run(Job(OneMinMax(60), SAA(Rule("sum")), 5000, elite_cap=6), 0, 2).batch()
    assert batch.thinned
    assert max(len(batch.history.at(0, i)) for i in range(50)) == 6
    assert not Run(Job(OneMinMax(4), SAA(Rule("sum")), 500, elite_cap=6)).batch().thinned


@pytest.mark.parametrize(
    ("steps", "count"), [(0, 50), (7, 50), (49, 50), (50, 50), (10**18, 50), (9, 2)]
)
def test_checkpoints_are_distinct_and_hold_both_ends(steps, count):
    ks = checkpoint_steps(steps, count)
    assert (ks[0], ks[-1], len(ks)) == (0, steps, min(count, steps + 1))
    assert (np.diff(ks) > 0).all()


def test_a_time_limit_becomes_a_round_number_of_steps():
    steps = steps_for(JOBS["integers"], 0.05)
    assert steps >= 1
    assert steps == int(float(f"{steps:.1e}"))
