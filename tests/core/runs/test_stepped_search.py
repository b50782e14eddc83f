"""An algorithm in plain Python is recorded, paused and restored like a compiled one."""

from dataclasses import dataclass

import numpy as np
import pytest

from mosa_core import Job, Run
from mosa_core.problems.table import Table
from mosa_core.runs.job import Algorithm
from mosa_core.runs.search import SteppedSearch

VALUES = np.array([[5.0, 5], [4, 6], [3, 3], [7, 7], [1, 8], [2, 2], [9, 0], [8, 8]])


class Scanning(SteppedSearch):
    """X_k is row k of the table."""

    steps = 0

    def __init__(self, elite):
        self.elite = elite

    def begin(self, keys):
        self.steps = 0
        self.elite.extend(VALUES[:1], [[0]])

    def advance(self, until):
        rows = np.arange(self.steps + 1, until + 1)
        self.elite.extend(VALUES[rows], rows[:, None])
        self.steps = until

    def current(self):
        return np.array([self.steps], dtype=np.int64), self.steps

    def snapshot(self):
        return {"steps": np.array(self.steps)}

    def restore(self, arrays):
        self.steps = int(arrays["steps"])


@dataclass(frozen=True)
class Scan(Algorithm):
    name = "scan"
    single_chain = True

    def search(self, job, elite):
        return Scanning(elite)


@pytest.mark.parametrize("effort", [1, 3, 100])
def test_each_chain_is_recorded_wherever_it_pauses(effort):
    job = Job(Table(VALUES, neighborhood="hypercube"), Scan(), steps=7, checkpoints=4)
    run = Run(job, 0, 2)
    while not run.finished:
        run.step(effort)
        run = Run.restore(job, run.snapshot())
    batch = run.batch()
    np.testing.assert_array_equal(batch.values, [VALUES[job.ks]] * 2)
    np.testing.assert_array_equal(batch.accepted, [job.ks] * 2)
    assert batch.history.at(1, 0).tolist() == [[5, 5]]
    assert batch.front.points.tolist() == [[1, 8], [2, 2], [9, 0]]
    assert batch.front.solutions.tolist() == [[4], [5], [6]]


@pytest.mark.parametrize(("stop", "points"), [(None, 3), ("pareto", 2), ("sigma", 2)])
def test_it_gets_exact_run_times_and_stops_without_doing_anything_for_them(stop, points):
    job = Job(Table(VALUES, neighborhood="hypercube"), Scan(), 7, checkpoints=2, stop=stop)
    batch = Run(job, 0, 2, VALUES[4:7]).batch()
    times = {None: [4, 5, 4, 6], "pareto": [4, -1, 4, -1], "sigma": [4, 5, 4, -1]}[stop]
    assert batch.timing.times.tolist() == [times] * 2
    assert len(batch.history.at(1, 1)) == points
