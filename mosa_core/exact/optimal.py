"""The schedule that the exact law finds best for one instance and one budget."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mosa_core.errors import Incompatible, InputError
from mosa_core.exact import limits
from mosa_core.exact.blas import one_thread
from mosa_core.exact.cache import Recent, identity
from mosa_core.exact.chain import ExactChain, shared_chain
from mosa_core.exact.gradient import PiecewiseLaw, piece_work
from mosa_core.model.energy import checked_weights
from mosa_core.model.piecewise import Piecewise, graded_ends
from mosa_core.model.problem import Problem
from mosa_core.model.rules import Rule
from mosa_core.model.schedules import PackedSchedule, Schedule, Weights

MAX_STATES = 2**17
MAX_EDGES = 2**24
MAX_PASS_WORK = 2 * 10**9
"""Of carrying the law once through the whole run. A search takes some hundred such passes."""

_RUNGS, _HOT = 8, 3
"""Temperatures, from hot to cold, between which the first schedules are drawn; and how many
of them count as hot."""
_TRIAL, _FINISH = 35, 50
"""Evaluations of the gradient: from each of three starts, and then twice from the best result."""
_QUENCHES = (0.4, 0.2, 0.1, 0.03, 0.01)
"""Shares of the run before its end, at which the chain may have been quenched too early."""
_SETTLED = 1e-9
_HOTTEST = 1e-6
"""The least u: all but a millionth of the moves are then accepted."""
_PERFECT = 1e-140
"""A chance of missing, or a share of the least gap, that is not worth lowering further."""

_found = Recent(2**20)


@dataclass(frozen=True)
class Optimal(Schedule):
    """The temperatures that are best for `target` at k = `steps`: `p_sigma`, `p_pareto` or `gap`.

    They are a local optimum, for one instance, rule and budget, and need not fall.

    >>> from mosa_core.problems.ubqp import build
    >>> chain = ExactChain(build(size=6, instance=4), "sum")
    >>> chain.curves(Optimal(), [100]).p_sigma.round(2).tolist()
    [0.8]
    """

    name = "optimal"
    target: str = "p_sigma"

    def __post_init__(self) -> None:
        if self.target not in ("p_sigma", "p_pareto", "gap"):
            raise InputError(f"target must be p_sigma, p_pareto or gap, not {self.target!r:.80}")

    def optimises(self) -> str:
        return self.target

    def piece_ends(self, steps: int) -> np.ndarray:
        return np.array(graded_ends(steps))

    def fit_seconds(self, problem: Problem, rule: Rule, steps: int) -> float:
        work = _pass_work(problem, rule, steps)
        passes = _RUNGS * (_RUNGS + 5) / 2 + 6 * len(_QUENCHES) + 3 * (3 * _TRIAL + 2 * _FINISH)
        return passes * (work + 20_000 * len(graded_ends(steps))) * 1e-9

    def fit(self, problem: Problem, rule: Rule, weights: Weights, steps: int) -> Piecewise:
        _pass_work(problem, rule, steps)
        return _found.get(
            (identity(problem), rule.identity, checked_weights(weights), steps, self.target),
            lambda: _Search(shared_chain(problem, rule, weights), self.target, steps).best(),
        )

    def resolve(self, problem: Problem, rule: Rule, weights: Weights = None) -> Schedule:
        raise InputError("the optimal schedule needs a budget: fit it to a number of steps first")

    def pack(self, steps: int) -> PackedSchedule:
        raise InputError("the optimal schedule needs a problem: fit it first")


def _pass_work(problem: Problem, rule: Rule, steps: int) -> float:
    """Raises `Incompatible` past a limit."""
    refusal, lumped = "no optimal schedule", limits.lumps(problem)
    if limits.table_work(rule, 0):
        raise Incompatible(f"{refusal}: it needs a derivative, which only the built-in rules have")
    states, moves = limits.graph_size(problem, lumped)
    size = f"{limits.count(states)} {'classes of states' if lumped else 'states'}"
    if states > MAX_STATES:
        raise Incompatible(f"{refusal}: the problem has {size}, and the limit is {MAX_STATES:,}")
    if states * moves > MAX_EDGES:
        raise Incompatible(
            f"{refusal}: the problem has {limits.count(states * moves)} edges ({size} × "
            f"{moves:,} moves), and the limit is {MAX_EDGES:,}"
        )
    if reason := limits.too_large(problem, lumped):
        raise Incompatible(f"{refusal}: {reason}")

    def work_of(budget: int) -> float:
        lengths = np.diff(graded_ends(budget), prepend=0).tolist()
        return sum(piece_work(states, moves, length)[0] for length in lengths)

    if steps > limits.MAX_LEAP_STEPS:
        raise Incompatible(f"{refusal}: the limit is {limits.count(limits.MAX_LEAP_STEPS)} steps")
    if (work := work_of(steps)) > MAX_PASS_WORK:
        budgets = (digit * 10**power for power in range(15, -1, -1) for digit in (5, 2, 1))
        enough = next(each for each in budgets if each < steps and work_of(each) <= MAX_PASS_WORK)
        raise Incompatible(
            f"{refusal}: {limits.count(steps)} steps on {size} with {moves:,} moves are past the "
            f"limit of {limits.count(MAX_PASS_WORK)} edges × steps; steps={enough} is within it"
        )
    return work


class _Search:
    """L-BFGS, from the best of some constant schedules, of some that start hot, and of some cooler.

    A piece that starts too cold has almost no gradient, so the constant start often ends best.

    It moves in u, where c = `scale` / sinh(u). Where the chain is cold, u is −ln c plus a constant.
    Where it is hot, u is proportional to 1 / c, so that the gradient does not vanish there.
    """

    def __init__(self, chain: ExactChain, target: str, steps: int) -> None:
        self.ends = graded_ends(steps)
        self.pieces = PiecewiseLaw(chain.transitions, chain.initial, self.ends)
        self.is_chance = target != "gap"
        if self.is_chance:
            self.penalty = 1.0 - (chain.pareto if target == "p_pareto" else chain.sigma)
        else:
            self.penalty = chain.gaps / (chain.gaps.max() or 1)
        misses = self.penalty[self.penalty > 0]
        self.perfect = _PERFECT * misses.min(initial=1.0)
        costs = chain.transitions.keys[chain.transitions.keys > 0]
        self.matters = bool(costs.size and misses.size and steps)
        costs = costs if costs.size else np.ones(1)
        # A penalty such as 1e20 is a wall, and says nothing of the temperatures that matter.
        least, usual = np.quantile(costs, [0, 0.25], method="lower")
        self.scale = float(costs[costs <= 1e3 * usual].max())
        self.coldest = least / 400  # the law then gives an uphill move no chance at all
        cold = np.quantile(costs, 0.05, method="lower") / (4 + math.log(steps + 1))
        self.ladder = np.geomspace(3 * self.scale, cold, _RUNGS)
        self.tangents = np.empty((len(self.ends), chain.states))

    def best(self) -> Piecewise:
        if not self.matters:  # every schedule does as well
            return Piecewise(self.ends, [self.scale] * len(self.ends))
        constant = (np.full(len(self.ends), c) for c in self.ladder)
        # The last rung is so cold that it stands for c = 0.
        rungs = [*self.ladder, self.coldest]
        groups = (
            constant,
            self._cooling(rungs, range(_HOT)),
            self._cooling(rungs, range(_HOT, _RUNGS)),
        )
        with one_thread():
            trials = (self._descend(min(group, key=self._loss_of), _TRIAL) for group in groups)
            found = self._descend(min(trials, key=self._loss_of), _FINISH)
            found = self._descend(min([found, *self._later(found)], key=self._loss_of), _FINISH)
            # The gradient fades as c falls, so pieces that should be at 0 stop short of it.
            frozen = (np.where(found < c, self.coldest, found) for c in self.ladder)
            return Piecewise(self.ends, min([found, *frozen], key=self._loss_of).tolist())

    def _cooling(self, rungs: list[float], firsts: range) -> Iterator[np.ndarray]:
        """Geometric and linear schedules from these rungs down, at the middle of each piece."""
        ends = np.array(self.ends, float)
        middles = (ends + np.append(0, ends[:-1]) - 1) / 2
        done = middles / max(middles[-1], 1)
        for first in firsts:
            hot = rungs[first]
            yield from (hot * (cold / hot) ** done for cold in rungs[first + 1 :])
            yield hot * (1 - done) + rungs[-1] * done

    def _later(self, temperatures: np.ndarray) -> Iterator[np.ndarray]:
        """The schedule with its quench put off. No gradient could thaw a piece that froze early."""
        left = self.ends[-1] - np.array(self.ends)
        for warm in np.unique([np.argmax(left <= share * self.ends[-1]) for share in _QUENCHES]):
            for kept in np.unique(np.geomspace(1, max(left[warm], 1), 6, endpoint=False).round()):
                held = (left < left[warm]) & (left >= kept)
                yield np.where(held, np.maximum(temperatures, temperatures[warm]), temperatures)

    def _loss_of(self, temperatures: np.ndarray) -> float:
        return self._loss(self.pieces.law(temperatures))[0]

    def _loss(self, law: np.ndarray) -> tuple[float, np.ndarray, float]:
        """The loss; and a function of the state, with the loss's derivative in that one's mean.

        It is the log-odds of missing, or ln of the gap. So a chance of 1e-50 still has a gradient,
        and so has one of 1 − 1e-9.
        """
        miss = float(law @ self.penalty) + self.perfect
        if not self.is_chance:
            return math.log(miss), self.penalty, 1 / miss
        hit = float(law @ (1 - self.penalty)) + 1e-290
        loss, slope = math.log(miss) - math.log(hit), 1 / miss + 1 / hit
        # The smaller of the two is the one that is known to many digits.
        return (loss, self.penalty, slope) if miss < hit else (loss, 1 - self.penalty, -slope)

    def _descend(self, start: np.ndarray, evaluations: int) -> np.ndarray:
        from scipy.optimize import minimize

        # The loss curves in proportion to a piece's length. These units even that out.
        lengths = np.diff(self.ends, prepend=0)
        units = np.sqrt(lengths.max() / lengths)

        def loss_and_gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
            c = self.scale / np.sinh(x * units)
            loss, final, slope = self._loss(self.pieces.law(c, self.tangents))
            by_log = slope * self.pieces.gradient(c, self.tangents, final)
            return loss, -by_log / np.tanh(x * units) * units

        bounds = np.array([_HOTTEST, math.asinh(self.scale / self.coldest)])
        first = np.arcsinh(self.scale / start).clip(*bounds) / units
        # The first step is as long as the gradient. On a flat loss, that would end the search.
        before, gradient = loss_and_gradient(first)
        size = float(np.clip(np.abs(gradient * units).max(), _SETTLED, 1))

        def scaled(x: np.ndarray) -> tuple[float, np.ndarray]:
            loss, gradient = loss_and_gradient(x)
            return (loss - before) / size, gradient / size

        found = minimize(
            scaled,
            first,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds / units[:, np.newaxis],
            options={"maxfun": evaluations, "maxcor": 30, "ftol": _SETTLED, "gtol": _SETTLED},
        )
        return np.asarray(self.scale / np.sinh(found.x * units))
