"""A batch of chains as a metric sees it. Whatever several metrics need is worked out once."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from mosa_core.elite.elite import DOMINATED
from mosa_core.model.energy import Energy
from mosa_core.runs.records import CHAIN, FIRST, Batch, History
from mosa_core.scoring import rays
from mosa_core.scoring.hitting import index_of, last_steps, noted_times
from mosa_core.scoring.indicators import (
    Indicators,
    Values,
    indicators_for,
    is_approximate,
    raw_volume,
)
from mosa_core.scoring.reference import Reference


class Chains:
    """The records of some chains, beside their reference front. All objectives are minimised.

    An array is [chain, checkpoint] unless its description says otherwise.
    """

    def __init__(self, batch: Batch, reference: Reference, energy: Energy) -> None:
        self._batch, self._reference = batch, reference
        self._index = index_of(reference.points, energy)
        self.energy = energy
        """The weighted sum E, with the cell's weights."""
        self.ks = batch.ks
        """[checkpoint]: the step k."""
        self.front = self._index.store.tree.points[: len(self._index)]
        """[point, objective]: the reference front."""

    # For metrics of X_k.

    @cached_property
    def values(self) -> np.ndarray:
        """[chain, checkpoint, objective]: F(X_k). It is a placeholder once a chain has `ended`."""
        values = self._batch.values
        assert values is not None, 'a metric that reads X_k needs of="state"'
        return (
            np.where(self.ended[..., None], self.front[0], values) if self.ended.any() else values
        )

    @cached_property
    def ended(self) -> np.ndarray:
        """Whether `stop` has ended the chain. Its scores of X_k are then left out."""
        timing = self._batch.timing
        ends = (np.full(self._batch.count, -1) if timing is None else timing.ends)[:, None]
        return (ends >= 0) & (ends <= self.ks)

    @property
    def accepted(self) -> np.ndarray:
        """The proposals accepted up to step k."""
        assert self._batch.accepted is not None, 'a metric that reads X_k needs of="state"'
        return self._batch.accepted

    @cached_property
    def in_pareto_set(self) -> np.ndarray:
        """Whether no point of the reference front dominates F(X_k)."""
        return self._index.locate(self.values) != DOMINATED

    @cached_property
    def gaps(self) -> np.ndarray:
        """E(X_k) − Σ_m, and exactly 0 where the two tie."""
        return self.energy.gaps(self.values, self.energy.optimum(self._reference.points))

    def has_reached(self, run_time: str) -> np.ndarray:
        """Whether that run time is at most k, and NaN where the records cannot say."""
        times = noted_times(self._batch, self._reference).get(run_time)
        if times is None:
            return np.full((self._batch.count, len(self.ks)), np.nan)
        reached = times[:, None] <= self.ks
        unknown = ~reached & (last_steps(self._batch)[:, None] < self.ks)
        return np.where(unknown, np.nan, reached) if unknown.any() else reached

    # For metrics of the elite set.

    def of_each_elite_set(self, function: Callable[[np.ndarray], float]) -> np.ndarray:
        """`function(points)` for each elite set. It is called once for each distinct set.

        `points` is [point, objective], in lexicographic order.
        """
        distinct, which = self._distinct_sets
        sets = (self._history.at(chain, checkpoint) for chain, checkpoint in distinct.tolist())
        values = [function(points[np.lexsort(points.T[::-1])]) for points in sets]
        return np.array(values, dtype=float)[which]

    def scaled(self, points: np.ndarray) -> np.ndarray:
        """Points in the units of the indicators, in which the reference front spans 1."""
        return (points - self.front.min(axis=0)) / self._indicators.ranges

    @cached_property
    def found(self) -> np.ndarray:
        """How many of the reference front's points the elite set holds."""
        rows = np.flatnonzero(self._matches >= 0)
        return self._sum_over_sets(np.ones(len(rows), dtype=np.uint64), rows)

    @cached_property
    def indicators(self) -> Values:
        """Hypervolume ratio, IGD+ and additive epsilon."""
        if self._indicators.is_planar and self._history.chains:
            return Values(*self._indicators.of_planar_sets(self._history, self._matches))
        return Values(*(column[self._distinct_sets[1]] for column in self._of_sets[0].T))

    @property
    def hypervolume_errors(self) -> np.ndarray | None:
        """The standard error of each hypervolume ratio, where it is approximated along rays."""
        errors = self._of_sets[1] if self._indicators.approximate else None
        return None if errors is None else errors[self._distinct_sets[1]]

    @property
    def raw_hypervolumes(self) -> np.ndarray:
        """Hypervolume in the objectives' own units, from the user's point."""
        return self._raw[0]

    @property
    def raw_hypervolume_errors(self) -> np.ndarray | None:
        """Their standard errors, where they are approximated along rays."""
        return self._raw[1]

    @cached_property
    def _raw(self) -> tuple[np.ndarray, np.ndarray | None]:
        corner = np.array(self._reference.hypervolume_point) * self.energy.objective_spec.signs
        if self._indicators.by_rays:
            return rays.raw_volumes(self._history, len(self.ks), corner)
        approximate = is_approximate(self.front)
        return self.of_each_elite_set(lambda points: raw_volume(points, corner, approximate)), None

    @cached_property
    def unlisted(self) -> np.ndarray:
        """Whether the elite set is unknown, as it is before an imported run's first point."""
        spans, count = self._history.spans, len(self.ks)
        firsts = np.full(self._history.chains, count, dtype=spans.dtype)
        np.minimum.at(firsts, spans[:, CHAIN], spans[:, FIRST])
        return np.arange(count) < firsts[:, None]

    @property
    def _history(self) -> History:
        assert self._batch.history is not None, 'a metric that reads elite sets needs of="elite"'
        return self._batch.history

    @cached_property
    def _indicators(self) -> Indicators:
        return indicators_for(self.front)

    @cached_property
    def _of_sets(self) -> tuple[np.ndarray, np.ndarray | None]:
        return self._indicators.with_errors(self._history, self._distinct_sets[0], self._matches)

    @cached_property
    def _matches(self) -> np.ndarray:
        return self._index.locate(self._history.points)

    @cached_property
    def _distinct_sets(self) -> tuple[np.ndarray, np.ndarray]:
        """A (chain, checkpoint) for each distinct elite set, and which of them every set is.

        Sets repeat from checkpoint to checkpoint and from chain to chain. A set is known by the
        sum of its points' 64-bit hashes.
        """
        points = self._history.points
        hashes = np.zeros(len(points), dtype=np.uint64)
        for column in np.ascontiguousarray(points).view(np.uint64).T:
            hashes = hashes + column + np.uint64(0x9E3779B97F4A7C15)
            for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 1):
                hashes = (hashes ^ (hashes >> np.uint64(31))) * np.uint64(multiplier)
        sets = self._sum_over_sets(hashes)
        # The last set stands in for one that is unlisted, so that no metric meets an empty set.
        own = np.arange(sets.size).reshape(len(sets), len(self.ks))
        places = np.where(self.unlisted, own[:, -1:], own).ravel()
        _, examples, which = np.unique(sets.ravel()[places], return_index=True, return_inverse=True)
        examples = places[examples]
        return np.column_stack(np.divmod(examples, len(self.ks))), which.reshape(sets.shape)

    def _sum_over_sets(
        self, amounts: np.ndarray, rows: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """For each elite set, the sum of its points' amounts, modulo 2^64. Only `rows` have any."""
        changes = np.zeros((self._history.chains, len(self.ks) + 1), dtype=np.uint64)
        chain, first, last = self._history.spans[rows].T.astype(np.int64)
        np.add.at(changes.ravel(), chain * changes.shape[1] + first, amounts)
        np.subtract.at(changes.ravel(), chain * changes.shape[1] + last + 1, amounts)
        return changes.cumsum(axis=1)[:, :-1]
