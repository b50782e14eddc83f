"""The quality of `front` on public instances, and its pace beside other libraries.

python -m benchmarks.fronts [quality] [peers] [--only TEXT] [--quick]

The public instances are read from the folder that MOSA_DATA names.
"""

import argparse
import sys
from statistics import median
from typing import NamedTuple

import moocore
import numpy as np

from benchmarks.instances import DATA
from benchmarks.timing import processor
from mosa_core.algorithms.front import Front
from mosa_core.formats import read_front, read_problem
from mosa_core.jit.clock import cpu_seconds
from mosa_core.model.problem import Problem
from mosa_core.runs.job import Job
from mosa_core.runs.run import Run
from mosa_core.scoring.indicators import Indicators

SEEDS = 5


class Instance(NamedTuple):
    name: str
    kind: str
    files: tuple[str, ...]
    reference: str | None = None
    numbered: bool = False
    """Whether the reference's rows begin with their number."""

    def load(self) -> tuple[Problem, np.ndarray | None]:
        """The problem, and its published front, minimised."""
        loaded = read_problem(self.kind, [DATA / file for file in self.files])
        problem = loaded.problem
        if self.reference and self.numbered:
            return problem, np.loadtxt(DATA / self.reference)[:, 1:]
        front = read_front(DATA / self.reference, problem) if self.reference else loaded.front
        return problem, None if front is None else front * problem.signs


def kc10(name: str) -> Instance:
    stem = f"KC10-2fl-{name}"
    return Instance(stem, "qap", (f"mqap/{stem}.dat",), f"mqap/{stem}.PO")


def mobkp(folder: str, stem: str) -> Instance:
    return Instance(f"mobkp {folder} {stem}", "knapsack", (f"mobkp/random/{folder}/{stem}.in",))


TOURS = Instance(
    "euclidAB100",
    "tsp",
    ("btsp/euclidA100.tsp", "btsp/euclidB100.tsp"),
    "btsp/best.euclidAB100.tsp",
)

KRO = Instance(
    "kroAB100", "tsp", ("tsplib/kroA100.tsp", "tsplib/kroB100.tsp"), "btsp/EPF-Lust-1.txt", True
)
SACKS = "zt_knapsack/knapsack.250.2"

GOALS = [
    *((kc10(name), 2e6, "coverage", 1.0) for name in ("1rl", "2rl", "3rl", "1uni", "2uni")),
    (mobkp("2D", "100_1"), 1e8, "coverage", 0.99),
    (mobkp("3D", "50_1"), 1e8, "hypervolume", 0.999),
    (Instance("knapsack.250.2", "knapsack", (SACKS,), f"{SACKS}.pareto"), 3.5e8, "coverage", 0.99),
    (KRO, 7e7, "coverage", 0.97),
    (TOURS, 7e7, "hypervolume", 0.9997),
    (mobkp("2D", "500_1"), 1e9, "hypervolume", 0.9995),
]

RACES = [
    mobkp("2D", "100_1"),
    kc10("1uni"),
    Instance("KC20-2fl-1rl", "qap", ("mqap/KC20-2fl-1rl.dat",)),
    TOURS,
]


def run_front(problem: Problem, steps: float, seed: int) -> tuple[np.ndarray, float]:
    """The elite set, and the CPU seconds of the whole run: set-up and 50 checkpoints included."""
    began = cpu_seconds()
    front = Run(Job(problem, Front(), int(steps), seed=seed)).batch().front
    assert front is not None
    return front.points, cpu_seconds() - began


def quality(only: str, quick: bool) -> bool:
    print("\n| instance | steps | goal | coverage | hypervolume | lowest | CPU s | met |")
    print("|---|---|---|---|---|---|---|---|")
    met = True
    for instance, steps, measure, goal in GOALS:
        if only not in instance.name:
            continue
        problem, reference = instance.load()
        assert reference is not None
        steps /= 1000 if quick else 1
        runs = [run_front(problem, steps, seed) for seed in range(SEEDS)]
        indicators, wanted = Indicators(reference), set(map(tuple, reference))
        scores = {
            "coverage": [len(wanted & set(map(tuple, f))) / len(wanted) for f, _ in runs],
            "hypervolume": [indicators.of(f)[0] for f, _ in runs],
        }
        reached = median(scores[measure]) >= goal
        met &= reached
        print(
            f"| {instance.name} | {steps:.2g} | {measure} {goal} "
            f"| {median(scores['coverage']):.4f} | {median(scores['hypervolume']):.6f} "
            f"| {min(scores[measure]):.6f} "
            f"| {median(spent for _, spent in runs):.2f} | {'yes' if reached else 'NO'} |",
            flush=True,
        )
    return met


def peers(only: str, quick: bool) -> bool:
    """`front` gets budgets that double, each run afresh, up to a hundredth of the time."""
    from benchmarks.front_peers import PEERS

    seconds, met = 0.5 if quick else 30.0, True
    print(
        f"\n| instance | peer | evaluations in {seconds:g} s | hypervolume "
        f"| `front`: steps to match | CPU s | hypervolume within {seconds / 100:g} s | met |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for instance in RACES:
        if only not in instance.name:
            continue
        problem, reference = instance.load()
        theirs = {name: peer(problem, seconds) for name, peer in PEERS.items()}
        run_front(problem, 1000, 0)
        ours: dict[int, list[np.ndarray]] = {}
        times: dict[int, float] = {}
        steps = 125
        while max(times.values(), default=0.0) <= seconds / 100:
            runs = [run_front(problem, steps, seed) for seed in range(SEEDS)]
            ours[steps], times[steps] = [f for f, _ in runs], median(spent for _, spent in runs)
            steps *= 2
        if reference is None:
            found = [f for f, _ in theirs.values()] + [f for each in ours.values() for f in each]
            reference = moocore.filter_dominated(np.concatenate(found))
        indicators = Indicators(reference)
        volumes = {k: median(indicators.of(f)[0] for f in fronts) for k, fronts in ours.items()}
        in_time = volumes.get(max((k for k in ours if times[k] <= seconds / 100), default=0), 0.0)
        for name, (points, count) in theirs.items():
            volume = indicators.of(points)[0]
            match = min((k for k in ours if volumes[k] >= volume), default=None)
            cost = "not reached | " if match is None else f"{match:,} | {times[match]:.4f}"
            met &= in_time >= volume
            print(
                f"| {instance.name} | {name} | {count:,} | {volume:.5f} | {cost} "
                f"| {in_time:.5f} | {'yes' if in_time >= volume else 'NO'} |",
                flush=True,
            )
    return met


def main() -> int:
    parts = {"quality": quality, "peers": peers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="quality, peers, or by default both")
    parser.add_argument("--only", default="", help="the instances whose names hold this text")
    parser.add_argument("--quick", action="store_true", help="tiny budgets, which miss the goals")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"the parts are quality and peers, not {', '.join(sorted(unknown))}")
    if not (DATA / "mqap").is_dir():
        parser.error(f"{DATA} does not hold the public instances: set MOSA_DATA to their folder")
    print(f"{processor()}; medians of {SEEDS} seeds; compilation left out")
    met = [parts[name](arguments.only, arguments.quick) for name in arguments.parts or parts]
    return 0 if all(met) or arguments.quick else 1


if __name__ == "__main__":
    sys.exit(main())
