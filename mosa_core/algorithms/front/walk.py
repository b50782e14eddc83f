"""The one loop in which `front` evaluates proposals. Each pass through it is one step."""

import math
from typing import Any, NamedTuple

import numpy as np

from mosa_core.algorithms.front.controller import (
    ARRIVALS,
    CHARGED,
    END,
    LIMIT,
    NEW_START,
    ORDERED,
    PATIENCE,
    SOURCE,
    STAY,
    TEMPERATURE,
    TURN,
    UPHILL,
    WATCHED,
    Budget,
    Control,
    ControllerInput,
)
from mosa_core.algorithms.front.moves.move_set import CHILD, Walker
from mosa_core.algorithms.front.penalty import CURRENT, TRIAL, adjust_price, surcharge
from mosa_core.algorithms.front.scalarization import chebyshev_term
from mosa_core.algorithms.front.start import FREE_CALLS, Allowance, charge
from mosa_core.elite import TOP, Store, add, at_step, covered, room
from mosa_core.jit.compiled import Hook, compiled
from mosa_core.jit.intrinsics import call_routine, high_product, rarely
from mosa_core.jit.streams import branch, key_of, word
from mosa_core.model.hooks import M, evaluate, find_start
from mosa_core.model.problem import Model, count_proposals
from mosa_core.model.running import has_fallen
from mosa_core.model.ties import differs
from mosa_core.runs.driver import BEGUN, FULL, INFEASIBLE, PAUSED, K

set_weights: Any = Hook("set_weights")
construct: Any = Hook("construct")
load: Any = Hook("load")
propose: Any = Hook("propose")
apply_to_copy: Any = Hook("apply_to_copy")
commit: Any = Hook("commit")
reward: Any = Hook("reward")
RECHECK: Any = Hook("RECHECK")
"""Whether a proposal's F is a running sum of reals, to be evaluated in full before it is kept."""
CROSSES: Any = Hook("CROSSES")
"""Whether a proposal may be infeasible, with its violation in `walker.violation`."""
BREEDS: Any = Hook("BREEDS")

STEPS, STARTS = 0, 2
"""The walk's random streams."""

BITS = 10
LOGS = -np.log((np.arange(2**BITS) + 0.5) / 2**BITS)
"""−ln u, for u on an even grid."""

MEASURED = 1024
"""The steps whose changes in F set the objectives' units."""


class Parameters(NamedTuple):
    budget: Budget
    tables: Any
    controller: int
    """The address of `next_stage`."""
    allowance: Allowance


class State(NamedTuple):
    counts: np.ndarray
    keys: np.ndarray
    walker: Walker
    control: Control
    explored: np.ndarray
    peaks: np.ndarray
    """The largest |f_s| since F was last evaluated in full."""


@compiled
def run(model: Model, parameters: Parameters, state: State, store: Store, until: int) -> int:
    counts, keys, walker, control, explored, peaks = state
    tables, scalarization, sweep = parameters.tables, control.scalarization, parameters.budget.sweep
    x, f, trial, draft, weights = (
        walker.x,
        walker.f,
        walker.trial,
        store.draft,
        scalarization.weights,
    )
    allowed, violation = parameters.allowance, walker.violation
    if not counts[BEGUN]:
        key = branch(key_of(keys, STARTS), np.int64(0))
        if not find_start(model, x, f, key, np.int64(FREE_CALLS), allowed.start):
            return INFEASIBLE
        counts[CHARGED] = charge(allowed, model.start_calls[0])
        add(store, f, x)
        counts[BEGUN] = 1

    last = min(until, allowed.steps - counts[CHARGED])
    while counts[K] < last:
        if room(store) == 0:
            return FULL
        if counts[K] == counts[END]:
            serials = store.serials[: store.counts[TOP]]
            inputs = ControllerInput(
                parameters.budget, control, counts, keys, store.tree.points, serials, explored
            )
            call_routine(parameters.controller, inputs)
            source = counts[SOURCE]
            if source != STAY:
                set_weights(model, tables, walker, weights)
                landed = False
                if source == NEW_START:
                    counts[K] += 1
                    construct(model, tables, walker, draft, branch(key_of(keys, STARTS), counts[K]))
                    landed = evaluate(model.data, draft, trial)
                    at_step(store, counts[K])
                    counts[ARRIVALS] += landed and add(store, trial, draft) >= 0
                if landed or source >= 0:
                    for i in range(x.size):
                        x[i] = draft[i] if landed else store.solutions[source, i]
                    for s in range(M):
                        f[s] = trial[s] if landed else store.tree.points[source, s]
                        peaks[s] = 0.0
                    violation[CURRENT] = 0.0
                load(model, tables, walker)

        k, turn = counts[K], counts[TURN]
        stop = min(counts[END], last) if room(store) else k  # a new start may have filled it
        key, ordered, temperature = key_of(keys, STEPS), counts[ORDERED], control.heat[TEMPERATURE]
        height, tie = chebyshev_term(scalarization, f), 1e-9
        infeasible = 0
        while k < stop:
            k += 1
            bits = word(key, k)
            turn = turn + 1 if turn + 1 < sweep else 0
            if not ordered:
                turn = np.int64(high_product(word(key, -k), np.uint64(sweep)))
            if not propose(model, tables, walker, store, turn, bits >> np.uint64(BITS)):
                infeasible += 1
                continue

            rise, gains, imprecise = 0.0, np.int64(0), False
            is_child = BREEDS and walker.move[CHILD] != 0
            for s in range(M):
                rise += weights[s] * (trial[s] - f[s])
                gains = 2 * gains + (trial[s] < f[s])
                if RECHECK:
                    peak = max(peaks[s], abs(f[s]))
                    imprecise |= has_fallen(peak, trial[s], model.exact_up_to[s])
            if rarely(k <= MEASURED) and not is_child:
                for s in range(M):
                    if differs(f[s], trial[s] - f[s], model.exact_up_to[s]):
                        scalarization.logs[s] += math.log(abs(trial[s] - f[s]))
                        scalarization.seen[s] += 1
            # The elite set covers a feasible x, and so any proposal that improves nothing on x.
            wanted = violation[TRIAL] == 0 if CROSSES else M == 2 or gains != 0 or is_child
            if wanted and rarely(imprecise or not covered(store, trial, gains)):
                for i in range(x.size):
                    draft[i] = x[i]
                apply_to_copy(model, tables, walker, draft)
                if RECHECK and not evaluate(model.data, draft, trial):
                    continue
                at_step(store, k)
                counts[ARRIVALS] += add(store, trial, draft) >= 0
                reward(walker)
                watched = counts[WATCHED]
                if watched >= 0 and store.serials[watched] != explored[watched]:
                    counts[END] = k
                stop = k  # leave the loop, to check that the elite set still has room
            if is_child:
                continue

            top = chebyshev_term(scalarization, trial)
            rise += top - height
            if CROSSES:
                rise += surcharge(violation)
                if abs(temperature) < np.inf:
                    adjust_price(violation, sweep)
            if rise <= temperature * LOGS[bits & np.uint64(2**BITS - 1)] + tie:
                if rise < -tie:
                    reward(walker)
                    counts[END] = min(k + counts[PATIENCE], counts[LIMIT])
                counts[UPHILL] += rise > tie
                commit(model, tables, walker)
                if CROSSES:
                    violation[CURRENT] = violation[TRIAL]
                if RECHECK and rarely(imprecise):
                    load(model, tables, walker)
                for s in range(M):
                    if RECHECK:
                        peaks[s] = 0.0 if imprecise else max(peaks[s], abs(f[s]))
                    f[s] = trial[s]
                height = top
        count_proposals(model, k - counts[K], infeasible)
        counts[K], counts[TURN] = k, turn
    counts[K] = until
    return PAUSED
