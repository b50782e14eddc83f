"""The file of an SQLite store: make it in one step, read it without a trace, and name it."""

import contextlib
import math
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mlflow
import sqlalchemy

from pipeline.folder.address import sqlite_file, with_file
from pipeline.folder.atomic import write_bytes
from pipeline.folder.errors import Unwritable
from pipeline.folder.lock import acquire
from pipeline.tracking import mlflow_internals
from pipeline.tracking.errors import UnusableStore

ANOTHER_STORE = "tracking.uri=sqlite:///new.db"


def ensure_store(file: Path) -> None:
    """Make an empty store at `file`, unless there is a file with something in it.

    MLflow builds a store by running every migration, which takes seconds. A kill in between, or a
    second study doing the same, would leave a store that nothing can open.
    """
    if _exists(file):
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        fresh = Path(scratch, "mlflow.db")
        _make_empty(fresh)
        mlflow_internals.place_artifacts(fresh, (file.parent / "mlruns" / "0").as_uri())
        folder = os.open(file.parent, os.O_RDONLY)
        try:
            acquire(folder, math.inf)
            if not _exists(file):
                write_bytes(file, fresh.read_bytes(), unlocked=True)
        finally:
            os.close(folder)


def _exists(file: Path) -> bool:
    return file.exists() and file.stat().st_size > 0


def _make_empty(file: Path) -> None:
    """Copy the empty store that this version of MLflow made before, or have it make one."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    kept = home / "mosa-pipeline" / f"mlflow-{mlflow.__version__}.db"
    with contextlib.suppress(OSError):
        shutil.copyfile(kept, file)
        if mlflow_internals.is_empty_store(file):
            return
    file.unlink(missing_ok=True)
    mlflow.MlflowClient(escaped(f"sqlite:///{file}")).get_experiment("0")
    with contextlib.suppress(Unwritable):
        write_bytes(kept, file.read_bytes(), unlocked=True)


@contextlib.contextmanager
def reading(file: Path) -> Iterator[sqlalchemy.Engine]:
    """Open a database so that neither it nor the files beside it change."""
    with contextlib.ExitStack() as stack:
        connection = _read_only(file.resolve()) or _copy(file.resolve(), stack)
        stack.callback(connection.close)
        yield sqlalchemy.create_engine(
            "sqlite://", creator=lambda: connection, poolclass=sqlalchemy.StaticPool
        )


def _read_only(file: Path) -> sqlite3.Connection | None:
    """Connect, unless SQLite would first have to recover from a writer that was killed."""
    options = "mode=ro"
    # In WAL mode, even a reader makes the -wal and -shm files, and writes to the second.
    if os.path.exists(f"{file}-wal"):
        if not os.path.exists(f"{file}-shm"):
            return None
        options += "&readonly_shm=1"
    elif _in_wal_mode(file):
        options += "&immutable=1"  # without a -wal file, no program has it open
    try:
        connection = sqlite3.connect(f"{file.as_uri()}?{options}", timeout=20, uri=True)
        try:
            connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
        except sqlite3.Error:
            connection.close()
            raise
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith("SQLITE_READONLY"):
            return None
        raise UnusableStore(f"{error}; choose another store, as with {ANOTHER_STORE}") from None
    return connection


def _in_wal_mode(file: Path) -> bool:
    with contextlib.suppress(OSError), file.open("rb") as stream:
        return stream.read(20)[18:] == b"\2\2"  # the format versions in SQLite's header
    return False


def _copy(file: Path, stack: contextlib.ExitStack) -> sqlite3.Connection:
    """Connect to a copy of the database and its journal, where SQLite is free to recover."""
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "copy.db")
    for suffix in ("-journal", "-wal", ""):
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(f"{file}{suffix}", f"{copy}{suffix}")
    return sqlite3.connect(copy)


def engine_address(uri: str) -> str:
    """Return the address at which MLflow finds the file. This may change the working directory.

    Releases of MLflow and SQLAlchemy disagree on what % and ? mean in a path, and MLflow creates
    the folder that it understood. So a folder with such a name is entered, and never named.
    """
    file = sqlite_file(uri)
    if file and {"%", "?"} & set(str(file.parent)):
        os.chdir(file.parent)
        uri = with_file(uri, file.name)
    if "?" in str(sqlite_file(uri)) and not _decodes_paths():
        raise UnusableStore("a file with a ? in its name needs SQLAlchemy 2.1 or later")
    return escaped(uri)


def escaped(uri: str) -> str:
    """Write an SQLite address as the installed SQLAlchemy reads it."""
    if not _decodes_paths():
        return uri
    return with_file(uri, str(sqlite_file(uri)).replace("%", "%25").replace("?", "%3F"))


def _decodes_paths() -> bool:
    """SQLAlchemy does from release 2.1 on."""
    return sqlalchemy.make_url("sqlite:///%25").database == "%"
