"""The shared server of mlflow-server.md: real PostgreSQL and real MLflow, on loopback."""

import contextlib
import http.client
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from queue import SimpleQueue

import pytest
import sqlalchemy

from pipeline.cli import main
from pipeline.folder.plan import Plan, Tracking
from pipeline.folder.study import open_study
from pipeline.tracking import Tracker, mlflow_internals
from pipeline.tracking.database import checked_address
from pipeline.tracking.errors import UnusableStore
from pipeline.tracking.index import RunIndex
from pipeline.tracking.silence import server_environment

pytestmark = pytest.mark.slow

GUIDE = (Path(__file__).parents[3] / "docs" / "how-to/mlflow-server.md").read_text()
PASSWORD = "hunter2"


@pytest.fixture(scope="module")
def home():
    """PostgreSQL's own folder, with its log. The path of its socket has to be short."""
    with tempfile.TemporaryDirectory(dir="/tmp") as path:
        yield path


@pytest.fixture(scope="module")
def database(free_port, home):
    """The address of a PostgreSQL database made by the guide's SQL."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if not found[-1]:
        pytest.skip("PostgreSQL is not installed: apt-get install postgresql")
    pytest.importorskip("psycopg2")
    tools, port = Path(found[-1]).resolve().parent, free_port()
    user = "nobody" if os.getuid() == 0 else None  # PostgreSQL refuses to run as root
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


@contextlib.contextmanager
def busy_proxy(port):
    """Yield the address of a proxy that refuses some calls once, and the refusals that are left.

    It answers 403 to any call that comes sooner than it has asked.
    """
    refusals = [
        ("/mlflow-artifacts/", 429, "seconds"),
        ("/mlflow-artifacts/", 503, "date"),
        ("/runs/log-batch", 503, None),
        ("/runs/create", 503, "after passing it on"),
    ]
    open_at = 0.0

    class Proxy(BaseHTTPRequestHandler):
        def answer(self):
            nonlocal open_at
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            refusal = next((each for each in refusals if each[0] in self.path), None)
            if time.time() < open_at:
                return self.reply(403)
            if refusal is None:
                return self.reply(*self.forward(body))
            refusals.remove(refusal)
            _, status, how = refusal
            if how == "after passing it on":
                self.forward(body)
            if how not in ("seconds", "date"):
                return self.reply(status)
            open_at = time.time() + 1 if how == "seconds" else int(time.time()) + 2
            self.reply(status, wait="1" if how == "seconds" else formatdate(open_at, usegmt=True))

        do_GET = do_POST = do_PUT = answer

        def forward(self, body):
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as upstream:
                upstream.request(self.command, self.path, body, dict(self.headers))
                response = upstream.getresponse()
                return response.status, response.read()

        def reply(self, status, body=b"", wait=None):
            self.send_response(status)
            if wait:
                self.send_header("Retry-After", wait)
            self.end_headers()
            self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}", refusals
        finally:
            proxy.shutdown()


def execute(database, statement):
    engine = sqlalchemy.create_engine(database, poolclass=sqlalchemy.NullPool)
    with engine.begin() as connection:
        result = connection.exec_driver_sql(statement)
        return result.all() if result.returns_rows else None


@pytest.fixture
def empty(database):
    """The address of a schema of its own, which holds no table."""
    execute(database, "CREATE SCHEMA own")
    yield f"{database}&options=-csearch_path%3Down"
    execute(database, "DROP SCHEMA own CASCADE")


def test_a_server_that_stops_and_comes_back_busy_ends_with_one_run_a_cell(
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
        with busy_proxy(port) as (proxy, refusals):
            assert main(["sync", "study", f"tracking.uri={proxy}"]) == 0
        assert refusals == []
        client, parent, children = read_runs(uri)
        assert children[first["cell"]].info.run_id == early
        assert [run.info.status for run in [parent, *children.values()]] == ["FINISHED"] * 3
        assert_curves_equal(client, children, study)
        report = Path(client.download_artifacts(parent.info.run_id, "report.html"))
        assert report.read_bytes() == (folder / "report.html").read_bytes()
        for cell, run in children.items():
            front = Path(client.download_artifacts(run.info.run_id, "front.csv"))
            assert front.read_bytes() == (folder / "fronts" / f"{cell}.csv").read_bytes()


def test_a_study_can_write_to_postgresql_without_a_server(
    empty, folder, capfd, monkeypatch, read_runs, assert_curves_equal
):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", empty.replace("+psycopg2", ""))
    assert main(["sync", "study", "tracking.experiment=direct"]) == 0
    assert PASSWORD not in "".join(capfd.readouterr()) + RunIndex.read(folder).uri
    client, _, children = read_runs(empty, "direct")
    assert_curves_equal(client, children, open_study(folder))


def test_a_wrong_password_gives_the_servers_reason_after_one_login(database, home, folder):
    uri = database.replace(PASSWORD, "hunter3")
    tracker = Tracker(Plan("lotz", folder, (), tracking=Tracking(True, uri, "lotz")))
    warnings = SimpleQueue()
    tracker.warn = warnings.put
    with contextlib.closing(tracker):
        tracker.start()
        early = warnings.get(timeout=120)
        assert Path(home, "log").read_text().count("password authentication failed") == 1
        tracker.tables_written()
        for text in (early, tracker.finish()):
            assert 'password authentication failed for user "mlflow"' in text
            assert "hunter" not in text


def test_a_closed_port_and_a_missing_database_give_their_reasons(database, free_port):
    closed = re.sub(r":\d+/", f":{free_port()}/", database)
    absent = database.replace("/mlflow?", "/absent?")
    for uri, reason in ((closed, "Connection refused"), (absent, '"absent" does not exist')):
        with pytest.raises(UnusableStore, match=reason):
            checked_address(uri, create=True)


def test_an_interrupt_leaves_postgresql_empty_and_other_schemas_are_left_alone(empty):
    def columns():
        where = "information_schema.columns WHERE table_schema = 'own' ORDER BY 1, 2"
        return execute(empty, f"SELECT table_name, column_name FROM {where}")

    def interrupt(connection, cursor, statement, *_):
        if "CREATE TABLE trace_info" in statement:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def interrupted():
        sqlalchemy.event.listen(sqlalchemy.Engine, "before_cursor_execute", interrupt)
        try:
            with pytest.raises(KeyboardInterrupt):
                yield
        finally:
            sqlalchemy.event.remove(sqlalchemy.Engine, "before_cursor_execute", interrupt)

    def assert_refused(reason):
        before = columns()
        with pytest.raises(UnusableStore, match=f"{reason}.*tracking.uri.*mlflow db upgrade") as no:
            checked_address(empty, create=True)
        assert columns() == before != [] and PASSWORD not in str(no.value)

    with interrupted():
        checked_address(empty, create=True)
    assert columns() == []
    execute(empty, "CREATE TABLE invoices (total integer)")
    assert_refused("another program's")
    with interrupted():  # MLflow by itself leaves what it had committed
        mlflow_internals.create_tables(
            sqlalchemy.create_engine(empty, poolclass=sqlalchemy.NullPool)
        )
    assert_refused("lacks some")
    execute(empty, "CREATE TABLE alembic_version (version_num text)")
    execute(empty, f"INSERT INTO alembic_version VALUES ('{mlflow_internals.revisions()[-1]}')")
    assert_refused("older MLflow")
