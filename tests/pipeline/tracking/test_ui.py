"""`mosa ui` under strace, with real Chromium on MLflow's real UI."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit
from urllib.request import urlopen

import psutil
import pytest

from pipeline.cli import main
from pipeline.folder.study import open_study
from pipeline.tracking.index import RunIndex

pytestmark = pytest.mark.slow


def compare_two_runs(link):
    """Go from the link to the compare view. Return the metrics shown, and the hosts asked."""
    from playwright.sync_api import expect, sync_playwright

    hosts = set()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        page = browser.new_page(viewport={"width": 1900, "height": 900})
        page.set_default_timeout(90_000)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        page.goto(link)
        for name in ("acceptance=product", "acceptance=weak"):
            row = page.get_by_role("row").filter(has=page.get_by_role("link", name=name))
            row.get_by_role("checkbox").first.check()
        expect(page.get_by_role("columnheader", name="coverage").first).to_be_attached()
        page.get_by_role("button", name="Compare", exact=True).click()
        page.get_by_role("heading", name="Comparing 2 Runs").wait_for()
        page.get_by_role(
            "row", name=re.compile("acceptance (product weak|weak product)")
        ).wait_for()
        page.get_by_role("link", name="acceptance_rate").wait_for()
        shown = " ".join(page.get_by_role("grid").all_inner_texts())
        browser.close()
    return [float(word) for word in re.findall(r"\d[\d.]*(?:e-\d+)?", shown)], hosts - {None}


def test_the_link_leads_to_the_latest_study_and_everything_stays_on_loopback(
    folder, tmp_path, monkeypatch
):
    for tool in ("strace", "chromium"):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed: apt-get install {tool}")
    assert main(["sync", "study", "tracking.uri=sqlite:///before/mlflow.db"]) == 0
    monkeypatch.chdir((tmp_path / "before").rename(tmp_path / "moved%20here?"))
    # MLflow would ask a Docker that it can find for containers; this one is the test's own.
    (tmp_path / "docker").touch(0o755)
    ours = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "DOCKER_HOST": f"unix://{tmp_path}/sock"}
    environment = {k: v for k, v in os.environ.items() if not k.startswith("MLFLOW_")} | ours
    trace = ["strace", "-f", "--seccomp-bpf", "-o", "../trace", "-e", "connect,bind,sendto,sendmsg"]
    command = [*trace, sys.executable, "-m", "pipeline", "ui", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as traced:
        try:
            link = next(line.split()[1] for line in traced.stdout if line.startswith("Open "))
            assert f"/experiments/{RunIndex.read(folder).experiment_id}/runs" in link
            values, hosts = compare_two_runs(link)
            report = f"get-artifact?path=report.html&run_uuid={RunIndex.read(folder).parent}"
            with urlopen(link.partition("#")[0] + report) as served:
                assert served.read() == (folder / "report.html").read_bytes()
        finally:
            for process in psutil.Process(traced.pid).children():
                process.send_signal(signal.SIGTERM)
    for result in open_study(folder).summary[["acceptance_rate", "coverage"]].to_numpy().flat:
        assert pytest.approx(result, abs=1e-3) in values
    assert hosts == {"127.0.0.1"}
    assert traced.returncode == 130  # strace ends only after every process that it follows
    calls = (tmp_path / "trace").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', calls))
    assert "127.0.0.1" in addresses and addresses <= {"127.0.0.1", "::1"}
    assert all("nscd" in path for path in re.findall(r'sun_path="([^"]+)"', calls))


def test_a_study_on_a_server_gets_that_servers_link(folder, capsys):
    RunIndex("tag", "http://127.0.0.1:9", "lotz", "7").write(folder)
    assert main(["ui", "study"]) == 0
    assert "http://127.0.0.1:9/#/experiments/7/runs" in capsys.readouterr().out


def test_a_port_that_is_taken_is_refused(folder, capsys):
    (folder.parent / "mlflow.db").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["ui", "--port", str(taken.getsockname()[1])]) == 2
    assert "not free" in capsys.readouterr().err
