"""Each problem's objectives, front and refusals, against their definitions."""

import numpy as np
import pytest

from mosa_core import Incompatible, InputError
from mosa_core.problems import cocz, knapsack, lotz, nk, ojzj, oneminmax, qap, tsp, ubqp
from mosa_core.problems.table import Table
from mosa_core.scoring.enumeration import enumerate_front

X = np.array([1, 1, 0, 1, 0, 0, 1, 0])
ORDER = np.array([0, 3, 1, 4, 2])


def test_objectives_of_one_string():
    assert lotz.build(8).evaluate(X).tolist() == [2, 1]
    assert oneminmax.build(8).evaluate([1, 1, 1, 0, 0, 0, 0, 0]).tolist() == [5, 3]
    assert cocz.build(8).evaluate(X).tolist() == [4, 6]
    assert ojzj.build(8, 3).evaluate([1] * 6 + [0] * 2).tolist() == [2, 5]
    assert ojzj.build(8, 3).evaluate([1] * 8).tolist() == [11, 3]


def test_objectives_of_generated_instances():
    p = ubqp.build(8)
    assert (p.evaluate(X) == p.matrices @ X @ X).all()
    p = knapsack.build(8)
    assert (p.evaluate(X * (np.arange(8) < 2)) == p.profits[:, :2].sum(axis=1)).all()
    assert p.evaluate([1] * 8) is None
    p = qap.build(5)
    assert (p.evaluate(ORDER) == (p.flows * p.distances[np.ix_(ORDER, ORDER)]).sum((1, 2))).all()
    p = tsp.build(5)
    assert (p.evaluate(ORDER) == p.distances[:, ORDER, np.roll(ORDER, 1)].sum(axis=1)).all()
    p = nk.build(8)
    picked = np.take_along_axis(p.tables, (X[p.links] @ [1, 2, 4])[..., None], axis=2)
    assert p.evaluate(X) == pytest.approx(picked.mean(axis=(1, 2)))
    assert all(row[0] == i and len(set(row)) == 3 for i, row in enumerate(p.links[0]))


@pytest.mark.parametrize(
    ("problem", "points"),
    [
        (lotz.build(9), 10),
        (oneminmax.build(9), 10),
        (cocz.build(10), 6),
        (ojzj.build(10), 9),
        (ojzj.build(10, 5), 3),
        (ojzj.build(7, 1), 8),
    ],
    ids=str,
)
def test_closed_forms_agree_with_enumeration(problem, points):
    known, found = (
        dict(zip(map(tuple, front), counts, strict=True))
        for front, counts in (problem.known_front(), enumerate_front(problem)[:2])
    )
    assert known == found
    assert len(known) == points


def test_real_loads_tie_with_the_capacity():
    assert knapsack.Knapsack([[1, 1], [1, 1]], [0.1, 0.2], 0.3).evaluate([1, 1]) is not None


@pytest.mark.parametrize("module", [knapsack, nk, qap, tsp, ubqp])
def test_an_instance_is_named_by_its_numbers(module):
    assert module.build(6).fingerprint == module.build(6, instance=0).fingerprint
    assert module.build(6).fingerprint != module.build(6, instance=1).fingerprint
    assert module.build(6, objectives=3).objectives == 3


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: cocz.build(7), Incompatible, "even size"),
        (lambda: ojzj.build(6, 4), Incompatible, "jump ≤ size / 2"),
        (lambda: nk.build(2), Incompatible, "k < size"),
        (lambda: lotz.build(0), InputError, "size must be from 1"),
        (lambda: lotz.build(2.5), InputError, "whole number"),
        (lambda: tsp.build(10**6), InputError, "200,000"),
        (lambda: ubqp.build(20_000, 8), InputError, "the limit is"),
        (lambda: knapsack.build(5, 33), InputError, "objectives"),
        (lambda: Table([[1, np.nan]]), InputError, "finite"),
        (lambda: Table([[1, 2]], neighborhood="star"), InputError, "ring"),
        (lambda: tsp.Tsp([[0, 1, 2], [1, 0, 3], [2, 4, 0]]), InputError, "symmetric"),
        (lambda: lotz.build(3).evaluate([0, 2, 1]), InputError, "not a state"),
        (lambda: qap.build(3).evaluate([0, 0, 1]), InputError, "not a state"),
    ],
)
def test_bad_instances_are_refused_by_cause(make, error, words):
    with pytest.raises(error, match=words):
        make()
