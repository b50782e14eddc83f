"""What every metric owes. A `Metric` in `mosa_core/scoring/metrics/` is found here by itself."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from mosa_core import SAA, Job, Run, find_reference
from mosa_core.problems import ubqp
from mosa_core.problems.table import Table
from mosa_core.scoring.metrics.gap import GAP
from mosa_core.scoring.scores import Tally, score
from mosa_core.scoring.table import METRICS

metrics = pytest.mark.parametrize("metric", [m for m in METRICS if m.score], ids=lambda m: m.name)
JOBS = {
    "two objectives": Job(ubqp.build(8), SAA(), 300, 8),
    "one objective": Job(Table([[3.5], [1.5], [2.0]]), SAA(), 20, 8),
    "one point": Job(Table([[1, 1], [1, 1]]), SAA(), 0),
}
jobs = pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)


def reference_of(problem):
    worst = problem.signs * problem.objective_spec.magnitude
    return replace(find_reference(problem), hypervolume_point=tuple(worst))


def scored(job, metric, first=0, count=6):
    reference = reference_of(job.problem)
    return score(job, Run(job, first, count, reference.points).batch(), reference, [metric])


@metrics
@jobs
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_its_columns_lie_within_its_limits(metric, job):
    tally = Tally()
    tally.add(scores := scored(job, metric))
    curves = tally.curves()
    assert tuple(curves) == metric.columns
    low, high = metric.limits
    assert not ((curves[metric.name] < low - 1e-12) | (curves[metric.name] > high + 1e-12)).any()
    if metric.proportion:
        assert np.isin(scores.per_chain[metric.key], (0, 1)).all()


@metrics
def test_a_chains_score_does_not_depend_on_its_batch(metric):
    job = JOBS["two objectives"]
    together = scored(job, metric).per_chain[metric.key]
    apart = [scored(job, metric, *span).per_chain[metric.key] for span in ((0, 1), (1, 5))]
    np.testing.assert_array_equal(np.vstack(apart), together)
    assert np.isfinite(together[:, -1]).any()


@metrics
def test_it_reads_only_the_records_that_it_names_and_changes_none(metric):
    job = JOBS["two objectives"]
    batch = Run(job, 0, 3).batch()
    before = {name: array.copy() for name, array in batch.to_arrays().items()}
    lacking = {"history": None} if metric.of == "state" else {"values": None, "accepted": None}
    reference = reference_of(job.problem)
    assert list(score(job, replace(batch, **lacking), reference, [metric]).per_chain) == [
        metric.key
    ]
    np.testing.assert_equal(batch.to_arrays(), before)


@metrics
def test_it_scores_a_batch_that_has_dropped_its_elite_sets(metric):
    job = JOBS["two objectives"]
    batch = Run(job, 4, 2).batch().keep_history(3)
    values = score(job, batch, reference_of(job.problem), [metric]).per_chain[metric.key]
    assert len(values) == (0 if metric.of == "elite" else 2)


def test_a_score_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match="a value for each chain and checkpoint"):
        scored(JOBS["two objectives"], replace(GAP, score=lambda chains: chains.gaps.mean(axis=0)))


@pytest.mark.parametrize(
    "fields",
    [{"name": "My gap"}, {"direction": "down"}, {"direction": None}, {"target": 0.5}, {"of": "x"}],
)
def test_a_metric_that_contradicts_itself_is_refused(fields):
    with pytest.raises(ValueError, match="gap"):
        replace(GAP, **fields)


def test_the_table_is_read_without_numba():
    code = "import sys, mosa_core.scoring.table; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
