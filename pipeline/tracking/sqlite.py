"""Create an SQLite store in one step.

MLflow builds a store by running every migration, which takes seconds. A kill in between, or a
second study doing the same, would leave a store that nothing can open.
"""

import contextlib
import math
import os
import shutil
import tempfile
from pathlib import Path

import mlflow

from pipeline.folder.atomic import write_bytes
from pipeline.folder.errors import Unwritable
from pipeline.folder.lock import acquire
from pipeline.tracking import mlflow_internals


def ensure_store(file: Path) -> None:
    """Make an empty store at `file`, unless there is one."""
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
    mlflow.MlflowClient(f"sqlite:///{file}").get_experiment("0")
    with contextlib.suppress(Unwritable):
        write_bytes(kept, file.read_bytes(), unlocked=True)
