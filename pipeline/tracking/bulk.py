"""Runs written straight into the tables of an MLflow database, many in one transaction.

The client commits several times a run and builds an object for each point, which cannot keep up
with cheap cells. The tables are MLflow's own definitions, and a test compares both ways' results.
"""

from __future__ import annotations

import shutil
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import sqlalchemy

from pipeline.folder.address import is_database
from pipeline.tracking import artifacts, mlflow_internals
from pipeline.tracking.mlflow_internals import Tables
from pipeline.tracking.runs import COLOR, FRONT, GROUP, MISSING, STUDY, VERSION, RunData
from pipeline.tracking.store import MlflowStore, StoredRun, now


class DatabaseStore(MlflowStore):
    """A store that is reached as a database and not through a server."""

    batch = 25
    points = 1_000_000

    def __init__(self, uri: str, experiment: str, study: str, tables: Tables) -> None:
        super().__init__(uri, experiment, study)
        self._tables = tables
        waits = {"timeout": 20} if uri.startswith("sqlite") else {}
        self._engine = sqlalchemy.create_engine(
            self.address, connect_args=waits, pool_pre_ping=True
        )
        artifacts.follow_move(self._engine, tables, uri)
        location = self.client.get_experiment(self.experiment_id).artifact_location
        self._artifacts = artifacts.current_location(location, uri)
        self._direct = artifacts.local_folder(self._artifacts) is not None

    def stored_runs(self) -> Iterator[StoredRun]:
        runs, tags = self._tables.runs.c, self._tables.tags.c
        names = ("cell", GROUP, VERSION, MISSING, STUDY, COLOR)
        cell, group, version, missing, study, color = (
            sqlalchemy.select(tags.value)
            .where(tags.run_uuid == runs.run_uuid, tags.key == name)
            .scalar_subquery()
            for name in names
        )
        key = sqlalchemy.func.coalesce(cell, group)
        query = (
            sqlalchemy.select(runs.run_uuid, key, version, runs.name, runs.status, runs.start_time)
            .add_columns(missing, color)
            .where(runs.experiment_id == int(self.experiment_id), study == self.study)
            .where(runs.lifecycle_stage == "active")
            .order_by(runs.start_time)
        )
        with self._engine.connect() as connection:
            rows = connection.execute(query).all()
        for run_id, its_cell, its_version, name, status, started, lacks, its_color in rows:
            about = (name, status, started, bool(lacks), its_color)
            yield StoredRun(run_id, its_cell, its_version, *about)

    def add(self, batch: Sequence[RunData], parent: StoredRun) -> Iterator[StoredRun]:
        if self._direct:
            rows: dict[Any, list[dict[str, Any]]] = defaultdict(list)
            runs = [self._prepare(data, parent, rows) for data in batch]
            try:
                with self._engine.begin() as connection:
                    for table in self._tables:
                        if rows[table]:
                            connection.execute(table.insert(), rows[table])
            except (sqlalchemy.exc.IntegrityError, sqlalchemy.exc.ProgrammingError):
                self._direct = False  # this release of MLflow wants more in its tables
            else:
                yield from runs
                return
        yield from super().add(batch, parent)

    def set_colors(self, batch: Sequence[tuple[StoredRun, str]]) -> None:
        if not self._direct:
            super().set_colors(batch)
            return
        tags = self._tables.tags
        rows = [{"run_uuid": run.run_id, "key": COLOR, "value": color} for run, color in batch]
        theirs = tags.c.run_uuid.in_([run.run_id for run, _ in batch])
        with self._engine.begin() as connection:
            connection.execute(tags.delete().where(theirs, tags.c.key == COLOR))
            connection.execute(tags.insert(), rows)
        for run, color in batch:
            run.color = color

    def upload(self, run: StoredRun, file: Path, under: str | None = None) -> bool:
        """Add an artifact, and never in a folder that the store has been moved away from."""
        location = self.client.get_run(run.run_id).info.artifact_uri
        if (new := artifacts.current_location(location, self.uri)) != location:
            with self._engine.begin() as connection:
                artifacts.place_runs(connection, self._tables, {run.run_id: new})
        return super().upload(run, file, under)

    def _prepare(
        self, data: RunData, parent: StoredRun, rows: dict[Any, list[dict[str, Any]]]
    ) -> StoredRun:
        """Put the run's artifact in its place, and add its rows to `rows`."""
        status = "FAILED" if data.failed else "FINISHED"
        run = StoredRun(uuid.uuid4().hex, data.cell, data.version, data.name, status, now())
        location = f"{self._artifacts.rstrip('/')}/{run.run_id}/artifacts"
        tags = self.tags(data, parent) | {"mlflow.runName": data.name}
        if data.front is not None and not self._copy(data.front, location):
            tags[MISSING], run.lacks_front = FRONT, True
        key = {"run_uuid": run.run_id}
        rows[self._tables.runs].append(
            key
            | {"name": data.name, "experiment_id": int(self.experiment_id), "status": status}
            | {"start_time": run.started, "end_time": run.started, "lifecycle_stage": "active"}
            | {"artifact_uri": location, "user_id": tags["mlflow.user"], "source_type": "UNKNOWN"}
            | {"source_name": "", "entry_point_name": "", "source_version": ""}
        )
        rows[self._tables.tags] += [
            key | {"key": name, "value": value} for name, value in tags.items()
        ]
        rows[self._tables.params] += [
            key | {"key": name, "value": v} for name, v in data.params.items()
        ]
        for name, points in data.metrics.items():
            metric = key | {"key": name, "timestamp": run.started, "is_nan": False}
            rows[self._tables.metrics] += [
                {**metric, "step": k, "value": value} for k, value in points
            ]
            rows[self._tables.latest_metrics].append(rows[self._tables.metrics][-1])
        return run

    def _copy(self, front: Path, location: str) -> bool:
        folder = artifacts.local_folder(location) or Path(location)
        try:
            folder.mkdir(parents=True)
            shutil.copyfile(front, folder / FRONT)
        except OSError as error:
            self.artifact_error = error
            return False
        return True


def open_store(uri: str, experiment: str, study: str) -> MlflowStore:
    """A store that writes in bulk where it can, and otherwise through MLflow's client."""
    if is_database(uri) and (tables := mlflow_internals.tables()):
        return DatabaseStore(uri, experiment, study, tables)
    return MlflowStore(uri, experiment, study)
