"""All that we use of MLflow's private interface: the tables of its database.

pyproject.toml caps MLflow at the version that this was tested with.
"""

import contextlib
import sqlite3
from pathlib import Path
from typing import Any, NamedTuple


class Tables(NamedTuple):
    """SQLAlchemy's tables, in an order in which rows can be inserted."""

    runs: Any
    tags: Any
    params: Any
    metrics: Any
    latest_metrics: Any


def tables() -> Tables | None:
    """MLflow's own definitions. None if they have moved, and its client must write the runs."""
    try:
        from mlflow.store.tracking.dbmodels import models

        names = ("SqlRun", "SqlTag", "SqlParam", "SqlMetric", "SqlLatestMetric")
        return Tables(*(getattr(models, name).__table__ for name in names))
    except (ImportError, AttributeError):
        return None


def is_empty_store(file: Path) -> bool:
    """Whether an SQLite file is a store that has only MLflow's default experiment."""
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(file)) as database:
        return bool(database.execute("SELECT count(*) FROM experiments").fetchone() == (1,))
    return False


def place_artifacts(file: Path, location: str) -> None:
    """Set where the default experiment of a new SQLite store keeps its artifacts.

    No study uses that experiment, so a store of another layout is left as it is.
    """
    connection = contextlib.closing(sqlite3.connect(file))
    with contextlib.suppress(sqlite3.OperationalError), connection as database, database:
        database.execute("UPDATE experiments SET artifact_location = ?", [location])
