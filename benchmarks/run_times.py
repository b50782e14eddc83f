"""What noting run times costs a chain, and how fast the baselines evaluate.

python -m benchmarks.run_times [--quick] [cost] [baselines]
"""

from collections.abc import Callable

import numpy as np

from benchmarks.timing import ratio, run_parts, spread, take_turns
from mosa_core import SAA, Job, Rule, Run, find_reference
from mosa_core.algorithms.gsemo import Gsemo
from mosa_core.algorithms.pls import Pls
from mosa_core.algorithms.random_search import RandomSearch
from mosa_core.algorithms.semo import Semo
from mosa_core.jit.clock import cpu_seconds
from mosa_core.problems import cocz, knapsack, lotz, nk, ojzj, oneminmax, tsp, ubqp


def steps_per_second(job: Job, chains: int, front: np.ndarray | None) -> Callable[[int], float]:
    """Whole chains, with their start and their checkpoints."""

    def rate(repeat: int) -> float:
        began = cpu_seconds()
        Run(job, chains * repeat, chains, front).batch()
        return chains * job.steps / (cpu_seconds() - began)

    return rate


def cost(quick: bool) -> None:
    """The same chains with and without a front to watch for."""
    steps, repeats = (2000, 1) if quick else (100_000, 21)
    jobs = {
        "lotz, 100 bits": Job(lotz.build(100), SAA(), steps),
        "ubqp, 22 bits": Job(ubqp.build(22), SAA(), steps),
        "ubqp, 22 bits, sum, elite=false": Job(
            ubqp.build(22), SAA(Rule("sum")), steps, elite=False
        ),
        "ubqp, 20 bits, 4 objectives": Job(ubqp.build(20, 4), SAA(), steps // 10),
        "nk, 20 bits": Job(nk.build(20), SAA(), steps),
        "knapsack, 100 items": Job(knapsack.build(100), SAA(), steps),
        "tsp, 11 cities": Job(tsp.build(11), SAA(), steps),
    }
    print("\nThe chain's speed when it notes run times, over its speed when it does not")
    for name, job in list(jobs.items())[: 1 if quick else None]:
        reference = find_reference(job.problem)
        assert reference is not None
        fronts = {"watched": reference.points, "blind": None}
        rates = take_turns({k: steps_per_second(job, 100, f) for k, f in fronts.items()}, repeats)
        speed = spread(rates["watched"], 1e6)
        print(f"  {name:34} {ratio(rates, 'watched', 'blind')}  at {speed} million steps/s")


def baselines(quick: bool) -> None:
    """With run times noted, where the front is known."""
    steps, repeats = (2000, 1) if quick else (300_000, 7)
    algorithms = {
        "gsemo": Gsemo(),
        "gsemo, at least one flip": Gsemo(at_least_one=True),
        "semo": Semo(),
        "pls": Pls(),
        "random": RandomSearch(),
    }
    print("\nMillion evaluations per CPU second at n = 100")
    for module in (lotz, oneminmax, cocz, ojzj, knapsack, ubqp)[: 1 if quick else None]:
        problem = module.build(100)
        reference = find_reference(problem)
        front = None if reference is None else reference.points
        jobs = {name: Job(problem, each, steps) for name, each in algorithms.items()}
        rates = take_turns({k: steps_per_second(job, 2, front) for k, job in jobs.items()}, repeats)
        for name, values in rates.items():
            print(f"  {problem.name:10} {name:26} {spread(values, 1e6)}")


if __name__ == "__main__":
    run_parts(__doc__, {"cost": cost, "baselines": baselines}, "; median (least–greatest)")
