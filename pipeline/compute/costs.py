"""How long work will take: a guess from its size, corrected by what like work has taken.

Estimates decide how chains are batched and whether Ray is worth starting. They change no number.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Hashable

from pipeline.folder.plan import Cell

Kind = tuple[Hashable, ...]
"""Ever wider classes that a piece belongs to. Its cost comes from the narrowest one timed."""

PIECE_SECONDS = 2e-3
"""What any piece costs, however small."""
_STEP_SECONDS = 2.5e-8
_CHAIN_SECONDS = 5e-5
_CHECKPOINT_SECONDS = 2e-6
_MEMORY = 0.75


def chain_guess(cell: Cell) -> float:
    """Seconds for one chain of a cell, before anything is known but its settings."""
    steps = cell.steps or 0
    if cell.imported:  # Its points are only read back.
        return PIECE_SECONDS
    walking = steps * _STEP_SECONDS if cell.time_limit is None else cell.time_limit
    return _CHAIN_SECONDS + walking + min(cell.checkpoints, steps + 1) * _CHECKPOINT_SECONDS


def kind_of(stage: str, cell: Cell) -> Kind:
    way = (stage, cell.algorithm.name, cell.moves, cell.elite, cell.time_limit is None)
    return (stage, cell.family), (way, cell.instance.id), (way, cell.instance.problem.name)


def timing_kind(stage: str, cell: Cell) -> Kind:
    """`kind_of`, except that one user's function says nothing about the speed of another."""
    kind = kind_of(stage, cell)
    if not cell.has_users_code:
        return kind
    groups = ("acceptance", "schedule")
    parts = [item for item in cell.settings.items() if item[0].partition(".")[0] in groups]
    return kind[0], (kind[1], repr(parts))


class Costs:
    """The ratio of time taken to time guessed for each kind of work, and the work that is left."""

    def __init__(self) -> None:
        self.spent = 0.0
        self.measured = 0.0
        """The part of `spent` that was timed. The rest is work that had to be taken as guessed."""
        self._timed: dict[Hashable, tuple[float, float]] = {}
        self._left: defaultdict[Kind, float] = defaultdict(float)
        self._estimate = 0.0
        self._untimed = 0.0, 0
        self._stale_at = 0.0

    def known(self, kind: Kind) -> bool:
        return any(group in self._timed for group in kind)

    def ratio(self, kind: Kind) -> float:
        for group in kind:
            if group in self._timed:
                taken, guessed = self._timed[group]
                return taken / guessed
        return 1.0

    def observe(self, kind: Kind, guessed: float, taken: float | None) -> None:
        """Sums let long pieces count for more than short ones, which are mostly overhead.

        `taken` is None for work whose time says nothing, since it was mostly imports.
        """
        self.measured += taken or 0.0
        taken = guessed if taken is None else taken
        self.spent += taken
        for group in kind:
            old_taken, old_guessed = self._timed.get(group, (0.0, 0.0))
            self._timed[group] = (
                _MEMORY * old_taken + max(taken, 1e-6),
                _MEMORY * old_guessed + max(guessed, 1e-12),
            )

    def expect(self, kind: Kind, guessed: float) -> None:
        """Add to the work that is left or, with a negative amount, take from it."""
        self._left[kind] += guessed
        self._estimate += guessed * self.ratio(kind)
        if self._left[kind] < 1e-9:
            del self._left[kind]

    def left(self) -> float:
        """Seconds of one core that are left. The sum is redone in at most 2% of the time."""
        now = time.monotonic()
        if now >= self._stale_at:
            began = time.thread_time()  # On a busy machine, wall time would overstate the cost.
            self._estimate = sum(guess * self.ratio(kind) for kind, guess in self._left.items())
            untimed = [kind for kind in self._left if not self.known(kind)]
            families = {kind[0][1:] for kind in untimed}  # type: ignore[index]
            self._untimed = sum(self._left[kind] for kind in untimed), len(families)
            self._stale_at = now + 50 * (time.thread_time() - began)
        return max(self._estimate, 0.0)

    def timed_left(self) -> tuple[float, int]:
        """The part of `left` that rests on measurements, and how many families have other work.

        A guess from sizes alone can be wrong by any factor, so the user is not shown one.
        """
        left, (guessed, families) = self.left(), self._untimed
        return max(left - guessed, 0.0), families
