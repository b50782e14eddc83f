"""Steps per CPU second of the paper's chain, beside its peers and beside the limit.

python -m benchmarks.kernel [--quick] [ubqp] [tsp] [cold] [memory]
"""

import math
import random
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.instances import DATA
from benchmarks.timing import ratio, run_parts, spread, take_turns
from mosa_core.algorithms.saa import SAA
from mosa_core.algorithms.saa.cold import NEVER
from mosa_core.formats import read_problem
from mosa_core.jit.clock import cpu_seconds
from mosa_core.jit.compiled import compiled
from mosa_core.jit.intrinsics import high_product
from mosa_core.jit.streams import chain_keys, key_of, word
from mosa_core.model.problem import Problem
from mosa_core.model.rules import Rule
from mosa_core.model.schedules import Constant, Geometric
from mosa_core.problems import oneminmax, tsp, ubqp
from mosa_core.runs.job import Job
from mosa_core.runs.run import Run

STEPS = 2_000_000

Contestant = Callable[[int], float]


@dataclass(frozen=True)
class PlainSAA(SAA):
    """The chain with every refusal drawn."""

    def patience(self, problem: Problem) -> int:
        return NEVER


def ours(problem: Problem, algorithm: SAA, steps: int = STEPS, elite: bool = False) -> Contestant:
    """Whole chains, with their start and their 50 checkpoints."""
    job = Job(problem, algorithm, steps, elite=elite)

    def rate(repeat: int) -> float:
        began = cpu_seconds()
        Run(job, 4 * repeat, 4).batch()
        return 4 * steps / (cpu_seconds() - began)

    return rate


@compiled
def _read_gains(keys: np.ndarray, gains: np.ndarray, steps: int) -> int:
    key, total = key_of(keys, 0), 0
    for k in range(steps):
        total += gains[high_product(word(key, k), np.uint64(gains.size))]
    return total


def limit(size: int) -> Contestant:
    """A loop that only draws the random numbers and reads one gain."""

    def rate(repeat: int) -> float:
        began = cpu_seconds()
        _read_gains(chain_keys("limit", repeat), np.ones(size, dtype=np.int16), 10 * STEPS)
        return 10 * STEPS / (cpu_seconds() - began)

    return rate


def dwave(problem: ubqp.Ubqp, start: float, end: float, whole: bool) -> Contestant:
    """dwave-samplers on the summed QUBO: a `whole` call, or that less a call of one sweep."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    model = dimod.BinaryQuadraticModel(-problem.matrices.sum(axis=0), "BINARY")

    def seconds(sweeps: int, seed: int) -> float:
        began = time.process_time()
        SimulatedAnnealingSampler().sample(
            model, num_sweeps=sweeps, beta_range=(1 / start, 1 / end), seed=seed
        )
        return time.process_time() - began

    sweeps = STEPS // problem.size
    return lambda seed: STEPS / (seconds(sweeps, seed) - (0 if whole else seconds(1, seed)))


def simanneal(problem: tsp.Tsp, start: float, end: float, tuned: bool) -> Contestant:
    """simanneal with a 2-opt move that returns its change, and its quickest way to copy a state.

    The `tuned` move scales `random()`, which is much quicker than the usual `randint`.
    """
    from simanneal import Annealer

    d, n = problem.distances[0].astype(int).tolist(), problem.size

    class TwoOpt(Annealer):
        copy_strategy, Tmax, Tmin, steps, updates = "slice", start, end, 100_000, 0

        def energy(self) -> int:
            return int(sum(d[self.state[i - 1]][self.state[i]] for i in range(n)))

        def move(self) -> int:
            x = self.state
            if tuned:
                i, j = 1 + int(random.random() * (n - 1)), 1 + int(random.random() * (n - 2))
            else:
                i, j = random.randint(1, n - 1), random.randint(1, n - 2)
            i, j = (i, j + 1) if j >= i else (j, i)
            a, b, c, e = x[i - 1], x[i], x[j], x[(j + 1) % n]
            x[i : j + 1] = x[j : i - 1 : -1]
            return int(d[a][c] + d[b][e] - d[a][b] - d[c][e])

    def rate(repeat: int) -> float:
        random.seed(repeat)
        began = time.process_time()
        TwoOpt(list(range(n))).anneal()
        return TwoOpt.steps / (time.process_time() - began)

    return rate


def show(title: str, rates: dict[str, list[float]], *pairs: tuple[str, str]) -> None:
    print(f"\n{title}")
    for name, values in rates.items():
        print(f"  {name:<22}{spread(values, 1e6)} million steps a second")
    for first, second in pairs:
        print(f"  {first} / {second}: {ratio(rates, first, second)}")


def on_ubqp(repeats: int) -> None:
    for size in (100, 1000):
        problem, start, end = ubqp.build(size), 100 * math.sqrt(size), math.sqrt(size)
        total, product = (SAA(Rule(name), Geometric(start, end)) for name in ("sum", "product"))
        contestants = {
            "limit": limit(size),
            "sum": ours(problem, total),
            "sum, no skipping": ours(problem, PlainSAA(total.rule, total.schedule)),
            "product": ours(problem, product),
            "sum with elite": ours(problem, total, elite=True),
            "product with elite": ours(problem, product, elite=True),
            "dwave-samplers": dwave(problem, start, end, whole=True),
            "its sweeps alone": dwave(problem, start, end, whole=False),
        }
        show(
            f"Bi-objective UBQP, n = {size}",
            take_turns(contestants, repeats),
            ("sum", "dwave-samplers"),
            ("sum", "its sweeps alone"),
            ("sum", "product"),
            ("sum", "sum with elite"),
            ("product", "product with elite"),
        )


def on_tsp(repeats: int) -> None:
    file = DATA / "tsplib" / "kroA100.tsp"
    problem = read_problem("tsp", [str(file)]).problem if file.exists() else tsp.build(100, 1)
    assert isinstance(problem, tsp.Tsp)
    contestants = {
        "sum": ours(problem, SAA(Rule("sum"), Geometric(1000, 10))),
        "simanneal": simanneal(problem, 1000, 10, tuned=False),
        "simanneal, tuned": simanneal(problem, 1000, 10, tuned=True),
    }
    title = "kroA100" if file.exists() else "100 generated cities (MOSA_DATA has no kroA100)"
    show(
        f"2-opt on {title}",
        take_turns(contestants, repeats),
        ("sum", "simanneal"),
        ("sum", "simanneal, tuned"),
    )


def when_cold(repeats: int) -> None:
    """On OneMinMax every move costs `product` 1, so the temperature sets the share accepted."""
    share = 0.99e-5
    problem = oneminmax.build(100)
    chain = SAA(Rule("product"), Constant(-1 / math.log(share)))
    contestants = {
        "skipping": ours(problem, chain, 10**9),
        "plain": ours(problem, PlainSAA(chain.rule, chain.schedule), 10**7),
    }
    title = f"OneMinMax, n = 100, accepting {share:.1e} of its proposals"
    show(title, take_turns(contestants, repeats), ("skipping", "plain"))
    batch = Run(Job(problem, chain, 10**12, elite=False)).batch()
    assert batch.accepted is not None
    print(f"  10^12 steps: {batch.seconds:.1f} s, {batch.accepted[0, -1]:,} accepted")


def memory(repeats: int) -> None:
    """numpy reports its arrays to tracemalloc, and the kernels can allocate nothing."""
    problem = ubqp.build(100)
    print("\nPeak memory of one chain on UBQP, n = 100")
    for steps in (10, 10**5, 10**7, 10**9):
        tracemalloc.start()
        Run(Job(problem, SAA(), steps, elite=False)).batch()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        if steps > 10:  # the first run loads the kernel
            print(f"  {steps:.0e} steps: {peak / 1e6:.2f} MB")


PARTS = {"ubqp": on_ubqp, "tsp": on_tsp, "cold": when_cold, "memory": memory}


def _repeated(part: Callable[[int], None], quick: bool) -> None:
    part(3 if quick else 9)


if __name__ == "__main__":
    run_parts(
        __doc__,
        {name: partial(_repeated, part) for name, part in PARTS.items()},
        "; CPU time; median (least–greatest) over the repeats",
    )
