"""Automatic temperatures, measured from an instance's moves and the weights alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mosa_core.jit.compiled import compiled
from mosa_core.jit.streams import below, branch, chain_keys, key_of
from mosa_core.model.energy import Energy
from mosa_core.model.hooks import M, change, prepare
from mosa_core.model.problem import Model, Problem, apply, draw_start
from mosa_core.model.running import add_change
from mosa_core.model.ties import differs

SAMPLES = 128
"""Changes in F that a trial collects: few, because F may be expensive."""

RESTARTS = 8


class Temperatures(NamedTuple):
    """The automatic value of each schedule's settings."""

    start: float
    end: float
    scale: float

    @property
    def middle(self) -> float:
        """Half way from start to end, on a logarithmic axis."""
        return self.start * math.sqrt(self.end / self.start)


_trials: WeakKeyDictionary[Problem, np.ndarray] = WeakKeyDictionary()


def calibrate(problem: Problem, weights: Sequence[float] | None = None) -> Temperatures:
    """Temperatures from the cost of sampled moves, each taken in both directions.

    At `start`, `product` accepts the mean uphill move half the time. At `end`, `product` and `sum`
    accept one of the smallest (the 5% quantile) once in 100 sweeps of the neighbourhood. `scale`
    is the mean uphill cost. The moves are the problem's own, so that a comparison of
    neighbourhoods is not also one of temperatures.
    """
    problem = problem.with_moves(None)
    energy = Energy(problem, weights)
    changes = energy.changes(*_trial(problem))
    d = changes.d
    uphill = np.maximum(np.concatenate([d, -d]), 0).sum(axis=1)
    uphill = uphill[uphill > 0]
    if not uphill.size:
        # A flat landscape: any temperature will do, so long as it scales with the objectives.
        uphill = np.array([float(energy.weights @ problem.objective_spec.magnitude) or 1.0])
    net = np.abs(d.sum(axis=1))
    small = np.quantile(np.concatenate([uphill, net[net > changes.tie]]), 0.05, method="lower")
    mean = float(uphill.mean())
    return Temperatures(mean / math.log(2), float(small) / math.log(100 * problem.moves), mean)


def sample_changes(problem: Problem) -> np.ndarray:
    """Up to `SAMPLES` non-zero changes in F, met on fixed random walks from X_0."""
    return _trial(problem)[1]


def _trial(problem: Problem) -> np.ndarray:
    """F before each sampled move, and the move's change in F."""
    if problem not in _trials:
        found = np.empty((2, SAMPLES, problem.objectives))
        x, (f, peaks) = np.empty(problem.size, dtype=np.int64), np.zeros((2, problem.objectives))
        # Most moves may leave F unchanged, as in LOTZ, so a walk may try each move many times.
        patience = min(16 * problem.moves + 64, 2**24)
        keys = chain_keys("calibration", 0)
        count = problem.call(_walk, x, problem.new_memo(), f, peaks, keys, patience, found)
        if count < 0:
            raise problem.no_start()
        _trials[problem] = found[:, :count]
    return _trials[problem]


@compiled
def _walk(
    model: Model,
    x: np.ndarray,
    memo: np.ndarray,
    f: np.ndarray,
    peaks: np.ndarray,
    keys: np.ndarray,
    patience: int,
    found: np.ndarray,
) -> int:
    count = 0
    for restart in range(RESTARTS):
        if not draw_start(model, x, f, branch(key_of(keys, 0), restart)):
            return -1
        prepare(model.data, x, memo)
        key = branch(key_of(keys, 1), restart)
        for step in range(patience):
            if count * RESTARTS >= (restart + 1) * SAMPLES:
                break
            move, delta = below(key, step, model.moves), found[1, count]
            if change(model.data, x, memo, move, delta):
                changed = False
                for s in range(M):
                    found[0, count, s] = f[s]
                    changed |= differs(f[s], delta[s], model.exact_up_to[s])
                count += changed
                apply(model, x, memo, move)
                add_change(model, x, memo, f, peaks, delta, step + 1)
    return count
