"""Each published algorithm's defining rule, against values worked by hand."""

import math

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from mosa_core import Constant, Incompatible, InputError, Job, Rule, Run
from mosa_core.algorithms import amosa, psa, serafini
from mosa_core.algorithms.amosa import Amosa
from mosa_core.algorithms.parts import archive
from mosa_core.algorithms.parts.lattice import lattice
from mosa_core.algorithms.psa import Psa
from mosa_core.algorithms.serafini import Serafini
from mosa_core.algorithms.umosa import Umosa
from mosa_core.problems.table import Table

TWO, EXACT = {"M": 2}, np.zeros(2)
FOUR = Table([[0, 4], [4, 0], [3, 3], [4, 4]])


class Stepped:
    """One chain, taken a step at a time, with its state laid open."""

    def __init__(self, problem, algorithm, steps):
        self._run = Run(Job(problem, algorithm, steps))
        self._run.step(1)  # draws X_0
        self.state = self._run._search.state

    def advance(self, until):
        while self._run.steps_done < until:
            self._run.step(1)


def test_the_lattice_holds_every_multiple():
    assert lattice(1, 7).tolist() == [[1.0]]
    assert sorted((2 * lattice(3, 2)).tolist()) == [
        [0, 0, 2], [0, 1, 1], [0, 2, 0], [1, 0, 1], [1, 1, 0], [2, 0, 0],
    ]  # fmt: skip


def test_each_umosa_chain_ends_at_the_optimum_of_its_own_weights():
    problem = Table([[9, 0], [3, 3], [0, 9], [5, 5], [8, 8]])
    search = Stepped(problem, Umosa(divisions=2, schedule=Constant(1e-9)), 600)
    ends = []
    for until in (200, 400, 600):
        search.advance(until)
        ends.append(search.state.f[0].tolist())
    assert ends == [[9, 0], [3, 3], [0, 9]]


def test_serafini_without_drift_has_the_papers_equilibrium():
    """Each share is within 4.5 standard errors: a false alarm once in 30,000."""
    job = Job(FOUR, Serafini(drift=0, schedule=Constant(1.0)), 60, checkpoints=2, elite=False)
    finals = Run(job, 0, 3000).batch().values[:, -1]
    shares = (finals[:, None] == FOUR.values).all(axis=2).mean(axis=0)
    law = np.array([0.4643, 0.4643, 0.0628, 0.0085])
    assert (abs(shares - law) < 4.5 * np.sqrt(law * (1 - law) / 3000)).all()


def test_serafinis_weights_cross_the_simplex_in_small_steps():
    wander, shares, path = serafini.wander.bind(TWO), np.full(2, 0.5), []
    for k in range(20_000):
        wander(shares, 0.05, (np.uint64(k * 2**40), np.uint64(1)))
        path.append(shares.copy())
    path = np.array(path)
    np.testing.assert_allclose(path.sum(axis=1), 1)
    assert 0.04 < abs(np.diff(path[:, 0])).max() <= 0.05 / 0.9
    assert 0 < path.min() < 0.01


def test_a_psa_member_leans_away_from_its_nearest_nondominated_fellow():
    # Rows 1 to 3 are nearer, but equal to the member, dominated by it, or dominating.
    f = np.array([[2.0, 6], [2, 6], [3, 6], [2, 5], [4, 4], [0, 9]])
    nearest = psa.nearest_neighbour.bind(TWO)
    assert nearest(f, 0, np.ones(2), EXACT) == 4
    assert nearest(f[:4], 0, np.ones(2), EXACT) == -1
    shares = np.full(2, 0.5)
    psa.repel.bind(TWO)(shares, f[0], f[4], 1.05, EXACT)
    np.testing.assert_allclose(shares, [0.52438, 0.47562], atol=1e-5)


def test_two_psa_members_part_for_the_two_ends():
    search = Stepped(FOUR, Psa(population=2, rule=Rule("sum"), schedule=Constant(1e-9)), 2000)
    search.advance(2000)
    assert sorted(search.state.f[:2].tolist()) == [[0, 4], [4, 0]]
    assert search.state.shares[:2].max(axis=1).min() > 0.99


@pytest.mark.parametrize(
    ("current", "new", "chance", "rival"),
    [
        # Amounts over ranges of 10: (2, 4) and (4, 2) each dominate (6, 6) by 0.08.
        ((5, 5), (6, 6), 1 / (1 + math.exp((0.08 + 0.08 + 0.01) / 3 / 0.1)), -1),  # case 1
        ((1, 9), (6, 6), 1 / (1 + math.exp(0.08 / 0.1)), -1),  # case 2a
        ((1, 9), (3, 3), 1, -1),  # case 2b
        ((0, 9), (1, 1), 1, -1),  # case 2c
        ((9, 9), (5, 6), 1 / (1 + math.exp(-0.04)), 1),  # case 3a: amounts 0.06 and 0.04
        ((9, 9), (3, 3), 1, -1),  # case 3b
        ((1, 9), (2, 7), 1 / (1 + math.exp(0.3 / 0.1)), -1),  # a tied objective is left out
    ],
)
def test_amosa_accepts_by_the_amount_of_domination(current, new, chance, rival):
    points = np.array([[2.0, 4], [4, 2]]), np.array(current, float), np.array(new, float)
    found = amosa.judge.bind(TWO)(*points, np.full(2, 10.0), EXACT, 0.1)
    assert found[:2] == (pytest.approx(chance), rival)


def test_clustering_keeps_the_most_central_point_of_each_of_scipys_clusters():
    points, room = np.random.RandomState(1).rand(60, 2), archive.clusters(60)
    archive.cluster.bind(TWO)(points, np.ones(2), 9, room)
    labels = fcluster(linkage(points, "single"), 9, "maxclust")
    groups = [np.flatnonzero(labels == label) for label in range(1, 10)]
    central = [g[cdist(points[g], points[g]).sum(axis=1).argmin()] for g in groups]
    assert np.flatnonzero(room.kept).tolist() == sorted(central)


def test_amosas_archive_is_clustered_whenever_it_passes_the_soft_limit():
    line = Table([[i, 99 - i] for i in range(100)])
    search, sizes = Stepped(line, Amosa(hard_limit=4, soft_limit=9, gamma=0), 500), set()
    for until in range(100, 500):
        search.advance(until)
        sizes.add(int(search.state.counts[amosa.SIZE]))
    assert sizes == set(range(4, 10))


def test_amosa_has_no_temperature_while_it_climbs():
    found = Amosa(hard_limit=1, climb=4).temperatures(np.array([0, 20, 21, 1000]), 1000)
    np.testing.assert_allclose(found, [np.nan, np.nan, 1, 1e-7])


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Umosa(divisions=0), InputError, "divisions must be from 1"),
        (lambda: Umosa(divisions=999).resolve(Table(np.eye(3))), Incompatible, "500,500 weight"),
        (lambda: Serafini(drift=math.nan), InputError, "drift must be a finite number"),
        (lambda: Psa(factor=0.9), InputError, "factor must be from 1"),
        (lambda: Psa(population=2.5), InputError, "population must be a whole number"),
        (lambda: Psa(weights=(1, 2, 3)).resolve(FOUR), Incompatible, "3 weights for 2"),
        (lambda: Amosa(soft_limit=50), Incompatible, "soft_limit 50 is below hard_limit 100"),
        (lambda: Amosa(end=0), InputError, "end must be at least"),
    ],
)
def test_a_bad_setting_is_named(make, error, words):
    with pytest.raises(error, match=words):
        make()
