"""The Ray that a study starts for itself."""

import ipaddress
import json
import os
import re
import shutil
import signal
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import psutil
import pytest

from pipeline import open_study
from pipeline.aggregate import rescoring
from pipeline.compute import dispatch

pytestmark = pytest.mark.slow

ADDRESS = re.compile(r'inet_addr\("([^"]+)"\)|inet_pton\(AF_INET6, "([^"]+)"')


def last_command(desk, output):
    return json.loads((desk.path / output / "study.json").read_text())["commands"][-1]


def kept_calls(desk, output):
    study = open_study(desk.path / output)
    with warnings.catch_warnings(action="ignore"):  # The quick calls may have filled their file.
        return study.evaluations(study.summary["instance"][2])


def addresses_off_loopback(trace):
    found = {ipaddress.ip_address(v4 or v6) for v4, v6 in ADDRESS.findall(trace)}
    return {a for a in found if not (getattr(a, "ipv4_mapped", None) or a).is_loopback}


def test_the_reading_of_a_trace_finds_what_is_off_loopback():
    trace = """connect(3, {sa_family=AF_INET, sin_addr=inet_addr("192.0.2.1")}, 16)
        bind(4, {sa_family=AF_INET6, inet_pton(AF_INET6, "::", &sin6_addr)}, 28)
        bind(4, {sa_family=AF_INET6, inet_pton(AF_INET6, "::ffff:127.0.0.1", &sin6_addr)}, 28)"""
    assert set(map(str, addresses_off_loopback(trace))) == {"192.0.2.1", "::"}


def test_two_workers_give_the_same_numbers_and_stay_on_loopback(paced, monkeypatch):
    desk, trace = paced.desk, paced.desk.path / "trace.txt"
    if shutil.which("strace") is None:
        pytest.skip("strace is not installed")
    # The product has to silence Ray and MLflow by itself.
    for name in [name for name in os.environ if name.startswith(("RAY_", "MLFLOW_", "DO_NOT"))]:
        monkeypatch.delenv(name)
    home = desk.path / "home"
    home.mkdir()
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-s0", "-e", calls, "-o", trace]
    words = f"{paced.words} executor=ray ray.cpus=2 tracking.enabled=true"
    ran = desk.wait(desk.start(words, "two", {"HOME": str(home)}, before=strace))
    assert "127.0.0.1" in trace.read_text()
    assert not addresses_off_loopback(trace.read_text())
    assert "htons(53)" not in trace.read_text()
    assert "MLflow: 3 runs" in ran.out
    # The user's problem has one cell, of which the study itself warns.
    said = (ran.out + ran.err).replace("WARNING: Results are measured against themselves", "")
    assert not re.search(r"(?i)warning|raylet|numba|\bINFO\b", said)
    assert not (home / ".ray").exists()
    assert last_command(desk, "two").items() >= {"executor": "ray", "cores": 2}.items()
    desk.assert_same_numbers("plain", "two")
    # Each keeps calls up to the same size, so the earliest of one are among those of the other.
    early, kept = kept_calls(desk, "plain").iloc[:100], kept_calls(desk, "two")
    assert len(early.merge(kept)) == 100


def test_one_worker_gives_the_same_numbers_and_a_killer_batch_fails_its_cell_alone(paced):
    desk, words = paced.desk, paced.study("fragile", fragile=True)
    with paced.switched("crash"):
        desk.wait(desk.start(f"{words} executor=ray ray.cpus=1", "one"), expect=1)
    summary = desk.summary("one")
    assert summary["status"].tolist() == ["done", "done", "done", "failed"]
    assert summary["error"][3].startswith("Chain 0 lost its worker 4 times")
    assert last_command(desk, "one")["cores"] == 1
    desk.assert_same_numbers("plain", "one")


def test_auto_moves_to_ray_when_work_proves_slow_and_ctrl_c_leaves_nothing(paced, survivors):
    desk = paced.desk
    with tempfile.TemporaryDirectory(dir="/tmp") as scratch, paced.switched("slow"):
        words = f"{paced.words} executor=auto ray.cpus=2"
        process = desk.start(words, "stopped", {"RAY_TMPDIR": scratch})
        (worker,) = desk.until(paced.busy_workers, process).values()
        assert psutil.Process(worker).nice() == process.nice()
        assert list(Path(scratch).iterdir())
        children = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        ran = desk.wait(process, expect=130)
        assert not survivors(children)
        assert not list(Path(scratch).iterdir())
    assert "Report (partial)" in ran.out
    pending = desk.summary("stopped").iloc[2]
    assert pending["status"] == "pending" and 0 < pending["chains_done"] < 300
    front = desk.path / "stopped" / "fronts" / f"{pending['cell']}.partial.csv"
    assert f"Front so far: {front}" in ran.err
    assert set(pd.read_csv(front)["solution"]) <= set(kept_calls(desk, "stopped")["solution"])
    before = desk.files("chains/*/batch-*", "stopped")
    desk.run(paced.words, "stopped")
    assert before.items() < desk.files("chains/*/batch-*", "stopped").items()
    desk.assert_same_numbers("plain", "stopped")


def test_auto_starts_ray_for_two_long_chains_but_not_for_one(desk, monkeypatch):
    monkeypatch.setattr(dispatch, "RAY_START_SECONDS", 0.0)
    words = "problem=ubqp problem.size=40 checkpoints=8 steps=1000 executor=auto"
    for chains, executor in ((1, "process"), (2, "ray")):
        desk.run(f"{words} chains={chains}", executor)
        assert last_command(desk, executor)["executor"] == executor


def test_long_scoring_moves_to_ray_and_gives_the_same_numbers(desk, monkeypatch):
    words = "problem=ubqp problem.size=40 checkpoints=8 chains=6 steps=1000"
    desk.run(words, "plain")
    monkeypatch.setattr(dispatch, "_SCORING_SECONDS", 0.0)
    monkeypatch.setattr(dispatch, "_WORTH_SPREADING", 2)
    monkeypatch.setattr(dispatch.resources, "cores", lambda: 2)
    monkeypatch.setattr(rescoring, "_PART_COMPARISONS", 1)
    ran = desk.run(f"{words} executor=auto")
    assert "Starting Ray" in ran.err
    assert last_command(desk, "study")["executor"] == "process"
    desk.assert_same_numbers("plain", "study")
