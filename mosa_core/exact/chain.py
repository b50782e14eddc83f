"""The paper's Markov chain on a small problem, with everything about it computed exactly."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import Incompatible, InputError
from mosa_core.exact import elimination, limits
from mosa_core.exact.blas import one_thread
from mosa_core.exact.cache import Recent, graph_of, identity
from mosa_core.exact.classes import ClassGraph
from mosa_core.exact.depth import depth
from mosa_core.exact.hypotheses import Hypotheses, check_hypotheses
from mosa_core.exact.pareto import in_pareto_set
from mosa_core.exact.propagator import Crossings, Propagator, share
from mosa_core.exact.results import Curves, HittingLaw
from mosa_core.exact.spectrum import spectral_gap
from mosa_core.exact.transitions import Transitions
from mosa_core.limits import MAX_STEPS, whole
from mosa_core.model.energy import Energy, checked_weights
from mosa_core.model.problem import Problem
from mosa_core.model.rules import Rule
from mosa_core.model.schedules import Schedule

LIKELY = 0.9
ALL_BUT = 1e-9
"""A mean hitting time is given once the chance of not having arrived is below this."""


class ExactChain:
    """A problem under an acceptance rule. Arrays have an entry for each feasible state.

    >>> from mosa_core.problems.table import Table
    >>> chain = ExactChain(Table([(0, 4), (4, 0), (3, 3), (4, 4)]), "product")
    >>> chain.stationary(1.0).round(4).tolist()
    [0.4643, 0.4643, 0.0628, 0.0085]

    With `lumped`, arrays have an entry for each class of states that the problem declares.

    >>> from mosa_core.problems.cocz import Cocz
    >>> ExactChain(Cocz(100), lumped=True)
    <ExactChain: cocz, 2,601 classes, product>

    A computation past its size limit raises `Incompatible`.
    """

    def __init__(
        self,
        problem: Problem,
        rule: Rule | str = "product",
        weights: Sequence[float] | None = None,
        *,
        lumped: bool = False,
    ) -> None:
        self.problem, self.weights, self.lumped = problem, checked_weights(weights), lumped
        self.rule = Rule(rule) if isinstance(rule, str) else rule
        self._energy = Energy(problem, self.weights)
        self._graph = graph_of(problem, lumped)
        self.transitions = Transitions(self._graph, self._energy, self.rule)
        self.states = len(self._graph.values)
        self.initial = _frozen(self._graph.initial)
        """The law of X_0."""
        values = self._graph.values
        self._optimum = self._energy.optimum(values)
        self.sigma_min = float(self._energy.of(self._optimum)) + 0.0
        """Σ_m, in the minimised sign."""
        self.gaps = _frozen(np.maximum(self._energy.gaps(values, self._optimum), 0.0))
        sigma = self.gaps == 0
        if sigma.sum() > 1:  # a large term can hide from the sum that a state is dominated
            sigma[sigma] = in_pareto_set(values[sigma], problem.objective_spec.exact_up_to)
        self.sigma = _frozen(sigma)
        """Whether each state is in Σ_opt."""

    def __repr__(self) -> str:
        return f"<ExactChain: {self.problem.name}, {self.states:,} {self.noun}, {self.rule.name}>"

    @property
    def noun(self) -> str:
        """What `states` counts."""
        return "classes" if self.lumped else "states"

    @property
    def log_sizes(self) -> np.ndarray:
        """ln of the number of states that each entry stands for: zeros, unless it is lumped."""
        sizes = self._graph.log_sizes
        return np.zeros(self.states) if sizes is None else sizes.copy()

    def size_of(self, mask: np.ndarray) -> int | None:
        """The number of states in these entries. None for classes of over 10,000 bits."""
        if not isinstance(self._graph, ClassGraph):
            return int(mask.sum())
        sizes = self._graph.blocks.sizes(self._graph.ones[mask])
        return None if sizes is None else sum(sizes)

    @property
    def values(self) -> np.ndarray:
        """F of each state, in the user's sign."""
        return self._graph.values * self.problem.signs + 0.0

    @cached_property
    def pareto(self) -> np.ndarray:
        """Whether each state is in P*."""
        return _frozen(in_pareto_set(self._graph.values, self.problem.objective_spec.exact_up_to))

    def solutions(self, states: ArrayLike | None = None) -> np.ndarray:
        """The solutions of these states (numbers, or a mask such as `pareto`), or of all.

        A class is represented by one of its members.
        """
        everything = np.arange(self.states)
        return self._graph.solutions(everything if states is None else everything[np.array(states)])

    def matrix(self, temperature: float) -> np.ndarray:
        """P(c) of eq. 5: entry [i, j] is the chance of a step from i to j."""
        limits.require_dense("the transition matrix", self.states)
        return self.transitions.matrix(_checked(temperature))

    def law(self, schedule: Schedule, steps: int) -> np.ndarray:
        """The law of X_k at k = `steps`."""
        steps = whole("steps", steps, 0, MAX_STEPS)
        propagator = self._propagator(self.transitions, schedule, np.array([steps]), steps, None)
        return next(iter(propagator.laws(self.initial, np.array([steps]), self._distance)[0]))

    def curves(
        self,
        schedule: Schedule,
        ks: Iterable[int],
        steps: int | None = None,
        method: limits.Method | None = None,
    ) -> Curves:
        """The metrics at each of the rising `ks`, in a run of `steps` (by default the last k).

        `method` is `steps`, `powers` (constant c) or `leaps`; by default the sizes decide.
        """
        wanted, steps = _checked_steps(ks, steps)
        propagator = self._propagator(self.transitions, schedule, wanted, steps, method)
        crossings = Crossings([self.pareto, self.sigma], LIKELY)
        laws, error = propagator.laws(self.initial, wanted, self._distance, crossings)
        p_pareto, p_sigma, gap, deviation = self._metrics(laws)
        return Curves(wanted, p_pareto, p_sigma, gap, deviation, error, *crossings.steps)

    def hitting_law(
        self,
        target: ArrayLike,
        schedule: Schedule,
        ks: Iterable[int],
        steps: int | None = None,
        method: limits.Method | None = None,
        patience: int | None = None,
    ) -> HittingLaw:
        """The law of the time to reach `target`, a mask such as `pareto`, under this schedule.

        `ks`, `steps` and `method` are as for `curves`. The work ends once every chain has arrived.
        So with `patience`, a run of any length is tried, one step at a time: if that many steps
        are not enough, it raises `Incompatible`.
        """
        mask, (wanted, steps) = self._checked_mask(target), _checked_steps(ks, steps)

        def mean(law: np.ndarray) -> float | None:
            return float(law[-1]) if law[:-1][~mask].sum() < ALL_BUT else None

        def distance(laws: np.ndarray, rough: np.ndarray) -> float:
            moved = np.abs(share(laws[:, :-1], mask) - share(rough[:, :-1], mask)).max()
            clock = mean(laws[-1])
            return float(max(moved, abs(1 - rough[-1, -1] / clock) if clock else 0))

        absorbed = self.transitions.absorbed_in(mask)
        propagator = self._propagator(absorbed, schedule, wanted, steps, method, patience)
        laws, error = propagator.laws(np.append(self.initial, 0.0), wanted, distance)
        p_hit = []
        for law in laws:
            p_hit.append(share(law[:-1], mask))
        return HittingLaw(wanted, np.array(p_hit), mean(law), error, float(law[:-1][~mask].sum()))

    def long_run(self, temperature: float) -> tuple[np.ndarray, int]:
        """The long-run share of time in each state from X_0, and the number of closed classes.

        A temperature of 0 stands for the limit as c falls to 0.
        """
        temperature = _checked(temperature)
        if self.rule.reversible and self.hypotheses().irreducible:  # eq. 8
            with np.errstate(over="ignore"):
                cost = self.gaps / temperature if temperature else np.where(self.sigma, 0, np.inf)
            logarithms = self.log_sizes - cost
            weights = np.exp(logarithms - logarithms.max())
            return weights / weights.sum(), 1
        self._require_elimination("this chain's equilibrium")
        if temperature == 0 and self.transitions.coefficients is None:
            raise Incompatible("the limit as c falls to 0 is not known for a user's rule")
        return elimination.long_run(self.transitions, self._log_initial, temperature)

    def stationary(self, temperature: float) -> np.ndarray:
        """The equilibrium q(c). A chain that has more than one raises `Incompatible`."""
        law, classes = self.long_run(temperature)
        if classes > 1:
            raise Incompatible(
                f"the chain has {classes:,} closed classes and so no one equilibrium: "
                "long_run gives the one that it reaches from X_0"
            )
        return law

    def cold_limit(self) -> np.ndarray:
        """The limit of the equilibrium as c falls to 0."""
        return self.stationary(0.0)

    def spectral_gap(self, temperature: float) -> float | None:
        """1 − the second largest real part of an eigenvalue, or None where rounding decides it."""
        if self.lumped:
            raise Incompatible("the classes' spectral gap need not be that of the states")
        hypotheses = self.hypotheses(temperature)
        if hypotheses.classes > 1:
            return 0.0
        limit = limits.MAX_DENSE_STATES if hypotheses.reversible else limits.MAX_UNSYMMETRIC_STATES
        limits.require_dense("the spectral gap", self.states, limit)
        with one_thread():
            return spectral_gap(self.matrix(temperature), hypotheses.reversible)

    def hitting_time(self, target: ArrayLike, temperature: float) -> float:
        """The mean number of steps from X_0 to first reach `target`, a mask such as `pareto`."""
        mask, temperature = self._checked_mask(target), _checked(temperature)
        if np.isinf(self._log_initial[~mask]).all():
            return 0.0
        self._require_elimination("a hitting time")
        return elimination.hitting_time(self.transitions, self._log_initial, mask, temperature)

    def can_eliminate(self, most: int = limits.MAX_DENSE_STATES) -> bool:
        """Whether elimination, for a hitting time, needs no more room than on `most` states."""
        return self.states * elimination.band_width(self.transitions) <= most**2

    @cached_property
    def depth(self) -> float | None:
        """Hajek's d*: infinite if Σ_opt is cut off from some state; None for a rule without one."""
        if not self.rule.reversible:
            return None
        ties = self._energy.changes(self._optimum, self._graph.values - self._optimum).tie
        return depth(self.transitions, self.gaps, self.sigma, ties)

    def hypotheses(self, temperature: float = 1.0) -> Hypotheses:
        """Theorem 1's hypotheses. Only a user's rule makes them depend on the temperature."""
        if self.transitions.coefficients is None:
            return check_hypotheses(self.transitions, _checked(temperature))
        return self._hypotheses

    @cached_property
    def _hypotheses(self) -> Hypotheses:
        return check_hypotheses(self.transitions, 1.0)

    @property
    def kinds(self) -> int:
        """How many acceptance probabilities are computed at each temperature."""
        return int(self.transitions.keys.shape[1])

    @cached_property
    def _log_initial(self) -> np.ndarray:
        if self._graph.log_initial is not None:
            return self._graph.log_initial
        with np.errstate(divide="ignore"):
            return np.log(self.initial)

    def _checked_mask(self, target: ArrayLike) -> np.ndarray:
        mask = np.asarray(target)
        if mask.dtype != bool or mask.shape != (self.states,):
            raise InputError(f"target must be {self.states:,} booleans, one for each state")
        return mask

    def _require_elimination(self, what: str) -> None:
        if not self.can_eliminate():
            limits.require_dense(what, self.states)

    def _propagator(
        self,
        transitions: Transitions,
        schedule: Schedule,
        ks: np.ndarray,
        steps: int,
        method: limits.Method | None,
        patience: int | None = None,
    ) -> Propagator:
        shape, last = transitions.neighbours.shape, int(ks[-1])
        sizes = shape[0], shape[1], limits.table_work(self.rule, self.kinds)
        routes = [route.method for route in limits.routes(*sizes, schedule, last, len(ks))]
        if patience is not None:
            routes = ["steps"]
        if not routes:
            raise Incompatible(limits.no_route(*sizes[:2], last, self.lumped))
        if method is not None and method not in routes:
            raise Incompatible(f"method can be {' or '.join(routes)} here, not {method!r}")
        parts = self.problem, self.rule, self.weights
        resolved = (schedule.fit(*parts, steps) if schedule.optimises() else schedule).resolve(
            *parts
        )
        direct = limits.direct_steps(*sizes)
        return Propagator(transitions, resolved, steps, method or routes[0], direct, patience)

    def _metrics(self, laws: Iterable[np.ndarray]) -> np.ndarray:
        unit = self.gaps.max() or 1.0  # so that squares neither overflow nor underflow
        gaps, waiting, parts = self.gaps / unit, iter(laws), []
        while (rows := np.array(list(islice(waiting, 1 + 2**18 // self.states)))).size:
            mean = (rows * gaps).sum(axis=1)
            deviation = np.sqrt((rows * (gaps - mean[:, None]) ** 2).sum(axis=1))
            shares = share(rows, self.pareto), share(rows, self.sigma)
            parts.append([*shares, mean * unit, deviation * unit])
        return np.concatenate(parts, axis=1)

    def _distance(self, laws: np.ndarray, rough: np.ndarray) -> float:
        metrics = self._metrics(laws)[:3]
        moved = np.abs(metrics - self._metrics(rough)[:3]).max(axis=1)
        peak = max(metrics[2].max(), (self.initial * self.gaps).sum()) or 1.0
        return float(max(moved[0], moved[1], moved[2] / peak))


_chains = Recent(2**22)


def shared_chain(problem: Problem, rule: Rule, weights: Sequence[float] | None) -> ExactChain:
    """The chain, lumped if it can be, with what earlier cells of this process computed on it."""
    lumped = limits.lumps(problem)
    return _chains.get(
        (identity(problem), rule.identity, checked_weights(weights)),
        lambda: ExactChain(problem, rule, weights, lumped=lumped),
        math.prod(limits.graph_size(problem, lumped)),
    )


def critical_depth(
    problem: Problem, rule: Rule | str = "product", weights: Sequence[float] | None = None
) -> float:
    """d*: c_k = d / ln(k + 1) converges to Σ_opt from every start exactly when d ≥ d*."""
    rule = Rule(rule) if isinstance(rule, str) else rule
    if not rule.reversible:
        raise Incompatible(f"only product and sum have a critical depth, not {rule.name}")
    if reason := limits.too_large(problem, limits.lumps(problem)):
        raise Incompatible(f"the critical depth d* cannot be computed: {reason}")
    found = shared_chain(problem, rule, weights).depth
    assert found is not None
    return found


def _checked_steps(ks: Iterable[int], steps: int | None) -> tuple[np.ndarray, int]:
    wanted = np.array([whole("k", k, 0, MAX_STEPS) for k in ks], np.int64)
    if wanted.size == 0 or (np.diff(wanted) <= 0).any():
        raise InputError("ks must be one or more whole numbers in rising order")
    last = int(wanted[-1])
    return wanted, last if steps is None else whole("steps", steps, last, MAX_STEPS)


def _checked(temperature: float) -> float:
    if not isinstance(temperature, Real) or not 0 <= float(temperature) < math.inf:
        raise InputError(f"a temperature must be a finite number, 0 or more, not {temperature!r}")
    return float(temperature)


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False  # chains are shared between cells
    return array
