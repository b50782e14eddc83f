"""Hajek's critical depth d*: the deepest well that holds no state of Σ_opt."""

import heapq
from typing import Any

import numpy as np

from mosa_core.exact.transitions import Transitions
from mosa_core.jit.compiled import allocating


def depth(transitions: Transitions, gaps: np.ndarray, sigma: np.ndarray, ties: np.ndarray) -> float:
    """d* for a rule whose edge heights E(i) + cost(i → j) are symmetric.

    It is infinite if some state has no path to Σ_opt. `ties` is how far rounding may have moved
    each state's gap.
    """
    kinds = transitions.kinds
    levels, rounding = _flood(transitions.neighbours, kinds, transitions.keys[0], gaps, sigma, ties)
    depths = levels - gaps
    return float(depths.max(where=depths > 2 * (rounding + ties), initial=0.0))


@allocating
def _flood(
    neighbours: np.ndarray,
    kinds: np.ndarray | None,
    costs: np.ndarray,
    gaps: np.ndarray,
    sigma: np.ndarray,
    ties: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest height at which each state connects to Σ_opt, and that height's rounding.

    This is Dijkstra's algorithm, where a path's length is its highest edge.
    """
    states, moves = neighbours.shape
    levels, rounding = np.full(states, np.inf), np.zeros(states)
    shore = [(0.0, 0)]
    shore.pop()
    for i in range(states):
        if sigma[i]:
            levels[i] = 0.0
            shore.append((0.0, i))
    while shore:
        level, i = heapq.heappop(shore)
        if level > levels[i]:
            continue
        for move in range(moves):
            j: Any = np.int64(neighbours[i, move])
            cost = costs[i * moves + move] if kinds is None else costs[kinds[i, move]]
            height = max(level, gaps[i] + cost)
            if height < levels[j]:
                levels[j] = height
                rounding[j] = rounding[i] if height == level else ties[i] + ties[j]
                heapq.heappush(shore, (height, j))
    return levels, rounding
