"""Studies on a real Ray cluster of two nodes, disturbed, against an undisturbed inline run.

Where the system allows it, the second node has no view of the driver's files.
"""

import contextlib
import http.server
import json
import os
import platform
import random
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from importlib import metadata
from pathlib import Path

import psutil
import pytest

import mosa_core
from pipeline import open_study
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


def hiding(folder):
    """The start of a command for which `folder` is empty, or else the reason why there is none."""
    cover = ["sh", "-c", 'mount -t tmpfs tmpfs "$0" && exec "$@"', str(folder)]
    words = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else []), *cover]
    try:
        trial = subprocess.run([*words, "true"], capture_output=True, text=True)
    except OSError as error:
        return [], str(error)
    return ([], trial.stderr.strip() or "unshare failed") if trial.returncode else (words, None)


class Cluster:
    def __init__(self, scratch, usage_url, desk):
        self.scratch, self.second = scratch, None
        self.hide, self.why_not_hidden = hiding(desk.path)
        # Whatever a driver keeps in its home or among its temporary files is hidden too.
        self.driver_env = {"HOME": str(desk.path / "home"), "TMPDIR": str(desk.path / "tmp")}
        for folder in self.driver_env.values():
            os.mkdir(folder)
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
        self.process = self.start_node([], "head", self.dashboard)

    def start_node(self, before, *words, **env):
        script = Path(__file__).with_name("loopback_cluster.py")
        return psutil.Popen(
            [*before, sys.executable, script, *map(str, words)],
            env={**os.environ, **self.env, "HOME": str(self.home), **env},
            cwd=self.scratch,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def start(self):
        self.head, self.address = json.loads(self.process.stdout.readline())
        self.add_node()

    def requested_cores(self):
        print(file=self.process.stdin, flush=True)
        return int(self.process.stdout.readline())

    def add_node(self, **env):
        self.second = self.start_node(self.hide, "join", self.address, **env)
        self.node, _ = json.loads(self.second.stdout.readline())

    def remove_node(self):
        if self.second:
            end(self.second)
        self.second = None

    def run(self, desk, words, output):
        words = f"{words} executor=auto ray.address={self.address}"
        return desk.start(words, output, self.env | self.driver_env)

    def python(self, code, *words):
        """Start a script that can join the cluster."""
        return psutil.Popen(
            [sys.executable, "-c", code, *words],
            env={**os.environ, **self.env, "RAY_ADDRESS": self.address},
            cwd=self.scratch,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )


@pytest.fixture(scope="module")
def cluster(shared_desk):
    # A head posts one usage report even with statistics off. This server takes it and refuses it.
    mock = http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler)
    threading.Thread(target=mock.serve_forever, daemon=True).start()
    scratch = tempfile.mkdtemp(dir="/tmp")
    cluster = Cluster(scratch, f"http://127.0.0.1:{mock.server_port}/", shared_desk)
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.remove_node()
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
            # Minutes of work are left, which is more than the cluster's two cores should do.
            desk.until(lambda: cluster.requested_cores() > 2, driver)
        # What carries the function's calls to the driver must not be lost with the second node.
        assert any("Mailbox" in each.name() for each in psutil.Process(cluster.head).children())
        psutil.Process(worker).kill()
        until_busy(cluster.head, cluster.node, without=worker)
        cluster.remove_node()
        cluster.add_node()
        until_busy(cluster.node)
        with mlflow_server(desk, port):
            slow.close()
            desk.wait(driver)
            assert cluster.requested_cores() == 0
            assert desk.mosa("sync", "faults").status == 0
            tracked = sorted(run.data.tags["cell"] for run in runs() if "cell" in run.data.tags)
    assert tracked == sorted(desk.summary("faults")["cell"])
    assert json.loads((desk.path / "faults/study.json").read_text())["commands"][0]["nodes"] >= 2
    desk.run(words, "undisturbed")
    desk.assert_same_numbers("undisturbed", "faults")


WITH_DATA = """
import os, time
from pathlib import Path
from mosa_core import Bits, FunctionProblem
from reading import numbers

def problem(switches, costs):
    gains = numbers(Path(__file__).with_name("gains.txt"))
    by_name = numbers("tables/bonus.txt")

    def objectives(x):
        if os.path.exists(f"{switches}/slow"):
            Path(f"{switches}/busy/{os.getppid()}-{os.getpid()}").touch()
            time.sleep(0.002)
        return int(x @ gains + x @ by_name), -int(x @ numbers(costs))
    return FunctionProblem(Bits(30), objectives, maximize=True, compile=False)
"""
READING = "def numbers(path):\n    with open(path) as file:\n        return [*map(int, file)]\n"


def test_a_node_that_cannot_see_the_drivers_files_runs_a_problem_with_declared_data(cluster, paced):
    if cluster.why_not_hidden:
        pytest.skip(f"a mount namespace is not allowed here: {cluster.why_not_hidden}")
    desk, draws = paced.desk, random.Random(3)
    (desk.path / "tables").mkdir()
    (desk.path / "own" / "with_data.py").write_text(WITH_DATA)
    (desk.path / "own" / "reading.py").write_text(READING)
    for name in ("own/gains.txt", "tables/bonus.txt", "costs.txt"):
        (desk.path / name).write_text("\n".join(str(draws.randrange(99)) for _ in range(30)))
    words = (
        "problem=python problem.file=own/with_data.py problem.data=[gains.txt,tables,costs.txt] "
        f"+problem.args.switches={paced.switches} +problem.args.costs={desk.path}/costs.txt "
        "schedule=constant schedule.start=20 chains=100 steps=100 checkpoints=6"
    )
    # This study is given its cluster by RAY_ADDRESS alone.
    env = cluster.env | cluster.driver_env | {"RAY_ADDRESS": cluster.address}
    with paced.switched("slow"):
        driver = desk.start(f"{words} executor=auto", "data", env)
        worker = desk.until(lambda: paced.busy_workers().get(cluster.node), driver)
        assert not os.listdir(f"/proc/{worker}/root{desk.path}")
    desk.wait(driver)
    assert json.loads((desk.path / "data/study.json").read_text())["commands"][0]["nodes"] == 2
    desk.run(words, "data-inline")
    desk.assert_same_numbers("data-inline", "data")


TWO_STUDIES = """
import sys, ray
from ray.core.generated.autoscaler_pb2 import AutoscalingState
from pipeline.compute.ray import autoscaling

def report_as_an_autoscaler(version, refused):
    state = AutoscalingState(autoscaler_state_version=version)
    if refused:
        request = state.infeasible_cluster_resource_constraints.add().resource_requests.add()
        request.count, request.request.resources_bundle["CPU"] = refused, 1
    ray._private.worker.global_worker.gcs_client.report_autoscaling_state(state.SerializeToString())

ray.init()
requests = [autoscaling.CoreRequest(), autoscaling.CoreRequest()]
for version, line in enumerate(sys.stdin, 1):
    study, cores, autoscaling.LEASE_SECONDS, refused = map(int, line.split())
    report_as_an_autoscaler(version, refused)
    requests[study].renew(cores, present=2) if cores else requests[study].release()
"""


def test_requests_for_cores_add_up_fall_and_do_not_outlive_a_killed_driver(cluster, shared_desk):
    driver = cluster.python(TWO_STUDIES)
    shared_desk.started.append(driver)

    def ask(study, cores, total, lease=600, refused=0):
        print(study, cores, lease, refused, file=driver.stdin, flush=True)
        shared_desk.until(lambda: cluster.requested_cores() == total, driver)

    ask(0, 40, total=40)
    ask(1, 7, total=47)
    ask(0, 40, total=23, refused=47)
    ask(0, 1, total=8)
    ask(0, 0, total=7)
    ask(1, 9, total=9, lease=3)
    driver.kill()
    driver.communicate()
    shared_desk.until(lambda: cluster.requested_cores() == 0)


def test_a_cluster_with_another_ray_and_python_gives_both_versions(cluster):
    code = """
import sys, ray._private.utils
from pipeline.cli import main

ray._private.utils.compute_version_info = lambda: ("2.9.3", "3.10.4")
sys.exit(main(sys.argv[1:]))
"""
    driver = cluster.python(code, "run", "problem=lotz", "tracking.enabled=false")
    message = driver.communicate(timeout=240)[1]
    theirs = f"Ray {metadata.version('ray')} on Python {platform.python_version()}"
    assert driver.returncode == 2 and "Traceback" not in message
    assert f"runs {theirs}, but this command runs Ray 2.9.3 on Python 3.10.4." in message


def test_a_driver_killed_or_stopped_at_random_loses_nothing_and_blocks_nobody(cluster, paced):
    desk, moments = paced.desk, random.Random(6)

    def batches():
        return desk.files("chains/*/batch-*", "killed")

    def calls_made():
        lines = (paced.switches / "calls").read_text().splitlines()
        return [line for line in lines if line != "probe"]

    (paced.switches / "calls").write_text("")
    with paced.switched("slow"), paced.switched("costly"):
        for number, status in ((signal.SIGKILL, -9), (signal.SIGKILL, -9), (signal.SIGTERM, 130)):
            kept, driver = batches(), cluster.run(desk, paced.words, "killed")
            made = len(calls_made())
            desk.until(lambda made=made: len(calls_made()) > made + 10, driver)
            desk.until(lambda kept=kept: len(batches()) > len(kept), driver)
            time.sleep(moments.uniform(0, 1.5))
            driver.send_signal(number)
            # Ray's own handler prints this, and aborts a driver that needs 3 s for its report.
            assert "SIGTERM received" not in desk.wait(driver, expect=status).err
            assert kept.items() < batches().items()
    calls = calls_made()
    # Each of two workers may have had one call on its way to the driver, each of three times.
    assert len(calls) > 30 and len(calls) - len(set(calls)) <= 2 * 3
    study = open_study(desk.path / "killed")
    assert len(set(calls) - set(study.evaluations(study.summary["instance"][2])["solution"])) <= 6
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
    desk, other = paced.desk, Path(cluster.scratch, "other", "mosa_core")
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
