"""Whether chains got anywhere. If they did not, their metrics say nothing about the algorithm."""

from dataclasses import dataclass

from mosa_core.runs.records import FIRST, Batch

MOSTLY_INFEASIBLE = 0.95
"""The share of infeasible proposals from which a run is warned of."""
FEWEST_PROPOSALS = 100
"""With fewer proposals than this, that share could be reached by chance."""

_OTHER_MOVES = (
    "Try algorithm=front, whose moves change several entries at once; or a space whose moves keep "
    "the constraints, such as a Permutation whose first k entries are the chosen ones; or a "
    "moderate penalty that grows with the violation, in place of the constraint. On bits, "
    "try the neighborhood flip_swap; a swap of two equal bits counts as infeasible."
)
NO_FEASIBLE_MOVE = (
    "No chain moved. Every proposal was infeasible, so the results describe the starting states "
    f"and not the search. {_OTHER_MOVES}"
)
NO_MOVE = (
    "No chain moved. No proposal was accepted, so the results describe the starting states and "
    "not the search. Try a higher temperature, more steps or another start. If constraints rule "
    "out the moves, try algorithm=front or a space whose moves keep them."
)
NOTHING_FOUND = (
    "No chain improved on its start. Each elite set holds only its chain's first state. Try more "
    "steps or another start. If constraints rule out the moves, try a space whose moves keep them."
)
FEW_FEASIBLE_MOVES = (
    f"Nearly every proposal was infeasible. The share was {MOSTLY_INFEASIBLE:.0%} or more, so the "
    f"chains may have seen only a small part of the feasible states. {_OTHER_MOVES}"
)


def failures_text(count: int, last: str) -> str:
    """What is said of the proposals that `on_error` made infeasible."""
    counted = "1 proposal" if count == 1 else f"{count:,} proposals"
    return f"The function failed on {counted}, repeats included. The last error was: {last}"


@dataclass
class Movement:
    """Totals over the batches of one job."""

    steps: int = 0
    evaluated: int = 0
    infeasible: int = 0
    moved: bool | None = None
    """Whether some X_k left its X_0. It is None for an algorithm with no single X_k."""
    found: bool = False
    """Whether some elite set gained a point after k = 0, or some chain ended at its target."""

    def add(self, batch: Batch) -> None:
        self.steps = int(batch.ks[-1])
        if batch.proposals is not None:
            self.evaluated += batch.proposals[0]
            self.infeasible += batch.proposals[1]
        if batch.values is not None and batch.accepted is not None:
            changed = batch.accepted.any() or (batch.values != batch.values[:, :1]).any()
            self.moved = bool(self.moved or changed)
        if batch.history is not None:
            self.found |= bool(batch.history.spans[:, FIRST].any())
        if batch.timing is not None:
            self.found |= bool((batch.timing.ends >= 0).any())

    @property
    def infeasible_share(self) -> float | None:
        """The infeasible among the proposals that were evaluated, if those were counted."""
        return self.infeasible / self.evaluated if self.evaluated else None

    def warning(self, solved: bool = False) -> str | None:
        """What went wrong and what to try. `solved` says that every chain found the true front."""
        if not self.steps:
            return None
        share = self.infeasible_share if self.evaluated >= FEWEST_PROPOSALS else None
        if share == 1:
            return NO_FEASIBLE_MOVE
        if self.moved is False:
            return NO_MOVE
        if solved:
            return None
        if share is not None and share >= MOSTLY_INFEASIBLE:
            return FEW_FEASIBLE_MOVES
        if self.moved is None and not self.found and self.steps >= FEWEST_PROPOSALS:
            return NOTHING_FOUND
        return None
