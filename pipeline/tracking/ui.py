"""`mosa ui`: MLflow's own UI, on loopback, with a link that lands on a study's runs."""

import contextlib
import http.client
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from mosa_core.errors import InputError
from pipeline.folder.address import is_database, is_server, public, redact, sqlite_file
from pipeline.folder.meta import read_meta
from pipeline.tracking import app, server, view
from pipeline.tracking.index import PORT_VARIABLE, RunIndex, runs_link, ui_port
from pipeline.tracking.silence import server_environment
from pipeline.tracking.sync import store_of

_HOST = "127.0.0.1"
_START_SECONDS = 120


def serve(folder: Path | None, given: str | None = None, port: int | None = None) -> int:
    """Serve until Ctrl-C, and return the exit status."""
    if folder is not None:
        read_meta(folder)
    uri = store_of(folder, given)
    index = RunIndex.read(folder) if folder else RunIndex()
    known = index.experiment_id and folder and index.current_uri(folder) == public(uri)
    place = (index.experiment_id, index.view) if known else None
    if is_server(uri):
        link = runs_link(public(uri), *place) if place else public(uri)
        print(f"This store is a server, which has the UI already: {link}")
        return 0
    if not is_database(uri):
        raise InputError(f"{public(uri)} is not a database; use that service's own UI")
    if (file := sqlite_file(uri)) and not file.is_file():
        advice = f"`mosa sync {folder}`" if folder else "`mosa run`, or name a study: `mosa ui DIR`"
        raise InputError(f"there is no MLflow store at {file}. Make one with {advice}")
    usual = ui_port()
    port = _free_port(port, usual)
    print(f"Starting MLflow's UI on {public(uri)} ...", flush=True)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _server(uri, port) as process:
            print("Open", runs_link(f"http://{_HOST}:{port}", *(place or _latest_study(port))))
            if port != usual:
                print(_other_port(port, usual, folder))
            print("Ctrl-C stops it.", flush=True)
            process.wait()
    except KeyboardInterrupt:
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    print("mosa: MLflow's server has stopped", file=sys.stderr)
    return 1


def _other_port(port: int, usual: int, folder: Path | None) -> str:
    study = shlex.quote(str(folder)) if folder else "DIR"
    return (
        f"Reports link to runs on port {usual}, so their links do not lead here. For links that do:"
        f"\n  {PORT_VARIABLE}={port} mosa report {study}"
        f"\nExport {PORT_VARIABLE} to keep that port for later reports and for `mosa ui`."
    )


def _free_port(wanted: int | None, usual: int) -> int:
    if wanted is not None and not 0 <= wanted < 2**16:
        raise InputError(f"--port must be from 0 to 65535, not {wanted}")
    for port in (usual, 0) if wanted is None else (wanted,):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((_HOST, port))
            return int(probe.getsockname()[1])
    raise InputError(f"port {wanted} is not free; choose another with --port")


@contextlib.contextmanager
def _server(uri: str, port: int) -> Iterator[subprocess.Popen[bytes]]:
    environment = server_environment() | {server.STORE: uri}
    options = ["--host", _HOST, "--port", str(port), "--workers", "1"]
    if entry_points(group="mlflow.app", name=app.NAME):  # a checkout may not be installed
        options += ["--app-name", app.NAME]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-m", server.__name__, "server", *options],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment,
            start_new_session=True,
        ) as process,
    ):
        try:
            deadline = time.monotonic() + _START_SECONDS
            while _search(port, "experiments", max_results=1) is None:
                if process.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    last = log.read().decode(errors="replace").strip().splitlines()[-3:]
                    if process.returncode == server.UNUSABLE:
                        raise InputError(f"{public(uri)} cannot be used: {last[-1]}")
                    raise InputError(f"MLflow's UI did not start: {redact(' '.join(last), uri)}")
                time.sleep(0.2)
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def _latest_study(port: int) -> tuple[str, str]:
    """Return the experiment and the saved view of the study that started or ended last."""
    found = _search(port, "experiments", max_results=1000, order_by=["creation_time DESC"]) or []
    ids = [experiment["experiment_id"] for experiment in found]
    runs = _search(port, "runs", experiment_ids=ids, filter="tags.`mosa.role` = 'study'")
    if not runs:
        return "0", ""
    run = max(runs, key=lambda run: int(run["info"].get("end_time") or run["info"]["start_time"]))
    study = next(tag["value"] for tag in run["data"]["tags"] if tag["key"] == "mosa.study")
    experiment = found[ids.index(run["info"]["experiment_id"])]
    saved = any(tag["key"] == view.TAG + study for tag in experiment.get("tags", ()))
    return experiment["experiment_id"], study if saved else ""


def _search(port: int, what: str, **query: Any) -> list[dict[str, Any]] | None:
    """Ask the server that was just started. Return None until it answers."""
    with contextlib.closing(http.client.HTTPConnection(_HOST, port, timeout=30)) as connection:
        try:
            headers = {"Content-Type": "application/json"}
            connection.request("POST", f"/api/2.0/mlflow/{what}/search", json.dumps(query), headers)
            response = connection.getresponse()
            return json.load(response).get(what, []) if response.status == 200 else None
        except (OSError, ValueError, http.client.HTTPException):
            return None
