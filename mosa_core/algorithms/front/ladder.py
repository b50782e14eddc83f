"""The temperatures of a dive, learnt as the search goes on.

A rung is defined by a rate: the share of proposals that should go uphill and be accepted. So no
temperature needs a unit, or a trial of its own. A dive goes down a few rungs from its first, and
first rungs are chosen by the new points that their dives have found lately.
"""

import math
from typing import NamedTuple

import numpy as np

from mosa_core.jit.compiled import compiled
from mosa_core.model.hooks import M

FIRSTS = 8
DEPTH = 4
"""The rungs that a dive may start on, and the number that it goes through."""
RUNGS = FIRSTS + DEPTH - 1

TRIES, REWARD, TOTAL = range(3)


class Ladder(NamedTuple):
    """The first axis is 0 for dives on a weighted sum, and 1 for those aimed along a ray."""

    shifts: np.ndarray
    """[aimed, rung]: the logarithm of the temperature, less that of the first guess."""
    record: np.ndarray
    """[aimed · FIRSTS + first rung]: its TRIES and REWARD, which decay, and a running TOTAL."""


def blank() -> Ladder:
    return Ladder(np.zeros((2, RUNGS)), np.zeros((2 * FIRSTS, 3)))


def rates(sweep: int) -> np.ndarray:
    """From nearly a random walk down to three uphill moves in a sweep."""
    return np.geomspace(0.3, min(3 / sweep, 0.02), RUNGS)


@compiled
def learn(shifts: np.ndarray, rung: int, expected: float, accepted: int) -> float:
    """Move a rung towards its rate, and its neighbours less. Returns the error, as a logarithm."""
    error = min(max(math.log((expected + 2) / (accepted + 2)), -2.0), 2.0)
    for other in range(RUNGS):
        shift = shifts[other] + 0.15 * error * 0.6 ** abs(other - rung)
        shifts[other] = min(max(shift, -30.0), 10.0)
    return error


@compiled
def credit(record: np.ndarray, aimed: int, first: int, found: int) -> None:
    """Note a dive's new points, under its first rung and in part under those near it."""
    for arm in range(2 * FIRSTS):
        likeness = 0.4 ** abs(arm % FIRSTS - first) * (arm // FIRSTS == aimed)
        record[arm, TRIES] = 0.99 * record[arm, TRIES] + likeness
        record[arm, REWARD] = 0.99 * record[arm, REWARD] + likeness * math.log1p(found)


@compiled
def choose(record: np.ndarray, chance: float) -> tuple[int, int]:
    """Whether the next dive is aimed, and its first rung."""
    arms = FIRSTS if M == 1 else 2 * FIRSTS
    tries = reward = 1e-9
    for arm in range(arms):
        tries, reward = tries + record[arm, TRIES], reward + record[arm, REWARD]
    total = 0.0
    for arm in range(arms):
        # One try of average success is added, so that no choice is ever ruled out.
        success = (record[arm, REWARD] * tries / reward + 1) / (record[arm, TRIES] + 1)
        total += success**2 * (0.25 if arm >= FIRSTS else 1.0)
        record[arm, TOTAL] = total
    chosen = 0
    for arm in range(arms - 1):
        chosen += record[arm, TOTAL] <= chance * total
    return chosen // FIRSTS, chosen % FIRSTS
