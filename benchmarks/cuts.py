"""Max-cut: the chain beside dwave-samplers, and `front` beside the published records.

python -m benchmarks.cuts [--quick] [chain] [records] [large]

The first two need the public instances, in MOSA_DATA.
"""

import time

import moocore
import numpy as np

from benchmarks.fronts import run_front
from benchmarks.instances import DATA
from benchmarks.kernel import ours, show
from benchmarks.timing import run_parts, spread, take_turns
from mosa_core import SAA, Geometric, Job, Rule, Run
from mosa_core.algorithms.front import Front
from mosa_core.formats import read_problem
from mosa_core.problems import maxcut
from mosa_core.problems.maxcut import MaxCut

HOT, COLD, SWEEPS = 3.0, 0.3, 2000

RECORDS = [
    ("42q_3o/problem_graph_*.json", 1e7, "2,067 points, hypervolume 43,471.7036544"),
    ("42q_4o/problem_graph_*.json", 5e7, "30,419 points, hypervolume 1,266,143.349404"),
    ("G22.txt", 3e8, "a cut of 13,359"),
]


def load(pattern: str) -> MaxCut:
    problem = read_problem("maxcut", sorted((DATA / "maxcut").glob(pattern))).problem
    assert isinstance(problem, MaxCut)
    return problem


def chain(quick: bool) -> None:
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    problem = load("G22.txt")
    # With these couplings the energy is a constant less the cut, so temperatures mean the same.
    couplings = dict(zip(map(tuple, problem.ends.tolist()), problem.weights[0] / 2, strict=True))
    model = dimod.BinaryQuadraticModel.from_ising({}, couplings)
    steps = SWEEPS * problem.size

    def dwave(seed: int) -> float:
        began = time.process_time()
        SimulatedAnnealingSampler().sample(
            model, num_sweeps=SWEEPS, beta_range=(1 / HOT, 1 / COLD), seed=seed
        )
        return steps / (time.process_time() - began)

    contestants = {"sum": ours(problem, SAA(Rule("sum"), Geometric(HOT, COLD)), steps)}
    rates = take_turns(contestants | {"dwave-samplers": dwave}, 3 if quick else 9)
    show(f"G22, from c = {HOT} to {COLD}", rates, ("sum", "dwave-samplers"))


def records(quick: bool) -> None:
    for pattern, steps, record in RECORDS:
        problem = load(pattern)
        run_front(problem, 1000, 0)  # loads the kernel, and finds the groups
        runs = [run_front(problem, steps / (100 if quick else 1), seed) for seed in range(5)]
        print(f"\n{pattern}, {steps:.0e} steps; published: {record}")
        print(f"  CPU seconds: {spread([seconds for _, seconds in runs])}")
        for points, _ in runs:
            if problem.objectives == 1:
                print(f"  a cut of {-points[0, 0]:,.0f}")
                continue
            bounds = (DATA / "maxcut" / pattern).with_name("lower_bounds.json").read_text()
            corner = -np.array(bounds.strip("[] \n").split(","), dtype=float)
            volume = moocore.hypervolume(points, corner)
            print(f"  {len(points):,} points, hypervolume {volume:,.7f}")


def large(quick: bool) -> None:
    """What real weights cost, and what `front` pays for keeping long solutions."""
    for objectives in (1, 2):
        whole = maxcut.build(2000 if quick else 20_000, objectives, degree=6)
        real = MaxCut(whole.ends, whole.weights / 7, whole.size)
        for algorithm, steps, cap in ((SAA(), 10**7, None), (Front(), 10**6, 200)):
            seconds = []
            for problem in (whole, real):
                Run(Job(problem, algorithm, 10, elite_cap=cap)).batch()
                job = Job(problem, algorithm, steps // (100 if quick else 1), elite_cap=cap)
                seconds.append(Run(job).batch().seconds)
            print(
                f"{objectives} objectives, {algorithm.name}, {job.steps:.0e} steps: "
                f"{seconds[0]:.2f} s with whole weights, {seconds[1]:.2f} s with real ones"
            )


if __name__ == "__main__":
    run_parts(__doc__, {"chain": chain, "records": records, "large": large}, "; CPU time")
