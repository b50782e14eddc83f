"""The stages of a session, in order: compute, aggregate, then report and track."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from mosa_core.errors import EvaluationError, InputError
from pipeline.aggregate.partial import write_partial_front
from pipeline.aggregate.rows import Row
from pipeline.aggregate.tables import publish_early, scored_rows, write_tables
from pipeline.compute.backlog import Backlog, find_backlog
from pipeline.compute.calls.log import CallLog
from pipeline.compute.dispatch import Dispatcher
from pipeline.compute.intake import enter
from pipeline.compute.process.pool import Pool
from pipeline.compute.ray.cluster import ClusterError
from pipeline.compute.scheduler import Scheduler
from pipeline.compute.signals import Overdue, Stop
from pipeline.compute.task import describe
from pipeline.display.progress import Progress
from pipeline.display.results import (
    remarks,
    show_partial_fronts,
    show_results,
    show_trouble,
    tally_line,
)
from pipeline.display.text import say, warn
from pipeline.folder import meta as study_json
from pipeline.folder.atomic import remove
from pipeline.folder.checksums import compare_checksums
from pipeline.folder.commands import save_command
from pipeline.folder.errors import Unwritable
from pipeline.folder.labels import cell_labels
from pipeline.folder.partial import partial_front_path
from pipeline.folder.plan import Cell, Plan
from pipeline.folder.store import FolderStore
from pipeline.folder.study import open_study
from pipeline.folder.traits import save_traits, traits_of
from pipeline.session.colors import run_colors
from pipeline.session.scoring import stoppable_scorer
from pipeline.tracking import Tracker
from pipeline.wording import counted

T = TypeVar("T")

INTERRUPTED = 130
REPORT_SECONDS = 10.0
"""How long a study that is stopping may spend on its report."""
PARTIAL_FRONT_SECONDS = 5.0
"""How long it may spend on the fronts of its unfinished cells."""
# Tallying a larger cell would keep the driver from feeding its workers, so it waits for the end.
_MOST_CHAINS_TALLIED_EARLY = 20_000


class Stages:
    """Runs while a `Session` holds the folder's lock."""

    def __init__(self, plan: Plan, quiet: bool, stop: Stop, tracker: Tracker, pool: Pool) -> None:
        self.pool = pool
        self.plan, self.quiet, self.stop, self.tracker = plan, quiet, stop, tracker
        tracker.warn = warn
        self.store = FolderStore(plan.output, repair=True)
        self.progress = Progress(quiet)
        self.calls = CallLog(self.store, plan.execution.rerun, self.progress.called)
        self.dispatcher = Dispatcher(plan.execution, stop, self.progress, pool, self.calls)
        self.meta = self.store.meta(plan.name)
        self.meta["name"] = plan.name
        self.faults: list[str] = []
        self.tracking_ended = False
        self._commands: list[dict[str, Any]] = []
        """The entries of study.json whose cells are not yet in the tables."""
        self._planned: set[str] = set()
        self._input_notes: set[str] = set()
        """How files and functions were understood, which a user should see at once."""
        self._rows: list[Row] | None = None
        """None while the tables are not up to date."""
        self._damage_shown = 0

    @property
    def cut_short(self) -> bool:
        return self.stop.asked or bool(self.faults)

    def compute(self, plans: Sequence[Plan], on_done: Callable[[Cell], None]) -> None:
        """Enter the plans' cells in the folder, and run those that it lacks."""
        plan, self._rows = self._joined(plans), None
        self._planned.update(cell.id for cell in plan.cells)
        self._planned.update(cell.id for cell in plan.skipped)
        self._input_notes.update(note for cell in plan.cells for note in cell.instance.notes)
        self.calls.check({cell.instance.id: cell.instance for cell in plan.cells}.values())
        if self.plan.stepwise and self._commands:
            # The earlier steps have results to write, so a signal must not end the command here.
            backlog = find_backlog(plan, self.store)
        else:
            with self.stop.at_once(), self.progress:
                self.progress.show("Checking what the folder holds")
                compare_checksums(self.store)
                backlog = find_backlog(plan, self.store)
        self._announce(plan, backlog)
        if backlog.families:
            self.dispatcher.reach_cluster()
        commands = self._record(plans)
        self.tracker.start()
        enter(backlog, self.store, plan.execution.rerun)
        self.calls.open(each.instance for each in backlog.instances)
        self._show_damage()
        save_traits(self.store, plan.cells)
        publish = self._publisher(backlog)

        def done(cell: Cell) -> None:
            remove(partial_front_path(self.plan.output, cell.id))
            publish(cell)
            on_done(cell)

        scheduler = None
        try:
            with contextlib.suppress(Overdue), self.progress:
                self.progress.show("Sizing up the work")
                one_core, call = self.dispatcher.one_core, self._call_until_stop
                scheduler = Scheduler(backlog, self.store, done, one_core, call, self.calls)
                self.progress.cells = scheduler.cells
                self.dispatcher.run(scheduler)
        except (ClusterError, Unwritable) as error:
            if not (scheduler and scheduler.costs.spent) and not self.stop.asked:
                raise
            self.faults.append(str(error))
        for command in commands:
            computed = command.get("computed", 0) + (scheduler.ended["done"] if scheduler else 0)
            command.update(self.dispatcher.used(), computed=computed)
        if self.stop.asked:
            self.progress.stage("Stopping. Press Ctrl-C again to go without tables and report")
            self._write_partial_fronts(backlog)

    def score(self, cells: Collection[str]) -> list[Row]:
        if self.cut_short:
            return []
        show, spread = self.progress.show, self.dispatcher.spread()
        scorer = stoppable_scorer(self.store, self.pool, self.stop, show=show, spread=spread)
        try:
            with self.progress:
                return scored_rows(scorer, [r for r in self.store.cells() if r.id in cells])
        except Unwritable as error:
            self.faults.append(str(error))
            return []

    def aggregate(self) -> list[Row]:
        """Write the tables, and return the summary's rows: none if the disk refuses them."""
        if self.cut_short:
            self.dispatcher.close()
        spread = None if self.cut_short else self.dispatcher.spread()
        show = self.progress.show
        scorer = stoppable_scorer(self.store, self.pool, self.stop, show=show, spread=spread)

        def before_writing() -> None:
            show("Writing the tables")
            for command in self._commands:
                command.update(finished=study_json.now(), interrupted=self.stop.asked)
            self._commands = []

        try:
            with self.progress:
                self._rows = write_tables(scorer, self.meta, before_writing)
        except Unwritable as error:
            self.faults.append(str(error))
            return []
        self._show_damage()
        return self._rows

    def finish(self, show: Callable[[], None] | None = None) -> int:
        """Write the report, end the tracking and show the results. Return the exit status."""
        self.close_executor()
        if self._rows is None:
            for fault in self.faults[:1]:
                warn(fault)
            self.tracker.finish(hurry=True)
            self.tracking_ended = True
            return INTERRUPTED if self.stop.asked else 1
        with self.progress:
            sending = partial(self.progress.count, "Sending runs to MLflow")
            self._wait_for_tracker(partial(self._send_runs, progress=sending))
            reported = self._report()
            tracked = self._wait_for_tracker(partial(self.tracker.finish, progress=sending))
        self.tracking_ended = True
        rows = [row for row in self._rows if row["cell"] in self._planned]
        about = (self._planned, self.meta, self.plan.output, reported, self._input_notes)
        show = show or partial(show_results, self._rows, *about)
        return self._close(rows, reported, tracked, show)

    def close_executor(self) -> None:
        self.pool.close()
        self.dispatcher.close()

    def _write_partial_fronts(self, backlog: Backlog) -> None:
        running, call = self.calls.fronts, self.pool.call
        try:
            with self.stop.within(PARTIAL_FRONT_SECONDS):
                for family in backlog.families:
                    for cell in family.open_cells.values():
                        write_partial_front(self.store, cell, family.name, running, call)
        except (Overdue, EvaluationError, Unwritable) as error:
            why = "there was no time" if isinstance(error, Overdue) else error
            warn(f"Some fronts of unfinished cells were not brought up to date: {why}")

    def _call_until_stop(self, function: Callable[..., T], *arguments: Any) -> T:
        with self.stop.within(0):
            return self.pool.call(function, *arguments)

    def _joined(self, plans: Sequence[Plan]) -> Plan:
        """The session's plan, with the cells and notes of these."""
        cells = {cell.id: cell for plan in plans for cell in plan.cells}
        skipped = {cell.id: cell for plan in plans for cell in plan.skipped}
        notes = tuple(dict.fromkeys(note for plan in plans for note in plan.notes))
        return replace(
            self.plan, cells=tuple(cells.values()), skipped=tuple(skipped.values()), notes=notes
        )

    def _record(self, plans: Sequence[Plan]) -> list[dict[str, Any]]:
        """Enter the plans' commands in study.json, and return their entries."""
        if self.plan.stepwise and self._commands:
            return self._commands
        commands = []
        for plan in plans:
            commands.append(study_json.begin_command(self.meta, plan.command))
            commands[-1]["notes"] = list(plan.notes)
            if plan.files:
                commands[-1]["config"] = save_command(self.plan.output, plan.files)
            self.meta["claims"] = bool(self.meta.get("claims") or plan.claims)
        study_json.write_meta(self.plan.output, self.meta)
        self._commands += commands
        return commands

    def _publisher(self, backlog: Backlog) -> Callable[[Cell], None]:
        """A function that sends a finished cell to MLflow, without waiting for the tables."""
        records = list(backlog.records.values())
        scorer = stoppable_scorer(self.store, self.pool, self.stop)
        labels = dict(zip(backlog.records, cell_labels(records), strict=True))

        def publish(cell: Cell) -> None:
            if self.plan.tracking.enabled and cell.chains <= _MOST_CHAINS_TALLIED_EARLY:
                early = publish_early(scorer, backlog.records[cell.id], labels[cell.id])
                if early:
                    row, curves = early
                    self.tracker.cell_done(row | traits_of(cell)._asdict(), curves)

        return publish

    def _announce(self, plan: Plan, backlog: Backlog) -> None:
        self._show_damage()
        if not (self.quiet or self.plan.stepwise):
            total = len(plan.cells) + len(plan.skipped)
            kept = f", {len(backlog.finished):,} already done" if backlog.finished else ""
            warn(f"{plan.name}: {counted(total, 'cell')}{kept}, in {plan.output}")
            for note in plan.notes:
                warn(f"Note: {note}")

    def _report(self) -> bool:
        """The tables are on disk by now, so whatever goes wrong here costs only the report."""
        self.progress.stage("Writing the report")
        try:
            # Its libraries are imported first, since a slow disk should not cost the report.
            from pipeline.report import document, write_report  # noqa: F401

            with self.stop.within(REPORT_SECONDS):
                write_report(open_study(self.plan.output))
        except (Exception, Overdue) as error:
            why = "the study was stopped" if isinstance(error, Overdue) else describe(error)
            with contextlib.suppress(Unwritable):
                for name in ("report.html", "comparisons.csv"):  # They would show older numbers.
                    remove(self.plan.output / name)
            self.faults.append(
                f"The tables are complete, but the report could not be written: {why}"
                f"\n`mosa report {self.plan.output}` tries again."
            )
            return False
        return True

    def _send_runs(self, hurry: bool, progress: Callable[[int, int], None]) -> None:
        wanted = self.plan.tracking.enabled and not hurry
        self.tracker.tables_written(hurry, progress, run_colors(self.plan.output) if wanted else {})

    def _wait_for_tracker(self, call: Callable[..., T]) -> T:
        with contextlib.suppress(KeyboardInterrupt), self.stop.at_once():
            return call(hurry=False)
        return call(hurry=True)

    def _show_damage(self) -> None:
        found = list(self.store.damaged.values())[self._damage_shown :]
        self._damage_shown += len(found)
        for damage in found[:10]:
            warn(f"{damage}. The command that wrote it makes it again.")
        if len(found) > 10:
            warn(f"So are {len(found) - 10:,} more files.")

    def _close(
        self, rows: list[Row], reported: bool, tracked: str, show: Callable[[], None]
    ) -> int:
        statuses = [row["status"] for row in rows]
        if set(statuses) == {"skipped"}:
            reasons = remarks((row["label"], row["error"]) for row in rows)
            raise InputError("no cell can run. " + "\n".join(reasons))
        if not self.quiet:
            show()
        show_trouble(rows)
        for fault in self.faults:
            warn(fault)
        if self.stop.asked:
            warn("Interrupted. What was finished is kept, and the same command goes on from there.")
            show_partial_fronts(rows, self.plan.output)
        if tracked and not self.tracker.complete:
            warn(tracked)
        if not self.quiet:
            say(tally_line(statuses))
            if tracked and self.tracker.complete:
                say(tracked)
            if reported:
                mark = " (partial)" if self.meta["partial"] else ""
                say(f"Report{mark}: {self.plan.output / 'report.html'}")
        if self.stop.asked:
            return INTERRUPTED
        return 1 if self.faults or {"failed", "pending"} & set(statuses) else 0
