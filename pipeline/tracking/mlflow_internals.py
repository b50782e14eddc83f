"""All that we use of MLflow's private interface: its database's tables, and its HTTP sessions.

pyproject.toml caps MLflow at the version that this was tested with.
"""

from __future__ import annotations

import contextlib
import sqlite3
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from sqlalchemy import Engine
    from urllib3.util import Retry


class Tables(NamedTuple):
    """SQLAlchemy's tables, in an order in which rows can be inserted."""

    experiments: Any
    runs: Any
    tags: Any
    params: Any
    metrics: Any
    latest_metrics: Any


def tables() -> Tables | None:
    """MLflow's own definitions. None if they have moved, and its client must write the runs."""
    try:
        from mlflow.store.tracking.dbmodels import models

        names = ("SqlExperiment", "SqlRun", "SqlTag", "SqlParam", "SqlMetric", "SqlLatestMetric")
        return Tables(*(getattr(models, name).__table__ for name in names))
    except (ImportError, AttributeError):
        return None


@cache
def revisions() -> tuple[str, ...]:
    """Return the versions of the schema that this MLflow knows, its own first."""
    from alembic.script import ScriptDirectory
    from mlflow.store.db import utils

    migrations = ScriptDirectory.from_config(utils._get_alembic_config(""))
    return tuple(migration.revision for migration in migrations.walk_revisions())


def has_every_table(engine: Engine) -> bool:
    """Make MLflow's own test. It migrates any database that fails it, without asking."""
    from mlflow.store.db import utils

    return bool(utils._all_tables_exist(engine))


def create_tables(engine: Engine) -> None:
    """Have MLflow make its tables in an empty database."""
    from mlflow.store.db import utils

    utils._initialize_tables(engine)


def use_retries(retry: Retry) -> None:
    """Give every request of this process our rule for retries.

    MLflow's own settings cannot repeat a refused request without also repeating one whose answer
    was lost, and that would create a run twice.
    """
    with contextlib.suppress(ImportError, AttributeError):
        from mlflow.utils import request_utils

        make_session = request_utils._get_request_session

        def session_with_retries(*args: Any, **options: Any) -> Any:
            session = make_session(*args, **options)
            for adapter in session.adapters.values():
                adapter.max_retries = retry
            return session

        request_utils._get_request_session = session_with_retries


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
