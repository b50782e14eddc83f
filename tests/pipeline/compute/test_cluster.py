"""Studies on a real Ray cluster of two nodes, disturbed, against an undisturbed inline run."""

import contextlib
import http.server
import json
import os
import random
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

import psutil
import pytest

import mosa_core
from pipeline.tracking.silence import server_environment

pytestmark = pytest.mark.slow


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def end(process):
    with contextlib.suppress(psutil.Error):
        for member in [*process.children(recursive=True), process]:
            with contextlib.suppress(psutil.Error):
                member.kill()
    process.wait()


class Cluster:
    def __init__(self, scratch, usage_url):
        self.home, self.dashboard = Path(scratch, "home"), free_port()
        self.home.mkdir()
        # Without this file a head asks cloud metadata addresses where it is.
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")
        self.env = {
            "RAY_TMPDIR": scratch,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": usage_url,
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }
        self.process = psutil.Popen(
            [sys.executable, Path(__file__).with_name("loopback_cluster.py"), str(self.dashboard)],
            env={**os.environ, **self.env, "HOME": str(self.home)},
            cwd=scratch,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def start(self):
        head = json.loads(self.process.stdout.readline())
        self.head, self.address = head["raylet"], head["address"]
        self.add_node()

    def order(self, **order):
        print(json.dumps(order), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def add_node(self, **env):
        self.node = self.order(add=env)["raylet"]

    def remove_node(self):
        family = psutil.Process(self.node).children(recursive=True)
        self.order(remove=self.node)
        for member in family:
            with contextlib.suppress(psutil.Error):
                member.kill()

    def run(self, desk, words, output):
        return desk.start(f"{words} executor=auto ray.address={self.address}", output, self.env)


@pytest.fixture(scope="module")
def cluster():
    # A head posts one usage report even with statistics off. This server takes it and refuses it.
    mock = http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler)
    threading.Thread(target=mock.serve_forever, daemon=True).start()
    scratch = tempfile.mkdtemp(dir="/tmp")
    cluster = Cluster(scratch, f"http://127.0.0.1:{mock.server_port}/")
    try:
        cluster.start()
        yield cluster
    finally:
        end(cluster.process)
        mock.shutdown()
        shutil.rmtree(scratch, ignore_errors=True)


@contextlib.contextmanager
def mlflow_server(desk, port):
    store = ["--backend-store-uri", f"sqlite:///{desk.path}/server.db"]
    listen = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    server = psutil.Popen(
        [sys.executable, "-m", "mlflow", "server", *store, *listen],
        cwd=desk.path,
        env=server_environment(),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )

    def answers():
        with contextlib.suppress(OSError):
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            return direct.open(f"http://127.0.0.1:{port}/health", timeout=5).status == 200

    try:
        desk.until(answers, server)
        yield
    finally:
        end(server)


def test_both_nodes_work_and_lost_workers_nodes_and_mlflow_change_no_number(cluster, paced):
    from mlflow import MlflowClient

    desk, port = paced.desk, free_port()
    uri = f"http://127.0.0.1:{port}"
    words = paced.study("many", chains=1500)

    def until_busy(*nodes, without=None):
        paced.forget_busy()
        busy = paced.busy_workers
        desk.until(lambda: set(nodes) <= set(busy()) and without not in busy().values(), driver)
        return busy()

    def runs():
        client = MlflowClient(uri)
        return client.search_runs([each.experiment_id for each in client.search_experiments()])

    with contextlib.ExitStack() as slow:
        slow.enter_context(paced.switched("slow"))
        with mlflow_server(desk, port):
            driver = cluster.run(
                desk, f"{words} tracking.enabled=true tracking.uri={uri}", "faults"
            )
            worker = until_busy(cluster.head, cluster.node)[cluster.head]
            desk.until(lambda: len(runs()) >= 2, driver)
        psutil.Process(worker).kill()
        until_busy(cluster.head, cluster.node, without=worker)
        cluster.remove_node()
        cluster.add_node()
        until_busy(cluster.node)
        with mlflow_server(desk, port):
            slow.close()
            desk.wait(driver)
            assert desk.mosa("sync", "faults").status == 0
            tracked = sorted(run.data.tags["cell"] for run in runs() if "cell" in run.data.tags)
    assert tracked == sorted(desk.summary("faults")["cell"])
    assert json.loads((desk.path / "faults/study.json").read_text())["commands"][0]["nodes"] >= 2
    desk.run(words, "undisturbed")
    desk.assert_same_numbers("undisturbed", "faults")


def test_a_driver_killed_at_random_moments_loses_nothing_and_blocks_nobody(cluster, paced):
    desk, moments = paced.desk, random.Random(6)

    def batches():
        return desk.files("chains/*/batch-*", "killed")

    with paced.switched("slow"):
        for _ in range(2):
            kept, driver = batches(), cluster.run(desk, paced.words, "killed")
            desk.until(lambda kept=kept: len(batches()) > len(kept), driver)
            time.sleep(moments.uniform(0, 1.5))
            driver.kill()
            desk.wait(driver, expect=-9)
            assert kept.items() < batches().items()
    assert "is damaged" not in desk.wait(cluster.run(desk, paced.words, "killed")).err
    desk.assert_same_numbers("plain", "killed")


def test_a_submitted_job_keeps_its_results_out_of_rays_copy_of_the_folder(cluster, paced):
    desk, ray = paced.desk, Path(sys.executable).with_name("ray")
    project = desk.path / "project"
    project.mkdir()
    shutil.copy(desk.path / "paced.yaml", project)
    mosa = [sys.executable, "-m", "pipeline", "run", paced.words, "tracking.enabled=false"]
    target = ["--address", f"http://127.0.0.1:{cluster.dashboard}", "--working-dir", project]
    job = subprocess.run(
        [ray, "job", "submit", *target, "--", *mosa],
        env={**os.environ, **cluster.env},
        capture_output=True,
        text=True,
        timeout=240,
    )
    folder = cluster.home / "outputs" / "paced"
    assert job.returncode == 0 and f"Report: {folder}/report.html" in job.stdout, job
    assert json.loads((folder / "study.json").read_text())["commands"][0]["executor"] == "ray"
    assert not list(Path(cluster.env["RAY_TMPDIR"], "ray").rglob("summary.csv"))
    desk.assert_same_numbers("plain", folder)


def test_a_node_with_another_release_is_named(cluster, paced):
    desk, other = paced.desk, paced.desk.path / "other" / "mosa_core"
    other.mkdir(parents=True)
    (other / "__init__.py").touch()
    (other / "version.py").write_text('__version__ = "0.0.1"\n')
    cluster.remove_node()
    cluster.add_node(PYTHONPATH=str(other.parent))
    with paced.switched("slow"):
        driver = cluster.run(desk, paced.words, "mixed")
        message = driver.communicate(timeout=240)[1]
    cluster.remove_node()
    assert driver.returncode in (1, 2) and "Traceback" not in message
    ours = mosa_core.version.__version__
    assert f"has mosa-pipeline 0.0.1, but this study runs with {ours}" in message
    desk.run(paced.words, "mixed")
    desk.assert_same_numbers("plain", "mixed")
