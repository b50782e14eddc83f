"""Tracking as `mosa run` and `mosa sync` do it, with the real child process."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import psutil
import pytest

from pipeline.cli import main
from pipeline.folder.plan import Plan, Tracking
from pipeline.folder.study import open_study
from pipeline.tracking import Tracker, run_links
from pipeline.tracking.index import RunIndex

pytestmark = pytest.mark.slow

SMALL = ["problem.size=5", "chains=20", "steps=300", "executor=inline"]


def start(*words, **options):
    command = [sys.executable, "-m", "pipeline", "run", "-m", *SMALL, *words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)


def wait_until_tracked(folder, driver):
    deadline = time.monotonic() + 120
    while (
        not RunIndex.read(folder).parent and driver.poll() is None and time.monotonic() < deadline
    ):
        time.sleep(0.005)


def test_two_studies_that_start_together_on_a_new_store_are_both_tracked(
    folder, read_runs, assert_curves_equal
):
    environment = os.environ | {"XDG_CACHE_HOME": str(folder.parent / "cache")}
    studies = [start("acceptance=sum,weak", f"name={name}", env=environment) for name in "ab"]
    for name, process in zip("ab", studies, strict=True):
        text = process.communicate()[0].decode()
        assert process.returncode == 0 and "MLflow: 2 runs" in text, text
        client, parent, children = read_runs(f"sqlite:///{folder.parent}/mlflow.db", name)
        study = open_study(f"outputs/{name}")
        assert_curves_equal(client, children, study)
        assert parent.info.status == "FINISHED"
        report = (study.path / "report.html").read_text()
        for cell, link in run_links(study.path).items():
            assert children[cell].info.run_id in link and children[cell].info.run_id in report


def test_a_killed_driver_leaves_no_process_and_a_resumed_one_doubles_no_run(
    folder, read_runs, assert_curves_equal
):
    grid = ["seed=range(30)", "exact=false", "output=killed"]
    with start(*grid) as driver:
        wait_until_tracked(folder.parent / "killed", driver)
        workers = psutil.Process(driver.pid).children()
        driver.send_signal(signal.SIGKILL)
    assert workers
    psutil.wait_procs(workers, timeout=10)
    assert all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers)
    (folder.parent / "killed" / "tracking.json").write_text("{torn")
    assert main(["run", "-m", "-q", *SMALL, *grid]) == 0
    client, parent, children = read_runs(f"sqlite:///{folder.parent}/mlflow.db")
    assert (len(children), parent.info.status) == (30, "FINISHED")
    assert_curves_equal(client, children, open_study("killed"), ["gap"])


def test_a_study_finishes_without_its_server_keeps_no_secret_and_syncs_later(
    folder, capfd, free_port, read_runs
):
    uri = f"http://me:hunter2@127.0.0.1:{free_port()}"
    assert main(["run", *SMALL, "acceptance=sum", "output=study", f"tracking.uri={uri}"]) == 0
    text = "".join(capfd.readouterr())
    assert "connection refused" in text and "mosa sync study" in text and "hunter2" not in text
    assert [p for p in folder.rglob("*") if p.is_file() and b"hunter2" in p.read_bytes()] == []
    assert main(["sync", "study", "tracking.uri=sqlite:///other.db"]) == 0
    assert "Sent 3 cells" in capfd.readouterr().out
    assert len(read_runs(f"sqlite:///{folder.parent}/other.db")[2]) == 3
    assert main(["sync", "study"]) == 0
    assert "Sent 0 cells" in capfd.readouterr().out


def test_a_server_that_never_answers_is_left_behind(folder):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        tracking = Tracking(True, f"http://127.0.0.1:{silent.getsockname()[1]}", "lotz")
        tracker = Tracker(Plan("lotz", folder, (), tracking=tracking), patience=0.5)
        before = set(psutil.Process().children())
        tracker.start()
        with silent.accept()[0]:
            tracker.tables_written()
            text = tracker.finish()
    assert "too slow" in text and not tracker.complete
    assert set(psutil.Process().children()) <= before


def test_a_busy_server_is_waited_for_beyond_our_patience_but_not_for_an_hour(folder):
    waits, asked = ["3", "3600"], threading.Event()

    class Busy(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(429)
            self.send_header("Retry-After", waits.pop(0))
            self.end_headers()
            asked.set()

    with HTTPServer(("127.0.0.1", 0), Busy) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        tracking = Tracking(True, f"http://127.0.0.1:{server.server_port}", "lotz")
        tracker = Tracker(Plan("lotz", folder, (), tracking=tracking), patience=2)
        tracker.start()
        assert asked.wait(120)
        tracker.tables_written()
        text = tracker.finish()
        server.shutdown()
    assert "(the server is busy: it answers 429, and asks for a wait of 3,600 s)" in text


def test_ctrl_c_closes_the_runs_and_keeps_those_of_finished_cells(folder, read_runs):
    with start("steps=1e11", "exact=false", "acceptance=weak", "output=study") as driver:
        wait_until_tracked(folder, driver)
        driver.send_signal(signal.SIGINT)
        driver.communicate()
    assert driver.returncode == 130
    _, parent, children = read_runs(f"sqlite:///{folder.parent}/mlflow.db")
    assert [run.info.status for run in [parent, *children.values()]] == [
        "KILLED",
        *["FINISHED"] * 2,
    ]
