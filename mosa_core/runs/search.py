"""An algorithm at work: the state of one repetition, which can be paused and saved."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from mosa_core.jit.snapshot import Arrays
from mosa_core.runs.recorder import Recorder


class Search(ABC):
    """The state of the current repetition. Where it pauses must change no number."""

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
        began = self.steps
        while (due := recorder.due) is not None and due <= began + effort:
            self.advance(due)
            recorder.record(self.current())
        if due is not None:
            self.advance(began + effort)
        else:
            recorder.finish()
        return self.steps - began
