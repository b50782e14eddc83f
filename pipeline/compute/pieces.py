"""The four kinds of work. Each is a pure function of its fields, and touches no file.

With `keeping`, a piece sends the calls of a plain-Python function to the driver as it goes.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from mosa_core import exact
from mosa_core.jit.clock import wall_seconds
from mosa_core.model.piecewise import Piecewise
from mosa_core.model.problem import Problem
from mosa_core.runs.job import Job
from mosa_core.runs.run import Run, steps_for
from mosa_core.scoring.reference import Reference, find_reference
from pipeline.compute.calls.keeper import Keeper, Keeping, keeping_calls
from pipeline.compute.signals import Stop
from pipeline.folder.batches import batch_packet
from pipeline.folder.packet import Packet, decode, encode, grouped
from pipeline.folder.partial import SO_FAR
from pipeline.folder.records import InstanceRecord, JobRecord
from pipeline.folder.tiling import Span

_LISTEN_SECONDS = 0.2
_SAVING_SHARE = 0.05
_SAMPLES = 32


@dataclass(frozen=True)
class FindReference:
    """The reference stage: an instance's front, as far as it can be known before any chain runs."""

    problem: Problem
    given: Reference | None
    label: str
    notes: tuple[str, ...]
    evaluations: int | None
    keeping: Keeping | None = None

    subject = "The search for the reference front"

    def run(self, stop: Stop) -> InstanceRecord:
        problem = self.problem
        with keeping_calls(self.keeping, problem, stop), stop.at_once():
            reference = find_reference(problem, self.evaluations, self.given)
        return InstanceRecord(
            label=self.label,
            size=problem.size,
            objective_spec=problem.objective_spec,
            notes=list(dict.fromkeys((*self.notes, *problem.notes))),
            searched=self.evaluations,
            reference={} if reference is None else reference.to_arrays(),
        )


@dataclass(frozen=True)
class Prepare:
    """Choose a family's temperatures and, for a `time_limit`, its steps."""

    job: Job
    time_limit: float | None
    kept: JobRecord | None = None
    """The family's earlier record. A schedule that it holds is not searched for again."""
    keeping: Keeping | None = None

    subject = "The choice of temperatures and steps"

    def run(self, stop: Stop) -> tuple[Job, JobRecord]:
        job, kept = self.job, self.kept
        timed = self.time_limit is not None
        with keeping_calls(self.keeping, job.problem, stop, timed), stop.at_once():
            if kept and kept.piece_ends is not None and kept.piece_temperatures is not None:
                found = Piecewise(kept.piece_ends.tolist(), kept.piece_temperatures.tolist())
                job = job.with_found(found)
            if self.time_limit is not None:
                job = replace(job, steps=steps_for(job, self.time_limit))
            steps = max(job.steps, 1)
            start, end = job.resolved.temperatures(np.array([1, steps]), steps).tolist()
            ends = _sampled_steps(job)
            record = JobRecord(
                steps=job.steps,
                stream=job.stream,
                weights=job.energy.weights.tolist(),
                single_chain=job.algorithm.single_chain,
                elite_cap=job.elite_cap,
                temperature_start=None if math.isnan(start) else start,
                temperature_end=None if math.isnan(end) or not job.steps else end,
                ks=job.ks,
                temperatures=job.temperatures(),
                optimal_for=job.optimises,
                piece_ends=ends,
                piece_temperatures=None if ends is None else job.resolved.temperatures(ends, steps),
            )
        return job, record


def _sampled_steps(job: Job) -> np.ndarray | None:
    if (markov := job.resolved.markov_chain()) is None:
        return None
    steps = max(job.steps, 1)
    if job.optimises:
        return markov.schedule.piece_ends(steps)
    evenly = np.linspace(0, 1, _SAMPLES, endpoint=False) * steps
    near_ends = np.geomspace(1, steps, _SAMPLES // 2, endpoint=False).astype(np.int64)
    ks = np.concatenate([evenly.astype(np.int64), near_ends, steps + 1 - near_ends])
    return np.unique(ks.clip(1, steps))


@dataclass(frozen=True)
class Analyse:
    """The exact stage of one cell."""

    job: Job
    mode: str
    chains: int
    keeping: Keeping | None = None

    subject = "The exact analysis"

    def run(self, stop: Stop) -> str:
        with keeping_calls(self.keeping, self.job.problem, stop), stop.at_once():
            return str(exact.analyse(self.job, self.mode, self.chains).to_json())


@dataclass(frozen=True)
class BatchResult:
    content: bytes
    """The batch's file or, until it is finished, its snapshot's. The driver only writes it."""
    finished: bool
    progress: float
    seconds: float
    """The CPU time of its steps."""
    misjudged: bool = False
    """Whether the batch is several times as long as it was meant to be."""
    wall_seconds: float = 0.0
    """Their wall time, without compiling."""


@dataclass(frozen=True)
class Anneal:
    """Run a batch of chains for up to `seconds`, and score it if there is an exact reference."""

    job: Job
    span: Span
    reference: Reference | None
    reference_id: str | None
    saved: bytes | None = None
    seconds: float = math.inf
    keeping: Keeping | None = None

    @property
    def subject(self) -> str:
        first, last = self.span.first, self.span.end - 1
        return f"Chain {first}" if first == last else f"The batch of chains {first} to {last}"

    def run(self, stop: Stop) -> BatchResult:
        with keeping_calls(self.keeping, self.job.problem, stop) as keeper:
            return self._run(stop, keeper)

    def _run(self, stop: Stop, keeper: Keeper | None) -> BatchResult:
        began = time.perf_counter()
        if self.saved is None:
            front = None if self.reference is None else self.reference.points
            run, allowed = Run(self.job, self.span.first, self.span.chains, front), self.seconds
        else:
            run = Run.restore(self.job, decode(self.saved).arrays)
            # Saving costs about what restoring did, and must stay a small part of the work.
            allowed = max(self.seconds, min((time.perf_counter() - began) / _SAVING_SHARE, 300))
        before, started, deadline = run.seconds, wall_seconds(), None
        while not _advance(run, keeper):
            # The clock starts after the first slice, which may have been spent compiling.
            deadline = deadline or time.perf_counter() + allowed
            if stop.asked or time.perf_counter() >= deadline:
                seconds, wall = run.seconds - before, wall_seconds() - started
                progress = run.steps_done / max(self.job.steps * self.span.chains, 1)
                arrays = run.snapshot() | grouped(**{SO_FAR: run.front_so_far()._asdict()})
                packet = Packet({"steps": self.job.steps, "progress": progress}, arrays)
                misjudged = 0 < progress < 0.3 and not stop.asked
                return BatchResult(encode(packet), False, progress, seconds, misjudged, wall)
        seconds, wall = run.seconds - before, wall_seconds() - started
        packet = batch_packet(self.job, run.batch(), self.reference, self.reference_id)
        return BatchResult(encode(packet), True, 1.0, seconds, wall_seconds=wall)


def _advance(run: Run, keeper: Keeper | None) -> bool:
    """One slice. A stop may not wait for the next call to return, so the driver gets the front."""
    try:
        finished = run.advance(_LISTEN_SECONDS)
    except KeyboardInterrupt:
        if keeper:
            keeper.report(run, anyway=True)
        raise
    if keeper and not finished:
        keeper.report(run)
    return finished
