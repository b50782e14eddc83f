"""`anneal`: chains in this process, until they finish or something stops them."""

import math
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mosa_core.algorithms import algorithms
from mosa_core.annealing.result import Annealed
from mosa_core.annealing.starts import started
from mosa_core.errors import InputError
from mosa_core.jit.clock import on_compiling, wall_seconds
from mosa_core.limits import MAX_STEPS, number, whole
from mosa_core.model.problem import Problem
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.movement import Movement
from mosa_core.runs.records import merge_fronts
from mosa_core.runs.run import SLICE, Run, steps_for
from mosa_core.scoring.reference import find_reference
from mosa_core.user.calls import Call, Evaluations, Listener
from mosa_core.user.problem import FunctionProblem

REPORTS = 100
"""How often a run calls its `callback`."""


class _Stopped(BaseException):
    """Its argument is the cause. It passes through whatever handles the errors of a function."""


class _Deadline(Listener):
    """Ends a run before the next call of a plain function, wherever the search then is."""

    def __init__(self, seconds: float) -> None:
        self.at = wall_seconds() + seconds

    def check(self) -> None:
        if wall_seconds() >= self.at:
            raise _Stopped("wall_limit")

    def recall(self, state: bytes) -> Call | None:
        self.check()
        return None


class _Tally(Listener):
    """The states that `on_error` has made infeasible, and how far the run truly got.

    When a call is interrupted, the kernel runs on to the end of its slice and refuses every state.
    The run's own count of steps, and its records, are then too long.
    """

    def __init__(self) -> None:
        self.errors: dict[bytes, str] = {}
        self.steps, self.finished = 0, False
        """As they stood after the last whole slice."""
        self.heard = 0
        """The evaluations since then."""

    def hear(self, state: bytes, call: Call, fresh: bool) -> None:
        self.heard += 1
        if call.error and not call.violates:
            self.errors[state] = call.error

    def note(self, run: Run) -> None:
        self.steps, self.finished, self.heard = run.steps_done, run.finished, 0


def anneal(
    problem: Problem,
    algorithm: Algorithm | str = "front",
    *,
    steps: int | float | None = None,
    time_limit: float | None = None,
    chains: int = 1,
    seed: int = 0,
    checkpoints: int = 50,
    elite_cap: int | None = None,
    stop: str | None = None,
    start: Any = None,
    keep: str = "front",
    wall_limit: float | None = None,
    callback: Callable[[Annealed], Any] | None = None,
) -> Annealed:
    """Run `chains` repetitions in this process, and return their front and solutions.

    Each makes `steps` proposals (100,000 by default), or as many as fit `time_limit` CPU seconds.
    With `stop`, it ends sooner if it reaches that target: `pareto`, `sigma`, `found` or `covered`.
    A warning says if no chain moved, or if nearly every proposal was infeasible.

    >>> from mosa_core.problems.lotz import Lotz
    >>> anneal(Lotz(2), "saa", steps=1000).front.tolist()
    [[2.0, 0.0], [1.0, 1.0], [0.0, 2.0]]

    `start` is a solution, several, an earlier result, or a DataFrame or file with the variables'
    columns. `keep="all"` keeps every evaluation.
    `callback` gets the result so far after each hundredth of the steps. The front so far is
    returned if that answers True, after `wall_limit` seconds by the clock, and on Ctrl-C.
    Neither limit counts the time that compiling takes.
    """
    algorithm = _checked(problem, algorithm, keep, callback)
    deadline = _Deadline(math.inf if wall_limit is None else number("wall_limit", wall_limit, 1e-9))
    if time_limit is not None and (steps is not None or not 0 < time_limit < np.inf):
        raise InputError("time_limit must be a number of seconds above 0, in place of steps")
    count = whole("steps", 100_000 if steps is None else steps, 0, MAX_STEPS)
    job = Job(problem, algorithm, count, checkpoints, seed, elite_cap=elite_cap, stop=stop)
    own, kept = problem.with_moves(None), Evaluations() if keep == "all" else None
    problem.verify()
    run, stopped, tally = None, None, _Tally()
    try:
        with on_compiling(_say_compiling), ExitStack() as stack:
            if isinstance(own, FunctionProblem):
                if own.may_fail:  # the cause may have passed
                    own.forget(only_failures=True)
                listeners = [tally, kept, deadline if wall_limit else None]
                for listener in filter(None, listeners):
                    stack.enter_context(own.listening(listener))
            if start is not None:
                bounded = problem.costly and algorithm.bounds_calls and steps is not None
                job = replace(job, problem=started(problem, start, count if bounded else math.inf))
            if time_limit is not None:
                job = replace(job, steps=steps_for(job, time_limit))
            elif steps is None and wall_limit is not None:
                job = replace(
                    job, steps=_steps_in(job, wall_limit / whole("chains", chains, 1, 2**62))
                )
            known = stop or problem.closed_form
            exact = find_reference(job.problem, chains * job.steps) if known else None
            run = Run(job, 0, chains, None if exact is None else exact.points)
            result = partial(_result, run, problem, kept, tally)
            _advance(run, tally, deadline, None if callback is None else lambda: callback(result()))
    except (KeyboardInterrupt, _Stopped) as cause:
        stopped = cause.args[0] if isinstance(cause, _Stopped) else "interrupt"
        if run is None or not len(run.front_so_far().points):
            if stopped == "interrupt":
                raise
            miss = problem.nearest_miss()
            raise TimeoutError(
                f"wall_limit ended before any chain had a feasible state{miss}"
            ) from None
    return _warned(_result(run, problem, kept, tally, stopped), tally)


def _say_compiling() -> None:
    """Only to someone who is watching, in a terminal or a notebook."""
    if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
        print("mosa: compiling for this kind of problem, which is done once", file=sys.stderr)


def _checked(problem: Problem, algorithm: Algorithm | str, keep: str, callback: Any) -> Algorithm:
    if isinstance(algorithm, str):
        if algorithm not in (known := algorithms()):
            raise InputError(f"algorithm must be one of {', '.join(known)}, not {algorithm!r}")
        algorithm = known[algorithm]()
    if not isinstance(problem, Problem) or not isinstance(algorithm, Algorithm):
        raise InputError("anneal takes a Problem, such as a FunctionProblem, and an algorithm")
    if keep not in ("front", "all"):
        raise InputError(f"keep must be front or all, not {keep!r:.80}")
    if keep == "all" and not isinstance(problem.with_moves(None), FunctionProblem):
        raise InputError(
            'keep="all" needs a FunctionProblem: a built-in one evaluates only changes'
        )
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function of the result so far, not {callback!r:.80}")
    return algorithm


def _steps_in(job: Job, seconds: float) -> int:
    """About how many steps fill the time, erring on the high side. No slow call is spent on it."""
    own = job.problem.with_moves(None)
    if isinstance(own, FunctionProblem) and own.seconds_a_call > 1e-3:
        return math.ceil(seconds / own.seconds_a_call)
    return steps_for(job, seconds)


def _advance(
    run: Run, tally: _Tally, deadline: _Deadline, report: Callable[[], Any] | None
) -> None:
    total = run.job.steps * run.count
    parts = range(1, REPORTS + 1) if report else [REPORTS]
    tally.note(run)
    for due in dict.fromkeys(-(-total * part // REPORTS) for part in parts):
        while not run.finished and (run.steps_done < due or due == total):
            run.advance(SLICE, None if due == total else due)
            tally.note(run)
            deadline.check()
        if report and report():
            raise _Stopped("callback")


def _result(
    run: Run, problem: Problem, kept: Evaluations | None, tally: _Tally, stopped: str | None = None
) -> Annealed:
    job, own, every = run.job, problem.with_moves(None), run.front_so_far()
    front = merge_fronts([every], problem, job.elite_cap)
    batch = run.batch() if tally.finished else None
    if batch and len(front.points) < len(every.points):
        batch = replace(batch, thinned=True)
    states, points = front.solutions.astype(np.int64), front.points * problem.signs + 0.0
    steps = min(run.steps_done, tally.steps + tally.heard)
    if isinstance(own, FunctionProblem) and own.rounds:
        points = np.array([own.ask(x).values for x in states], dtype=float).reshape(points.shape)
    solutions, stopped = problem.space.decode(states), None if batch else stopped
    return Annealed(
        points, solutions, job, batch, states, problem, steps, stopped, len(tally.errors), kept
    )


def _warned(result: Annealed, tally: _Tally) -> Annealed:
    remarks = []
    if errors := list(tally.errors.values()):
        count = "1 evaluation" if len(errors) == 1 else f"{len(errors):,} evaluations"
        remarks.append(
            f"{count} failed, and counted as infeasible. The first error was: {errors[0]}"
        )
    if result.stopped == "interrupt":
        remarks.append(f"Interrupted after {result.steps_done:,} steps. This is the front so far.")
    if result.batch:
        movement = Movement()
        movement.add(result.batch)
        remarks += filter(None, [movement.warning()])
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
    return result
