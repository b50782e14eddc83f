"""Keep a database's artifacts in the `mlruns` folder beside it, wherever the two are moved.

MLflow records an absolute location for each experiment and each run. After a move it would look
for artifacts in the old folder, and create that folder again for new ones.
"""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import sqlalchemy

from pipeline.folder.address import sqlite_file
from pipeline.tracking.index import STUDY_TAG
from pipeline.tracking.mlflow_internals import Tables
from pipeline.tracking.runs import STUDY

_IN_MLRUNS = re.compile(r"(?s)(.*)/mlruns/(.+)")


def home_of(uri: str) -> Path:
    """Return the folder that holds `mlruns`. For a database server it is the working directory."""
    file = sqlite_file(uri)
    return file.parent if file else Path.cwd()


def new_location(uri: str, study: str) -> str | None:
    """Return the location for a new experiment, or None where MLflow's own choice is right."""
    home = home_of(uri)
    # MLflow chooses the working directory, wherever the database is, and then decodes any % in it.
    if sqlite_file(uri) or "%" in str(home):
        return (home / "mlruns" / study).as_uri()
    return None


def local_folder(location: str) -> Path | None:
    """Return the folder that MLflow takes a location to mean, if it is on this machine."""
    if location.startswith("file:"):
        return Path(unquote(urlsplit(location).path))
    return Path(unquote(location)) if location.startswith("/") else None


def current_location(location: str, uri: str) -> str:
    """Return where new artifacts go. A location that a user chose holds while it exists."""
    if found := _IN_MLRUNS.fullmatch(str(local_folder(location))):
        old_home, inside = Path(found[1] or "/"), found[2]
        if old_home != home_of(uri) and (_is_ours(location, uri) or not os.path.isdir(old_home)):
            return (home_of(uri) / "mlruns" / inside).as_uri()
    return location


def _is_ours(location: str, uri: str) -> bool:
    """Say whether `new_location` put this beside an SQLite file."""
    return bool(sqlite_file(uri) and re.search(rf"/mlruns/{STUDY_TAG}(/|$)", location))


def follow_move(engine: sqlalchemy.Engine, tables: Tables, uri: str) -> None:
    """Correct the locations of studies' experiments and runs. Other programs' rows stay."""
    experiments, runs, tags = tables.experiments.c, tables.runs.c, tables.tags.c
    mlruns = home_of(uri) / "mlruns"
    ours = sqlalchemy.select(tags.run_uuid).where(tags.key == STUDY)
    elsewhere = (
        sqlalchemy.select(runs.run_uuid, runs.artifact_uri)
        .where(runs.run_uuid.in_(ours), runs.artifact_uri.contains("/mlruns/"))
        .where(~runs.artifact_uri.startswith(f"{mlruns.as_uri()}/", autoescape=True))
    )
    with engine.connect() as connection:
        places = connection.execute(
            sqlalchemy.select(experiments.experiment_id, experiments.artifact_location)
        ).all()
        strays = connection.execute(elsewhere).all()
    moved = {}
    for run_id, location in strays:
        new = current_location(location, uri)
        if new != location and os.path.isdir(str(local_folder(new))):
            moved[run_id] = new
    with engine.begin() as connection:
        place_runs(connection, tables, moved)
        for experiment_id, location in places:
            new = current_location(location, uri) if _is_ours(location or "", uri) else location
            if new != location:
                change = tables.experiments.update().values(artifact_location=new)
                connection.execute(change.where(experiments.experiment_id == experiment_id))


def place_runs(connection: sqlalchemy.Connection, tables: Tables, places: dict[str, str]) -> None:
    """Record a new location for each of these runs."""
    if places:
        change = tables.runs.update().where(tables.runs.c.run_uuid == sqlalchemy.bindparam("run"))
        rows = [{"run": run_id, "artifact_uri": place} for run_id, place in places.items()]
        connection.execute(change, rows)
