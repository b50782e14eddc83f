"""Work that is ready to run, handed out as tasks of about equal length."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pipeline.compute.backlog import ChainsToRun, Family
from pipeline.compute.costs import PIECE_SECONDS, Costs, Kind, chain_guess, timing_kind
from pipeline.compute.task import Piece
from pipeline.folder.plan import Cell
from pipeline.folder.tiling import Span

MOST_PIECES = 500
_TASK_BYTES = 16 * 2**20
_LONG_SECONDS = 10.0


@dataclass(eq=False)
class WorkItem:
    """The driver's note on a piece: what it is for, and how it has fared."""

    piece: Piece
    family: Family
    kind: Kind
    guess: float
    """Seconds, before `Costs` corrects them."""
    cell: Cell | None = None
    need: ChainsToRun | None = None
    progress: float = 0.0
    """The share of a batch that has been saved."""
    spent: float = 0.0
    deaths: int = 0
    alone: bool = False
    urgent: bool = False
    """Whether other families wait for it."""


def chain_bytes(cell: Cell) -> int:
    """A chain's values and scores, uncompressed."""
    return 8 * cell.checkpoints * (cell.instance.problem.objectives + 8)


class Queue:
    """Holds work items, and families whose chains are cut into batches only when a task is made.

    Work goes out in the plan's order, so that cells finish one after another. Long pieces are the
    exception. On one core they go last, so that nothing waits behind them. On several they go
    early, since one that started last would leave the other cores idle; only a few seconds' worth
    of the quickest families go before them.
    """

    def __init__(
        self,
        families: Sequence[Family],
        costs: Costs,
        batch: Callable[[Family, ChainsToRun], WorkItem],
        one_core: bool,
    ) -> None:
        self._costs = costs
        self._batch = batch
        self._one_core = one_core
        self._heap: list[tuple[float, int, int, WorkItem | Family]] = []
        self._arrivals = itertools.count()
        by_cost = sorted(families, key=_family_guess)
        totals = itertools.accumulate(map(_family_guess, by_cost))
        self._quick = {f for f, total in zip(by_cost, totals, strict=True) if total < _LONG_SECONDS}

    def __bool__(self) -> bool:
        return bool(self._heap)

    def pieces(self) -> int:
        """How many cores the waiting work could use at once: one for each chain or other item."""
        return sum(
            sum(1 if need.paused else need.span.chains for need in item.needs)
            if isinstance(item, Family)
            else 1
            for item in {entry[-1] for entry in self._heap}
        )

    def add(self, item: WorkItem | Family, again: bool = False) -> None:
        family = item if isinstance(item, Family) else item.family
        seconds = (
            item.guess if isinstance(item, WorkItem) and item.cell else chain_guess(family.example)
        )
        length = int(seconds / _LONG_SECONDS).bit_length()
        rank: float = length if self._one_core else -length
        if isinstance(item, WorkItem) and item.urgent:
            rank = -math.inf
        elif family in self._quick and not length:
            rank = -1000
        arrival = next(self._arrivals)
        heapq.heappush(self._heap, (rank, family.order, -arrival if again else arrival, item))

    def take(
        self,
        seconds: float,
        most: int,
        wanted: Callable[[WorkItem], bool],
        held_back: Callable[[WorkItem | Family], bool],
    ) -> list[WorkItem]:
        """Remove about `seconds` of work, in `most` items or fewer. An untimed kind goes alone.

        Items that are not `wanted` are dropped. Whatever is `held_back` keeps its place.
        """
        task: list[WorkItem] = []
        passed_over = []
        time_left, bytes_left = seconds, _TASK_BYTES
        while self._heap and len(task) < most:
            first = self._heap[0][-1]
            if isinstance(first, Family):
                if not first.needs:
                    heapq.heappop(self._heap)
                    continue
                if held_back(first):
                    passed_over.append(heapq.heappop(self._heap))
                    continue
                item = self._cut(first, time_left, bytes_left, whole=bool(task))
                if item is None:
                    break
            else:
                item = first
                if held_back(item):
                    passed_over.append(heapq.heappop(self._heap))
                    continue
                if task and wanted(item) and self._seconds(item) > time_left:
                    break
                heapq.heappop(self._heap)
                if not wanted(item):
                    self._costs.expect(item.kind, -item.guess * (1 - item.progress))
                    continue
            task.append(item)
            time_left -= self._seconds(item)
            if item.need:
                bytes_left -= item.need.span.chains * chain_bytes(item.family.example)
            if time_left <= 0 or bytes_left <= 0:
                break
        for entry in passed_over:
            heapq.heappush(self._heap, entry)
        return task

    def _seconds(self, item: WorkItem) -> float:
        if item.alone or not self._costs.known(item.kind):
            return float("inf")
        return item.guess * self._costs.ratio(item.kind) + PIECE_SECONDS

    def _cut(self, family: Family, seconds: float, room: int, whole: bool) -> WorkItem | None:
        """Make the family's next batch. With `whole`, only if all that it needs next fits."""
        need, cell = family.needs[0], family.example
        kind = timing_kind("anneal", cell)
        fits = 0
        if self._costs.known(kind) and not need.paused:
            guess = (seconds - PIECE_SECONDS) / self._costs.ratio(kind)
            fits = min(int(guess / chain_guess(cell)), room // chain_bytes(cell))
        if whole and fits < need.span.chains:
            return None
        family.needs.popleft()
        if not need.paused and need.span.chains > max(fits, 1):
            cut = need.span.first + max(fits, 1)
            family.needs.appendleft(ChainsToRun(Span(cut, need.span.end), need.level))
            need = ChainsToRun(Span(need.span.first, cut), need.level)
        return self._batch(family, need)


def _family_guess(family: Family) -> float:
    return chain_guess(family.example) * sum(need.span.chains for need in family.needs)
