"""The front that chains are scored against: exact where that can be had, else the best known."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mosa_core.elite import Elite
from mosa_core.elite.elite import UNCOVERED
from mosa_core.errors import InputError
from mosa_core.jit.snapshot import Arrays
from mosa_core.limits import MAX_ENUMERATED
from mosa_core.model.energy import Energy
from mosa_core.model.lumping import most_classes
from mosa_core.model.objectives import HasObjectives
from mosa_core.model.problem import Problem
from mosa_core.runs.records import Nondominated
from mosa_core.scoring.enumeration import enumerate_front, lumped_front
from mosa_core.version import __version__

OWN_POINTS = "the best points of this study"
"""The `source` of a reference that is made from the chains that it scores."""


@dataclass(frozen=True, eq=False)
class Reference:
    """A front, minimised and in lexicographic order."""

    points: np.ndarray
    exact: bool
    source: str
    notes: tuple[str, ...] = ()
    counts: tuple[int, ...] | None = None
    """The states on each point, where known."""
    states: int | None = None
    """The feasible states, where known."""
    replaces_given: bool = False
    """Whether it stands in for a given front that proved to be wrong."""
    hypervolume_point: tuple[float, ...] | None = None
    """What `hypervolume_raw` is measured from, in the user's sign. It is no part of the front,
    and is not stored with it."""

    @property
    def kind(self) -> str:
        return "exact" if self.exact else "best_known"

    @property
    def pareto_states(self) -> int | None:
        """The size of P*."""
        return None if self.counts is None else sum(self.counts)

    def sigma_min(self, energy: Energy) -> float:
        """Σ_m. Weights are positive, so by Proposition 1 it is reached on the front."""
        return float(energy.of(energy.optimum(self.points))) + 0.0

    def sigma_points(self, energy: Energy) -> np.ndarray:
        """Which of the points belong to Σ_opt."""
        return energy.gaps(self.points, energy.optimum(self.points)) <= 0

    def sigma_states(self, energy: Energy) -> int | None:
        """The size of Σ_opt."""
        if self.counts is None:
            return None
        return sum(self.counts[i] for i in np.flatnonzero(self.sigma_points(energy)))

    def to_arrays(self) -> Arrays:
        # Counts outgrow every integer type, so they are written in hexadecimal.
        facts = {
            "exact": self.exact,
            "source": self.source,
            "notes": self.notes,
            "counts": self.counts and [hex(count) for count in self.counts],
            "states": self.states and hex(self.states),
            "replaces_given": self.replaces_given,
            "release": __version__,
        }
        return {"points": self.points, "facts": np.frombuffer(json.dumps(facts).encode(), np.uint8)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Reference":
        facts = json.loads(arrays["facts"].tobytes())
        counts = facts["counts"] and tuple(int(count, 16) for count in facts["counts"])
        states = facts["states"] and int(facts["states"], 16)
        notes = tuple(facts["notes"])
        found = cls(arrays["points"], facts["exact"], facts["source"], notes, counts, states)
        return replace(found, replaces_given=facts.get("replaces_given", False))


def find_reference(
    problem: Problem, evaluations: int | None = None, given: Reference | None = None
) -> Reference | None:
    """The exact front by the problem's own method or by enumeration, or else `given`.

    An interpreted function is enumerated only if that takes at most `evaluations` calls. A given
    front is checked against the true one where a formula or enumeration gives that.
    """
    budget = MAX_ENUMERATED if evaluations is None or not problem.costly else evaluations
    if problem.closed_form and (known := problem.known_front()) is not None:
        found = _exact(*known, "closed form", problem.feasible_states)
    elif (blocks := problem.lumping()) and blocks.count <= min(budget, most_classes(problem)):
        points, sizes, states = lumped_front(problem, blocks)
        found = _exact(points, sizes, "enumeration of its classes", states)
    elif problem.space_size <= min(budget, MAX_ENUMERATED):
        points, counts, feasible = enumerate_front(problem)
        found = _exact(points, counts, "enumeration", feasible)
    elif given is None and (known := problem.known_front()) is not None:
        found = _exact(*known, "dynamic programming", problem.feasible_states)
    else:
        return given
    return found if given is None else _compared(problem, found, given)


def _compared(problem: Problem, true: Reference, given: Reference) -> Reference:
    elite = Elite(problem)
    elite.extend(true.points)
    places = elite.locate(given.points)
    shared, impossible = int((places >= 0).sum()), int((places == UNCOVERED).sum())
    if impossible:
        note = (
            f"{given.source} does not belong to this instance: no state reaches {impossible:,} of "
            f"its {len(places):,} points. The front from {true.source} is used instead."
        )
        return replace(true, notes=(*given.notes, note), replaces_given=True)
    if not given.exact:
        return replace(given, states=true.states)
    if shared == len(true.points):
        return replace(true, notes=given.notes)
    note = (
        f"{given.source} was given as exact, but it is beaten: it has {shared:,} of the "
        f"{len(true.points):,} points that {true.source} finds. Those are used instead, as "
        "best_known. Leave the file out to have them count as exact."
    )
    return Reference(true.points, False, true.source, (*given.notes, note), None, true.states, True)


def _exact(
    points: np.ndarray, counts: Sequence[int] | None, source: str, states: int | None
) -> Reference:
    order = np.lexsort(points.T[::-1])
    ordered = None if counts is None else tuple(counts[i] for i in order)
    return Reference(points[order] + 0.0, True, source, (), ordered, states)


def given_reference(problem: Problem, points: np.ndarray, exact: bool, source: str) -> Reference:
    """A front that the user supplies, in their own sign. `source` names it in messages."""
    rows = np.array(points, dtype=np.float64, ndmin=2)
    if rows.size == 0 or not np.isfinite(rows).all():
        raise InputError(f"{source}: a front needs at least one point, and finite values")
    if rows.shape[1] != problem.objectives:
        raise InputError(
            f"{source}: the front has {rows.shape[1]} columns, "
            f"but the instance has {problem.objectives} objectives"
        )
    inner = rows * problem.signs
    if (reason := _why_foreign(problem, inner)) is not None:
        raise InputError(f"{source}: this front cannot belong to the instance: {reason}")
    elite = Elite(problem)
    elite.extend(inner)
    dropped = len(rows) - len(elite)
    notes = (f"{source}: {dropped:,} dominated or repeated rows were dropped.",) if dropped else ()
    return Reference(elite.contents()[0], exact, source, notes, None, problem.feasible_states)


def _why_foreign(problem: Problem, points: np.ndarray) -> str | None:
    """What shows at once that no state has these points."""
    low, high = problem.bounds()
    # A file may hold rounded values, which lie a little outside the bounds.
    slack = np.where(problem.tolerance > 0, 1e-6 * np.maximum(np.abs(low), np.abs(high)), 0.0)
    for s, name in enumerate(problem.objective_names):
        column, sign = points[:, s], problem.signs[s]
        outside = column[(column < low[s] - slack[s]) | (column > high[s] + slack[s])]
        if outside.size:
            ends = sorted([sign * low[s] + 0.0, sign * high[s] + 0.0])
            return (
                f"it has {sign * outside[0]:.12g} for {name}, "
                f"which always lies between {ends[0]:.12g} and {ends[1]:.12g}"
            )
        broken = column[column != np.rint(column)]
        if broken.size and problem.objective_spec.integer[s] and math.isfinite(low[s]):
            return f"it has {sign * broken[0]:.12g} for {name}, which takes whole values alone"
    return None


def final_reference(
    problem: HasObjectives, reference: Reference | None, fronts: Iterable[Nondominated]
) -> Reference:
    """What to score against, once chains have found `fronts` (each batch's `best`).

    An exact reference that they do not beat is returned as it is. Otherwise the result is
    `best_known`: the nondominated points of the reference and the fronts together.
    """
    elite = Elite(problem)
    if reference is not None:
        elite.extend(reference.points)
    found = [front.points for front in fronts]
    beaten = any((elite.locate(points) == UNCOVERED).any() for points in found)
    if reference is not None and not beaten:
        return reference
    # Sorted, so that the order of the cells cannot decide which of two tied points is kept.
    pooled = np.unique(np.concatenate([elite.contents()[0], *found]), axis=0)
    new = elite.locate(pooled) == UNCOVERED
    elite.extend(pooled[new])
    points = elite.contents()[0]
    if reference is None:
        return Reference(points, False, OWN_POINTS)
    notes = reference.notes
    if reference.exact:
        notes += (
            f"{reference.source} was given as exact, but chains found points that it does not "
            "cover. It is incomplete or belongs to another instance, so it counts as best_known.",
        )
    source = f"{reference.source} and {OWN_POINTS}"
    return Reference(points, False, source, notes, None, reference.states)
