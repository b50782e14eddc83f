"""Look at a database over a plain connection, before MLflow may open it.

MLflow migrates any database that lacks one of its tables, after which the program that owns the
database can no longer read it. It also answers a failed login by trying again for 100 s.
"""

import shlex

import mlflow
import sqlalchemy
from sqlalchemy import Engine, StaticPool
from sqlalchemy.exc import DBAPIError

from mosa_core.loading import install_command
from pipeline.folder.address import redact, sqlite_file, with_driver
from pipeline.tracking import mlflow_internals, sqlite
from pipeline.tracking.errors import UnusableStore

_FIRST_TABLES = {"experiments", "runs", "metrics", "params", "tags"}
"""Every MLflow has had these."""
_CREATION_LOCK = int.from_bytes(b"mosa")


def checked_address(uri: str, create: bool) -> str:
    """Return the address to give MLflow, or raise UnusableStore if it must not open the database.

    With `create`, a database that is absent or empty becomes a store.
    """
    try:
        if file := sqlite_file(uri):
            if create:
                sqlite.ensure_store(file)
            with sqlite.reading(file) as engine:
                _check(engine, uri)
            return sqlite.engine_address(uri)
        engine = sqlalchemy.create_engine(with_driver(uri), poolclass=StaticPool)
        try:
            if create and not _tables(engine):
                _create(engine)
            _check(engine, uri)
        finally:
            engine.dispose()
        return with_driver(uri)
    except DBAPIError as error:
        raise UnusableStore(_driver_reason(error, uri)) from None
    except ModuleNotFoundError as error:
        if uri.startswith(("postgresql:", "postgresql+psycopg2:")):
            raise UnusableStore(f"it needs a driver: {install_command('postgres')}") from None
        raise UnusableStore(f"its driver is not installed: {error}") from None


def _tables(engine: Engine) -> set[str]:
    inspector = sqlalchemy.inspect(engine)
    return {*inspector.get_table_names(), *inspector.get_view_names()}


def _check(engine: Engine, uri: str) -> None:
    """Accept only a whole store with the schema of the MLflow that is installed."""
    tables, found = _tables(engine), []
    if not tables:
        raise UnusableStore("it holds no MLflow store; choose another with tracking.uri=ADDRESS")
    if "alembic_version" in tables:
        with engine.connect() as connection:
            found = list(connection.scalars(sqlalchemy.text("SELECT * FROM alembic_version")))
    current, *older = mlflow_internals.revisions()
    if found == [current] and mlflow_internals.has_every_table(engine):
        return
    ours = f"the installed {mlflow.__version__}"
    address = shlex.quote(sqlite.escaped(uri)) if sqlite_file(uri) else "ITS_ADDRESS"
    upgrade = f"back it up and run `mlflow db upgrade {address}`"
    if not tables >= _FIRST_TABLES:
        fault = "it is another program's database, or a store that was never finished"
        advice = "; `mlflow db upgrade` is only for MLflow's own stores"
    elif not found or found == [current]:
        fault = "it lacks some of MLflow's tables, as after a setup that was interrupted"
        advice = f", or {upgrade}"
    elif set(found) <= set(older):
        fault = f"its schema is from an older MLflow than {ours}, or is half upgraded"
        advice = f", or {upgrade}, after which older MLflows cannot open it"
    else:
        fault = f"its schema is from a newer MLflow than {ours}"
        advice = "; `mlflow db upgrade` cannot take it back"
    raise UnusableStore(
        f"{fault}, so it was left untouched. "
        f"Choose another store, as with {sqlite.ANOTHER_STORE}{advice}"
    )


def _create(engine: Engine) -> None:
    """Make MLflow's tables. On PostgreSQL an interrupt leaves the database empty."""
    if engine.dialect.name != "postgresql":  # MySQL commits each change of a table by itself
        mlflow_internals.create_tables(engine)
        return
    # MLflow commits several times. This engine has one connection, and passes on no commit.
    held = sqlalchemy.create_engine(engine.url, poolclass=StaticPool)
    connection = held.raw_connection()
    held.dialect.do_commit = held.dialect.do_rollback = lambda _: None  # type: ignore[method-assign, assignment]
    try:
        # Of two studies that start together, the second waits here and then finds the tables.
        connection.cursor().execute(f"SELECT pg_advisory_xact_lock({_CREATION_LOCK})")
        if not _tables(held):
            mlflow_internals.create_tables(held)
        connection.commit()
    finally:
        connection.close()
        held.dispose()


def _driver_reason(error: DBAPIError, uri: str) -> str:
    """Return the database's own words, without secrets."""
    first_line = redact(str(error.orig), uri).strip().partition("\n")[0]
    return " ".join(first_line.split()) or type(error.orig).__name__
