"""An SQLite file that is not this MLflow's own store is never changed."""

import contextlib
import lzma
import re
import shlex
import shutil
import sqlite3
import sys
from pathlib import Path

import pytest
from mlflow import MlflowClient
from mlflow.db import commands as mlflow_db

from mosa_core.loading import install_command
from pipeline.cli import main
from pipeline.folder.study import open_study
from pipeline.tracking.database import checked_address
from pipeline.tracking.errors import UnusableStore
from pipeline.tracking.sqlite import ensure_store
from pipeline.tracking.sync import store_of

OLDER = lzma.decompress((Path(__file__).parent / "older/mlflow-3.1.0.db.xz").read_bytes())


def files_of(file):
    """The database and the files that SQLite keeps beside it."""
    found = file.parent.glob(f"{file.name}*")
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in found}


def execute(file, script):
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.executescript(script)


def as_if_killed(file, script, suffixes):
    """Leave the files as they are while a writer has run `script` and has not yet closed."""
    live = shutil.copy(file, file.with_name("live"))
    with contextlib.closing(sqlite3.connect(live)) as database:
        database.executescript(script)
        for suffix in ("", *suffixes):
            shutil.copy(f"{live}{suffix}", f"{file}{suffix}")


IN_WAL = "PRAGMA journal_mode = WAL; CREATE TABLE notes (text)"
# With so small a cache, the transaction spills into the file before it is committed.
MID_WRITE = (
    "PRAGMA cache_size = 1; BEGIN; DELETE FROM alembic_version; "
    "CREATE TABLE big AS SELECT zeroblob(300000)"
)
STATES = {
    "closed": lambda file: None,
    "wal mode": lambda file: execute(file, IN_WAL),
    "wal and shm left": lambda file: as_if_killed(file, IN_WAL, ["-wal", "-shm"]),
    "wal left": lambda file: as_if_killed(file, IN_WAL, ["-wal"]),
    "journal left": lambda file: as_if_killed(file, MID_WRITE, ["-journal"]),
}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "mlflow.db"


def refusal(file):
    before = files_of(file)
    with pytest.raises(UnusableStore, match=r"tracking\.uri") as caught:
        checked_address(f"sqlite:///{file}", create=True)
    assert files_of(file) == before
    return str(caught.value)


@pytest.mark.slow
def test_an_older_mlflows_store_is_the_same_after_run_sync_and_ui(folder, file, capfd):
    file.write_bytes(OLDER)
    before = files_of(file)
    run = "run problem.size=5 acceptance=sum chains=20 steps=300 executor=inline output=study"
    for command, status in ((run, 0), ("sync study", 1), ("ui study --port 0", 2)):
        assert main(command.split()) == status
        text = capfd.readouterr().err
        assert "older MLflow" in text and "mlflow db upgrade" in text and "tracking.uri" in text
        assert files_of(file) == before
    assert list(open_study(folder).summary["status"]) == ["done"] * 3
    assert sorted(path.name for path in file.parent.iterdir()) == ["mlflow.db", "study"]


@pytest.mark.slow
def test_a_refused_store_does_not_replace_the_one_that_holds_the_study(folder, file, capfd):
    execute(file.with_name("other.db"), "CREATE TABLE orders (id)")
    assert main(["sync", "study"]) == 0
    assert main(["sync", "study", "tracking.uri=sqlite:///other.db"]) == 1
    assert capfd.readouterr().err.endswith("mosa sync study tracking.uri=ADDRESS\n")
    assert store_of(folder, None) == f"sqlite:///{file}"


@pytest.mark.slow
def test_the_upgrade_that_is_advised_makes_the_store_usable(tmp_path):
    file = tmp_path / "a b%20c.db"
    file.write_bytes(OLDER)
    words = shlex.split(re.search("`mlflow db (.*)`", refusal(file))[1])
    mlflow_db.main(words, standalone_mode=False)
    client = MlflowClient(checked_address(f"sqlite:///{file}", create=True))
    assert client.get_experiment_by_name("thesis") is not None


@pytest.mark.parametrize("state", STATES)
def test_an_older_store_is_left_alone_in_any_state(file, state):
    file.write_bytes(OLDER)
    STATES[state](file)
    assert "older MLflow" in refusal(file)


@pytest.mark.parametrize("state", STATES)
def test_this_mlflows_store_is_accepted_in_any_state(file, state):
    ensure_store(file)
    STATES[state](file)
    client = MlflowClient(checked_address(f"sqlite:///{file}", create=True))
    assert client.get_experiment(client.create_experiment("next")).name == "next"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("UPDATE alembic_version SET version_num = 'f00dfeedf00d'", "newer MLflow"),
        ("DROP TABLE latest_metrics", "lacks some"),
        ("DROP TABLE alembic_version", "lacks some"),
        ("DELETE FROM alembic_version", "lacks some"),
    ],
)
def test_a_newer_or_half_made_store_is_left_alone(file, change, reason):
    ensure_store(file)
    execute(file, change)
    assert reason in (text := refusal(file)) and "mlflow db upgrade" in text


@pytest.mark.parametrize(
    "script",
    [
        "CREATE TABLE runs (athlete, seconds)",
        "CREATE TABLE alembic_version AS SELECT 'abc' AS version_num",
        "CREATE TABLE alembic_version (a, b)",
        "CREATE VIEW answer AS SELECT 42",
    ],
)
def test_another_programs_database_is_left_alone(file, script):
    execute(file, script)
    assert "another program's" in refusal(file)


def test_a_file_that_is_no_database_is_left_alone(file):
    file.write_text("Dear diary,\n" * 100)
    assert "not a database" in refusal(file)


def test_a_missing_postgresql_driver_gives_the_command_that_installs_it(monkeypatch, free_port):
    for driver in ("psycopg", "psycopg2"):
        monkeypatch.setitem(sys.modules, driver, None)
    with pytest.raises(UnusableStore, match=re.escape(install_command("postgres"))):
        checked_address(f"postgresql://127.0.0.1:{free_port()}/mlflow", create=True)
