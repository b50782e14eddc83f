"""The Pareto front by visiting every state, or every class of a lumped problem."""

from collections import Counter

import numpy as np

from mosa_core.elite import Elite, Store, room
from mosa_core.elite.stair import hides
from mosa_core.elite.store import insert
from mosa_core.elite.tree import covers, find_cover, tie_width
from mosa_core.errors import EvaluationError
from mosa_core.jit.compiled import compiled
from mosa_core.model.hooks import M, evaluate, successor
from mosa_core.model.lumping import feasible_classes
from mosa_core.model.problem import Model, Problem
from mosa_core.spaces.blocks import Blocks

STRETCH = 2**18
"""States visited in one call of the kernel, since Ctrl-C cannot interrupt compiled code."""


def enumerate_front(problem: Problem) -> tuple[np.ndarray, list[int], int]:
    """The front (minimised), the number of states on each point, and the feasible states.

    Its memory grows with the front alone.
    """
    elite, x = Elite(problem), problem.space.first()
    left, feasible = problem.space_size, 0
    while left:
        elite.reserve()
        count = min(left, 64 if problem.costly else STRETCH)
        visited, found = problem.call(_visit, elite.store, x, count)
        left, feasible = left - visited, feasible + found
    if not feasible:
        total = problem.space_size
        raise EvaluationError(
            f"no feasible state exists among all {total:,}{problem.nearest_miss()}"
        )
    slots = elite.slots()
    return elite.store.tree.points[slots], elite.store.tags[slots].tolist(), feasible


def lumped_front(
    problem: Problem, blocks: Blocks
) -> tuple[np.ndarray, list[int] | None, int | None]:
    """The same from one member of each class. Very large counts are not worked out."""
    ones, values = feasible_classes(problem, blocks)
    elite = Elite(problem)
    elite.extend(values)
    points, places = elite.contents()[0], elite.locate(values)
    if (sizes := blocks.sizes(ones)) is None:
        return points, None, problem.feasible_states
    counts: Counter[int] = Counter()
    for place, size in zip(places.tolist(), sizes, strict=True):
        counts[place] += size
    return points, [counts[place] for place in elite.locate(points).tolist()], counts.total()


@compiled
def _visit(model: Model, store: Store, x: np.ndarray, count: int) -> tuple[int, int]:
    """Each point's tag counts its states."""
    f, tree, feasible = store.probe, store.tree, 0
    for visited in range(count):
        if room(store) == 0:
            return visited, feasible
        if evaluate(model.data, x, f):
            feasible += 1
            # If the point is covered even with f2 lowered by more than a tie, it is dominated.
            if M != 2 or not hides(
                store.stair, f[0], np.nextafter(f[1] - 2 * tie_width(tree, f[1], M - 1), -np.inf)
            ):
                slot = find_cover(tree, f)
                if slot < 0:
                    store.tags[insert(store, f, store.draft)] = 1
                elif covers(tree, f, tree.points[slot]):
                    store.tags[slot] += 1
        successor(model.shape, x)
    return count, feasible
