"""Run a batch of a job's chains, in slices of time, with a state that can be saved."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mosa_core.elite import Elite
from mosa_core.elite.targets import lay_out
from mosa_core.errors import Incompatible
from mosa_core.jit.clock import cpu_seconds
from mosa_core.jit.snapshot import Arrays, nest, part
from mosa_core.limits import MAX_CHAINS, MAX_STEPS, whole
from mosa_core.runs.job import Job
from mosa_core.runs.recorder import Recorder
from mosa_core.runs.records import Batch, Nondominated, merge_fronts
from mosa_core.runs.timing import STOPS, Timing, digest

SLICE = 0.02
"""Seconds that one call of a kernel should last, since Ctrl-C cannot interrupt compiled code."""


class Run:
    """Chains `first` … `first + count − 1`. Neither batching nor pausing changes their numbers.

    Given the true `front`, minimised as in `Reference.points`, they note their run times to it. No
    algorithm is shown it.
    """

    def __init__(
        self, job: Job, first: int = 0, count: int = 1, front: np.ndarray | None = None
    ) -> None:
        if job.stop and front is None:
            raise Incompatible(
                f"stop={job.stop} needs the exact front before the chains run, and it is not "
                "known for this instance: give it as problem.reference, or leave stop out"
            )
        if not job.elite and not job.algorithm.single_chain:
            raise Incompatible(f"{job.algorithm.name} is judged by its elite set, so it needs one")
        self.job = job
        self.first = whole("first", first, 0, MAX_CHAINS)
        self.count = whole("chains", count, 1, MAX_CHAINS)
        problem = job.problem
        self._elite = Elite(problem, problem.size, job.elite_cap)
        self._front, self._timed = front, job.algorithm.has_run_times()
        if front is not None:
            in_sigma = job.energy.gaps(front, job.energy.optimum(front)) <= 0
            stop = STOPS.index(job.stop) if job.stop else None
            self._elite.aim_at(lay_out(front, in_sigma), stop)
        self._recorder = Recorder(
            problem,
            job.stream,
            range(self.first, self.first + self.count),
            job.ks,
            self._elite,
            records_states=job.algorithm.single_chain,
            records_elite=bool(job.elite),
        )
        self._search = job.resolved.search(job, self._elite)
        self._seconds = 0.0
        self._proposals = np.zeros(2, dtype=np.int64)
        self._failures, self._last_failure = 0, ""
        self._effort = 1 if problem.costly else 4096

    @property
    def finished(self) -> bool:
        return self._recorder.chain == self.count

    @property
    def steps_done(self) -> int:
        """The steps so far of all the batch's chains. One that has ended counts all `steps`."""
        return self._recorder.chain * self.job.steps + (
            self._search.steps if self._recorder.begun else 0
        )

    @property
    def seconds(self) -> float:
        """CPU time so far, compilation left out."""
        return self._seconds

    def advance(self, seconds: float = math.inf, until: int | None = None) -> bool:
        """Work for about this long, or `until` that `steps_done`. Returns whether all are done."""
        began, now = cpu_seconds(), time.perf_counter()
        deadline = now + seconds
        while not self.finished:
            if (left := self._effort if until is None else until - self.steps_done) <= 0:
                break
            done = self.step(min(self._effort, left))
            before, now = now, time.perf_counter()
            fits = done * min(SLICE, seconds) / max(now - before, 1e-9)
            if done >= self._effort or now - before > SLICE:
                least = max(self._effort / 8, self._search.least_effort)
                self._effort = int(min(max(fits, least), 8 * self._effort, 2**40))
            if now >= deadline:
                break
        self._seconds += cpu_seconds() - began
        return self.finished

    def step(self, effort: int) -> int:
        """Do at most about the work of `effort` steps. Returns the work done."""
        problem = self.job.problem
        if self.finished:
            return 0
        if (warm := problem.warm_start) and self.job.elite and not self._recorder.begun:
            self._elite.extend(warm.points, warm.states[: len(warm.points)])
        totals = problem.model.proposals
        before, failed = totals.copy(), problem.failures()[0]
        try:
            return self._search.follow(self._recorder, effort)
        finally:
            self._proposals += totals - before
            if (failures := problem.failures())[0] > failed:
                self._failures, self._last_failure = (
                    self._failures + failures[0] - failed,
                    failures[1],
                )

    @property
    def failures(self) -> tuple[int, str] | None:
        """As in `Batch`, so far."""
        return (self._failures, self._last_failure) if self._failures else None

    def front_so_far(self) -> Nondominated:
        """The elite sets of the chains that have begun, merged. It holds after an error too."""
        sets = self._recorder.merged, self._elite
        return merge_fronts([Nondominated(*each.contents()) for each in sets], self.job.problem)

    def batch(self) -> Batch:
        """Finish the chains, and return their records."""
        self.advance()
        job, log = self.job, self._recorder.log
        single = job.algorithm.single_chain
        history = self._recorder.history() if job.elite else None
        front = best = Nondominated(*self._recorder.merged.contents())
        if self._recorder.thinned or not job.elite:
            seen = Elite(job.problem)
            seen.extend(log.values[~np.isnan(log.values[..., 0])])
            if history is not None:
                seen.extend(history.points)
            best = Nondominated(*seen.contents())
        evaluated, infeasible = self._proposals.tolist()
        return Batch(
            first=self.first,
            count=self.count,
            ks=job.ks,
            values=log.values + 0.0 if single else None,
            accepted=log.accepted if single else None,
            history=history,
            front=front if job.elite else None,
            best=best,
            thinned=self._recorder.thinned,
            seconds=self._seconds,
            proposals=(evaluated, infeasible) if job.problem.constrained else None,
            timing=self._timing() if self._timed else None,
            failures=self.failures,
        )

    def _timing(self) -> Timing:
        times, stop = self._recorder.log.times, self.job.stop
        ends = times[:, STOPS.index(stop)].copy() if stop else np.full(self.count, -1)
        if self._front is None:
            return Timing(ends, self._recorder.arrivals())
        return Timing(ends, self._recorder.arrivals(), times, digest(self._front))

    def snapshot(self) -> Arrays:
        """A copy of the whole state, in plain arrays."""
        return {
            "header": np.array([self.first, self.count]),
            "seconds": np.array(self._seconds),
            "proposals": self._proposals.copy(),
            "failures": np.array(self._failures),
            "last_failure": np.frombuffer(self._last_failure.encode(errors="replace"), np.uint8),
            **({} if self._front is None else {"front": self._front}),
            **nest("elite", self._elite.snapshot()),
            **nest("log", self._recorder.snapshot()),
            **nest("search", self._search.snapshot() if self._recorder.begun else {}),
        }

    @classmethod
    def restore(cls, job: Job, arrays: Mapping[str, np.ndarray]) -> "Run":
        """Take up a snapshot of the same job, made by the same release."""
        first, count = arrays["header"].tolist()
        run = cls(job, first, count, arrays.get("front"))
        run._timed &= "log.times" in arrays  # release 0.1.0 noted no steps
        run._seconds = float(arrays["seconds"])
        run._proposals += arrays.get("proposals", 0)
        run._failures = int(arrays.get("failures", 0))
        run._last_failure = bytes(arrays.get("last_failure", b"")).decode(errors="replace")
        run._elite.restore(part("elite", arrays))
        run._recorder.restore(part("log", arrays))
        if run._recorder.begun:
            run._search.restore(part("search", arrays))
        return run


def steps_for(job: Job, seconds: float) -> int:
    """About how many steps one repetition makes in `seconds` of CPU time, to two digits.

    Whole runs of growing length are timed, since the pace changes as a chain cools and its elite
    set grows. The last takes over half of a short limit, or a sixth of a long one. If the last two
    show that time grows faster than steps, as with many objectives, that power is taken to go on.
    """
    if job.optimises:
        raise Incompatible("the optimal schedule is found for a number of steps, not a time_limit")
    steps = 16 if job.problem.costly else 1024
    trial = replace(job, algorithm=job.resolved, steps=steps, stop=None)
    Run(trial).advance()  # first calls are slow even when nothing is compiled
    timed: list[tuple[int, float]] = []
    enough = min(seconds / 2, max(seconds / 6, 0.5))
    while True:
        run = Run(replace(trial, steps=steps))
        run.advance()
        timed.append((steps, spent := max(run.seconds, 1e-6)))
        if spent >= enough or steps >= MAX_STEPS:
            break
        steps = min(int(steps * min(max(1.2 * enough / spent, 2), 4)), MAX_STEPS)
    power = 1.0
    if len(timed) > 1 and spent < seconds:
        fewer, sooner = timed[-2]
        power = min(max(math.log(spent / sooner) / math.log(steps / fewer), 1.0), 2.0)
    return min(max(int(float(f"{steps * (seconds / spent) ** (1 / power):.1e}")), 1), MAX_STEPS)
