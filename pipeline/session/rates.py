"""What a cell's chains will cost in time and disk, scaled up from a few short ones.

With many objectives the elite sets keep growing, and then keeping and scoring them is most of the
cost. So the last two trials give the powers of `steps` with which both grow.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from mosa_core.jit.clock import wall_seconds
from mosa_core.model.schedules import Geometric
from mosa_core.runs.job import Job
from mosa_core.runs.records import Batch
from mosa_core.runs.run import Run
from mosa_core.scoring.reference import final_reference
from mosa_core.scoring.scores import score
from pipeline.aggregate.columns import PER_CHAIN
from pipeline.folder.batches import ELITE_CHAINS, batch_packet
from pipeline.folder.packet import Arrays, Packet, encode
from pipeline.folder.plan import Cell

_CHAINS, _CROWDED_CHAINS = 8, 2
_SECONDS, _CROWDED_SECONDS = 0.03, 0.1
_CROWDED = 200
"""Points in a chain's history from which its trials are made longer, with fewer chains."""
_LARGE, _LARGE_SECONDS = 2000, 2.0
"""From this size of instance on, a trial goes on until it takes this long."""
_LONGEST = 1_000_000


@dataclass(frozen=True)
class Rate:
    """A trial's figures for one chain."""

    steps: int
    running: float
    scoring: float
    chain_bytes: float
    elite_bytes: float
    """What each of a cell's first chains adds, since its elite sets are kept."""
    front_bytes: float
    """The same for its points in the front's files."""
    slowing: float = 1.0
    growth: float = 0.0
    """Running time is in proportion to steps ** slowing, and the elite set to steps ** growth."""
    novelty: float = 0.0
    """The merged front is in proportion to chains ** novelty."""
    points: int = 1
    """The size of a last elite set, if it grows."""
    fixed: float = 0.0
    """What starting a chain takes. It is no part of `running`."""

    def chain_seconds(self, cell: Cell) -> float:
        running = cell.time_limit or self.fixed + self.running * self._longer(cell) ** self.slowing
        if not self.growth:
            return running + self.scoring
        # A point is compared with about the root of the reference front, which grows too.
        larger = self._larger(cell)
        front = larger * (cell.chains / _CROWDED_CHAINS) ** self.novelty
        scored = min(ELITE_CHAINS / max(cell.chains, 1), 1)
        return running + self.scoring * larger * max(math.sqrt(front) * scored, 1)

    def disk_bytes(self, cell: Cell, chains: int) -> float:
        sets = min(chains, ELITE_CHAINS) * self.elite_bytes
        fronts = chains**self.novelty * self.front_bytes if chains else 0.0
        return chains * self.chain_bytes + (sets + fronts) * self._larger(cell)

    def _larger(self, cell: Cell) -> float:
        """How many times as large as the trial's its elite sets are."""
        return min(self._longer(cell) ** self.growth, (cell.elite_cap or math.inf) / self.points)

    def _longer(self, cell: Cell) -> float:
        """How many times as many steps as the trial the cell makes."""
        if cell.time_limit:
            return (cell.time_limit / max(self.running, 1e-9)) ** (1 / self.slowing)
        return (cell.steps or 0) / max(self.steps, 1)


def trial_job(cell: Cell, steps: int) -> Job:
    """A trial knows no front to stop at. And the default schedule stands in for a search."""
    job = replace(cell.job(steps), stop=None)
    if not job.optimises:
        return job
    return replace(job, algorithm=replace(job.algorithm, schedule=Geometric()))  # type: ignore[call-arg]


def measure(cell: Cell) -> Rate:
    """Lengthen a few chains until they take long enough to time."""
    steps, most = 10, min(_LONGEST if cell.steps is None else cell.steps, _LONGEST)
    trials: list[tuple[int, float, float]] = []
    crowded, large = False, cell.instance.problem.size >= _LARGE
    while True:
        job = trial_job(cell, min(steps, most))
        chains = _CROWDED_CHAINS if crowded or large else _CHAINS
        run = Run(job, 0, 1 if job.problem.costly else chains)
        began = wall_seconds()
        run.advance()
        waited, batch = wall_seconds() - began, run.batch()
        # Only a user's code can wait. Otherwise CPU time is better: other programs leave it alone.
        running = (waited if cell.has_users_code else batch.seconds) / batch.count
        points = len(batch.history.points) / batch.count if batch.history else 0.0
        trials.append((job.steps, running, points))
        crowded = points > _CROWDED and not job.problem.costly
        # The first and shortest run may have spent its time on loading compiled code.
        enough = 1.0 if steps == 10 else _CROWDED_SECONDS if crowded else _SECONDS
        if large and not job.problem.costly:  # Its first steps say little of the later ones.
            enough = _LARGE_SECONDS
        if job.steps == most or waited > enough:
            break
        steps *= 4 if crowded else 8
    fixed = min(min(seconds for _, seconds, _ in trials), 0.9 * running) if len(trials) > 2 else 0.0
    rate = replace(_rate(job, batch, running - fixed), fixed=fixed)
    if not crowded or len(trials) < 3:
        return rate
    longer, slower, larger = (math.log(a / b) for a, b in zip(*trials[:-3:-1], strict=True))
    assert batch.history is not None
    alone = max(len(batch.history.at(0, -1)), 1)
    novelty = math.log(len(batch.best.points) / alone) / math.log(batch.count)
    return replace(
        rate,
        points=alone,
        slowing=min(max(slower / longer, 1.0), 2.0),
        growth=min(max(larger / longer, 1e-3), 1.0),
        novelty=min(max(novelty, 0.0), 1.0),
        front_bytes=rate.front_bytes * alone / len(batch.best.points),
    )


def _rate(job: Job, batch: Batch, running: float) -> Rate:
    # The first call loads compiled code, and lays out the reference.
    reference = final_reference(job.problem, None, [batch.best])
    score(job, batch.keep_history(1), reference)
    began = time.process_time()
    packet = batch_packet(job, batch, reference, None)
    scoring = time.process_time() - began
    each = {k: v for k, v in packet.arrays.items() if v.shape[:2] == (batch.count, len(job.ks))}
    finals = 8 * (job.problem.objectives + len(PER_CHAIN))
    # A point's values are in the front, the reference and the report, and its solution in two.
    texts = 3 * batch.best.points.nbytes + 2 * len(packet.arrays.get("solutions", ()))
    return Rate(
        steps=job.steps,
        running=running,
        scoring=scoring / batch.count,
        chain_bytes=_compressed(each) / batch.count + finals,
        elite_bytes=_compressed(packet.arrays) / batch.count,
        front_bytes=texts,
    )


def _compressed(arrays: Arrays) -> int:
    joined = np.frombuffer(b"".join(array.tobytes() for array in arrays.values()), np.uint8)
    return len(encode(Packet({}, {"": joined})))
