"""What chains leave behind. Metrics are pure functions of these records and a reference."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mosa_core.elite import Elite
from mosa_core.jit.snapshot import Arrays, flatten, part
from mosa_core.model.objectives import HasObjectives
from mosa_core.runs.timing import Timing

CHAIN, FIRST, LAST = range(3)


class Nondominated(NamedTuple):
    """Nondominated points, minimised and in lexicographic order, with a solution each."""

    points: np.ndarray
    solutions: np.ndarray


class History(NamedTuple):
    """Every point that was in a chain's elite set at some checkpoint, ordered by chain."""

    points: np.ndarray
    spans: np.ndarray
    """[row]: the CHAIN, counted from the batch's first, and its FIRST and LAST checkpoint."""
    chains: int
    """How many of the batch's chains it covers."""

    def rows(self, chain: int) -> slice:
        """The rows of one chain."""
        return slice(*np.searchsorted(self.spans[:, CHAIN], [chain, chain + 1]))

    def at(self, chain: int, checkpoint: int) -> np.ndarray:
        """One chain's elite set at a checkpoint, counted from 0; −1 is the last."""
        rows = self.rows(chain)
        spans = self.spans[rows]
        if checkpoint < 0:
            checkpoint += int(spans[:, LAST].max()) + 1
        return self.points[rows][(spans[:, FIRST] <= checkpoint) & (checkpoint <= spans[:, LAST])]


@dataclass(frozen=True)
class Batch:
    """The records of chains `first` … `first + count − 1` of a job."""

    first: int
    count: int
    ks: np.ndarray
    values: np.ndarray | None
    """[chain, checkpoint]: F(X_k), minimised. None for an algorithm with no single X_k.
    It is NaN from the step at which `stop` ended the chain."""
    accepted: np.ndarray | None
    """[chain, checkpoint]: the proposals accepted up to then."""
    history: History | None
    front: Nondominated | None
    """The chains' elite sets, merged. Like `history`, it is None if they kept none."""
    best: Nondominated
    """The nondominated among all the points recorded, for forming a best known reference.

    It is `front` itself unless that is missing or thinned; then it holds no solutions.
    """
    thinned: bool
    seconds: float
    proposals: tuple[int, int] | None = None
    """How many proposals were evaluated, and how many of those were infeasible.

    It is None on a problem without constraints, and is not among the arrays of `to_arrays`.
    """
    timing: Timing | None = None
    """None where the steps are not known, as in a batch of release 0.1.0. It has a `to_arrays` of
    its own."""
    failures: tuple[int, str] | None = None
    """How many evaluations `on_error` made infeasible, and the last one's error; None if none did.
    It is not among the arrays of `to_arrays`."""

    def keep_history(self, upto: int = 100) -> "Batch":
        """This batch without the elite history of chains whose index is `upto` or more."""
        if self.history is None:
            return self
        chains = min(max(upto - self.first, 0), self.history.chains)
        rows = np.searchsorted(self.history.spans[:, CHAIN], chains)
        kept = History(self.history.points[:rows].copy(), self.history.spans[:rows].copy(), chains)
        timing = self.timing and replace(self.timing, arrivals=self.timing.arrivals[:rows].copy())
        return replace(self, history=kept, timing=timing)

    def to_arrays(self) -> Arrays:
        chains = 0 if self.history is None else self.history.chains
        arrays = {
            "header": np.array([self.first, self.count, chains, self.thinned], dtype=np.int64),
            "seconds": np.array(self.seconds),
            "ks": self.ks,
        }
        if self.values is not None and self.accepted is not None:
            arrays |= {"values": self.values, "accepted": self.accepted}
        if self.history is not None and self.front is not None:
            arrays |= flatten(self.history, "history.") | flatten(self.front, "front.")
        return arrays if self.best is self.front else arrays | flatten(self.best, "best.")

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Batch":
        first, count, chains, thinned = arrays["header"].tolist()
        history, front, best = (part(name, arrays) for name in ("history", "front", "best"))
        merged = Nondominated(**front) if front else None
        return cls(
            first=first,
            count=count,
            ks=arrays["ks"],
            values=arrays.get("values"),
            accepted=arrays.get("accepted"),
            history=History(**history, chains=chains) if history else None,
            front=merged,
            best=Nondominated(**best) if best or merged is None else merged,
            thinned=bool(thinned),
            seconds=float(arrays["seconds"]),
        )


def merge_fronts(
    fronts: Iterable[Nondominated], problem: HasObjectives, cap: int | None = None
) -> Nondominated:
    """The nondominated points of them all, each with its solution in the earliest front.

    Merging in stages gives the same front, so long as only the last stage has a `cap`.
    """
    elite = None
    for front in fronts:
        if elite is None:
            elite = Elite(problem, front.solutions.shape[1])
        elite.extend(*front)
    merged = Nondominated(*(Elite(problem) if elite is None else elite).contents())
    if cap is None or len(merged.points) <= cap:
        return merged
    kept = _spread(merged.points, cap)
    return Nondominated(merged.points[kept], merged.solutions[kept])


def _spread(points: np.ndarray, count: int) -> np.ndarray:
    """The best point in each objective, then always the one farthest from those taken."""
    scaled = points / np.where((ranges := np.ptp(points, axis=0)) > 0, ranges, 1.0)
    taken = list(dict.fromkeys(points.argmin(axis=0).tolist()))[:count]
    gaps = np.full(len(points), np.inf)
    for turn in range(count):
        if turn == len(taken):
            taken.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.square(scaled - scaled[taken[turn]]).sum(axis=1))
        gaps[taken[turn]] = -1.0
    return np.sort(taken)
