"""`mosa run --dry-run`: the cells, and what they will cost.

Time and disk are measured, on short chains of a few cells, and scaled up to the whole grid.
"""

from __future__ import annotations

from mosa_core import resources
from mosa_core.errors import InputError
from pipeline.compute.backlog import find_backlog
from pipeline.compute.costs import PIECE_SECONDS, chain_guess, kind_of
from pipeline.compute.dispatch import RAY_START_SECONDS
from pipeline.compute.process.pool import Pool
from pipeline.compute.signals import Stop
from pipeline.display.progress import Progress
from pipeline.display.text import disk, duration, say, table, warn
from pipeline.folder.labels import cell_labels
from pipeline.folder.output import check_output
from pipeline.folder.plan import Plan, in_this_process
from pipeline.folder.store import FolderStore
from pipeline.session.trials import Trials
from pipeline.wording import counted

_CELL_BYTES = 10 * 4096  # its seven files and folders, however small, and its rows of the tables


def dry_run(plan: Plan, pool: Pool | None = None, quiet: bool = False) -> None:
    """Raises InputError, after listing the cells, if none of them is done or can run."""
    check_output(plan.output)
    store, stop = FolderStore(plan.output), Stop()
    with stop.listening(), stop.at_once(), Progress(quiet) as progress:
        progress.show("Timing a few short chains")
        backlog = find_backlog(plan, store)
        trials = Trials(backlog.families, pool.call if pool else in_this_process)
    rates = trials.rates
    lines = {cell.id: ("done", "") for cell in backlog.finished}
    lines |= {cell.id: (cell.status, cell.reason) for cell in plan.skipped}
    seconds = size = longest = 0.0
    to_run = 0
    for family in backlog.families:
        example = family.example
        rate = next((rates[k] for k in kind_of("anneal", example) if k in rates), None)
        each = rate.chain_seconds(example) if rate else chain_guess(example)
        chains = 0
        for cell in family.open_cells.values():
            if cell.id in trials.refused:
                lines[cell.id] = trials.refused[cell.id]
                continue
            missing, exact = family.missing[cell.id], trials.exact_seconds.get(cell.id, 0.0)
            chains, to_run = max(chains, missing), to_run + 1
            seconds, size = seconds + exact + PIECE_SECONDS, size + _CELL_BYTES
            longest = max(longest, exact, each * bool(missing))
            cost = "at most " * bool(cell.stop) + duration(missing * each + exact)
            lines[cell.id] = ("to run", f"{counted(missing, 'chain')}, {cost}")
        seconds += chains * each
        if rate:
            size += rate.disk_bytes(example, chains)

    records = [record for record in backlog.records.values() if record.id in lines]
    rows = [
        (record.id, lines[record.id][0], label, lines[record.id][1].partition("\n")[0])
        for record, label in zip(records, cell_labels(records), strict=True)
    ]
    say(table(["cell", "status", "settings", "work"], rows, left=4))
    for remark in (*(f"Note: {note}" for note in plan.notes), *store.damaged.values()):
        warn(str(remark))
    if not to_run and not backlog.finished:
        reasons = list(dict.fromkeys(reason for _, reason in lines.values()))
        raise InputError("no cell can run: " + "; ".join(reasons[:3]))
    say(f"\n{counted(len(rows), 'cell')}, {to_run:,} to run, in {plan.output}")
    most = "at most " * any(family.example.stop for family in backlog.families)
    say(f"Estimated time: {most}{duration(seconds)} of CPU{_wall_time(plan, seconds, longest)}")
    say(f"Estimated disk: {disk(size)} more")
    say("Nothing was written. The time leaves out compiling, references and the report.")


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
