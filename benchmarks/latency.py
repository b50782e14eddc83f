"""The waiting around the chains: tiny cells, a small tracked study, help and a misspelt key.

python -m benchmarks.latency [--quick] [cells] [planning] [small] [help]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.studies import Cost, measure
from benchmarks.timing import run_parts, spread

TINY = "run -m problem=lotz problem.size=6 chains=10 steps=100 tracking.enabled=false"
SMALL = "run -m problem=lotz problem.size=8 acceptance=product,sum chains=100 steps=1e4"
EXPERIMENT = """\
# @package _global_
defaults:
  - override /problem: ubqp
steps: ${eval:'10 * ${problem.size} ** 3'}
seed: ${problem.instance}
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem.size: 8,12,16,20
      problem.instance: range(25)
      acceptance: product,sum,weak,strong,composite
      schedule: geometric,logarithmic
"""
_PLANNER = """
import sys, time
from pipeline.plan.build import Draft
from pipeline.plan.catalog import Catalog
from pipeline.plan.request import read_overrides
from pipeline.plan.saved import saved_files
catalog = Catalog([sys.argv[1]])
draft = Draft(read_overrides(["+experiment=wide"], catalog, False), catalog)
assert len(draft.plan("").cells) == 1000 and saved_files(draft)
print(time.process_time())
"""


def show(what: str, costs: list[Cost], target: str, unit: float = 1.0) -> None:
    wall, cpu = [cost.wall for cost in costs], [cost.cpu for cost in costs]
    print(f"| {what} | {spread(wall, unit)} | {spread(cpu, unit)} | {target} |", flush=True)


def cells(quick: bool) -> None:
    """The whole command, with its start, tables and report, divided by its cells."""
    count, repeats = (200, 1) if quick else (2000, 3)
    measure(f"{TINY} seed=0,1")
    costs = [measure(f"{TINY} seed=range({count}) executor=inline") for _ in range(repeats)]
    show(f"{count:,} tiny cells inline, ms a cell", costs, "20", count / 1e3)
    if not quick:
        costs = [measure(f"{TINY} seed=range({count})") for _ in range(repeats)]
        wall = spread([cost.wall for cost in costs], count / 1e3)
        print(f"| the same with `executor=auto` | {wall} | | 20 |", flush=True)


def planning(quick: bool) -> None:
    """From the start of Python to a plan of 1,000 cells, with their ids and their 100 instances."""
    with tempfile.TemporaryDirectory(prefix="bench-") as scratch:
        (file := Path(scratch, "experiment", "wide.yaml")).parent.mkdir()
        file.write_text(EXPERIMENT)
        costs = []
        for _ in range(2 if quick else 6):
            began = time.perf_counter()
            command = [sys.executable, "-c", _PLANNER, scratch]
            cpu = float(subprocess.run(command, check=True, capture_output=True).stdout)
            costs.append(Cost(time.perf_counter() - began, cpu, 0, 0))
    show("planning 1,000 cells from an experiment file, s", costs[1:], "3")


def small(quick: bool) -> None:
    repeats = 1 if quick else 5
    with tempfile.TemporaryDirectory(prefix="bench-") as scratch:
        measure(SMALL, folder=Path(scratch))
        costs = [measure(f"{SMALL} name=s{i}", folder=Path(scratch)) for i in range(repeats)]
    show("a small tracked study with its report, s", costs, "5")
    show("the same with a new MLflow store, s", [measure(SMALL) for _ in range(repeats)], "5")


def help_and_slips(quick: bool) -> None:
    repeats = range(2 if quick else 7)
    show("`mosa --help`, s", [measure("--help") for _ in repeats], "1")
    show("`mosa run --help`, s", [measure("run --help") for _ in repeats], "1")
    show("a misspelt key, s", [measure("run chians=10", expect=2) for _ in repeats], "1")


PARTS = {"cells": cells, "planning": planning, "small": small, "help": help_and_slips}


if __name__ == "__main__":
    table = "| work | wall time | CPU time | target |\n|---|---|---|---|"
    run_parts(__doc__, PARTS, f"; median (least–greatest)\n\n{table}")
