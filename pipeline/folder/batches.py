"""A finished batch as it is kept: its records, and its scores against an exact reference."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from mosa_core.runs.records import Batch
from mosa_core.runs.timing import Timing
from mosa_core.scoring.hitting import with_finds
from mosa_core.scoring.metric import Metric
from mosa_core.scoring.reference import Reference
from mosa_core.scoring.scores import ERRORS, Scores, score
from mosa_core.scoring.table import METRICS, versions
from pipeline.folder.front_columns import VariableRows, variables_of
from pipeline.folder.packet import Packet, array_texts, grouped, texts_array

if TYPE_CHECKING:
    from mosa_core.runs.job import Job

ELITE_CHAINS = 100
"""The chains of a cell whose elite sets are kept, so that they can be scored again."""


_RELEASED_VERSIONS = dict.fromkeys(
    (
        *("p_pareto", "p_sigma", "gap", "acceptance_rate"),
        *("coverage", "p_covered", "hypervolume", "igd_plus", "epsilon"),
    ),
    1,
)


def stored_versions(packet: Packet) -> dict[str, int | str]:
    """The version of each metric that scored a batch or a cell. Release 0.1.0 recorded none."""
    return dict(packet.data.get("metrics", _RELEASED_VERSIONS))


def changed_metrics(point: tuple[float, ...] | None = None) -> list[tuple[str, int | str]]:
    """The metrics and versions that release 0.1.0 did not have."""
    return sorted(versions(point).items() - _RELEASED_VERSIONS.items())


def batch_packet(
    job: Job, batch: Batch, reference: Reference | None, reference_id: str | None
) -> Packet:
    """Runs in the worker, which still has every chain's elite set and the problem."""
    scores = {} if reference is None else score(job, batch, reference).to_arrays()
    drops_history = batch.first + batch.count > ELITE_CHAINS
    kept = (with_finds(batch, job.problem) if drops_history else batch).keep_history(ELITE_CHAINS)
    timing = kept.timing.to_arrays() if kept.timing else {}
    arrays = grouped(batch=kept.to_arrays(), scores=scores, timing=timing)
    if batch.front is not None:
        known = job.algorithm.has_solutions()
        texts = [job.problem.format_solution(x) if known else "" for x in batch.front.solutions]
        arrays["solutions"] = texts_array(texts)
        variables = variables_of(job.problem, batch.front.solutions) if known else VariableRows()
        arrays["variables"] = variables.to_array()
    scored = versions(reference.hypervolume_point if reference else None)
    data: dict[str, object] = {"steps": job.steps, "reference": reference_id, "metrics": scored}
    if getattr(job.problem, "may_fail", False):
        data["failures"] = batch.failures or (0, "")
    return Packet({**data, "proposals": batch.proposals}, arrays)


@dataclass(frozen=True)
class KeptBatch:
    packet: Packet
    batch: Batch
    point: tuple[float, ...] | None = None
    """The hypervolume point of the cell that reads it."""

    @classmethod
    def parse(
        cls, packet: Packet, objectives: int, point: tuple[float, ...] | None = None
    ) -> KeptBatch:
        batch = Batch.from_arrays(packet.group("batch"))
        if counts := packet.data.get("proposals"):  # Release 0.1.0 counted none.
            evaluated, infeasible = map(int, counts)
            batch = replace(batch, proposals=(evaluated, infeasible))
        if failures := packet.data.get("failures"):
            count, last = failures
            batch = replace(batch, failures=(int(count), str(last)))
        if timing := packet.group("timing"):  # Nor did it note any steps.
            batch = replace(batch, timing=Timing.from_arrays(timing))
        # Compiled code reads these without checking bounds, and the folder may be a stranger's.
        finds = batch.timing.finds if batch.timing else None
        sets = [
            part for part in (batch.front, batch.best, batch.history, finds) if part is not None
        ]
        fits = all(part[0].shape == (len(part[1]), objectives) for part in sets)
        if not fits or (batch.values is not None and batch.values.shape[-1] != objectives):
            raise ValueError("it is not of this instance")
        return cls(packet, batch, point)

    def solutions(self) -> list[str]:
        """The text of each solution of the batch's front."""
        return array_texts(self.packet.arrays["solutions"])

    def variables(self) -> VariableRows | None:
        """The same solutions by name. None for a batch of release 0.1.0."""
        array = self.packet.arrays.get("variables")
        return None if array is None else VariableRows.from_array(array)

    def unscored(self, reference_id: str) -> list[Metric]:
        """The metrics that have no stored score which holds against this reference."""
        return self._stale() if self.packet.data["reference"] == reference_id else list(METRICS)

    def scores(self, reference_id: str, fresh: Scores | None) -> Scores:
        """The stored scores that still hold, together with `fresh` ones for `unscored`."""
        if fresh and self.packet.data["reference"] != reference_id:
            return fresh
        stored, stale = Scores.from_arrays(self.packet.group("scores")), self._stale()
        wanted = versions(self.point)
        current = {m.key for m in METRICS if m.name in wanted and m not in stale}
        current |= {ERRORS[key] for key in current & ERRORS.keys()}
        each = {key: values for key, values in stored.per_chain.items() if key in current}
        return replace(stored, per_chain=each | (fresh.per_chain if fresh else {}))

    def unscorable(self, reference_id: str) -> list[Metric]:
        """New or changed metrics that lack the elite sets from which the others were scored."""
        history = self.batch.history
        dropped = history is not None and history.chains < self.batch.count
        if not dropped or self.packet.data["reference"] != reference_id:
            return []
        return [metric for metric in self._stale() if metric.of == "elite"]

    def _stale(self) -> list[Metric]:
        stored, wanted = stored_versions(self.packet), versions(self.point)
        return [m for m in METRICS if m.name in wanted and stored.get(m.name) != wanted[m.name]]
