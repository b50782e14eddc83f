"""The order in which work is done, and what each result means for the store and for its cells.

    find the reference (an instance) ──┐
    prepare (a family of cells) ───────┴─> anneal (batches) ─┐
            └────────────────────────────> analyse (a cell) ─┴─> done

A result is saved before it counts, and a batch is in flight only once, so none is counted twice.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from mosa_core.errors import EvaluationError, Incompatible
from mosa_core.exact import Analysis, assess
from pipeline.compute.backlog import Backlog, ChainsToRun, Family, InstanceWork
from pipeline.compute.calls.log import CallLog
from pipeline.compute.costs import PIECE_SECONDS, Costs, chain_guess, timing_kind
from pipeline.compute.pieces import Analyse, Anneal, BatchResult, FindReference, Prepare
from pipeline.compute.queue import MOST_PIECES, Queue, WorkItem
from pipeline.compute.task import Lost, Result
from pipeline.folder.atomic import remove, write_bytes
from pipeline.folder.plan import Call, Cell, in_this_process
from pipeline.folder.records import CellOutcome, InstanceRecord
from pipeline.folder.references import kept_reference, reference_id
from pipeline.folder.store import PAUSED, FolderStore
from pipeline.folder.tiling import Span

MOST_DEATHS = 4
MOST_CRASHES = 2
"""A first crash may come from damage that other work did to the process, but a second cannot."""
SAVE_SECONDS = 20.0
"""A running batch is saved at least this often, unless saving itself is slow."""


class Scheduler:
    """Hands out tasks and takes in their results, for any executor.

    Deciding on an exact analysis may run a user's code, which is what `call` is for.
    """

    def __init__(
        self,
        backlog: Backlog,
        store: FolderStore,
        on_done: Callable[[Cell], None],
        one_core: bool,
        call: Call = in_this_process,
        calls: CallLog | None = None,
    ) -> None:
        self._call, self._calls = call, calls or CallLog(store, rerun=False)
        self.keeps_calls = any(self._calls.keeps(each.instance) for each in backlog.instances)
        self._surveys_out: Counter[InstanceWork] = Counter()
        self._surveyed: set[tuple[InstanceWork, type]] = set()
        self.store = store
        self.on_done = on_done
        self.costs = Costs()
        self.queue = Queue(backlog.families, self.costs, self._batch_item, one_core)
        self.cells = sum(len(family.open_cells) for family in backlog.families)
        self.families = backlog.families
        self.ended = {"done": 0, "failed": 0, "skipped": 0}
        self._analyses: dict[str, float] = {}
        self._batches_out: Counter[Family] = Counter()
        all_chains = 0
        for family in backlog.families:
            chains = sum(need.span.chains for need in family.needs)
            all_chains += chains
            self._expect_chains(family, chains)
            if family.steps is not None:
                self._assess(family)
        self.serial = all_chains + len(self._analyses) <= 1
        """Whether the work is one chain or one exact analysis, which more cores cannot speed up."""
        for instance_work in backlog.instances:
            self._seek_reference(instance_work)
        for family in backlog.families:
            piece = Prepare(family.example.job(family.steps or 0), _trial(family), family.found)
            search = 0.0 if family.found else family.example.search_seconds
            guess = PIECE_SECONDS + (_trial(family) or 0) / 5 + search
            kind = timing_kind("search" if search else "prepare", family.example)
            self._add(WorkItem(piece, family, kind, guess))

    def next_task(
        self, seconds: float, most_pieces: int = MOST_PIECES, cores: int = 1
    ) -> list[WorkItem]:
        """About `seconds` of work, or nothing if all that is left waits for results."""
        task = self.queue.take(seconds, most_pieces, self._wanted, partial(self._held_back, cores))
        for item in task:
            if isinstance(item.piece, Anneal):
                patience = max(3 * seconds, 2.0, min(item.spent, SAVE_SECONDS))
                item.piece = replace(item.piece, seconds=patience)
                self._batches_out[item.family] += 1
            if self._calls.keeps(instance := item.family.example.instance):
                keeping = self._calls.keeping(instance, item.family.name)
                item.piece = replace(item.piece, keeping=keeping)  # type: ignore[type-var]
            self._surveys_out[item.family.instance_work] += self._surveys(item)
        return task

    def accept(self, task: list[WorkItem], results: list[Result] | Lost) -> None:
        self._batches_out.subtract(item.family for item in task if isinstance(item.piece, Anneal))
        self._surveys_out.subtract(i.family.instance_work for i in task if self._surveys(i))
        if isinstance(results, Lost):
            self._lose(task, results)
            return
        for item in task[len(results) :]:
            self.queue.add(item, again=True)
        for item, result in zip(task, results, strict=False):
            if result.error is not None:
                self._refuse(item, result.error, result.incompatible)
            elif isinstance(item.piece, Anneal):
                self._annealed(item, result)
            else:
                self._surveyed.add((item.family.instance_work, type(item.piece)))
                guess = item.guess
                self.costs.expect(item.kind, -guess)
                self.costs.observe(item.kind, guess, result.seconds if result.warm else None)
                self._advance(item, result.value)

    def _add(self, item: WorkItem) -> None:
        self.costs.expect(item.kind, item.guess)
        self.queue.add(item)

    def _wanted(self, item: WorkItem) -> bool:
        family = item.family
        if item.need:
            return family.wants(item.need.level)
        if item.cell:
            return item.cell.id in family.open_cells
        families = (
            family.instance_work.families if isinstance(item.piece, FindReference) else [family]
        )
        return any(each.wants(1) or each.open_cells for each in families)

    def _surveys(self, item: WorkItem) -> bool:
        """Whether it may call a costly function at the same states as other work does."""
        instance = item.family.example.instance
        return not isinstance(item.piece, Anneal) and self._calls.keeps(instance)

    def _held_back(self, cores: int, work: WorkItem | Family) -> bool:
        """An instance's first surveys go one by one: side by side, each would make every call."""
        if isinstance(work, Family):
            return self._has_enough_batches(cores, work)
        instance_work = work.family.instance_work
        return (
            self._surveys_out[instance_work] > 0
            and self._surveys(work)
            and (instance_work, type(work.piece)) not in self._surveyed
        )

    def _has_enough_batches(self, cores: int, family: Family) -> bool:
        """Whether the family's next batch must wait, so that a hang leaves workers to other cells.

        A user's function gets at most half the cores until one of its batches has come back. On
        one core, it gets no second batch beside one that is still running.
        """
        cell = family.example
        return (
            cell.has_users_code
            and self._batches_out[family] >= max(cores // 2, 1)
            and (cores == 1 or not self.costs.known(timing_kind("anneal", cell)))
            and self.cells - sum(self.ended.values()) > len(family.open_cells)
        )

    def _advance(self, item: WorkItem, value: object) -> None:
        family, instance_work = item.family, item.family.instance_work
        if isinstance(value, InstanceRecord):
            self.store.save_instance(instance_work.instance.id, value)
            self._take_reference(instance_work, value)
        elif isinstance(value, str) and item.cell:
            if item.cell.id in family.open_cells:
                self._analysed(family, item.cell, value)
                self._check(family)
        elif isinstance(value, tuple):
            family.job, record = value
            self.store.save_job(family.name, record)
            self._prepared(family, record.steps)

    def _prepared(self, family: Family, steps: int) -> None:
        assert family.job is not None
        if family.steps is None:
            family.steps = steps
            self._assess(family)
            self._seek_reference(family.instance_work)
        for cell in family.open_cells.values():
            if cell.id in family.unanalysed:
                piece = Analyse(family.job, cell.exact, cell.chains)
                kind = timing_kind("analyse", cell)
                self.queue.add(WorkItem(piece, family, kind, self._analyses.pop(cell.id), cell))
        if family.instance_work.has_reference:
            self._release(family)

    def _assess(self, family: Family) -> None:
        """Decide from sizes alone which cells get an exact analysis, and which cannot run."""
        job = family.example.job(family.steps)
        call = self._call if family.example.has_users_code else in_this_process
        for cell in [c for c in family.open_cells.values() if c.id in family.unanalysed]:
            try:
                assessment = call(assess, job, cell.exact, cell.chains)
            except (Incompatible, EvaluationError) as error:
                self._end(family, [cell], str(error), skipped=isinstance(error, Incompatible))
                continue
            if assessment.wanted:
                self._analyses[cell.id] = assessment.seconds + PIECE_SECONDS
                self.costs.expect(timing_kind("analyse", cell), self._analyses[cell.id])
            else:
                self._analysed(family, cell, Analysis(notes=list(assessment.notes)).to_json())

    def _analysed(self, family: Family, cell: Cell, analysis: str) -> None:
        self.store.save_outcome(cell.id, CellOutcome(analysis))
        family.unanalysed.discard(cell.id)

    def _seek_reference(self, instance_work: InstanceWork) -> None:
        """The search for a reference is bounded by the study's own steps, so it waits for them."""
        if instance_work.asked or any(
            f.steps is None and f.open_cells for f in instance_work.families
        ):
            return
        instance_work.asked = True
        chosen = {family.example.family: family.steps for family in instance_work.families}
        budget: int | None = instance_work.reference_budget or sum(
            cell.chains * (cell.steps or chosen.get(cell.family) or 0)
            for cell in instance_work.cells
        )
        if any(cell.chains == 0 or cell.exact == "true" for cell in instance_work.cells):
            budget = None
        kept = instance_work.kept
        if kept and (kept.reference or kept.searched is None or (budget or 1e99) <= kept.searched):
            self._take_reference(instance_work, kept)
            return
        instance = instance_work.instance
        piece = FindReference(
            instance.problem, instance.given, instance.label, instance.notes, budget
        )
        kind = (("reference", instance.problem.name, instance.problem.size),)
        self._add(WorkItem(piece, instance_work.families[0], kind, PIECE_SECONDS, urgent=True))

    def _take_reference(self, instance_work: InstanceWork, record: InstanceRecord) -> None:
        reference = kept_reference(record)
        if reference is not None and reference.exact:
            instance_work.reference, instance_work.reference_id = reference, reference_id(reference)
        instance_work.has_reference = True
        for family in instance_work.families:
            if family.job is not None:
                self._release(family)

    def _release(self, family: Family) -> None:
        self.queue.add(family)
        self._check(family)

    def _batch_item(self, family: Family, need: ChainsToRun) -> WorkItem:
        assert family.job is not None
        instance_work, saved, progress = family.instance_work, None, 0.0
        kind = timing_kind("anneal", family.example)
        guess = need.span.chains * chain_guess(family.example)
        if need.paused:
            path = self.store.span_path(PAUSED, family.name, need.span)
            if packet := self.store.packet(path, arrays=False):
                saved, progress = path.read_bytes(), packet.data["progress"]
                self.costs.expect(kind, -guess * progress)
        reference, point = instance_work.reference, family.hypervolume_point
        reference = reference and replace(reference, hypervolume_point=point)
        piece = Anneal(family.job, need.span, reference, instance_work.reference_id, saved)
        return WorkItem(piece, family, kind, guess, need=need, progress=progress)

    def _annealed(self, item: WorkItem, result: Result) -> None:
        family, need, done = item.family, item.need, result.value
        assert need and isinstance(done, BatchResult) and isinstance(item.piece, Anneal)
        gained = item.guess * (done.progress - item.progress)
        # A new process's first batch is timed by its steps alone, or a short study would seem to
        # need Ray. Only a user's code can wait, which takes no CPU time.
        seconds = done.wall_seconds if family.example.has_users_code else done.seconds
        if result.warm:
            seconds = max(result.seconds - PIECE_SECONDS, seconds)
        self.costs.expect(item.kind, -gained)
        if gained > 0:
            self.costs.observe(item.kind, gained, seconds)
        if done.finished:
            self.store.save_batch(family.name, need.span, done.content)
            self._calls.fronts.pop((family.name, need.span.end), None)
            for cell in family.open_cells.values():
                if cell.chains >= need.level:
                    family.missing[cell.id] -= need.span.chains
            self._check(family)
        elif item.piece.saved is None and need.span.chains > 1 and done.misjudged:
            # The batch is far longer than was thought. Split it, so that other cores can help.
            self.costs.expect(item.kind, gained)
            # It is at least halved, or an estimate that stays too low would repeat it for ever.
            first, end = need.span
            for half in (Span((first + end) // 2, end), Span(first, (first + end) // 2)):
                family.needs.appendleft(ChainsToRun(half, need.level))
            self.queue.add(family)
        else:
            write_bytes(self.store.span_path(PAUSED, family.name, need.span), done.content)
            item.piece = replace(item.piece, saved=done.content)
            item.progress, item.deaths, item.alone = done.progress, 0, True
            item.spent += result.seconds
            self.queue.add(item, again=True)

    def _lose(self, task: list[WorkItem], lost: Lost) -> None:
        """Run the pieces of a lost task one at a time, so that only the one at fault fails."""
        for item in task:
            item.alone = True
            item.deaths += len(task) == 1
            if item.deaths < (MOST_CRASHES if lost.by_itself else MOST_DEATHS):
                self.queue.add(item, again=True)
            else:
                what = item.piece.subject  # type: ignore[attr-defined]
                error = f"{what} lost its worker {item.deaths} times: {lost.reason}"
                self._refuse(item, error, skipped=False)

    def _refuse(self, item: WorkItem, error: str, skipped: bool) -> None:
        family = item.family
        self.costs.expect(item.kind, -item.guess * (1 - item.progress))
        if item.cell:
            self._end(family, [item.cell], error, skipped)
        elif item.need:
            level = item.need.level
            family.others = 0
            remove(self.store.span_path(PAUSED, family.name, item.need.span))
            cells = [cell for cell in family.open_cells.values() if cell.chains >= level]
            self._end(family, cells, error, skipped)
        else:
            for each in (
                family.instance_work.families if isinstance(item.piece, FindReference) else [family]
            ):
                each.others = 0
                self._end(each, list(each.open_cells.values()), error, skipped)
            self._seek_reference(family.instance_work)

    def _end(self, family: Family, cells: list[Cell], error: str, skipped: bool) -> None:
        for cell in cells:
            if family.open_cells.pop(cell.id, None) is None:
                continue
            kept = None if cell.id in family.unanalysed else self.store.outcome(cell.id).analysis
            outcome = CellOutcome(skipped=error) if skipped else CellOutcome(kept, failed=error)
            self.store.save_outcome(cell.id, outcome)
            self.ended["skipped" if skipped else "failed"] += 1
            self.costs.expect(timing_kind("analyse", cell), -self._analyses.pop(cell.id, 0.0))
        while family.needs and not family.wants(family.needs[-1].level):
            self._expect_chains(family, -family.needs.pop().span.chains)

    def _check(self, family: Family) -> None:
        if family.job is None or not family.instance_work.has_reference:
            return
        for cell in list(family.open_cells.values()):
            if not family.missing[cell.id] and cell.id not in family.unanalysed:
                del family.open_cells[cell.id]
                self.ended["done"] += 1
                self.on_done(cell)

    def _expect_chains(self, family: Family, chains: int) -> None:
        self.costs.expect(
            timing_kind("anneal", family.example), chains * chain_guess(family.example)
        )


def _trial(family: Family) -> float | None:
    return family.example.time_limit if family.steps is None else None
