"""How the pipeline scales with cells, chains and cores, on a local Ray with tracking off.

python -m benchmarks.scale [--quick] [cells] [chains] [cores] [driver]

Except in `driver`, these are wall times of whole commands: run them on an idle machine.
"""

import contextlib
import itertools
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

from benchmarks.studies import measure
from benchmarks.timing import run_parts

RAY = "run -q -m executor=ray tracking.enabled=false"
TINY = f"{RAY} problem=lotz problem.size=6 steps=100"
REAL = f"{RAY} problem=ubqp problem.size=100"


def warm(words: str) -> None:
    measure(f"{words} chains=2".replace("executor=ray", "executor=inline"))


def tenfold(what: str, sizes: tuple[int, int], words: Callable[[int], str]) -> None:
    warm(TINY)
    costs = [measure(words(size)) for size in sizes]
    for size, cost in zip(sizes, costs, strict=True):
        print(
            f"{size:>9,} {what}: {cost.wall:6.1f} s, driver {cost.peak_bytes / 1e9:.2f} GB "
            f"(target 2), folder {cost.disk_bytes / 1e6:,.0f} MB"
        )
    print(f"  ten times the work took {costs[1].wall / costs[0].wall:.1f} times as long\n")


def cells(quick: bool) -> None:
    sizes = (30, 300) if quick else (1000, 10_000)
    tenfold("cells", sizes, lambda size: f"{TINY} chains=10 seed=range({size})")


def chains(quick: bool) -> None:
    sizes = (1000, 10_000) if quick else (100_000, 1_000_000)
    tenfold("chains in a cell", sizes, lambda size: f"{TINY} chains={size}")


def cores(quick: bool) -> None:
    """One study, sized to take about 130 s on one core, and so a minute or more on two."""
    study = f"{REAL} acceptance=product,sum schedule=geometric,linear steps=2e7"
    warm(REAL)
    inline = study.replace("executor=ray", "executor=inline")
    each = (measure(f"{inline} chains=4").wall - measure(f"{inline} chains=1").wall) / 3
    count = max(round((5 if quick else 130) / max(each, 0.05)), 2)
    one, two = (measure(f"{study} chains={count} ray.cpus={cpus}").wall for cpus in (1, 2))
    print(f"4 cells of {count:,} chains of 2e7 steps: {one:.1f} s on one core, {two:.1f} s on two")
    print(f"  two cores were {one / two:.2f} times as fast (target 1.8)\n")


def driver(quick: bool) -> None:
    """The CPU time of the thread that feeds the workers, for each batch that it takes in.

    A driver keeps as many cores busy as a batch's time in a worker is a multiple of that. Batches
    of one chain show the fixed cost. The others are sized as they would be on 1,000 cores.
    """
    from pipeline.compute.ray.executor import task_seconds

    scale = 0.05 if quick else 1.0
    longest = task_seconds(left=1e9, cores=1000)
    warm(REAL)
    fixed, _ = _driver_cost(f"{REAL} steps=1e6 chains={int(1000 * scale)}", 0.0)
    print(f"a batch of one chain costs the driver {fixed * 1e3:.2f} ms")
    print(f"  with long chains, {longest:.0f} s a batch: {longest / fixed:,.0f} cores")
    cost, work = _driver_cost(f"{REAL} steps=1e5 chains={int(30_000 * scale)}", longest * scale)
    print(f"a batch of {work:.1f} s of chains of 1e5 steps costs it {cost * 1e3:.1f} ms")
    print(f"  {work / cost:,.0f} cores (target 1,000)")


def _driver_cost(words: str, batch_seconds: float) -> tuple[float, float]:
    """Mean seconds for each batch, in the driver and in a worker."""
    from pipeline.cli import main
    from pipeline.compute.executors import Finished
    from pipeline.compute.ray import executor as on_ray
    from pipeline.compute.ray.executor import OnRay

    collect = OnRay.collect
    turns: list[tuple[float, list[tuple[int, float]]]] = []

    def timed(executor: OnRay, wait: bool) -> Finished:
        began = time.thread_time()
        finished = collect(executor, wait)
        batches = [
            (item.need.span.chains, result.seconds)
            for task, results in finished
            if isinstance(results, list)
            for item, result in zip(task, results, strict=False)
            if item.need
        ]
        turns.append((began, batches))
        return finished

    with (
        tempfile.TemporaryDirectory(prefix="bench-") as scratch,
        contextlib.chdir(Path(scratch)),
        mock.patch.object(OnRay, "collect", timed),
        mock.patch.object(on_ray, "task_seconds", lambda left, cores: batch_seconds),
    ):
        if main(words.split()):
            raise RuntimeError(f"mosa {words} failed")
    # A turn of the loop takes in results, saves them and sends new tasks. Those that only waited
    # do not count, nor do the single chains by which the size of a batch is found.
    cpu = work = count = 0.0
    for (began, batches), (ended, _) in itertools.pairwise(turns):
        if batches and (not batch_seconds or any(chains > 1 for chains, _ in batches)):
            cpu, count = cpu + ended - began, count + len(batches)
            work += sum(seconds for _, seconds in batches)
    return cpu / count, work / count


PARTS = {"cells": cells, "chains": chains, "cores": cores, "driver": driver}


if __name__ == "__main__":
    run_parts(__doc__, PARTS, "\n")
