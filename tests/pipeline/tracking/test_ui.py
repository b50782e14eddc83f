"""`mosa ui` under strace, with real Chromium on MLflow's real UI."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from itertools import takewhile
from urllib.parse import urlsplit
from urllib.request import urlopen

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from pipeline.cli import main
from pipeline.folder.study import open_study
from pipeline.report import write_report
from pipeline.report.palette import OPTION_COLORS
from pipeline.tracking.index import RunIndex
from pipeline.tracking.ui import _free_port

pytestmark = pytest.mark.slow


@contextmanager
def browser_page(hosts):
    """A laptop's window in a browser that has never seen MLflow. `hosts` gets those it asks."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        context = browser.new_context(viewport={"width": 1500, "height": 900})
        context.set_default_timeout(90_000)
        context.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield context.new_page()
        browser.close()


def check_first_screen(page, summary):
    """P(X_k ∈ P*) and the gap come first, and each run has its rule's colour."""
    for cell in summary.itertuples():
        name = page.get_by_role("link", name=cell.label)
        row = page.get_by_role("row").filter(has=name)
        expect(row.locator("input[type=color]")).to_have_value(
            OPTION_COLORS[cell.acceptance], timeout=90_000
        )
        index = row.get_attribute("row-index")
        edge = name.bounding_box()["x"]
        for metric in ("p_pareto", "gap"):
            entry = page.locator(f'[row-index="{index}"] [col-id="metrics.`{metric}`"]')
            expect(entry).to_be_in_viewport(ratio=0.9)
            assert float(entry.inner_text()) == pytest.approx(getattr(cell, metric))
            assert edge < (edge := entry.bounding_box()["x"]) < 750
    grid = page.locator(".ag-root").first.bounding_box()
    assert grid["x"] + grid["width"] > 1400, "the assistant's panel takes a part of the window"


def compare_two_runs(page):
    """Go from the runs to the compare view. Return the metrics shown."""
    for name in ("acceptance=product", "acceptance=weak"):
        row = page.get_by_role("row").filter(has=page.get_by_role("link", name=name))
        row.get_by_role("checkbox").first.check()
    expect(page.get_by_role("columnheader", name="coverage").first).to_be_attached()
    page.get_by_role("button", name="Compare", exact=True).click()
    page.get_by_role("heading", name="Comparing 2 Runs").wait_for()
    page.get_by_role("row", name=re.compile("acceptance (product weak|weak product)")).wait_for()
    page.get_by_role("link", name="acceptance_rate").wait_for()
    shown = " ".join(page.get_by_role("grid").all_inner_texts())
    return [float(word) for word in re.findall(r"\d[\d.]*(?:e-\d+)?", shown)]


def follow_a_cells_link(page, folder, site):
    cell = open_study(folder).summary.iloc[-1]
    page.goto((folder / "report.html").as_uri())
    link = page.locator("#table-cells").get_by_role("link", name=cell["cell"])
    assert link.get_attribute("href").startswith(site)  # before anything is asked of another port
    if link.get_attribute("target") == "_blank":
        with page.context.expect_page() as opened:
            link.click()
        page = opened.value
    else:
        link.click()
    page.get_by_role("heading", name=cell["label"]).wait_for()
    page.get_by_text(cell["cell"]).first.wait_for()  # its tag
    assert RunIndex.read(folder).runs[cell["cell"]] in page.url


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
            site, hosts = link.partition("#")[0], set()
            report = f"get-artifact?path=report.html&run_uuid={RunIndex.read(folder).parent}"
            with urlopen(site + report) as served:
                assert served.read() == (folder / "report.html").read_bytes()
            # This is not the port that reports link to, so do as `mosa ui` advises.
            advice = "".join(takewhile(lambda line: "Ctrl-C" not in line, traced.stdout))
            monkeypatch.setenv(*re.search(r"(\w+)=(\d+) mosa report DIR", advice).groups())
            write_report(open_study(folder))
            with browser_page(hosts) as page:
                page.goto(link)
                check_first_screen(page, open_study(folder).summary)
                values = compare_two_runs(page)
                follow_a_cells_link(page, folder, site)
        finally:
            for process in psutil.Process(traced.pid).children():
                process.send_signal(signal.SIGTERM)
    for result in open_study(folder).summary[["acceptance_rate", "coverage"]].to_numpy().flat:
        assert pytest.approx(result, abs=1e-3) in values
    assert hosts - {None} == {"127.0.0.1"}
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


def test_the_port_that_reports_link_to_is_tried_first_and_must_be_one(folder, capsys, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert _free_port(None, port) != port
    assert _free_port(None, port) == port
    (folder.parent / "mlflow.db").touch()
    monkeypatch.setenv("MOSA_UI_PORT", "http")
    assert main(["ui"]) == 2
    assert "MOSA_UI_PORT must be a port from 1 to 65535, not 'http'" in capsys.readouterr().err
