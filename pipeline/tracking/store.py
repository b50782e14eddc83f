"""One study's runs in an MLflow store, through MLflow's client."""

from __future__ import annotations

import getpass
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from pipeline.folder.address import is_database
from pipeline.tracking.artifacts import new_location
from pipeline.tracking.database import checked_address
from pipeline.tracking.runs import COLOR, FRONT, GROUP, MISSING, STUDY, VERSION, RunData

_PER_REQUEST = 800
_STUDY_COLOR = "#d2d2d2"
"""The study's own run has no curves, and must not look like one of its cells."""


@dataclass
class StoredRun:
    """A run that the store has. The study's own run has no `cell`."""

    run_id: str
    cell: str | None
    version: str | None
    name: str
    status: str
    started: int
    lacks_front: bool = False
    color: str | None = None


class MlflowStore:
    """A run counts as sent once it has ended, so ending it comes last."""

    batch = 1
    """Cells that are worth writing together."""
    points = 400_000
    """Points of curves that a study sends, beyond which they are thinned."""

    def __init__(self, uri: str, experiment: str, study: str) -> None:
        self.uri, self.study = uri, study
        self.name = ""
        """That of the study's own run."""
        self.address = checked_address(uri, create=True) if is_database(uri) else uri
        self.client = MlflowClient(self.address, registry_uri=self.address)
        self.experiment_id = self._experiment(experiment)
        self.artifact_error: Exception | None = None

    def _experiment(self, name: str) -> str:
        """Find or create the experiment. One that was deleted keeps its name, so take the next."""
        titles = (name if n == 1 else f"{name} ({n})" for n in count(1))
        title = next(titles)
        while (found := self.client.get_experiment_by_name(title)) is not None:
            if found.lifecycle_stage == "active":
                return str(found.experiment_id)
            title = next(titles)
        location = new_location(self.uri, self.study) if is_database(self.uri) else None
        try:
            kind = {"mlflow.experimentKind": "custom_model_development"}  # not the GenAI view
            return str(self.client.create_experiment(title, location, kind))
        except MlflowException:
            if (found := self.client.get_experiment_by_name(title)) is None:
                raise
            return str(found.experiment_id)  # another study was quicker

    def stored_runs(self) -> Iterator[StoredRun]:
        """Yield the study's runs, oldest first."""
        ours, token = f"tags.`{STUDY}` = '{self.study}'", None
        while True:
            page = self.client.search_runs(
                [self.experiment_id],
                ours,
                max_results=500,
                order_by=["attributes.start_time ASC"],
                page_token=token,
            )
            for run in page:
                info, tags = run.info, run.data.tags
                about = (info.run_name, info.status, info.start_time, MISSING in tags)
                key = tags.get("cell", tags.get(GROUP))
                yield StoredRun(info.run_id, key, tags.get(VERSION), *about, tags.get(COLOR))
            if not (token := page.token):
                return

    def open_runs(self) -> list[str]:
        """Return the ids of the study's runs that have not ended."""
        running = f"tags.`{STUDY}` = '{self.study}' and attributes.status = 'RUNNING'"
        return [run.info.run_id for run in self.client.search_runs([self.experiment_id], running)]

    def create_parent(self, name: str) -> StoredRun:
        tags = self._common_tags | {"mosa.role": "study", COLOR: _STUDY_COLOR}
        info = self.client.create_run(self.experiment_id, tags=tags, run_name=name).info
        return StoredRun(info.run_id, None, None, name, info.status, info.start_time)

    def add(self, batch: Sequence[RunData], parent: StoredRun) -> Iterator[StoredRun]:
        """Write a run for each entry."""
        for data in batch:
            tags = self.tags(data, parent)
            info = self.client.create_run(self.experiment_id, tags=tags, run_name=data.name).info
            run = StoredRun(
                info.run_id, data.cell, data.version, data.name, "RUNNING", info.start_time
            )
            self.complete(run, data)
            yield run

    def complete(self, run: StoredRun, data: RunData) -> None:
        """Fill a run and end it. A point sent again has the same time, so it counts once."""
        if run.status == "RUNNING":
            params = [Param(key, value) for key, value in data.params.items()]
            metrics = [
                Metric(name, value, run.started, k)
                for name, points in data.metrics.items()
                for k, value in points
            ]
            for at in range(0, len(metrics) or 1, _PER_REQUEST):
                self.client.log_batch(run.run_id, metrics[at : at + _PER_REQUEST], params)
                params = []
        sent = self._send_front(run, data)
        if not sent:
            self.client.log_batch(run.run_id, tags=[RunTag(MISSING, FRONT)])
        elif run.lacks_front:
            self.client.delete_tag(run.run_id, MISSING)
        run.lacks_front = not sent
        self.end(run, "FAILED" if data.failed else "FINISHED")

    def update(self, run: StoredRun, data: RunData) -> None:
        """Give a run newer tags and metrics. Replacing it would leave its children without it."""
        tags = data.tags | {VERSION: data.version, "mlflow.runName": data.name}
        metrics = [
            Metric(name, value, now(), k)
            for name, points in data.metrics.items()
            for k, value in points
        ]
        self.client.log_batch(run.run_id, metrics, tags=[RunTag(*tag) for tag in tags.items()])
        run.version, run.name = data.version, data.name
        if run.status != (status := "FAILED" if data.failed else "FINISHED"):
            self.end(run, status)

    def set_colors(self, batch: Sequence[tuple[StoredRun, str]]) -> None:
        for run, color in batch:
            self.client.log_batch(run.run_id, tags=[RunTag(COLOR, color)])
            run.color = color

    def _send_front(self, run: StoredRun, data: RunData) -> bool:
        if data.front is None:
            return True
        with tempfile.TemporaryDirectory() as scratch:
            return self.upload(run, Path(shutil.copyfile(data.front, Path(scratch, FRONT))))

    def upload(self, run: StoredRun, file: Path, under: str | None = None) -> bool:
        """Add an artifact. A store that takes runs but no files should still get the runs."""
        if self.artifact_error is None:
            try:
                self.client.log_artifact(run.run_id, str(file), under)
            except Exception as error:
                self.artifact_error = error
        return self.artifact_error is None

    def end(self, run: StoredRun, status: str) -> None:
        self.client.set_terminated(run.run_id, status, now())
        run.status = status

    def tags(self, data: RunData, parent: StoredRun) -> dict[str, str]:
        own = {VERSION: data.version, "mosa.role": data.role, "mlflow.parentRunId": parent.run_id}
        return data.tags | self._common_tags | own | {"study": self.name}

    @cached_property
    def _common_tags(self) -> dict[str, str]:
        try:
            user = getpass.getuser()
        except (KeyError, OSError):  # a container's user may have no name
            user = "unknown"
        return {STUDY: self.study, "mlflow.user": user, "mlflow.source.name": "mosa"}


def now() -> int:
    return int(time.time() * 1000)
