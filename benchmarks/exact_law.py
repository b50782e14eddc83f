"""A step of the exact law under cooling, beside scipy's CSR matrices, and what whole analyses take.

python -m benchmarks.exact_law [--quick]
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable

import numpy as np
from scipy import sparse

from benchmarks.timing import processor, ratio, spread, take_turns
from mosa_core.algorithms.saa import SAA
from mosa_core.exact import analyse
from mosa_core.exact.optimal import Optimal
from mosa_core.exact.states import state_graph
from mosa_core.exact.stepwise import Stepper
from mosa_core.exact.transitions import Transitions
from mosa_core.model.energy import Energy
from mosa_core.model.problem import Problem
from mosa_core.model.rules import Rule
from mosa_core.model.schedules import Geometric, Logarithmic, Schedule
from mosa_core.problems import cocz, lotz, nk, ojzj, ubqp
from mosa_core.problems.table import Table
from mosa_core.runs.job import Job


def random_reals(size: int) -> Problem:
    """The worst case: no two edges share a probability."""
    return Table(np.random.default_rng(0).random((2**size, 2)), neighborhood="hypercube")


PROBLEMS: dict[str, Callable[[int], Problem]] = {
    "lotz": lotz.build,
    "ubqp": ubqp.build,
    "nk": nk.build,
    "random reals": random_reals,
}
LUMPED: dict[str, Callable[[int], Problem]] = {"cocz": cocz.build, "ojzj": ojzj.build}

Advance = Callable[[np.ndarray, np.ndarray], np.ndarray]


def methods(transitions: Transitions) -> dict[str, Advance]:
    """Both rivals are given each edge's cost and the matrix's index arrays in advance."""
    states, moves = transitions.neighbours.shape
    costs = transitions.on_edges(transitions.keys[0]).ravel()
    indices = transitions.neighbours.ravel(), np.arange(states + 1, dtype=np.int32) * moves

    def accepted(c: float) -> sparse.csr_array:
        return sparse.csr_array((np.exp(costs * (-1 / c)) / moves, *indices), (states, states))

    def whole_matrix(law: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
        for c in temperatures:
            moved = accepted(c)
            law = law @ (moved + sparse.diags_array(1 - moved.sum(axis=1)))
        return law

    def diagonal_apart(law: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
        for c in temperatures:
            moved = accepted(c)
            law = law @ moved + law * (1 - moved.sum(axis=1))
        return law

    return {"ours": Stepper(transitions).advance, "csr": whole_matrix, "lean": diagonal_apart}


def compare(name: str, size: int, edges: float, repeats: int) -> None:
    problem, rule = PROBLEMS[name](size), Rule("product")
    graph = state_graph(problem)
    steps = max(int(edges / graph.neighbours.size), 2)
    temperatures = Geometric().resolve(problem, rule).temperatures(np.arange(1, steps + 1), steps)
    laws = {}

    def timed(method: str, advance: Advance) -> Callable[[int], float]:
        def run(_: int) -> float:
            began = time.process_time()
            laws[method] = advance(graph.initial, temperatures)
            return steps * graph.neighbours.size / (time.process_time() - began)

        return run

    ways = methods(Transitions(graph, Energy(problem), rule))
    rates = take_turns({method: timed(method, way) for method, way in ways.items()}, repeats)
    for law in laws.values():
        np.testing.assert_allclose(law, laws["ours"], rtol=1e-9, atol=1e-15)
    print(
        f"| {name}, 2^{size} states | {spread([1e9 / rate for rate in rates['ours']])} "
        f"| {ratio(rates, 'ours', 'csr')} | {ratio(rates, 'ours', 'lean')} |",
        flush=True,
    )


def whole_analysis(name: str, size: int, rule: str) -> tuple[float, float]:
    """Peak gigabytes and CPU seconds of this process, after ten steps and every figure."""
    analysis = analyse(Job(PROBLEMS[name](size), SAA(Rule(rule)), steps=10), "true")
    assert len(analysis.curves["p_pareto_exact"]) == 11
    return peak_gigabytes(), time.process_time()


def large_job(name: str, size: int, steps: int, schedule: Schedule) -> tuple[float, float, float]:
    """Peak gigabytes, CPU seconds and the final P(X_k ∈ Σ_opt), with compiling done beforehand."""
    build = (PROBLEMS | LUMPED)[name]
    for bits in (6, 14) if name != "ubqp" else (6,):
        analyse(Job(build(bits), SAA(schedule=schedule), 300), "true")
    began = time.process_time()
    analysis = analyse(Job(build(size), SAA(schedule=schedule), steps), "true")
    return peak_gigabytes(), time.process_time() - began, analysis.curves["p_sigma_exact"][-1]


def peak_gigabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def large_jobs(quick: bool) -> None:
    print("\n| whole analysis | peak GB | CPU seconds | P(X_K ∈ Σ_opt) |\n|---|---|---|---|")
    for name, size, steps, schedule in (
        ("cocz", 100, 10**6, Geometric()),
        ("cocz", 1000, 10**4, Logarithmic(1)),
        ("ojzj", 10_000, 10**5, Geometric()),
        ("ubqp", 10, 10**4, Optimal()),
    ):
        budget = steps // 100 if quick else steps
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            peak, seconds, value = pool.apply(large_job, (name, size, budget, schedule))
        job = f"{name}, n = {size:,}, {budget:,} steps, `{schedule.name}`"
        print(f"| {job} | {peak:.2f} | {seconds:.0f} | {value:.4g} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, few repeats")
    quick = parser.parse_args().quick
    print(f"{processor()}. Median (least–greatest) of CPU time.")
    large_jobs(quick)  # first, since a child's peak memory starts at its parent's
    print()
    print(
        "| chain (`product`, geometric) | ns an edge | times rebuilding P as CSR "
        "| times CSR with the diagonal kept apart |\n|---|---|---|---|"
    )
    for name in PROBLEMS:
        for size in (14,) if quick else (12, 16, 20):
            compare(name, size, 1e7 if quick else 4e7, 3 if quick else 5)

    size = 14 if quick else 22
    print(f"\n| whole analysis, 2^{size} states, 10 steps | peak GB | CPU seconds |\n|---|---|---|")
    # Under composite, every edge has two costs.
    for name, rule in (("ubqp", "product"), ("random reals", "composite")):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            peak, seconds = pool.apply(whole_analysis, (name, size, rule))
        print(f"| {name}, `{rule}` | {peak:.2f} | {seconds:.0f} |", flush=True)


if __name__ == "__main__":
    main()
