"""F on the classes that a problem declares, and the test that it depends on the class alone."""

from itertools import islice, product

import numpy as np

from mosa_core.errors import EvaluationError
from mosa_core.jit.compiled import compiled
from mosa_core.model.hooks import evaluate
from mosa_core.model.objectives import TIE
from mosa_core.model.problem import Model, Problem
from mosa_core.spaces.blocks import Blocks
from mosa_core.spaces.space import solution_text

MAX_CLASSES = 2**22
MAX_BITS_READ = 10**10
"""Classes × bits: F is evaluated in full on one member of each class."""

_ALL_STATES, _ALL_COSTLY_STATES = 2**14, 2**10
_SAMPLED_BITS, _MOST_SAMPLES, _COSTLY_SAMPLES = 2**21, 2**13, 192
_BITS_SHOWN, _RUNS_SHOWN = 64, 12
_BITS_A_CALL = 2**26  # Ctrl-C cannot interrupt compiled code


def most_classes(problem: Problem) -> int:
    """How many classes of a problem of this size may be enumerated."""
    return min(MAX_CLASSES, MAX_BITS_READ // problem.size)


def feasible_classes(problem: Problem, blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """The ones in each block, and F, of every feasible class."""
    check_lumping(problem, blocks)
    ones = blocks.ones()
    values = _values(problem, blocks, ones, blocks.rank[np.newaxis])
    feasible = ~np.isnan(values[:, 0])
    if not feasible.any():
        raise EvaluationError(f"no feasible state exists in any of the {len(ones):,} classes")
    return ones[feasible], values[feasible] + 0.0


def check_lumping(problem: Problem, blocks: Blocks) -> None:
    """Refuse the classes if two members of one are found to differ in F, or in feasibility."""
    ones, ranks = _trial_states(problem, blocks)
    usual = _values(problem, blocks, ones, blocks.rank[np.newaxis])
    other = _values(problem, blocks, ones, ranks)
    larger = np.maximum(np.abs(usual), np.abs(other))
    whole = (usual == np.rint(usual)) & (other == np.rint(other))
    tie = np.where(whole & (larger <= problem.objective_spec.exact_up_to), 0, TIE * larger)
    differ = (np.abs(usual - other) > tie) | (np.isnan(usual) != np.isnan(other))
    for row in np.flatnonzero(differ.any(axis=1))[:1]:
        pair = [rank < ones[row, blocks.block] for rank in (blocks.rank, ranks[row])]
        first, second = (
            _state(x) + (" is infeasible" if np.isnan(f[0]) else f" gives {_point(f)}")
            for x, f in zip(pair, np.array([usual[row], other[row]]) * problem.signs, strict=True)
        )
        near = np.allclose(usual[row], other[row], 0, TIE * np.nanmax(larger, initial=0))
        advice = "If that is rounding, round the values; or else correct" if near else "Correct"
        raise EvaluationError(
            "the problem does not depend only on the ones in each of its blocks: "
            f"{first}, but {second}. {advice} the blocks, or leave them out"
        )


def _state(x: np.ndarray) -> str:
    """A long one goes by the runs of its ones."""
    if len(x) <= _BITS_SHOWN:
        return f"x = {solution_text(x.astype(int))}"
    runs = np.flatnonzero(np.diff(x, prepend=False, append=False)).reshape(-1, 2).tolist()
    texts = [str(low) if high == low + 1 else f"{low} to {high - 1}" for low, high in runs]
    more = f" and {len(texts) - _RUNS_SHOWN:,} more runs" * (len(texts) > _RUNS_SHOWN)
    return f"x with ones at [{', '.join(texts[:_RUNS_SHOWN])}{more}]"


def _point(f: np.ndarray) -> str:
    return "(" + ", ".join(f"{value + 0.0:.15g}" for value in f) + ")"


def _trial_states(problem: Problem, blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """Every state of a small space, and otherwise a fixed sample, as `_evaluate` takes them.

    Uniform states would all have about half ones. So the sample draws the class, with a bias
    towards nearly empty and nearly full blocks, and then the order of the bits.
    """
    n, lengths = problem.size, np.array(blocks.lengths)
    if n < 64 and 2**n <= (_ALL_COSTLY_STATES if problem.costly else _ALL_STATES):
        states = np.arange(2**n)[:, np.newaxis] >> np.arange(n) & 1
        return blocks.ones_in(states), np.where(states, -1, n)
    count = min(max(_SAMPLED_BITS // n, 24), _COSTLY_SAMPLES if problem.costly else _MOST_SAMPLES)
    random = np.random.default_rng(0)
    ones = np.rint(random.beta(0.6, 0.6, (count, len(lengths))) * lengths).astype(np.int64)
    edges = list(islice(product(*((1, length - 1) for length in blocks.lengths)), count // 12))
    ones[: 3 * len(edges)] = np.repeat(edges, 3, axis=0)
    ranks = np.tile(blocks.rank, (count, 1))
    for b, length in enumerate(lengths):
        own = blocks.block == b
        ranks[:, own] = random.permuted(ranks[:, own], axis=1)
        ranks[::3, own] = length - 1 - blocks.rank[own]  # a shuffle seldom puts the ones last
    return ones, ranks


def _values(problem: Problem, blocks: Blocks, ones: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """F of each state, and NaN for an infeasible one. One row of `ranks` may serve them all."""
    values, x = np.empty((len(ones), problem.objectives)), np.empty(problem.size, np.int64)
    rows = 64 if problem.costly else max(_BITS_A_CALL // problem.size, 1)
    for first in range(0, len(ones), rows):
        part = slice(first, first + rows)
        own = ranks[part] if len(ranks) > 1 else ranks
        problem.call(_evaluate, blocks.block, ones[part], own, x, values[part])
    return values


@compiled
def _evaluate(
    model: Model,
    block: np.ndarray,
    ones: np.ndarray,
    ranks: np.ndarray,
    x: np.ndarray,
    values: np.ndarray,
) -> None:
    """A state has a one wherever the bit's rank is below its block's count."""
    for row in range(len(ones)):
        rank, counts = ranks[row % len(ranks)], ones[row]
        for i in range(x.size):
            x[i] = rank[i] < counts[np.uint64(block[i])]
        if not evaluate(model.data, x, values[row]):
            for s in range(values.shape[1]):
                values[row, s] = np.nan
