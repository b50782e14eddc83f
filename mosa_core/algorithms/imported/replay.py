"""Offer each run's points to an elite set, at the steps at which its solver evaluated them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mosa_core.elite import Elite
from mosa_core.formats.runs import Runs
from mosa_core.jit.snapshot import Arrays
from mosa_core.runs.job import Algorithm, Job
from mosa_core.runs.recorder import Recorder
from mosa_core.runs.search import Search, SteppedSearch


@dataclass(frozen=True)
class Replay(Algorithm):
    """It holds the runs themselves, so a worker needs no file. Chain i is run i."""

    runs: Runs
    label: str | None = None

    name: ClassVar[str] = "imported"
    single_chain: ClassVar[bool] = False
    uses_moves: ClassVar[bool] = False

    def search(self, job: Job, elite: Elite) -> Search:
        return _Replaying(self.runs, job, elite)

    def depends_on_steps(self) -> bool:
        return not self.runs.dated

    def has_run_times(self) -> bool:
        return self.runs.timed

    def has_solutions(self) -> bool:
        return self.runs.verified

    @property
    def identity(self) -> str:
        return f"{self.name}|{self.runs.fingerprint}"

    @property
    def fingerprint(self) -> str:
        """What the id of its cells follows."""
        return f"{self.identity}|{self.label or ''}"


class _Replaying(SteppedSearch):
    dates_points = True

    def __init__(self, runs: Runs, job: Job, elite: Elite) -> None:
        self._runs, self._elite, self._size = runs, elite, job.problem.size
        # A final set was complete only at the end, however long that took.
        self._delay = 0 if runs.dated else job.steps
        self._chain = self._row = self._k = 0

    @property
    def steps(self) -> int:
        return self._k

    def follow(self, recorder: Recorder, effort: int) -> int:
        self._chain = recorder.first + recorder.chain
        return super().follow(recorder, effort)

    def begin(self, keys: np.ndarray) -> None:
        self._row = 0
        self.advance(0)

    def advance(self, until: int) -> None:
        trace = self._runs.traces[self._chain]
        end = int(np.searchsorted(trace.steps, until - self._delay, side="right"))
        rows = slice(self._row, end)
        if trace.states is None:
            states = np.zeros((end - self._row, self._size), dtype=np.int32)
        else:
            states = trace.states[rows]
        self._elite.extend(trace.points[rows], states, trace.steps[rows] + self._delay)
        self._row, self._k = end, until

    def snapshot(self) -> Arrays:
        return {"place": np.array([self._row, self._k])}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._row, self._k = arrays["place"].tolist()
