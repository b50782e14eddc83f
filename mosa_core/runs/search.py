"""An algorithm at work: the state of one repetition, which can be paused and saved."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from mosa_core.jit.snapshot import Arrays
from mosa_core.runs.recorder import Recorder


class Search(ABC):
    """The state of the current repetition. Where it pauses must change no number."""

    dates_points = False
    """Whether it tells the elite set the step of each point, by `at_step` or `Elite.extend`, and
    as a compiled single chain calls `watch`. If not, it is driven one step at a time, which is
    slower and gives the same run times."""
    least_effort = 1
    """The work for which a call of `follow` is worth its fixed cost."""

    @property
    @abstractmethod
    def steps(self) -> int:
        """Proposals evaluated so far."""

    @abstractmethod
    def follow(self, recorder: Recorder, effort: int) -> int:
        """Go on with the recorder's chains for `effort` steps' work. Returns the work done."""

    @abstractmethod
    def snapshot(self) -> Arrays:
        """The whole state, apart from the elite set."""

    @abstractmethod
    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Go back to a snapshot."""


class SteppedSearch(Search):
    """A search written in plain Python. It only has to stop at a given step."""

    @abstractmethod
    def begin(self, keys: np.ndarray) -> None:
        """Start afresh from these random streams. The elite set is empty, and gets X_0."""

    @abstractmethod
    def advance(self, until: int) -> None:
        """Go on to exactly `until` steps."""

    def current(self) -> tuple[np.ndarray, int] | None:
        """X_k and the number of proposals accepted so far, for a single chain."""
        return None

    def follow(self, recorder: Recorder, effort: int) -> int:
        if not recorder.begun:
            self.begin(recorder.keys(recorder.chain))
            self.advance(0)
        began = self.steps
        while (due := recorder.due) is not None:
            self._go(recorder, min(due, began + effort))
            if self.steps < due and not recorder.elite.ended:
                return self.steps - began
            recorder.record(self.current())
        recorder.finish()
        return self.steps - began

    def _go(self, recorder: Recorder, until: int) -> None:
        while self.steps < until and not recorder.elite.ended:
            if self.dates_points and not recorder.watching:
                self.advance(until)
                return
            recorder.at_step(self.steps + 1)
            self.advance(self.steps + 1)
            if recorder.watching and (current := self.current()) is not None:
                recorder.look_at(current[0])
