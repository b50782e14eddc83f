"""Each chain's run times against a reference, from its batch's records.

Chains that knew the front noted their times as they ran. For any other front, the times of X_k
are lost. But a point of that front never leaves an elite set that has no cap, so the steps at
which the set's points arrived give its times.
"""

import threading
from dataclasses import replace

import numpy as np

from mosa_core.elite import Elite
from mosa_core.model.objectives import HasObjectives
from mosa_core.runs.records import CHAIN, Batch
from mosa_core.runs.timing import Finds
from mosa_core.scoring.reference import Reference
from mosa_core.scoring.run_times import RUN_TIMES

_latest = threading.local()


def run_times(batch: Batch, reference: Reference, problem: HasObjectives) -> dict[str, np.ndarray]:
    """Those that the records give, as [chain]: infinite for a chain that never got there."""
    noted = noted_times(batch, reference)
    finds = None if noted or batch.thinned else _finds(batch)
    if finds is None:
        return noted
    index = index_of(reference.points, problem)
    on_front = index.locate(finds.points) >= 0
    chains, steps = finds.chains[on_front], finds.steps[on_front].astype(float)
    found, covered = np.full(batch.count, np.inf), np.zeros(batch.count)
    np.minimum.at(found, chains, steps)
    np.maximum.at(covered, chains, steps)
    covered[np.bincount(chains, minlength=batch.count) < len(index)] = np.inf
    return {"t_found": found, "t_covered": covered}


def noted_times(batch: Batch, reference: Reference) -> dict[str, np.ndarray]:
    """`run_times` if the chains knew this front as they ran, and otherwise none."""
    timing = batch.timing
    if timing is None or timing.times is None or not timing.knew(reference.points):
        return {}
    recorded = {"state": batch.values is not None, "elite": batch.history is not None}
    columns = np.where(timing.times < 0, np.inf, timing.times).T
    return {t.name: column for t, column in zip(RUN_TIMES, columns, strict=True) if recorded[t.of]}


def last_steps(batch: Batch) -> np.ndarray:
    """[chain]: the step at which it ended."""
    ends = np.full(batch.count, -1) if batch.timing is None else batch.timing.ends
    return np.where(ends < 0, batch.ks[-1], ends)


def with_finds(batch: Batch, problem: HasObjectives) -> Batch:
    """The batch with what its run times need once its history is dropped.

    A point that the batch itself has beaten is on no reference front, which leaves few to keep.
    """
    finds = _finds(batch)
    if batch.timing is None or batch.timing.times is not None or batch.thinned or finds is None:
        return batch
    kept = index_of(batch.best.points, problem).locate(finds.points) >= 0
    return replace(batch, timing=replace(batch.timing, finds=Finds(*(f[kept] for f in finds))))


def _finds(batch: Batch) -> Finds | None:
    timing, history = batch.timing, batch.history
    if timing is None or history is None:
        return None
    if history.chains < batch.count:
        return timing.finds
    return Finds(history.points, history.spans[:, CHAIN], timing.arrivals)


def index_of(points: np.ndarray, problem: HasObjectives) -> Elite:
    """An elite set of these points, to look others up in. Do not change it: the last is reused."""
    key = points.shape, points.tobytes(), problem.objective_spec.exact_up_to.tobytes()
    if getattr(_latest, "key", None) != key:
        index = Elite(problem)
        index.extend(points)
        _latest.key, _latest.index = key, index
    return _latest.index
