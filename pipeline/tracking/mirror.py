"""Make a store hold what a study folder holds: one run for each cell, under one for the study.

The cells of `mosa tune` have a run for their trial in between.
"""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mlflow.entities import RunTag
from mlflow.exceptions import MlflowException

from pipeline.folder.commands import command_files
from pipeline.folder.tuning import BEST, RECORD, TRIALS
from pipeline.tracking import view
from pipeline.tracking.bulk import open_store
from pipeline.tracking.groups import Group, groups_in, is_group
from pipeline.tracking.index import RunIndex
from pipeline.tracking.runs import (
    TRACKED,
    VERSION,
    Curves,
    Row,
    RunData,
    is_inside,
    run_data,
    run_name,
    version,
)
from pipeline.tracking.store import StoredRun

if TYPE_CHECKING:
    from pipeline.folder.study import Study

Result = tuple[Row, Sequence[str], Curves]
"""A cell's row of summary.csv, which of its keys are settings, and its curves."""

_STUDY_FILES = ("report.html", "summary.csv", "study.json", TRIALS, BEST, RECORD)


class Mirror:
    """Starts from what the store holds, so a new one carries on after any failure."""

    def __init__(
        self, uri: str, folder: Path, index: RunIndex, name: str, alive: Callable[[], None]
    ) -> None:
        self.folder, self.index, self.alive = folder, index, alive
        self.store = open_store(uri, index.experiment, index.study)
        self.runs: dict[str | None, StoredRun] = {}
        self.sent = 0
        for run in list(self._counted(self.store.stored_runs())):
            if self.runs.setdefault(run.cell, run) is not run:
                self.store.client.delete_run(run.run_id)  # made twice, when a reply was lost
                alive()
        if None not in self.runs:
            self.runs[None] = self.store.create_parent(name)
        self.parent = self.runs.pop(None)
        self.store.name = self.parent.name
        self.groups = {key: self.runs.pop(key) for key in list(self.runs) if is_group(key)}
        self.note_runs()

    def _counted(self, runs: Iterable[StoredRun]) -> Iterator[StoredRun]:
        for number, run in enumerate(runs):
            if number % 100 == 0:
                self.alive()
            yield run

    def note_runs(self) -> None:
        self.index.experiment_id = self.store.experiment_id
        self.index.parent = self.parent.run_id
        self.index.runs = {cell: run.run_id for cell, run in self.runs.items() if cell}

    def reopen(self) -> None:
        """Show the study as running."""
        if self.parent.status != "RUNNING":
            self.store.client.update_run(self.parent.run_id, status="RUNNING")
            self.parent.status = "RUNNING"

    def lacks(self, row: Row) -> bool:
        """Say whether the cell's run is absent, out of date or unfinished."""
        run = self.runs.get(row["cell"])
        if run is None or run.version != version(row):
            return True
        return run.status == "RUNNING" or (run.lacks_front and not self.store.artifact_error)

    def send(self, results: Sequence[Result], cells: int) -> None:
        """Write the results that the store lacks. The more `cells`, the fewer points each gets."""
        budget = self.store.points // max(1, cells)
        new = {}
        for row, settings, curves in results:
            if not self.lacks(row):
                continue
            item = run_data(row, settings, curves, self.folder, budget)
            run = self.runs.get(item.cell)
            if run is not None and run.version == item.version:
                self.store.complete(run, item)
                self.sent += 1
                continue
            if run is not None:
                self._delete(run)
            new[item.cell] = item
        for group in groups_in(self.folder) if new else ():
            if members := [new.pop(cell) for cell in group.cells if cell in new]:
                self._add(members, self._run_of(group))
        if new:
            self._add(list(new.values()), self.parent)

    def _add(self, batch: Sequence[RunData], parent: StoredRun) -> None:
        for run in self.store.add(batch, parent):
            self.runs[run.cell] = run
            self.sent += 1

    def _run_of(self, group: Group) -> StoredRun:
        if group.data.cell not in self.groups:
            (self.groups[group.data.cell],) = self.store.add([group.data], self.parent)
        return self.groups[group.data.cell]

    def sync(
        self, study: Study, colors: Mapping[str, str] | None = None
    ) -> Iterator[tuple[int, int]]:
        """Send every cell that is missing. Yield (cells sent, cells) where it can be stopped."""
        summary = study.summary.astype(object)
        rows: list[Any] = summary.where(summary.notna(), None).to_dict("records")
        tracked = [row for row in rows if row["status"] in TRACKED]
        missing = [row for row in tracked if self.lacks(row)]
        yield len(tracked) - len(missing), len(tracked)
        where = study.curves.groupby("cell", observed=True).indices if missing else {}
        for at in range(0, len(missing), self.store.batch):
            some = missing[at : at + self.store.batch]
            results = [
                (row, study.setting_columns, _curves(study, where.get(row["cell"]))) for row in some
            ]
            self.send(results, len(rows))
            yield len(tracked) - len(missing) + at + len(some), len(tracked)
        for row in tracked:  # a wider grid sets a cell apart by more settings
            if (run := self.runs[row["cell"]]).name != (name := run_name(row)):
                self.store.client.update_run(run.run_id, name=name)
                run.name = name
                yield len(tracked), len(tracked)
        # A colour depends on the whole grid, so it comes last and may change when the grid grows.
        wanted = [(self.runs[cell], c) for cell, c in (colors or {}).items() if cell in self.runs]
        changed = [(run, color) for run, color in wanted if run.color != color]
        for at in range(0, len(changed), self.store.batch):
            self.store.set_colors(changed[at : at + self.store.batch])
            yield len(tracked), len(tracked)
        for group in groups_in(self.folder):
            run = self._run_of(group)
            if run.version != group.data.version or run.status == "RUNNING":
                self.store.update(run, group.data)
            yield len(tracked), len(tracked)
        kept = {row["cell"] for row in rows if row["status"] != "skipped"}
        for run in list(self.runs.values()):
            if run.cell not in kept and run.status == "FAILED":  # a failure that has been mended
                self._delete(run)

    def close(self, study: Study | None, interrupted: bool) -> None:
        """Give the study's run its report, and end every run that is still open."""
        for run in list(self.runs.values()):
            if run.status == "RUNNING":
                self._delete(run)
        for run_id in self.store.open_runs():
            if run_id != self.parent.run_id:  # made by a request that a proxy reported as refused
                self.store.client.delete_run(run_id)
        counts = study.summary["status"].value_counts().to_dict() if study else {}
        status = "FAILED" if counts.get("failed") else "FINISHED"
        if interrupted or study is None or counts.get("pending"):
            status = "KILLED"
        files = [self.folder / name for name in _STUDY_FILES] + command_files(self.folder)
        files = [file for file in files if is_inside(file, self.folder)]
        contents = [bytes(self.folder), *(file.read_bytes() for file in files)]
        digest = hashlib.sha256(b"".join(contents)).hexdigest()[:16]
        if study is not None and digest != self.parent.version:
            tags = {f"cells_{kind}": str(counts.get(kind, 0)) for kind in (*TRACKED, "skipped")}
            tags |= {"cells_pending": str(counts.get("pending", 0)), "folder": str(self.folder)}
            for command in study.meta.get("commands", [])[-1:]:
                tags["command"] = str(command.get("command"))[:5000]
            if all(self._upload(file) for file in files):
                tags[VERSION] = self.parent.version = digest
            self.store.client.log_batch(
                self.parent.run_id, tags=[RunTag(key, value) for key, value in tags.items()]
            )
        if study is not None:
            self._save_view(study)
        if self.parent.status != status:
            self.store.end(self.parent, status)

    def _upload(self, file: Path) -> bool:
        self.alive()
        under = file.parent.relative_to(self.folder)
        return self.store.upload(self.parent, file, under.as_posix() if under.parts else None)

    def _save_view(self, study: Study) -> None:
        store, key = self.store, view.TAG + self.index.study
        value = view.saved_view(study, self.parent.started)
        with contextlib.suppress(MlflowException):  # a user may lack the right to edit experiments
            if store.client.get_experiment(store.experiment_id).tags.get(key) != value:
                store.client.set_experiment_tag(store.experiment_id, key, value)
            self.index.view = self.index.study

    def _delete(self, run: StoredRun) -> None:
        self.store.client.delete_run(run.run_id)
        del self.runs[run.cell]


def _curves(study: Study, rows: Any) -> Curves:
    if rows is None:
        return {}
    table = study.curves.iloc[rows].sort_values("k")
    return {str(name): column.tolist() for name, column in table.items()}
