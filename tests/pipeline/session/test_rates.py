"""A dry run scales its trials up to the cell."""

from types import SimpleNamespace

import pytest

from pipeline.session.rates import Rate

STEADY = Rate(1000, running=0.01, scoring=0.1, chain_bytes=10, elite_bytes=100, front_bytes=1000)
GROWING = Rate(**vars(STEADY) | {"slowing": 1.5, "growth": 0.5, "novelty": 1.0})


def cell(steps=None, time_limit=None, chains=2, cap=None):
    return SimpleNamespace(steps=steps, time_limit=time_limit, chains=chains, elite_cap=cap)


def test_where_elite_sets_stay_small_only_the_steps_cost_more():
    assert STEADY.chain_seconds(cell(16_000)) == pytest.approx(0.16 + 0.1)
    assert STEADY.disk_bytes(cell(16_000), 200) == 200 * 10 + 100 * 100 + 1000


def test_where_they_grow_so_do_scoring_and_the_files():
    assert GROWING.chain_seconds(cell(16_000)) == pytest.approx(0.64 + 0.1 * 4 * 2)
    assert GROWING.chain_seconds(cell(16_000, chains=8)) == pytest.approx(0.64 + 0.1 * 4 * 4)
    assert GROWING.disk_bytes(cell(16_000), 2) == 2 * 10 + 4 * 2 * (100 + 1000)
    assert GROWING.disk_bytes(cell(16_000, cap=3), 2) == 2 * 10 + 3 * 2 * (100 + 1000)


def test_a_time_limit_costs_what_its_steps_would():
    timed, counted = cell(time_limit=0.64), cell(16_000)
    assert GROWING.chain_seconds(timed) == pytest.approx(GROWING.chain_seconds(counted))
