"""What a dry run measures: the speed of short chains, and which cells cannot run."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mosa_core.errors import EvaluationError, Incompatible, InputError
from mosa_core.exact import assess
from mosa_core.jit.clock import wall_seconds
from mosa_core.model.schedules import Geometric
from mosa_core.runs.job import Job
from mosa_core.runs.run import Run
from mosa_core.scoring.reference import final_reference
from mosa_core.scoring.scores import score
from pipeline.aggregate.columns import PER_CHAIN
from pipeline.compute.backlog import Family
from pipeline.compute.costs import chain_guess, kind_of
from pipeline.compute.pieces import Prepare
from pipeline.compute.process.executor import too_large_to_copy
from pipeline.compute.signals import Stop
from pipeline.folder.batches import batch_packet
from pipeline.folder.packet import Arrays, Packet, encode
from pipeline.folder.plan import Call, Cell, in_this_process

_TRIAL_SECONDS = 5.0
_TRIAL_CHAINS = 8
_LONGEST_TRIAL = 1_000_000


@dataclass(frozen=True)
class Rate:
    step_seconds: float
    chain_seconds: float
    chain_bytes: float
    early_bytes: float
    """What each of a cell's first chains adds, since more is kept of them."""


class Trials:
    """Tries some of the families, through `call`."""

    def __init__(self, families: list[Family], call: Call) -> None:
        self.rates: dict[Hashable, Rate] = {}
        """By each class in `kind_of`."""
        self.exact_seconds: dict[str, float] = {}
        self.refused: dict[str, tuple[str, str]] = {}
        """The status and the reason, by cell."""
        self._call = call
        for family in families:
            self._assess(family)
        self._time(families)
        # A family without chains is not timed. Go on until some cell is known to be able to run.
        for family in families:
            if self.rates or (self._open_cells(family) and self._prepare(family)):
                break

    def _assess(self, family: Family) -> None:
        search = 0.0 if family.found else family.example.search_seconds
        for cell in family.open_cells.values():
            if cell.id in family.unanalysed and family.steps is not None:
                found = self._try([cell], assess, cell.job(family.steps), cell.exact, cell.chains)
                if found and (found.wanted or search):
                    self.exact_seconds[cell.id], search = found.seconds + search, 0.0

    def _time(self, families: list[Family]) -> None:
        """Time the costliest families: one of every wide kind, then others while there is time."""
        families = [family for family in families if not family.example.imported]
        costly = sorted(families, key=lambda f: -chain_guess(f.example) * max(f.missing.values()))
        for width in (2, 1, 0):
            deadline = time.monotonic() + _TRIAL_SECONDS / 3 if width < 2 else float("inf")
            for family in costly:
                kind, cells = kind_of("anneal", family.example), self._open_cells(family)
                due = family.needs and kind[width] not in self.rates and time.monotonic() < deadline
                if due and cells and self._prepare(family):
                    for group in kind if (rate := self._try(cells, _trial, cells[0])) else ():
                        self.rates.setdefault(group, rate)

    def _prepare(self, family: Family) -> bool:
        """Whether its temperatures can be chosen, as is done before a study's chains."""
        job = _job(family.example, 1 if family.steps is None else family.steps)
        return bool(self._try(self._open_cells(family), _prepares, job))

    def _open_cells(self, family: Family) -> list[Cell]:
        return [cell for cell in family.open_cells.values() if cell.id not in self.refused]

    def _try(self, cells: list[Cell], function: Callable[..., Any], *arguments: Any) -> Any:
        """The function's value, or None once `cells` have been refused with its error."""
        call = in_this_process if too_large_to_copy(cells[0]) else self._call
        try:
            return call(function, *arguments)
        except (InputError, EvaluationError) as error:
            status = "skipped" if isinstance(error, Incompatible) else "failed"
            self.refused |= {cell.id: (status, str(error)) for cell in cells}
            return None


def _job(cell: Cell, steps: int) -> Job:
    """A trial knows no front to stop at. And the default schedule stands in for a search."""
    job = replace(cell.job(steps), stop=None)
    if not job.optimises:
        return job
    return replace(job, algorithm=replace(job.algorithm, schedule=Geometric()))  # type: ignore[call-arg]


def _prepares(job: Job) -> bool:
    Prepare(job, None).run(Stop())
    return True


def _trial(cell: Cell) -> Rate:
    """Lengthen a few chains until they take long enough to time."""
    steps, most = 10, min(_LONGEST_TRIAL if cell.steps is None else cell.steps, _LONGEST_TRIAL)
    while True:
        job = _job(cell, min(steps, most))
        run = Run(job, 0, 1 if job.problem.costly else _TRIAL_CHAINS)
        began = wall_seconds()
        run.advance()
        seconds = wall_seconds() - began
        # The first and shortest run may have spent its time on loading compiled code.
        if job.steps == most or seconds > (0.03 if steps > 10 else 1.0):
            break
        steps *= 8
    batch = run.batch()
    # Only a user's code can wait. Otherwise CPU time is better, as other programs leave it alone.
    seconds = seconds if cell.has_users_code else batch.seconds
    reference = final_reference(job.problem, None, [batch.best])
    score(job, batch, reference)  # The first call loads compiled code.
    began = time.process_time()
    packet = batch_packet(job, batch, reference, None)
    scoring = time.process_time() - began
    each = {k: v for k, v in packet.arrays.items() if v.shape[:2] == (batch.count, len(job.ks))}
    finals = 8 * (job.problem.objectives + len(PER_CHAIN))
    return Rate(
        step_seconds=seconds / batch.count / max(job.steps, 1),
        chain_seconds=scoring / batch.count,
        chain_bytes=_compressed(each) / batch.count + finals,
        early_bytes=_compressed(packet.arrays) / batch.count,
    )


def _compressed(arrays: Arrays) -> int:
    joined = np.frombuffer(b"".join(array.tobytes() for array in arrays.values()), np.uint8)
    return len(encode(Packet({}, {"": joined})))
