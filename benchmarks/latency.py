"""The waiting around the chains: tiny cells, a small tracked study, help and a misspelt key.

python -m benchmarks.latency [--quick] [cells] [small] [help]
"""

import tempfile
from pathlib import Path

from benchmarks.studies import Cost, measure
from benchmarks.timing import run_parts, spread

TINY = "run -m problem=lotz problem.size=6 chains=10 steps=100 tracking.enabled=false"
SMALL = "run -m problem=lotz problem.size=8 acceptance=product,sum chains=100 steps=1e4"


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


PARTS = {"cells": cells, "small": small, "help": help_and_slips}


if __name__ == "__main__":
    table = "| work | wall time | CPU time | target |\n|---|---|---|---|"
    run_parts(__doc__, PARTS, f"; median (least–greatest)\n\n{table}")
