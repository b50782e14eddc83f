"""How large a report is, how long it takes to write, and how soon a browser can use it.

The studies are made up, and as heavy as a real one gets: every metric, the exact law, 50
checkpoints, and fronts of 200 points.
"""

import argparse
import contextlib
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import psutil

from pipeline.report import write_report
from tests.pipeline.report.synthetic import QUIET_BROWSER, large_study

DRAWN = """() => window.Plotly && document.querySelector(".plot")
    && ![...document.querySelectorAll(".plot[aria-busy=true]")]
    .some((plot) => Math.abs(plot.getBoundingClientRect().top - innerHeight / 2) < innerHeight)"""
"""Whether the panels on and near the screen are drawn. The others follow while the page is used."""


def browser_seconds(report: Path, repeats: int) -> tuple[list[float], ...]:
    """Wall and browser CPU time until the first figure is drawn, and wall time for a filter."""
    from playwright.sync_api import sync_playwright

    opened, spent, filtered = [], [], []
    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)
        for _ in range(repeats):
            page = browser.new_page()
            start, before = time.perf_counter(), _cpu_seconds_of_children()
            page.goto(report.as_uri())
            page.locator("figure").first.evaluate("figure => figure.scrollIntoView()")
            page.wait_for_function(DRAWN)
            opened.append(time.perf_counter() - start)
            spent.append(_cpu_seconds_of_children() - before)
            start = time.perf_counter()
            page.select_option("select[name=acceptance]", label="weak")
            page.wait_for_function(DRAWN)
            filtered.append(time.perf_counter() - start)
            page.close()
        browser.close()
    return opened, spent, filtered


def _cpu_seconds_of_children() -> float:
    total = 0.0
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(child.cpu_times()[:4])
    return total


def _spread(seconds: list[float]) -> str:
    return f"{statistics.median(seconds):.2f} s ({min(seconds):.2f} to {max(seconds):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="1,000 cells, once")
    quick = parser.parse_args().quick
    repeats = 1 if quick else 3
    for cells in (1000,) if quick else (100, 1000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            study, written = large_study(Path(folder), cells), []
            for _ in range(repeats):
                start = time.process_time()
                report = write_report(study)
                written.append(time.process_time() - start)
            size = report.stat().st_size / 1e6
            print(f"{cells:,} cells: {size:.1f} MB, written in {_spread(written)} of CPU time")
            if shutil.which("chromium"):
                opened, spent, filtered = browser_seconds(report, repeats)
                print(f"  drawn after {_spread(opened)}, using {_spread(spent)} of CPU time")
                print(f"  a filter takes {_spread(filtered)}")
            else:
                print("  not opened: Chromium is absent")


if __name__ == "__main__":
    main()
