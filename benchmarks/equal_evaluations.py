"""`front` beside pymoo's NSGA-II, or NSGA-III beyond three objectives, at equal evaluations.

python -m benchmarks.equal_evaluations [--only TEXT]

Both are scored on every feasible solution among their first so many evaluations. For `front` those
include its probes and its search for a start. A hypervolume is measured up to 10% beyond the
front's range, as a share of that of all the runs together.
"""

import argparse
import warnings
from collections.abc import Callable
from statistics import median
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.crossover import Crossover
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.repair import Repair
from pymoo.problems import get_problem

from benchmarks.black_boxes import CASES, Case
from mosa_core import EvaluationError, FunctionProblem, Real, Subset, Variables, anneal
from mosa_core.algorithms.pymoo.evolution import directions
from mosa_core.algorithms.pymoo.operators import operators

BUDGETS = (1000, 5000, 25_000)
SEEDS = range(5)
POPULATION = 100
UNSEEN = {
    "wfg4": {"n_var": 12, "n_obj": 3},
    "wfg9": {"n_var": 12, "n_obj": 2},
    "dtlz7": {"n_var": 14, "n_obj": 5},
    **{name: {} for name in ("bnh", "srn", "truss2d", "carside", "ctp3", "mw2")},
}
"""pymoo's own problems, which played no part in choosing the constants of `front`."""


class Recorded:
    """A case's function, which keeps all that it returns."""

    def __init__(self, case: Case) -> None:
        self.case, self.rows = case, list[np.ndarray]()

    def __call__(self, x: Any) -> np.ndarray:
        self.rows.append(self.case.function(np.array(x, dtype=float)))
        return self.rows[-1]

    def front(self, budget: int) -> np.ndarray:
        values, m = np.array(self.rows[:budget]), self.case.objectives
        feasible = values[(values[:, m:] <= 0).all(axis=1), :m]
        return moocore.filter_dominated(feasible) if len(feasible) else feasible


def ours(case: Case, budget: int, seed: int) -> np.ndarray:
    function = Recorded(case)
    problem = FunctionProblem(case.space, function, constraints=case.constraints, compile=False)
    try:
        with warnings.catch_warnings(action="ignore"):
            anneal(problem, steps=budget, seed=seed, checkpoints=2)
    except EvaluationError as error:
        if "no feasible state" not in str(error):
            raise
    return function.front(budget)


class _Rounding(Repair):
    def __init__(self, whole: np.ndarray) -> None:
        super().__init__()
        self.whole = whole

    def _do(self, _: Any, x: np.ndarray, **__: Any) -> np.ndarray:
        return np.where(self.whole, np.rint(x), x)


class _SubsetCrossover(Crossover):
    """A child has what both parents have, and the rest from either, as pymoo's guide advises."""

    def __init__(self) -> None:
        super().__init__(2, 2)

    def _do(self, _: Any, x: np.ndarray, *__: Any, random_state: Any, **___: Any) -> np.ndarray:
        children = x.copy()
        for pair, (a, b) in enumerate(zip(*x, strict=True)):
            halves = np.split(random_state.permutation(np.setxor1d(a, b)), 2)
            children[:, pair] = [np.union1d(np.intersect1d(a, b), half) for half in halves]
        return children


class _Wrapped(PymooProblem):
    def __init__(self, function: Recorded, **settings: Any) -> None:
        case, self.function = function.case, function
        counts = {"n_obj": case.objectives, "n_ieq_constr": case.constraints}
        super().__init__(n_var=case.space.size, **counts, **settings)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        values = np.array([self.function(row) for row in x])
        out["F"], out["G"] = values[:, : self.n_obj], values[:, self.n_obj :]


def theirs(case: Case, seed: int) -> Recorded:
    """Numbers take pymoo's default operators. Other spaces take those of `algorithm=pymoo`."""
    function, space = Recorded(case), case.space
    settings: dict[str, Any] = {"pop_size": POPULATION}
    if isinstance(space, Real | Variables):
        parts = list(space.parts.values()) if isinstance(space, Variables) else [space]
        whole = np.concatenate([[not isinstance(part, Real)] * part.size for part in parts])
        low, high = (
            np.hstack([part.decode(end(part)) for part in parts])
            for end in (lambda part: part.first(), lambda part: part.counts - 1)
        )
        problem = _Wrapped(function, xl=low - 0.499 * whole, xu=high + 0.499 * whole)
        settings["repair"] = _Rounding(whole)
    else:
        problem, random = _Wrapped(function), np.random.RandomState(seed)
        settings |= operators(space)
        settings["sampling"] = np.array([space.sample(random, 0) for _ in range(POPULATION)])
        if isinstance(space, Subset):
            settings["crossover"] = _SubsetCrossover()
    if case.objectives > 3:
        algorithm = NSGA3(directions(case.objectives, POPULATION), **settings)
    else:
        algorithm = NSGA2(**settings)
    with warnings.catch_warnings():
        algorithm.setup(problem, termination=("n_eval", max(BUDGETS)), seed=seed).run()
    return function


def unseen(name: str) -> Case:
    problem = get_problem(name, **UNSEEN[name])

    def function(x: np.ndarray) -> np.ndarray:
        out: dict[str, Any] = {}
        with np.errstate(all="ignore"):
            problem._evaluate(x[np.newaxis], out)
        return np.nan_to_num(np.append(out["F"], out.get("G", [])), nan=1e200).clip(-1e200, 1e200)

    return Case(
        "unseen", Real(problem.xl, problem.xu), function, problem.n_obj, problem.n_ieq_constr
    )


def measure(case: Case, fronts: list[np.ndarray]) -> Callable[[np.ndarray], float]:
    """The hypervolume of a front, as a share of that of these fronts together."""
    union = np.vstack(fronts)
    union = union if case.objectives > 5 else moocore.filter_dominated(union)
    low, high = map(np.asarray, case.box or (union.min(axis=0), union.max(axis=0)))
    corner = np.full(case.objectives, 1.1)

    def volume(front: np.ndarray) -> float:
        points = (front - low) / (high - low)
        if not len(points := points[(points < corner).all(axis=1)]):
            return 0.0
        if case.objectives <= 3:
            return float(moocore.hypervolume(points, ref=corner))
        return float(moocore.hv_approx(points, ref=corner, nsamples=4096, method="DZ2019-HW"))

    whole = volume(union)
    return lambda front: volume(front) / whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the problems whose name or kind has this text")
    only = parser.parse_args().only
    print(f"| problem | kind | {' | '.join(f'{budget:,}' for budget in BUDGETS)} |")
    for name, case in (CASES | {name: unseen(name) for name in UNSEEN}).items():
        if only in f"{name} {case.kind}":
            peers = [theirs(case, seed) for seed in SEEDS]
            runs = [
                ([ours(case, budget, seed) for seed in SEEDS], [p.front(budget) for p in peers])
                for budget in BUDGETS
            ]
            share = measure(case, [front for pair in runs for side in pair for front in side])
            medians = [[round(median(map(share, side)), 4) for side in pair] for pair in runs]
            entries = [
                f"{a:.4f} / " + (f"**{b:.4f}**" if b > a else f"{b:.4f}") for a, b in medians
            ]
            print(f"| {name} | {case.kind} | {' | '.join(entries)} |", flush=True)


if __name__ == "__main__":
    main()
