"""`anneal` on a function whose calls count: their number, warm starts, and stopping early."""

import contextlib
import itertools

import moocore
import numpy as np
import pytest

from mosa_core import (
    SAA,
    Bits,
    Constant,
    EvaluationError,
    ExactChain,
    FunctionProblem,
    InputError,
    Integer,
    Real,
    anneal,
)
from mosa_core.annealing import running

pytestmark = pytest.mark.filterwarnings("ignore:No chain|Nearly every")

SPARE_CALLS = 14
"""As docs/how-to/costly.md states."""


class Counted:
    """Two objectives, and a constraint that the sum be at most `limit`."""

    def __init__(self, limit=np.inf, hook=lambda count: None):
        self.limit, self.hook, self.seen = limit, hook, []

    def __call__(self, x):
        self.hook(len(self.seen))
        self.seen.append((x[0] + x[1:].sum() / 9, 99 - x[0] + x[1], x.sum() - self.limit))
        return self.seen[-1]

    def problem(self, space=None):
        return FunctionProblem(space or Real(0, 99, size=8), self, constraints=1, compile=False)

    def front(self, first=0):
        rows = np.array(self.seen[first:])
        return sorted(moocore.filter_dominated(rows[rows[:, 2] <= 0, :2]).tolist())


@pytest.mark.parametrize("space", [Real(0, 99, size=8), Integer(0, 99, size=8)], ids=repr)
@pytest.mark.parametrize("limit", [1000, 80, -1])
def test_steps_bound_all_the_calls_of_front(space, limit):
    function = Counted(limit)
    with pytest.raises(EvaluationError) if limit < 0 else contextlib.nullcontext():
        anneal(function.problem(space), steps=200)
    assert 100 < len(function.seen) <= 200 + SPARE_CALLS


def test_they_bound_those_of_feasible_too():
    calls = []
    with pytest.raises(EvaluationError, match="raise `steps`"):
        never = FunctionProblem(
            Bits(40), lambda x: x[:2], feasible=lambda x: bool(calls.append(x)), compile=False
        )
        anneal(never, steps=200)
    assert len(calls) <= 200 + 82


def test_an_earlier_result_costs_no_call_and_is_never_lost():
    problem = (function := Counted(200)).problem()
    first = anneal(problem, steps=300)
    before = len(function.seen)
    second = anneal(problem, steps=10, start=first, chains=2, seed=1)
    assert len(first.front) > 20 >= len(function.seen) - before - 1
    assert all((second.front <= point).all(axis=1).any() for point in first.front)


def test_known_designs_are_evaluated_within_the_steps_and_infeasible_ones_are_dropped():
    problem = (function := Counted(50)).problem(Integer(0, 99, size=8))
    designs = [[first, *[0] * 7] for first in (7, 40, 60)]
    with pytest.warns(UserWarning, match="1 of the 3 solutions of `start` are not feasible"):
        assert anneal(problem, steps=3, start=designs).solutions.tolist() == designs[:2]
    assert len(anneal(problem, steps=300, start=designs[2]).front) > 10
    with pytest.raises(InputError, match="more than the 2 steps"):
        anneal(problem, steps=2, start=designs)
    with pytest.raises(InputError, match="is not in Integer"):
        anneal(problem, start=[100] * 8)
    assert len(function.seen) <= 303 + 2 * SPARE_CALLS


def test_the_exact_law_starts_from_the_given_solutions_as_the_chains_do():
    problem = FunctionProblem(Bits(3), lambda x: (x.sum(), x[0]), compile=False)
    starts = [[0, 0, 0], [1, 1, 0], [1, 1, 1], [0, 1, 1]]
    assert ExactChain(problem.starting_from(starts)).curves(Constant(1), [0]).p_pareto == [0.25]
    result = anneal(problem, SAA(schedule=Constant(1)), steps=1, chains=400, start=starts)
    assert result.curves["p_pareto"][0] == pytest.approx(0.25, abs=0.1)  # 4.6 standard errors
    assert result.curves["coverage"][0] == 1


def test_keep_all_has_each_call_even_of_a_compiled_function():
    problem = FunctionProblem(Bits(30), lambda x: (x.sum(), -x[::2].sum()))
    result = anneal(problem, steps=100, keep="all")
    assert not problem.costly and result.front.tolist() == anneal(problem, steps=100).front.tolist()
    values = [call.values for call in result.kept.calls.values()]
    assert values == [(x.sum(), -x[::2].sum()) for x in result.kept.states(30)]
    assert len(values) == 101


def test_ctrl_c_leaves_the_front_of_every_finished_call():
    def interrupt(count):
        if count == 150:
            raise KeyboardInterrupt

    problem = (function := Counted(300, interrupt)).problem()
    with pytest.warns(UserWarning, match="front so far"):
        result = anneal(problem, steps=1000)
    assert result.stopped == "interrupt" and result.front.tolist() == function.front(6)
    with pytest.raises(InputError, match="did not finish"):
        _ = result.curves


def test_wall_limit_goes_by_a_clock_that_runs_while_the_function_waits(monkeypatch):
    function = Counted()
    monkeypatch.setattr(running, "wall_seconds", lambda: 60.0 * len(function.seen))
    result = anneal(function.problem(), steps=1000, wall_limit=3600)
    assert result.stopped == "wall_limit" and len(function.seen) == 5 + 60


@pytest.mark.parametrize("steps", [400, 10_000])
def test_a_run_that_is_cut_in_the_middle_of_a_slice_counts_only_the_steps_that_it_made(steps):
    def interrupt(count):
        if count == 390:
            raise KeyboardInterrupt

    problem = Counted(hook=interrupt).problem()
    with pytest.warns(UserWarning, match="Interrupted after 38[0-9] steps"):
        assert anneal(problem, steps=steps).batch is None


def test_a_later_run_tries_failed_states_again():
    def licence(count):
        if down and count % 2:
            raise OSError

    down, function = [], Counted(hook=lambda _: licence(next(calls)))
    calls = itertools.count()
    space = Real(0, 99, size=8)
    problem = FunctionProblem(space, function, constraints=1, on_error="infeasible", compile=False)
    down.append(True)
    with pytest.warns(UserWarning, match="evaluations failed"):
        anneal(problem, steps=50)
    down.clear()
    assert anneal(problem, steps=50).failures == 0


def test_a_callback_sees_the_front_grow_and_can_stop_the_run():
    problem, done = Counted().problem(), []
    whole = anneal(problem, steps=500, callback=lambda so_far: done.append(so_far.steps_done))
    assert done == list(range(5, 501, 5)) and whole.stopped is None
    assert whole.front.tolist() == anneal(problem, steps=500).front.tolist()
    turns = itertools.count(1)
    cut = anneal(problem, steps=500, callback=lambda _: next(turns) == 10)
    assert (cut.stopped, cut.steps_done) == ("callback", 50)
