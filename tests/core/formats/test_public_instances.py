"""Every public instance reads, and gives values that were computed by other programs."""

import moocore
import numpy as np
import pytest

from mosa_core.errors import InputError
from mosa_core.formats import read_front, read_problem
from mosa_core.scoring.reference import find_reference

TOURS = {  # the length of the tour 1 … n, and of the published optimal tour where there is one
    "tsplib/kroA100": (191387, 21282),
    "tsplib/kroB100": (157190, None),
    "tsplib/kroC100": (183466, 20749),
    "tsplib/kroD100": (170990, 21294),
    "tsplib/kroE100": (188351, None),
    "tsplib/kroA150": (287844, None),
    "tsplib/kroB150": (273239, None),
    "tsplib/kroA200": (373938, None),
    "tsplib/kroB200": (327456, None),
    "tsplib/pcb442": (221440, 50778),
    "tsplib/dsj1000": (557634042, None),
    "tsplib/att48": (49840, 10628),
    "tsplib/att532": (309636, None),
    "tsplib/burma14": (4562, None),
    "tsplib/ulysses16": (9665, 6859),
    "tsplib/gr666": (423710, 294358),
    "tsplib/bays29": (5752, 2020),
    "tsplib/bayg29": (4625, 1610),
    "tsplib/gr17": (4722, None),
    "tsplib/gr24": (3436, 1272),
    "tsplib/si175": (26361, None),
    "btsp/euclidA100": (151565, None),
    "btsp/euclidB100": (170369, None),
    "btsp/euclidA300": (511887, None),
    "btsp/euclidB300": (491662, None),
}


def nondominated(points, maximise=False):
    return int(moocore.is_nondominated(points, maximise=maximise).sum())


def best_profits(problem):
    """Each objective's optimum under one capacity, by dynamic programming."""
    optima = []
    for profits in problem.profits:
        best = np.zeros(int(problem.capacities[0]) + 1)
        for load, profit in zip(problem.loads[0].astype(int), profits, strict=True):
            best[load:] = np.maximum(best[load:], best[: len(best) - load] + profit)
        optima.append(best[-1])
    return optima


@pytest.mark.parametrize("name", TOURS)
def test_tsplib_tours_have_their_published_lengths(public_data, name):
    loaded = read_problem("tsp", public_data / f"{name}.tsp")
    in_order, optimum = TOURS[name]
    assert loaded.problem.evaluate(np.arange(loaded.problem.size)) == [in_order]
    assert loaded.notes == ()
    if optimum:
        assert read_front(public_data / f"{name}.opt.tour", loaded.problem).tolist() == [[optimum]]


@pytest.mark.parametrize(
    ("instance", "front", "points", "ends"),
    [
        ("btsp/euclid{}100.tsp", "best.euclidAB100.tsp", 1719, [[25124, 167169], [161934, 24032]]),
        ("tsplib/kro{}100.tsp", "best.3best.100.1", 799, [[21282, 178446], [176436, 22141]]),
    ],
)
def test_pairs_of_tsplib_files_and_their_best_known_sets(
    public_data, instance, front, points, ends
):
    problem = read_problem("tsp", [public_data / instance.format(each) for each in "AB"]).problem
    found = read_front(public_data / "btsp" / front, problem)
    assert len(found) == nondominated(found) == points
    assert found[found.argmin(axis=0)].tolist() == ends


@pytest.mark.parametrize(
    ("name", "points", "lowest"),
    [
        ("1uni", 13, [187646, 193024]),
        ("2uni", 1, [199872, 208562]),
        ("1rl", 58, [1665490, 2282788]),
        ("2rl", 15, [2913670, 1440264]),
        ("3rl", 55, [1861090, 2008658]),
    ],
)
def test_mqap_permutations_give_their_listed_costs(public_data, name, points, lowest):
    problem = read_problem("qap", public_data / f"mqap/KC10-2fl-{name}.dat").problem
    listed = np.loadtxt(public_data / f"mqap/KC10-2fl-{name}.PO", ndmin=2)
    front = read_front(public_data / f"mqap/KC10-2fl-{name}.PO", problem)
    assert front.tolist() == [problem.evaluate(row[:10] - 1).tolist() for row in listed]
    assert (len(front), front.min(axis=0).tolist()) == (points, lowest)


@pytest.mark.parametrize(("name", "shape"), [("20-2fl-1rl", (2, 20)), ("30-3fl-1uni", (3, 30))])
def test_larger_mqap_instances_read(public_data, name, shape):
    problem = read_problem("qap", public_data / f"mqap/KC{name}.dat").problem
    assert (problem.objectives, problem.size) == shape
    assert (problem.flows == problem.flows.transpose(0, 2, 1)).all()


@pytest.mark.parametrize(
    ("kind", "files", "front"),
    [
        ("qap", ["mqap/KC10-2fl-1rl.dat"], "mqap/KC10-2fl-2rl.PO"),
        ("tsp", ["tsplib/kroA100.tsp", "tsplib/kroC100.tsp"], "btsp/best.3best.100.1"),
        ("knapsack", ["mobkp/random/2D/25_1.in"], "mobkp/random/2D/50_1.in"),
        ("knapsack", ["zt_knapsack/knapsack.100.2"], "zt_knapsack/knapsack.100.3.pareto"),
    ],
)
def test_the_front_of_another_instance_is_refused_by_name(public_data, kind, files, front):
    problem = read_problem(kind, [public_data / file for file in files]).problem
    with pytest.raises(InputError, match=f"{front}.*(another instance|3 columns)"):
        read_front(public_data / front, problem)


@pytest.mark.parametrize(
    ("name", "capacities", "rows", "kept", "highest"),
    [
        ("100.2", [2732, 2753], 121, 121, [4266, 4037]),
        ("100.3", [2788.5, 2667.5, 2571], 6501, 6500, [4081, 4149, 3948]),
        ("250.2", [6536, 6489], 567, 567, [9893, 10103]),
        ("250.3", [7184, 6962.5, 6635.5], None, None, None),
        ("500.2", [13743.5, 13357], 1427, 1397, [20094, 20490]),
        ("750.2", [20351.5, 20460], None, None, None),
    ],
)
def test_zitzler_thiele_knapsacks(public_data, name, capacities, rows, kept, highest):
    problem = read_problem("knapsack", public_data / f"zt_knapsack/knapsack.{name}").problem
    assert f"{problem.size}.{problem.objectives}" == name
    assert problem.capacities.tolist() == (problem.loads.sum(axis=1) / 2).tolist() == capacities
    if rows:
        front = read_front(public_data / f"zt_knapsack/knapsack.{name}.pareto", problem)
        assert (len(front), nondominated(front, maximise=True)) == (rows, kept)
        assert front.max(axis=0).tolist() == highest


def test_the_published_front_of_250_items_misses_the_point_that_the_manual_names(public_data):
    from scipy.optimize import LinearConstraint, milp

    problem = read_problem("knapsack", public_data / "zt_knapsack/knapsack.250.2").problem
    front = read_front(public_data / "zt_knapsack/knapsack.250.2.pareto", problem)
    point = [7664, 10077]
    limits = [
        LinearConstraint(problem.loads, ub=problem.capacities),
        LinearConstraint(problem.profits, lb=point),
    ]
    total, exactly = problem.profits.sum(axis=0), {"mip_rel_gap": 0}
    best = milp(-total, constraints=limits, integrality=1, bounds=(0, 1), options=exactly)
    assert problem.evaluate(best.x.round()).tolist() == point
    assert not (front >= point).all(axis=1).any()


def test_zitzler_thiele_profits_reach_the_published_optima(public_data):
    from scipy.optimize import LinearConstraint, milp

    problem = read_problem("knapsack", public_data / "zt_knapsack/knapsack.100.2").problem
    within = LinearConstraint(problem.loads, ub=problem.capacities)
    for s, optimum in enumerate([4266, 4037]):
        best = milp(-problem.profits[s], constraints=within, integrality=1, bounds=(0, 1))
        assert problem.evaluate(best.x.round())[s] == optimum


@pytest.mark.parametrize(
    ("name", "capacity", "points", "highest"),
    [
        ("random/2D/25_1", 1963, 9, [2827, 2714]),
        ("random/2D/50_1", 4109, 32, [6052, 5994]),
        ("random/2D/100_1", 7681, 124, [11347, 11995]),
        ("random/2D/200_1", 15048, 409, [24466, 24071]),
        ("random/2D/500_1", 37367, 2465, [59429, 59719]),
        ("random/2D/750_1", 55438, 3611, [90611, 92521]),
        ("random/3D/20_1", 1532, 69, [2093, 2136, 2104]),
        ("random/3D/50_1", 3680, 994, [6302, 5500, 5244]),
        ("random/4D/20_1", 1342, 76, [2299, 2427, 2366, 2406]),
        ("negative/2D/100_1_-0.800000", 34600, 584, [35458, 39340]),
    ],
)
def test_mobkp_knapsacks_and_their_fronts(public_data, name, capacity, points, highest):
    path = public_data / f"mobkp/{name}.in"
    loaded = read_problem("knapsack", path)
    assert loaded.problem.capacities == [capacity]
    assert len(loaded.front) == nondominated(loaded.front, maximise=True) == points
    assert loaded.front.max(axis=0).tolist() == best_profits(loaded.problem) == highest
    assert (read_front(path, loaded.problem) == loaded.front).all()


@pytest.mark.parametrize(
    ("kind", "name", "x", "f"),
    [
        ("ubqp", "mubqp/instance", np.ones(8), [-150, -274]),
        ("ubqp", "mubqp/mubqp_0_2_25_0.8_0", np.ones(25), [2165, 542]),
        ("ubqp", "mubqp/mubqp_0_2_25_0.8_0", np.arange(25) % 3 != 0, [831, 556]),
        ("nk", "rmnk/rmnk_0_2_100_1_0", np.ones(100), [0.488446864, 0.4930223457]),
        ("nk", "rmnk/rmnk_0_2_20_1_0", np.ones(20), [0.48435682915, 0.4714979]),
    ],
)
def test_mocobench_objectives(public_data, kind, name, x, f):
    problem = read_problem(kind, public_data / f"{name}.dat").problem
    assert problem.evaluate(x) == pytest.approx(f, abs=1e-9)


@pytest.mark.parametrize(
    ("kind", "name", "points", "ends"),
    [
        ("ubqp", "mubqp/instance", 7, [[344, 268], [-91, 597]]),
        ("nk", "rmnk/rmnk_0_2_20_1_0", 28, [[0.73911253, 0.44555874], [0.52240053, 0.68191620]]),
    ],
)
def test_mocobench_fronts(public_data, kind, name, points, ends):
    problem = read_problem(kind, public_data / f"{name}.dat").problem
    front = find_reference(problem).points * problem.signs
    assert len(front) == points
    assert front[front.argmax(axis=0)] == pytest.approx(np.array(ends), abs=1e-8)


def test_the_front_of_the_25_bit_ubqp(public_data):
    """2^25 states are past the limit of enumeration, so the halves of x are crossed here."""
    q = read_problem("ubqp", public_data / "mubqp/mubqp_0_2_25_0.8_0.dat").problem.matrices
    a, b = (np.arange(2**n)[:, None] >> np.arange(n) & 1 for n in (12, 13))
    own_a = np.einsum("ri,sij,rj->sr", a, q[:, :12, :12], a)
    own_b = np.einsum("ri,sij,rj->sr", b, q[:, 12:, 12:], b)
    cross = a @ (q[:, :12, 12:] + q[:, 12:, :12].transpose(0, 2, 1))
    kept = []
    for row in range(len(a)):
        f = own_a[:, row, None] + own_b + cross[:, row] @ b.T
        kept.append(f[:, (f[0] >= 1006) & (f[1] >= -843) & (f.sum(axis=0) > 2000)].T)
    front = moocore.filter_dominated(np.concatenate(kept), maximise=True)
    assert len(front) == 30
    assert front[front.argmax(axis=0)].tolist() == [[3194, -843], [1006, 2471]]


def test_the_ends_of_a_voptlib_front_are_the_optima_of_its_instance(public_data):
    problem = read_problem("knapsack", public_data / "vopt/2KP50-11.dat").problem
    front = read_front(public_data / "vopt/2KP50-11.min", problem)
    profits, (loads,) = problem.numbers()
    *weights, capacity = loads.astype(int)
    best = np.zeros((2, capacity + 1))
    for profit, weight in zip(profits.T, weights, strict=True):
        best[:, weight:] = np.maximum(best[:, weight:], best[:, :-weight] + profit[:, None])
    assert len(front) == 43
    assert front.max(axis=0).tolist() == best[:, -1].tolist()


def test_the_numbered_front_of_kro_ab_100_reaches_both_optima(public_data):
    problem = read_problem("tsp", [public_data / f"tsplib/kro{x}100.tsp" for x in "AB"]).problem
    front = read_front(public_data / "btsp/EPF-Lust-1.txt", problem)
    assert front.shape == (3332, 2)
    assert front.min(axis=0).tolist() == [21282, 22141]
