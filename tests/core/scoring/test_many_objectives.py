"""The indicators of a whole history, against moocore's for each of its sets alone."""

import moocore
import numpy as np
import pytest

from mosa_core import SAA, Job, Run
from mosa_core.problems import ubqp
from mosa_core.scoring import rays
from mosa_core.scoring.indicators import Indicators, raw_volume
from mosa_core.scoring.reference import final_reference
from mosa_core.scoring.scores import VOLUME_ERROR, score


@pytest.mark.parametrize(
    ("objectives", "cap"), [(2, None), (2, 3), (3, None), (3, 7), (6, None), (6, 20)]
)
def test_each_set_scores_as_it_does_alone_and_in_any_batch(objectives, cap):
    job = Job(ubqp.build(24, objectives), SAA(), 2000, checkpoints=9, elite_cap=cap)
    batch = Run(job, 0, 3).batch()
    longer = Run(Job(job.problem, SAA(), 5000), 0, 2).batch()
    reference = final_reference(job.problem, None, [batch.best, longer.best])
    indicators, each = Indicators(reference.points), score(job, batch, reference).per_chain
    assert indicators.approximate == (VOLUME_ERROR in each) == (objectives == 6)
    alone = [[indicators.of(batch.history.at(chain, k)) for k in range(9)] for chain in range(3)]
    together = np.stack([each[name] for name in ("hypervolume", "igd_plus", "epsilon")], axis=-1)
    assert together == pytest.approx(np.array(alone), rel=1e-9)
    for name, values in score(job, Run(job, 2, 1).batch(), reference).per_chain.items():
        np.testing.assert_array_equal(values[0], each[name][2])


@pytest.mark.parametrize("objectives", [5, 6])
def test_the_stated_error_covers_the_true_one_and_is_not_far_above_it(objectives):
    random, scores = np.random.default_rng(objectives), []
    for _ in range(30):
        sides = np.abs(random.normal(size=(80, objectives)))
        sides /= np.linalg.norm(sides, axis=1, keepdims=True)
        share, error = rays.ratio(*rays.volumes(sides, [np.arange(40), np.arange(80)]))
        part, whole = (moocore.hypervolume(-sides[:n], np.zeros(objectives)) for n in (40, 80))
        scores.append((share - part / whole) / error)
    assert np.abs(scores).max() < 3.5 and 0.3 < np.std(scores) < 1.25


@pytest.mark.parametrize("objectives", [5, 8, 13, 31])
def test_the_directions_are_moocores(objectives):
    # Its estimate for a box, from the first few directions alone.
    sides, rows = np.linspace(1, 2, objectives), rays.directions(objectives, 7)
    theirs = [
        moocore.hv_approx(-box[None], np.zeros(objectives), nsamples=7, method="Rphi-FWE+")
        for box in (sides, sides[::-1])
    ]
    ours = [((box / rows).min(axis=1) ** objectives).sum() for box in (sides, sides[::-1])]
    assert ours[0] / ours[1] == pytest.approx(theirs[0] / theirs[1], rel=1e-9)


def test_raw_volumes_along_rays_are_within_their_error_of_the_exact_ones():
    history = Run(Job(ubqp.build(24, 6), SAA(), 300, checkpoints=9), 0, 2).batch().history
    corner = np.quantile(history.points, 0.9, axis=0)
    exact = [[raw_volume(history.at(c, k), corner, False) for k in range(9)] for c in range(2)]
    found, errors = rays.raw_volumes(history, 9, corner)
    assert np.min(exact) == 0
    assert (abs(found - exact) <= 4 * errors).all()
    assert (errors[:, -1] < 0.02 * found[:, -1]).all()
