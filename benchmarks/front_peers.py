"""pymoo's NSGA-II and MOEA/D and PyPI's `mosa`, set up to suit each problem.

A peer is scored on every solution that it evaluated, as `front` is, and not only on those it kept.
These are races against the clock, so pymoo runs bare, with a repair for the knapsack and whole
generations evaluated by numpy. `algorithm=pymoo` has neither, and records every step.
"""

import contextlib
import io
import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling

from mosa_core.algorithms.parts.lattice import finest, lattice
from mosa_core.algorithms.pymoo.operators import CycleCrossover
from mosa_core.model.calibration import calibrate
from mosa_core.model.problem import Problem
from mosa_core.problems.knapsack import Knapsack
from mosa_core.problems.qap import Qap
from mosa_core.problems.tsp import Tsp

POPULATION = 100


class _TimeUpError(Exception):
    pass


class Evaluator:
    """F, minimised, for rows of solutions. It keeps every value, and ends the run on time."""

    def __init__(self, problem: Problem, seconds: float) -> None:
        self.problem, self.deadline = problem, time.thread_time() + seconds
        self.values: list[np.ndarray] = []

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if time.thread_time() > self.deadline and self.values:
            raise _TimeUpError
        problem = self.problem
        if isinstance(problem, Knapsack):
            f = -(x @ problem.profits.T)
        elif isinstance(problem, Tsp):
            f = problem.distances[:, x, np.roll(x, 1, axis=1)].sum(axis=2).T
        else:
            assert isinstance(problem, Qap)
            between = problem.distances[x[:, :, None], x[:, None, :]].reshape(len(x), -1)
            f = between @ problem.flows.reshape(problem.objectives, -1).T
        self.values.append(f.copy())
        return f

    def result(self) -> tuple[np.ndarray, int]:
        """The nondominated points, and the number of evaluations."""
        values = np.concatenate(self.values)
        return moocore.filter_dominated(values), len(values)


def repairer(problem: Knapsack) -> Callable[[np.ndarray], np.ndarray]:
    """Drop the least efficient items until the rest fit (Zitzler and Thiele, 1999)."""
    order = np.argsort(-(problem.profits / problem.loads[0]).max(axis=0))
    loads, back = problem.loads[0, order], np.argsort(order)

    def repair(x: np.ndarray) -> np.ndarray:
        ranked = x[:, order].astype(bool)
        return (ranked & (np.cumsum(ranked * loads, axis=1) <= problem.capacities[0]))[:, back]

    return repair


class _Repair(Repair):
    def __init__(self, problem: Knapsack) -> None:
        super().__init__()
        self.mend = repairer(problem)

    def _do(self, _: Any, x: np.ndarray, **__: Any) -> np.ndarray:
        return self.mend(x)


class _Swap(Mutation):
    def _do(self, _: Any, x: np.ndarray, *__: Any, random_state: Any, **___: Any) -> np.ndarray:
        y, rows = x.copy(), np.arange(len(x))
        i, j = random_state.integers(x.shape[1], size=(2, len(x)))
        y[rows, i], y[rows, j] = x[rows, j], x[rows, i]
        return y


class _Wrapped(PymooProblem):
    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(n_var=evaluator.problem.size, n_obj=evaluator.problem.objectives)
        self.evaluator = evaluator

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.evaluator(x)


def _operators(problem: Problem) -> dict[str, Any]:
    if isinstance(problem, Knapsack):
        return {
            "sampling": BinaryRandomSampling(),
            "crossover": UniformCrossover(),
            "mutation": BitflipMutation(),
            "repair": _Repair(problem),
        }
    tour = isinstance(problem, Tsp)
    return {
        "sampling": PermutationRandomSampling(),
        "crossover": OrderCrossover() if tour else CycleCrossover(),
        "mutation": InversionMutation() if tour else _Swap(),
    }


def _evolve(algorithm: Any, problem: Problem, seconds: float) -> tuple[np.ndarray, int]:
    evaluator = Evaluator(problem, seconds)
    algorithm.setup(_Wrapped(evaluator), termination=NoTermination(), seed=1)
    with contextlib.suppress(_TimeUpError):
        algorithm.run()
    return evaluator.result()


def nsga2(problem: Problem, seconds: float) -> tuple[np.ndarray, int]:
    return _evolve(NSGA2(POPULATION, **_operators(problem)), problem, seconds)


def moead(problem: Problem, seconds: float) -> tuple[np.ndarray, int]:
    vectors = lattice(problem.objectives, finest(problem.objectives, POPULATION))
    return _evolve(MOEAD(vectors, **_operators(problem)), problem, seconds)


def mosa(problem: Problem, seconds: float) -> tuple[np.ndarray, int]:
    """Its cooling is stretched over the time allowed, by the pace of an uncounted trial."""
    _anneal(problem, math.inf, 2)
    began = time.thread_time()
    count = _anneal(problem, math.inf, 40)[1]
    pace = count / (time.thread_time() - began)
    return _anneal(problem, seconds, max(int(pace * seconds / 50), 1), stages=500)


def _anneal(
    problem: Problem, seconds: float, each: int, stages: int = 50
) -> tuple[np.ndarray, int]:
    """Cool from `start` to `end` in 50 stages of `each` steps, and further if time is left."""
    from mosa import Anneal

    n, temperatures = problem.size, calibrate(problem)
    repair = repairer(problem) if isinstance(problem, Knapsack) else None

    def objectives(x: list[int]) -> tuple[float, ...]:
        rows = np.array([x])
        return tuple(evaluator(repair(rows) if repair else rows)[0].tolist())

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        np.random.seed(1)  # it draws from numpy's global generator
        search = Anneal()
        search.set_population(x=[0, 1] if repair else list(range(n)))
        moves = {"change_value_move": 1.0 if repair else 0.0, "swap_move": 1.0}
        search.set_group_params("x", number_of_elements=n, distinct_elements=not repair, **moves)
        search.restart, search.archive_file = False, str(Path(folder, "archive.json"))
        search.archive_save_interval, search.maximum_archive_rejections = 0, 10**9
        search.initial_temperature = temperatures.start
        search.temperature_decrease_factor = (temperatures.end / temperatures.start) ** (1 / 49)
        search.number_of_temperatures, search.number_of_iterations = stages, each
        evaluator = Evaluator(problem, seconds)
        with contextlib.suppress(_TimeUpError):
            search.evolve(objectives)
    return evaluator.result()


PEERS = {"NSGA-II": nsga2, "MOEA/D": moead, "mosa": mosa}
