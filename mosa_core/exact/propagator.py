"""Carrying a law through the checkpoints by one of three methods, and watching it on the way."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mosa_core.errors import Incompatible
from mosa_core.exact.blas import one_thread
from mosa_core.exact.leaps import TOLERANCE, CoolingLeaps, power_laws
from mosa_core.exact.limits import Method
from mosa_core.exact.stepwise import Stepper
from mosa_core.exact.transitions import Transitions
from mosa_core.model.schedules import Schedule

Distance = Callable[[np.ndarray, np.ndarray], float]
"""How far apart two sets of laws are, a row for each checkpoint. It decides when leaps end."""

_ROUNDING = 1e-12
_SECTIONS = 12


def share(laws: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The probability of a set under each law. Rounding never takes it past 1."""
    inside = (laws * mask).sum(axis=-1)
    return inside / (inside + (laws * ~mask).sum(axis=-1))


class Crossings:
    """For each of some sets, the first step at which its probability reaches a level."""

    def __init__(self, sets: Sequence[np.ndarray], level: float) -> None:
        self.sets, self.level = sets, level
        self.steps: list[int | None] = [None] * len(sets)

    def pending(self) -> dict[int, np.ndarray]:
        return {s: mask for s, mask in enumerate(self.sets) if self.steps[s] is None}

    def first(self, shares: np.ndarray) -> int | None:
        """The place of the first of these that reaches the level."""
        reached = shares >= self.level - _ROUNDING
        return int(reached.argmax()) if reached.any() else None

    def note(self, first: int, masses: np.ndarray) -> None:
        """Take in the probabilities of the pending sets from step `first` on, as [step, set]."""
        for s, shares in zip(self.pending(), masses.T, strict=True):
            if (place := self.first(shares)) is not None:
                self.steps[s] = first + place


@dataclass
class Propagator:
    """A chain under a resolved schedule, in a run of `steps`."""

    transitions: Transitions
    schedule: Schedule
    steps: int
    method: Method
    direct: int
    """Runs of up to so many steps are cheaper to take one by one than to leap over."""
    patience: int | None = None
    """The most steps that are taken one by one."""

    def laws(
        self,
        law: np.ndarray,
        ks: np.ndarray,
        distance: Distance,
        crossings: Crossings | None = None,
    ) -> tuple[Iterable[np.ndarray], float | None]:
        """The law at each k, from that of X_0; and the estimated error, if they are approximate.

        `crossings` is complete once all the laws have been read.
        """
        crossings = crossings or Crossings([], 1.0)
        crossings.note(0, np.array([[share(law, mask) for mask in crossings.sets]]))
        if self.method == "steps":
            return self._stepwise(law, 0, ks, crossings), None
        laws, error = self._dense(law, 0, ks, distance)
        for s, mask in crossings.pending().items():
            found = Crossings([mask], crossings.level)
            step = self._narrow(law, 0, ks, laws, distance, found)
            if step and self.method == "leaps" and step > self.direct:  # more digits would be noise
                step = min(int(float(f"{step:.3e}")), int(ks[-1]))
            crossings.steps[s] = step
        return laws, error

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self.transitions)

    def _temperatures(self, ks: np.ndarray) -> np.ndarray:
        return self.schedule.temperatures(ks, self.steps)

    def _stepwise(
        self, law: np.ndarray, done: int, ks: np.ndarray, crossings: Crossings
    ) -> Iterator[np.ndarray]:
        stepper, last, ahead = self._stepper, int(ks[-1]), np.empty(0)
        for k in ks.tolist():
            while done < k and not self.transitions.has_arrived(law, last - done):
                if self.patience is not None and done >= self.patience:
                    raise Incompatible(f"chains may not have arrived after {self.patience:,} steps")
                if not ahead.size:
                    end = min(done + stepper.steps_a_call, last, self.patience or last)
                    ahead = self._temperatures(np.arange(done + 1, end + 1))
                now, ahead = ahead[: k - done], ahead[k - done :]
                if pending := crossings.pending():
                    law, masses = stepper.watch(law, now, list(pending.values()))
                    crossings.note(done + 1, masses)
                else:
                    law = stepper.advance(law, now)
                done += len(now)
            yield law

    def _dense(
        self, law: np.ndarray, done: int, ks: np.ndarray, distance: Distance
    ) -> tuple[np.ndarray, float | None]:
        with one_thread():
            if self.method == "leaps":
                leaps = CoolingLeaps(self.transitions, self._temperatures, self.direct)
                return leaps.laws(law, ks, distance, done)
            return self._powers(law, done, ks), None

    def _powers(self, law: np.ndarray, done: int, ks: np.ndarray) -> np.ndarray:
        ends = self.schedule.piece_ends(self.steps)
        assert ends is not None
        laws = np.tile(law, (len(ks), 1))
        for end in np.unique(np.minimum(ends[ends > done], ks[-1])).tolist():
            matrix = self.transitions.matrix(self._temperatures(np.array([end]))[0])
            within = (done < ks) & (ks <= end)
            reached = power_laws(law, matrix, np.append(ks[within], end) - done)
            laws[within], law, done = reached[:-1], reached[-1], end
        return laws

    def _narrow(
        self,
        law: np.ndarray,
        low: int,
        ks: np.ndarray,
        laws: np.ndarray,
        distance: Distance,
        crossing: Crossings,
    ) -> int | None:
        """The crossing before the first of `ks` that is past it. `law` is that at step `low`."""
        place = crossing.first(share(laws, crossing.sets[0]))
        if place is None:
            return None
        high = int(ks[place])
        if place:
            law, low = laws[place - 1], int(ks[place - 1])
        if high - low <= self.direct:
            list(self._stepwise(law, low, np.array([high]), crossing))
            return crossing.steps[0] or high
        if self.method == "leaps" and high - low < TOLERANCE * high:
            return high
        inner = np.geomspace(low + 1, high, _SECTIONS, endpoint=False).astype(np.int64)
        ks = np.unique(np.append(inner.clip(low + 1, high), [(low + high) // 2, high]))
        laws = self._dense(law, low, ks, distance)[0]
        # An approximate law may now fall just short at `high`.
        return self._narrow(law, low, ks, laws, distance, crossing) or high
