"""`mosa run --dry-run`: the cells, and what they will cost.

Time and disk are measured, on short chains of a few cells, and scaled up to the whole grid.
"""

from __future__ import annotations

import time
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from mosa_core import resources
from mosa_core.errors import EvaluationError, Incompatible, InputError
from mosa_core.exact import assess
from mosa_core.runs.run import Run
from mosa_core.scoring.reference import final_reference
from mosa_core.scoring.scores import score
from pipeline.aggregate.columns import PER_CHAIN
from pipeline.compute.backlog import Family, find_backlog
from pipeline.compute.costs import PIECE_SECONDS, chain_guess, kind_of
from pipeline.compute.dispatch import RAY_START_SECONDS
from pipeline.display.text import disk, duration, say, table, warn
from pipeline.folder.batches import ELITE_CHAINS, batch_packet
from pipeline.folder.labels import cell_labels
from pipeline.folder.output import check_output
from pipeline.folder.packet import Arrays, Packet, encode
from pipeline.folder.plan import Cell, Plan
from pipeline.folder.store import FolderStore
from pipeline.wording import counted

_TRIAL_SECONDS = 5.0
_TRIAL_CHAINS = 8
_LONGEST_TRIAL = 1_000_000
_CELL_BYTES = 10 * 4096  # its seven files and folders, however small, and its rows of the tables


@dataclass(frozen=True)
class _Rate:
    step_seconds: float
    chain_seconds: float
    chain_bytes: float
    early_bytes: float
    """What each of a cell's first chains adds, since more is kept of them."""


def dry_run(plan: Plan) -> None:
    check_output(plan.output)
    store = FolderStore(plan.output)
    backlog = find_backlog(plan, store)
    rates = _trials(backlog.families)
    lines = {cell.id: ("done", "") for cell in backlog.finished}
    lines |= {cell.id: (cell.status, cell.reason) for cell in plan.skipped}
    seconds = size = longest = 0.0
    to_run = 0
    for family in backlog.families:
        example = family.example
        rate = next((rates[k] for k in kind_of("anneal", example) if k in rates), None)
        each = chain_guess(example)
        if rate:
            each = rate.chain_seconds + (
                example.time_limit or (example.steps or 0) * rate.step_seconds
            )
        chains = 0
        for cell in family.open_cells.values():
            try:
                exact = _exact_seconds(family, cell)
            except Incompatible as reason:
                lines[cell.id] = ("skipped", str(reason))
                continue
            missing = family.missing[cell.id]
            chains, to_run = max(chains, missing), to_run + 1
            seconds, size = seconds + exact + PIECE_SECONDS, size + _CELL_BYTES
            longest = max(longest, exact, each * bool(missing))
            cost = duration(missing * each + exact)
            lines[cell.id] = ("to run", f"{counted(missing, 'chain')}, {cost}")
        seconds += chains * each
        if rate:
            size += chains * rate.chain_bytes + min(chains, ELITE_CHAINS) * rate.early_bytes

    records = [record for record in backlog.records.values() if record.id in lines]
    rows = [
        (record.id, lines[record.id][0], label, lines[record.id][1].partition("\n")[0])
        for record, label in zip(records, cell_labels(records), strict=True)
    ]
    say(table(["cell", "status", "settings", "work"], rows, left=4))
    for remark in (*(f"Note: {note}" for note in plan.notes), *store.damaged.values()):
        warn(str(remark))
    say(f"\n{counted(len(rows), 'cell')}, {to_run:,} to run, in {plan.output}")
    say(f"Estimated time: {duration(seconds)} of CPU{_wall_time(plan, seconds, longest)}")
    say(f"Estimated disk: {disk(size)} more")
    say("Nothing was written. The time leaves out compiling, references and the report.")


def _exact_seconds(family: Family, cell: Cell) -> float:
    if cell.id not in family.unanalysed or family.steps is None:
        return 0.0
    assessment = assess(cell.job(family.steps), cell.exact, cell.chains)
    return assessment.seconds if assessment.wanted else 0.0


def _wall_time(plan: Plan, seconds: float, longest: float) -> str:
    execution = plan.execution
    short = execution.executor == "auto" and seconds <= RAY_START_SECONDS
    if execution.ray_address and not execution.ray_cpus:
        return f"; on any number of cores, at least {duration(longest)}"
    if execution.executor == "inline" or (short and not execution.ray_address):
        return ""
    cores = execution.ray_cpus or resources.cores()
    wall = RAY_START_SECONDS + max(seconds / cores, longest)
    return f", about {duration(wall)} on {counted(cores, 'core')}"


def _trials(families: list[Family]) -> dict[Hashable, _Rate]:
    """Time the costliest families: one of every wide kind, then others while there is time."""
    rates: dict[Hashable, _Rate] = {}
    costly = sorted(families, key=lambda f: -chain_guess(f.example) * max(f.missing.values()))
    for width in (2, 1, 0):
        deadline = time.monotonic() + _TRIAL_SECONDS / 3 if width < 2 else float("inf")
        for family in costly:
            kind = kind_of("anneal", family.example)
            if family.needs and kind[width] not in rates and time.monotonic() < deadline:
                for group in kind if (rate := _trial(family.example)) else ():
                    rates.setdefault(group, rate)  # type: ignore[arg-type]
    return rates


def _trial(cell: Cell) -> _Rate | None:
    """Lengthen a few chains until they take long enough to time. None if the cell fails."""
    steps, most = 10, min(_LONGEST_TRIAL if cell.steps is None else cell.steps, _LONGEST_TRIAL)
    try:
        while True:
            job = cell.job(min(steps, most))
            batch = Run(job, 0, 1 if job.problem.costly else _TRIAL_CHAINS).batch()
            if job.steps == most or batch.seconds > 0.03:
                break
            steps *= 8
    except (InputError, EvaluationError):
        return None
    reference = final_reference(job.problem, None, [batch.best])
    score(job, batch, reference)  # The first call loads compiled code.
    began = time.process_time()
    packet = batch_packet(job, batch, reference, None)
    scoring = time.process_time() - began
    each = {k: v for k, v in packet.arrays.items() if v.shape[:2] == (batch.count, len(job.ks))}
    finals = 8 * (job.problem.objectives + len(PER_CHAIN))
    return _Rate(
        step_seconds=batch.seconds / batch.count / max(job.steps, 1),
        chain_seconds=scoring / batch.count,
        chain_bytes=_compressed(each) / batch.count + finals,
        early_bytes=_compressed(packet.arrays) / batch.count,
    )


def _compressed(arrays: Arrays) -> int:
    joined = np.frombuffer(b"".join(array.tobytes() for array in arrays.values()), np.uint8)
    return len(encode(Packet({}, {"": joined})))
