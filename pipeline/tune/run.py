"""The whole of `mosa tune`: a search whose cells run in one session."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from mosa_core.errors import InputError
from pipeline.compute.process.pool import Pool
from pipeline.display.text import warn
from pipeline.display.tuning import progress_line, search_lines, show_tuning, step_heading
from pipeline.folder.atomic import remove, write_if_changed
from pipeline.folder.commands import save_command
from pipeline.folder.errors import FolderError
from pipeline.folder.meta import has_study_files
from pipeline.folder.plan import Cell, Settings, SkippedCell
from pipeline.folder.searches import keep_search
from pipeline.folder.tuning import BEST, TRIALS, Result, Trial, Tuning, read_tuning, write_tuning
from pipeline.session.session import Session
from pipeline.tune.best import best_yaml
from pipeline.tune.candidates import Candidates, Member
from pipeline.tune.search import final_test, search


class _CutShort(Exception):
    """The session was stopped, or has lost its disk or its cluster."""


def describe_search(candidates: Candidates) -> list[str]:
    """What the search will do."""
    return search_lines(_new_record(candidates), len(candidates.test), candidates.plan)


def run_search(candidates: Candidates, quiet: bool, pool: Pool) -> int:
    """Search, test the winner and write the report. Returns the exit status."""
    session = Session(candidates.plan, quiet, pool)
    folder, tuning = session.plan.output, _new_record(candidates)
    for name in (TRIALS, BEST):
        if (folder / name).exists() and not has_study_files(folder):
            raise FolderError(
                f"{folder} has a {name} that tuning would overwrite. Choose another output=."
            )
    with session.stop.listening(), session:
        _take_over(folder, tuning)
        tuning.searches[tuning.id] = _landscapes(candidates.training)
        tuning.config = save_command(folder, session.plan.files)
        if not quiet:
            warn("\n".join(search_lines(tuning, len(candidates.test), session.plan)))
        evaluator = _SessionEvaluator(candidates, session, tuning, quiet)
        with contextlib.suppress(_CutShort):
            search(tuning, evaluator, candidates.request.batch, candidates.seed)
            labels = [member.instance.label for member in evaluator.final]
            final_test(tuning, evaluator, labels)
            tuning.finished = True
        if not session.faults:
            evaluator.save()
        session.run()
        status = session.finish(partial(show_tuning, tuning, folder))
    return status or int(tuning.best is None)


def _new_record(candidates: Candidates) -> Tuning:
    goal, labels = candidates.goal, [member.instance.label for member in candidates.training]
    wanted = candidates.request.trials
    tuning = Tuning(goal.column, goal.label, goal.sign, candidates.dimensions, labels, wanted)
    tuning.id, tuning.test_set = candidates.search_id, _landscapes(candidates.test)
    return tuning


def _landscapes(members: list[Member]) -> list[str]:
    return [member.instance.problem.landscape for member in members]


def _take_over(folder: Path, tuning: Tuning) -> None:
    """Carry on the folder's history, and keep the files that `tuning` would not write again."""
    with contextlib.suppress(FolderError):  # A damaged record is kept like that of another search.
        if old := read_tuning(folder):
            tuning.earlier_cells, tuning.kept = sorted(old.cells), old.kept
            tuning.searches, tuning.tests = old.searches, old.tests
            if (old.id, old.wanted, old.test_set) == (tuning.id, tuning.wanted, tuning.test_set):
                return
    if (place := keep_search(folder)) and place not in tuning.kept:
        tuning.kept.append(place)


class _SessionEvaluator:
    def __init__(
        self, candidates: Candidates, session: Session, tuning: Tuning, quiet: bool
    ) -> None:
        self._candidates, self._session, self._tuning = candidates, session, tuning
        self._quiet, self._shown = quiet, 1
        self._requested: list[Cell | SkippedCell] = []
        self.final = candidates.test or candidates.training

    def trial(self, number: int, settings: Settings) -> Trial:
        with self._stoppable():
            return self._candidates.trial(number, settings)

    def request(self, trial: Trial, instance: int, final: bool = False) -> Result:
        member = (self.final if final else self._candidates.training)[instance]
        with self._stoppable():
            cell = self._candidates.cell(_chosen(trial), member, fresh=final)
        if final or trial.number:  # The session began with the defaults' cells.
            self._requested.append(cell)
        return Result(instance, cell.id)

    def evaluate(self, results: Sequence[Result]) -> None:
        session, requested, self._requested = self._session, self._requested, []
        self._show_progress()
        self.save()  # First, so that MLflow and the report know whose the new cells are.
        if requested:
            cells = tuple(cell for cell in requested if isinstance(cell, Cell))
            skipped = tuple(cell for cell in requested if isinstance(cell, SkippedCell))
            session.add(replace(session.plan, cells=cells, skipped=skipped))
        scored = session.score({each.cell for each in results}, step_heading(self._tuning))
        rows = {row["cell"]: row for row in scored}
        if session.stop.asked or session.faults:
            raise _CutShort
        goal = self._candidates.goal
        for result in results:
            row = rows[result.cell]
            result.status, result.error = row["status"], row["error"] or ""
            if result.status == "pending":
                session.faults.append(f"Cell {result.cell} is unfinished. Run the command again.")
                raise _CutShort
            result.value = goal.value(row)
            result.steps = (row.get("chains_done") or 0) * (row.get("steps") or 0)
            result.best_known = row.get("reference") == "best_known"
            # A law that was too dear to compute says nothing against the trial's settings.
            if goal.of == "law" and result.status == "done" and row.get("gap_exact") is None:
                result.status, result.error = "skipped", _no_law(goal.column, row)
                if len(self._tuning.trials) == 1:
                    raise InputError(result.error)

    def save(self) -> None:
        folder, tuning = self._session.plan.output, self._tuning
        write_tuning(folder, tuning)
        if (winner := tuning.winner) is None:
            remove(folder / BEST)
            return
        settings, about = _chosen(winner), f"Trial {winner.number}, the best for {tuning.metric}"
        grid, used = self._candidates.grid(settings), self._candidates.used(settings)
        about += "." if tuning.finished else " so far."
        text = best_yaml(grid, used, about, self._candidates.draft)
        write_if_changed(folder / BEST, text.encode(errors="replace"))

    def _show_progress(self) -> None:
        tuning = self._tuning
        if not self._quiet and (tuning.test or len(tuning.trials) > self._shown):
            warn(progress_line(tuning))
            self._shown = len(tuning.trials)

    @contextlib.contextmanager
    def _stoppable(self) -> Iterator[None]:
        """For a block that may build a user's rule or algorithm."""
        try:
            with self._session.stop.at_once():
                yield
        except KeyboardInterrupt:
            raise _CutShort from None


def _no_law(column: str, row: Settings) -> str:
    """The cell's notes give the cause, and say so if exact=true would help."""
    return (
        f"tune.metric={column} needs the exact law, which a cell on {row['instance_label']} lacks. "
        f"A metric of the chains, such as gap, needs none. {row['notes'] or ''}"
    ).strip()


def _chosen(trial: Trial) -> Settings:
    """The defaults' record shows values that they were never given."""
    return trial.settings if trial.number else {}
