"""Decides each stage of `front`: where it starts, what it aims at, how hot it is and how long.

A *dive* anneals one energy down a few rungs of the ladder, and ends with a descent. A *sweep* tries
the neighbourhood of an elite point (Pareto local search). A *kick* does the same a few random moves
away. Nothing here knows the problem, so it is compiled once for each number of objectives.
"""

import math
from typing import NamedTuple

import numpy as np

from mosa_core.algorithms.front.ladder import DEPTH, Ladder, choose, credit, learn
from mosa_core.algorithms.front.scalarization import (
    Scalarization,
    best_point,
    choose_direction,
    favour_point,
    measure_box,
)
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import int64
from mosa_core.jit.streams import branch, key_of, uniform
from mosa_core.model.hooks import M
from mosa_core.runs.driver import OWN, K

END, LIMIT, PATIENCE, SOURCE, TURN, ORDERED, WATCHED, UPHILL, ARRIVALS = range(OWN, OWN + 9)
"""Entries of `counts` shared with the walk. A stage ends at step END. An improvement moves END to
PATIENCE steps later, but not past LIMIT. A sweep also ends when the WATCHED slot is dominated.
SOURCE is the elite slot that the stage starts from. TURN is the last move tried, and moves are
tried in turn if ORDERED. UPHILL counts the stage's accepted uphill moves, and ARRIVALS all new
elite points."""

STAGE, BEGAN, DIVES, AIMED, FIRST, PART, LENGTH, BEFORE = range(OWN + 9, OWN + 17)
"""A dive is in one PART of its annealing, each of LENGTH steps, and had BEFORE arrivals."""

EXHAUSTED, SWEPT, KICKED = range(OWN + 17, OWN + 20)
"""EXHAUSTED is 1 + ARRIVALS as it stood when no point was left to sweep. SWEPT and KICKED count
the steps spent on sweeps and on kicks."""

CHARGED = OWN + 20
"""The steps that the search for X_0 has cost."""

STAY, NEW_START = -1, -2
"""Values of SOURCE that are not slots of the elite set."""

IDLE, BUILD, RESTART, ANNEAL, DESCEND, SWEEP, KICK, PROBE = range(8)
"""Values of STAGE."""

TEMPERATURE, BOOST = range(2)
"""Entries of `Control.heat`. BOOST corrects the ladder for this dive alone."""

PARTS = 3 * DEPTH
DECISIONS = 1
"""The controller's random stream."""

FIRST_SWEEPS, LAST_SWEEPS = 0.1, 0.6
"""The most that sweeps may have had of the steps so far, at the start and at the end."""
KICKS = 0.15
"""The same for kicks, which are made only while no point is left to sweep."""
RESTARTS = 0.15
"""The share of dives on a weighted sum that start afresh, and not from the elite set."""
LARGE_SWEEP = 1024
"""With fewer moves than this, many short dives do as well as a few long ones."""


class Budget(NamedTuple):
    """What is fixed for a run. `MoveSet` explains the flags."""

    steps: int
    sweep: int
    ordered: bool
    builds: bool
    exhaustive: bool
    rates: np.ndarray


class Control(NamedTuple):
    """What the controller has learnt, and the energy and temperature that it has set."""

    scalarization: Scalarization
    ladder: Ladder
    heat: np.ndarray


class ControllerInput(NamedTuple):
    """All that the controller reads and writes."""

    budget: Budget
    control: Control
    counts: np.ndarray
    keys: np.ndarray
    points: np.ndarray
    serials: np.ndarray
    explored: np.ndarray
    """[slot]: the serial of the last point there that was swept."""


@inlined
def _dive_length(steps: int, sweep: int, k: int, chance: float) -> int:
    """Dives grow in length and in number alike, each as the root of the steps so far.

    One objective needs no variety of directions, so on a large instance they grow as the steps do.
    0 stands for a dive too short to cool, which only descends.
    """
    so_far = max(k, steps / 50)
    length = math.sqrt(sweep * so_far) * (2.0 if M == 1 else 0.5) * 16.0**-chance
    if M == 1 and sweep >= LARGE_SWEEP:
        length = max(length, so_far * 4.0**-chance)
    return int(min(length, (steps - k) / 2)) if length >= 2 * sweep else 0


@compiled
def next_stage(inputs: ControllerInput) -> int:
    """Set up the stage after the one that has just ended."""
    budget, (scalarization, ladder, heat), counts, keys, points, serials, explored = inputs
    k, ended, sweep, none = counts[K], counts[STAGE], budget.sweep, explored[:0]
    key = branch(key_of(keys, DECISIONS), k)
    u, v = uniform(key, int64(0)), uniform(key, int64(1))
    afresh = uniform(key, int64(2)) < RESTARTS and k > 64 * sweep
    start, key = int(uniform(key, int64(3)) * serials.size), branch(key, int64(4))

    if ended == ANNEAL:
        rung = counts[FIRST] + counts[PART] * DEPTH // PARTS
        expected = budget.rates[rung] * counts[LENGTH]
        heat[BOOST] += 0.3 * learn(ladder.shifts[counts[AIMED]], rung, expected, counts[UPHILL])
        counts[PART] += 1
    elif ended == DESCEND and counts[LENGTH]:
        credit(ladder.record, counts[AIMED], counts[FIRST], counts[ARRIVALS] - counts[BEFORE])
    elif ended >= SWEEP:
        counts[SWEPT if ended == SWEEP else KICKED] += k - counts[BEGAN]

    # What follows unless something else is chosen: a sweep round the current solution.
    stage, source, length, temperature = int64(PROBE), int64(STAY), sweep, -np.inf
    diving = BUILD <= ended <= ANNEAL
    if not diving and ended != KICK:
        progress = k / budget.steps
        started = counts[DIVES] > M or (M > 1 and progress > 0.5)
        share = FIRST_SWEEPS + (LAST_SWEEPS - FIRST_SWEEPS) * progress
        local = started and counts[SWEPT] < share * k
        if local and counts[EXHAUSTED] != counts[ARRIVALS] + 1:
            choose_direction(scalarization, key, k, k >= 0)
            source = best_point(scalarization, points, serials, explored, start, 1 + sweep // 20)
            counts[EXHAUSTED] = counts[ARRIVALS] + 1 if source < 0 else 0
        if source >= 0:
            stage, explored[source], counts[TURN] = SWEEP, serials[source], int(u * sweep)
        elif local and counts[KICKED] < KICKS * k:
            source = best_point(scalarization, points, serials, none, start, int64(1))
            if budget.exhaustive or v < 0.3:  # a sampled sweep may still find new points
                stage, length, temperature = KICK, 1 + int(3 * u * u), np.inf
        else:
            counts[AIMED], counts[FIRST] = choose(ladder.record, v)
            counts[LENGTH] = _dive_length(budget.steps, sweep, k, u) // PARTS * started
            counts[PART] = 0 if counts[LENGTH] else PARTS
            counts[AIMED] &= counts[LENGTH] > 0
            counts[BEFORE], heat[BOOST] = counts[ARRIVALS], 0.0
            measure_box(scalarization, points, serials)
            choose_direction(scalarization, key, counts[DIVES], counts[AIMED] > 0)
            counts[DIVES] += 1
            diving = counts[AIMED] > 0 or not (afresh or budget.builds)
            if not diving:
                stage, source, length = RESTART if afresh else BUILD, NEW_START, 1
        if source >= 0:
            favour_point(scalarization, points[source], 0.0)

    if diving:
        if ended != ANNEAL and ended != RESTART:
            source = best_point(scalarization, points, serials, none, start, serials.size)
            if counts[AIMED]:
                favour_point(scalarization, points[source], 1.0)
        if counts[PART] < PARTS:
            rung = counts[FIRST] + counts[PART] * DEPTH // PARTS
            shift = ladder.shifts[counts[AIMED], rung] + heat[BOOST]
            stage, length = ANNEAL, counts[LENGTH]
            temperature = 0.5 * math.sqrt(budget.rates[rung]) * math.exp(shift)
        else:
            stage, temperature = DESCEND, 0.0
            length = budget.steps // (M * (12 if budget.builds else 3)) + 1
            if k < 2:  # the units are not measured yet, so keep this descent short and start over
                length, counts[DIVES] = min(length, 8), 0

    counts[STAGE], counts[SOURCE], counts[BEGAN], counts[UPHILL] = stage, source, k, 0
    counts[LIMIT], counts[PATIENCE] = k + length, min(length, sweep) if stage == DESCEND else length
    counts[END], heat[TEMPERATURE] = k + counts[PATIENCE], temperature
    counts[WATCHED] = source if stage == SWEEP else -1
    counts[ORDERED] = budget.ordered if stage == ANNEAL else stage != KICK
    return 0
