"""The process behind `mosa ui`. It checks the database, and then runs MLflow's server on it.

The arguments are those of `mlflow`. The store's address comes in the environment, where `ps` does
not show its password.
"""

import contextlib
import os
import signal
import sys
import threading

from pipeline.tracking.errors import UnusableStore

STORE = "MLFLOW_BACKEND_STORE_URI"
UNUSABLE = 3
"""The exit status when the check fails. The last line of the output is then the reason."""


def _end_with_stdin() -> None:
    """End MLflow's own processes too when stdin closes, which it does however `mosa ui` ends."""
    os.read(0, 1)
    os.killpg(0, signal.SIGKILL)


def _prepare(uri: str) -> str:
    """Return the address for MLflow, once it is safe to open and its artifacts can be found."""
    import sqlalchemy

    from pipeline.tracking import artifacts, mlflow_internals
    from pipeline.tracking.database import checked_address

    address = checked_address(uri, create=False)
    if tables := mlflow_internals.tables():
        engine = sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool)
        with contextlib.suppress(sqlalchemy.exc.DBAPIError):  # a read-only store still has runs
            artifacts.follow_move(engine, tables, uri)
    return address


def main() -> None:
    threading.Thread(target=_end_with_stdin, daemon=True).start()
    try:
        os.environ[STORE] = _prepare(os.environ[STORE])
    except UnusableStore as error:
        print(error, file=sys.stderr)
        sys.exit(UNUSABLE)
    from mlflow.cli import cli

    cli(sys.argv[1:])


if __name__ == "__main__":
    main()
