"""The shared server of mlflow-server.md: real PostgreSQL and real MLflow, on loopback."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from pipeline.cli import main
from pipeline.folder.plan import Plan, Tracking
from pipeline.folder.study import open_study
from pipeline.tracking import Tracker
from pipeline.tracking.index import RunIndex
from pipeline.tracking.silence import server_environment

pytestmark = pytest.mark.slow

GUIDE = (Path(__file__).parents[3] / "docs" / "how-to/mlflow-server.md").read_text()
PASSWORD = "hunter2"


@pytest.fixture(scope="module")
def database(free_port):
    """The address of a PostgreSQL database made by the guide's SQL."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if not found[-1]:
        pytest.skip("PostgreSQL is not installed: apt-get install postgresql")
    pytest.importorskip("psycopg2")
    tools, port = Path(found[-1]).resolve().parent, free_port()
    user = "nobody" if os.getuid() == 0 else None  # PostgreSQL refuses to run as root
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        if user:
            shutil.chown(home, user)

        def run(tool, *words, **options):
            subprocess.run([tools / tool, *words], check=True, cwd=home, user=user, **options)

        run("initdb", "-D", "data", "-U", "admin", "-N", "--auth-host=scram-sha-256", "-E", "UTF8")
        settings = f"-p {port} -h 127.0.0.1 -k {home} -F"
        run("pg_ctl", "start", "-D", "data", "-w", "-l", "log", "-o", settings)
        try:
            sql = re.search(r"```sql\n(.*?)```", GUIDE, re.S)[1].replace("PASSWORD_HERE", PASSWORD)
            admin = ["-h", home, "-p", str(port), "-U", "admin", "-v", "ON_ERROR_STOP=1"]
            run("psql", *admin, "postgres", input=sql.encode())
            yield f"postgresql+psycopg2://mlflow:{PASSWORD}@127.0.0.1:{port}/mlflow?sslmode=disable"
        finally:
            run("pg_ctl", "stop", "-D", "data", "-m", "immediate")


@contextlib.contextmanager
def server(database, port, artifacts):
    """Run the guide's command, with this machine's addresses."""
    command = re.search(r"^mlflow server (?:.*\\\n)*.*", GUIDE, re.M)[0].replace("\\\n", "")
    command = command.replace("/srv/mlflow/artifacts", shlex.quote(str(artifacts)))
    words = [*shlex.split(command), "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    environment = server_environment() | {"MLFLOW_BACKEND_STORE_URI": database}
    process = subprocess.Popen(
        [sys.executable, "-m", *words], env=environment, start_new_session=True
    )
    try:
        while True:
            assert process.poll() is None
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.2)
        yield
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_a_server_that_stops_and_starts_again_ends_with_one_run_a_cell(
    database, folder, free_port, read_runs, assert_curves_equal
):
    port, artifacts = free_port(), folder.parent / "artifacts"
    uri = f"http://127.0.0.1:{port}"
    study = open_study(folder)
    first = study.summary.dropna(axis=1).to_dict("records")[0]
    curves = study.curves[study.curves["cell"] == first["cell"]].to_dict("list")
    plan = Plan("lotz", folder, (), tracking=Tracking(True, uri, "lotz"))
    with contextlib.closing(Tracker(plan)) as tracker:
        with server(database, port, artifacts):
            tracker.start()
            tracker.cell_done(first, curves)
            deadline = time.monotonic() + 120
            while not list(artifacts.rglob("front.csv")) and time.monotonic() < deadline:
                time.sleep(0.05)
            early = read_runs(uri)[2][first["cell"]].info.run_id
        tracker.tables_written()
        assert "mosa sync" in tracker.finish() and not tracker.complete
    with server(database, port, artifacts):
        assert main(["sync", "study"]) == 0
        client, parent, children = read_runs(uri)
        assert children[first["cell"]].info.run_id == early
        assert [run.info.status for run in [parent, *children.values()]] == ["FINISHED"] * 3
        assert_curves_equal(client, children, study)
        report = Path(client.download_artifacts(parent.info.run_id, "report.html"))
        assert report.read_bytes() == (folder / "report.html").read_bytes()


def test_a_study_can_write_to_postgresql_without_a_server(
    database, folder, capfd, monkeypatch, read_runs, assert_curves_equal
):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", database.replace("+psycopg2", ""))
    assert main(["sync", "study", "tracking.experiment=direct"]) == 0
    assert PASSWORD not in "".join(capfd.readouterr()) + RunIndex.read(folder).uri
    client, _, children = read_runs(database, "direct")
    assert_curves_equal(client, children, open_study(folder))
