"""Run times from records, and their statistics when some chains never get there."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mosa_core import SAA, Incompatible, InputError, Job, Run, anneal, find_reference
from mosa_core.algorithms.front import Front
from mosa_core.elite.targets import PARETO, SIGMA, lay_out, may_be_in, set_of
from mosa_core.jit.compiled import compiled
from mosa_core.problems import lotz, ubqp
from mosa_core.scoring.hitting import run_times, with_finds
from mosa_core.scoring.run_times import RunTimeTally

UBQP = ubqp.build(8)


def figures(times, ends=None, steps=100):
    tally = RunTimeTally(steps)
    for time, end in zip(times, ends or [steps] * len(times), strict=True):
        tally.add({"t_found": np.array([time], float)}, np.array([end]))
    return {name.removeprefix("t_found_"): value for name, value in tally.figures().items()}


def test_chains_that_never_get_there_are_never_dropped_from_a_mean():
    whole = {"reached": 1, "mean": 20, "se": pytest.approx(10), "median": 20, "ert": 20}
    assert figures([10, 30]) == whole
    assert figures([10, 30, 50, math.inf]) == {"reached": 0.75, "median": 40, "ert": 190 / 3}
    assert figures([10, math.inf]) == {"reached": 0.5, "ert": 110}
    assert figures([math.inf]) == {"reached": 0}
    assert figures([0]) == {"reached": 1, "mean": 0, "median": 0, "ert": 0}


def test_a_chain_that_was_stopped_short_of_a_target_leaves_no_figure_for_it():
    assert figures([10, math.inf], ends=[10, 40]) == {}
    assert figures([10, math.inf], ends=[10, 100])["ert"] == 110


def test_arrivals_give_the_times_that_chains_note_even_once_history_is_dropped():
    job, reference = Job(UBQP, SAA(), 150, 5), find_reference(UBQP)
    noted = run_times(Run(job, 0, 60, reference.points).batch(), reference, UBQP)
    assert 0 < np.isfinite(noted["t_covered"]).mean() < 1
    blind = Run(job, 0, 60).batch()
    for batch in (blind, with_finds(blind, UBQP).keep_history(7)):
        found = run_times(batch, reference, UBQP)
        np.testing.assert_equal(found, {name: noted[name] for name in ("t_found", "t_covered")})
    assert run_times(blind.keep_history(7), reference, UBQP) == {}


def test_times_to_one_front_are_not_passed_off_as_those_to_another():
    job, reference = Job(UBQP, SAA(), 150, 5), find_reference(UBQP)
    mistaken = Run(job, 0, 20, reference.points[:1]).batch()
    right = run_times(Run(job, 0, 20).batch(), reference, UBQP)
    np.testing.assert_equal(run_times(mistaken, reference, UBQP), right)


def test_a_capped_elite_set_has_times_only_if_it_knew_the_front():
    job, reference = Job(UBQP, SAA(), 300, 301, elite_cap=2), find_reference(UBQP)
    assert run_times(Run(job, 0, 30).batch(), reference, UBQP) == {}
    batch = Run(job, 0, 30, reference.points).batch()
    times, front = run_times(batch, reference, UBQP), set(map(tuple, reference.points))
    assert len(front) > 2
    assert np.isinf(times["t_covered"]).all()
    for chain, time in enumerate(times["t_found"]):
        holds = (k for k in range(301) if front & set(map(tuple, batch.history.at(chain, k))))
        assert time == next(holds, math.inf)


@compiled
def _classify(targets, f, exact_up_to):
    passes = may_be_in(targets, np.int64(PARETO), f), may_be_in(targets, np.int64(SIGMA), f)
    return passes, set_of(targets.rows, f, exact_up_to, np.float64(0.0))


VALUES = st.one_of(st.integers(-5, 5).map(float), st.floats(-1e20, 1e20), st.floats(-1e-20, 1e-20))


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.tuples(VALUES, VALUES), min_size=1, max_size=8), st.floats(-9e-13, 9e-13))
def test_the_quick_test_never_turns_a_target_away(points, error):
    front, classify = np.array(points), _classify.bind({"M": 2})
    targets = lay_out(front, np.arange(len(front)) == 0)
    for index, point in enumerate(front):
        point = np.where(np.abs(point) > 1e-290, point * (1 + error), point)
        (as_pareto, as_sigma), found = classify(targets, point, np.zeros(2))
        assert as_pareto
        assert found in (SIGMA, PARETO)
        assert index or (as_sigma and found == SIGMA)


def test_a_stop_that_cannot_be_watched_is_refused():
    job = Job(UBQP, SAA(), 10, stop="covered")
    with pytest.raises(InputError, match="pareto, sigma, found, covered"):
        replace(job, stop="front")
    with pytest.raises(Incompatible, match="elite=false"):
        replace(job, elite=False)
    with pytest.raises(Incompatible, match="front has no single state"):
        replace(job, algorithm=Front(), stop="sigma")
    with pytest.raises(Incompatible, match="needs the exact front"):
        Run(job)


def test_anneal_gives_run_times_with_or_without_a_stop():
    problem = lotz.build(6)
    free = anneal(problem, "saa", steps=2000, chains=5)
    stopped = anneal(problem, "saa", steps=2000, chains=5, stop="covered")
    assert list(free.run_times) == ["t_pareto", "t_sigma", "t_found", "t_covered"]
    np.testing.assert_equal(stopped.run_times, free.run_times)
    assert np.isnan(stopped.curves["p_pareto"][-1])
    assert free.curves["p_hit_pareto"][-1] == stopped.curves["p_hit_pareto"][-1] == 1
