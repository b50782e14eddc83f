"""Each metric against a plain computation from the records."""

import moocore
import numpy as np
import pytest
from scipy import stats

from mosa_core import SAA, Job, Rule, Run, find_reference
from mosa_core.problems import knapsack, nk
from mosa_core.problems.table import Table
from mosa_core.scoring.indicators import Indicators
from mosa_core.scoring.intervals import wilson
from mosa_core.scoring.scores import Scores, Tally, score
from mosa_core.scoring.union import union_volume

PROBLEMS = {
    "integers": knapsack.build(14),
    "reals": nk.build(10),
    "three objectives": Table(np.random.default_rng(0).integers(0, 50, (200, 3))),
}


def curves_of(job, reference, sizes):
    tally = Tally()
    for first, count in zip(np.cumsum([0, *sizes]), sizes, strict=False):
        scores = score(job, Run(job, first, count).batch(), reference)
        tally.add(Scores.from_arrays(scores.to_arrays()))
    return tally.curves()


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_curves_equal_their_definitions(problem):
    weights = np.arange(1.0, problem.objectives + 1)
    job = Job(problem, SAA(Rule("sum"), weights=weights), 300, checkpoints=9)
    reference, batch = find_reference(problem), Run(job, 0, 30).batch()
    curves, front = curves_of(job, reference, [30]), reference.points

    gaps = batch.values @ weights - (front @ weights).min()
    on_front = (batch.values[:, :, None] == front).all(3).any(2)
    assert curves["p_pareto"] == pytest.approx(on_front.mean(0))
    assert curves["p_sigma"] == pytest.approx((gaps < 1e-9).mean(0))
    assert curves["gap"] == pytest.approx(gaps.mean(0))
    assert curves["gap_se"] == pytest.approx(stats.sem(gaps))
    rates = np.diff(batch.accepted).mean(0) / np.diff(job.ks)
    assert curves["acceptance_rate"] == pytest.approx([np.nan, *rates], nan_ok=True)

    low, span = front.min(0), np.ptp(front, axis=0)
    target, corner = (front - low) / span, np.full(problem.objectives, 1.1)
    for i in range(9):
        sets = [(batch.history.at(chain, i) - low) / span for chain in range(30)]
        shares = np.array([(s[:, None] == target).all(2).any(0).mean() for s in sets])
        volumes = [
            moocore.hypervolume(s, corner) / moocore.hypervolume(target, corner) for s in sets
        ]
        expected = {
            "coverage": shares,
            "p_covered": shares == 1,
            "hypervolume": volumes,
            "igd_plus": [moocore.igd_plus(s, target) for s in sets],
            "epsilon": [moocore.epsilon_additive(s, target) for s in sets],
        }
        for name, values in expected.items():
            assert curves[name][i] == pytest.approx(np.mean(values), abs=1e-12), name


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_batching_changes_no_bit_of_a_curve(problem):
    job, reference = Job(problem, SAA(), 200), find_reference(problem)
    whole, parts = curves_of(job, reference, [60]), curves_of(job, reference, [1, 17, 42])
    for name, curve in whole.items():
        np.testing.assert_array_equal(curve, parts[name], name)


def test_elite_metrics_cover_the_chains_whose_history_was_kept():
    job, reference, tally = (
        Job(PROBLEMS["integers"], SAA(), 100),
        find_reference(PROBLEMS["integers"]),
        Tally(),
    )
    for first in (0, 8, 16):
        scores = score(job, Run(job, first, 8).batch().keep_history(10), reference)
        tally.add(scores)
    assert (tally.chains, tally.elite_chains) == (24, 10)
    assert np.isnan(scores.final()["hypervolume"]).all()
    np.testing.assert_array_equal(
        tally.curves()["coverage"], curves_of(job, reference, [10])["coverage"]
    )


def test_one_chain_has_no_standard_error():
    job = Job(PROBLEMS["integers"], SAA(), 100)
    assert np.isnan(curves_of(job, find_reference(job.problem), [1])["gap_se"]).all()


@pytest.mark.parametrize("successes", [0, 1, 37, 100])
def test_wilson_interval(successes):
    expected = stats.binomtest(successes, 100).proportion_ci(method="wilson")
    assert wilson(np.array(successes), 100) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("points", "corner", "volume"),
    [([[-30, 300], [-40, 500]], [0, 600], 10_000), ([[-1, -2, -3], [-3, -2, -1]], [0, 0, 0], 10)],
)
def test_hypervolume_of_worked_examples(points, corner, volume):
    # A one-point front, placed so that its reference point is `corner`, has a box for its volume.
    shifted = np.array(points, dtype=float) - corner + 11
    indicators = Indicators(np.full((1, len(corner)), 10.0))
    assert indicators.of(shifted)[0] == pytest.approx(volume)


@pytest.mark.parametrize("point", [[0.0, 0.0], [3.0, -7.0], [5.0]])
def test_a_front_of_one_point_has_finite_indicators(point):
    indicators = Indicators(np.array([point]))
    assert indicators.of(np.array([point])) == pytest.approx([1, 0, 0])
    volume, distance, epsilon = indicators.of(np.array([point]) + 1)
    assert volume == 0
    assert 0 < epsilon <= distance < np.inf


@pytest.mark.parametrize("objectives", [3, 12, 31])
def test_the_sampled_union_of_boxes_has_the_exact_volume(objectives):
    points = np.random.default_rng(objectives).uniform(-1, -0.6, (9, objectives))
    points[0, 0] = 0.2  # beyond the corner, so it adds nothing
    corner = np.full(objectives, 0.1)
    exact = moocore.hypervolume(points, corner)
    assert union_volume(points, corner, 2**14) == pytest.approx(exact, rel=0.02)


def test_hypervolume_in_many_objectives_is_approximated_closely():
    front = np.abs(np.random.default_rng(0).normal(size=(60, 8)))
    front /= np.linalg.norm(front, axis=1, keepdims=True)
    indicators = Indicators(front)
    corner = front.max(0) + 0.1 * np.ptp(front, axis=0)
    exact = moocore.hypervolume(front[:30], corner) / moocore.hypervolume(front, corner)
    assert indicators.approximate
    assert indicators.of(front[:30])[0] == pytest.approx(exact, rel=0.03)
