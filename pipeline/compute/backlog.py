"""What a plan asks for that its folder lacks. Working this out writes nothing."""

from __future__ import annotations

import re
from collections import deque
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from mosa_core.version import __version__
from pipeline.compute import earlier_cells
from pipeline.folder.labels import formulas_that_meet, with_earlier_formulas
from pipeline.folder.plan import Cell, Instance, Plan, hypervolume_point
from pipeline.folder.records import CellRecord, InstanceRecord, JobRecord
from pipeline.folder.status import cell_status
from pipeline.folder.store import BATCH, PAUSED, FolderStore
from pipeline.folder.tiling import Span, gaps
from pipeline.folder.wide_ties import has_doubtful_reference

if TYPE_CHECKING:
    from mosa_core.runs.job import Job
    from mosa_core.scoring.reference import Reference


class ChainsToRun(NamedTuple):
    """Chains to run. They are wanted by the family's cells that have at least `level` chains."""

    span: Span
    level: int
    paused: bool = False


@dataclass(eq=False)
class InstanceWork:
    """An instance on which there is work. Its chains wait for the search for its reference."""

    instance: Instance
    kept: InstanceRecord | None
    reference_budget: int | None = None
    cells: list[Cell] = field(default_factory=list)
    """The plan's cells on it, finished ones too."""
    families: list[Family] = field(default_factory=list)
    asked: bool = False
    has_reference: bool = False
    reference: Reference | None = None
    """What workers score against: the instance's reference, if that is exact."""
    reference_id: str | None = None


@dataclass(eq=False)
class Family:
    """Cells that have the same chains, and differ at most in how many of them they use."""

    name: str
    example: Cell
    """Any one of its cells."""
    instance_work: InstanceWork
    steps: int | None
    """None until a trial has turned the `time_limit` into steps."""
    order: int
    open_cells: dict[str, Cell] = field(default_factory=dict)
    missing: dict[str, int] = field(default_factory=dict)
    """How many chains each open cell still waits for."""
    unanalysed: set[str] = field(default_factory=set)
    needs: deque[ChainsToRun] = field(default_factory=deque)
    others: int = 0
    """The most chains needed by a cell of another grid, whose batches `rerun` deletes too."""
    discard: list[tuple[str, Span]] = field(default_factory=list)
    job: Job | None = None
    found: JobRecord | None = None
    """Its earlier record, if that holds a schedule which took a search to find."""
    hypervolume_point: tuple[float, ...] | None = None

    def wants(self, level: int) -> bool:
        return level <= self.others or any(c.chains >= level for c in self.open_cells.values())


@dataclass
class Backlog:
    records: dict[str, CellRecord]
    """Every cell of the folder, as it stands once this plan's are entered."""
    superseded: list[str]
    finished: list[Cell]
    instances: list[InstanceWork]
    families: list[Family]


def find_backlog(plan: Plan, store: FolderStore) -> Backlog:
    records = {record.id: record for record in store.cells()}
    position = max((record.position for record in records.values()), default=-1) + 1
    rerun = plan.execution.rerun
    planned = {cell.id for cell in plan.cells}
    others: dict[str | None, list[CellRecord]] = {}
    for record in records.values():
        if rerun and record.id not in planned:
            others.setdefault(record.family, []).append(record)

    instances: dict[str, InstanceWork] = {}
    families: dict[str, Family] = {}
    finished = []
    checked: set[str] = set()
    for cell in plan.cells:
        instance = cell.instance
        if instance.id not in instances:
            stored = None if rerun else store.instance(instance.id)
            trusted = stored and not has_doubtful_reference(stored)
            instances[instance.id] = InstanceWork(
                instance, stored if trusted else None, plan.reference_budget
            )
        instance_work = instances[instance.id]
        instance_work.cells.append(cell)
        old = records.get(cell.id)
        if old and old.family and old.family not in checked:
            checked.add(old.family)
            store.job(old.family)
            store.sound_spans(old.family)
        # A finished cell stays with the release that made it. Any other starts over in this one.
        kept = old if old and not rerun and cell_status(store, old).status == "done" else None
        name = kept.family if kept and kept.family else _family_name(cell)
        settings, notes, choices = cell.settings, list(cell.notes), dict(cell.choices)
        if old and not rerun:
            settings = with_earlier_formulas(settings, old.settings)
            choices |= old.choices
            notes = [*old.notes, *notes, *formulas_that_meet(settings, cell.settings)]
        records[cell.id] = CellRecord(
            cell.id,
            old.position if old else position,
            settings,
            kept.release if kept else __version__,
            instance.id,
            instance.label,
            name,
            cell.chains,
            notes=list(dict.fromkeys(notes)),
            choices=choices,
            imported=cell.imported,
        )
        position += old is None
        if kept:
            finished.append(cell)
            continue
        if name not in families:
            steps = _kept_steps(store, name) if cell.steps is None else cell.steps
            families[name] = Family(name, cell, instance_work, steps, len(families))
            instance_work.families.append(families[name])
            # Chains that `rerun` leaves alone ran under the kept schedule, so it stays for them.
            if cell.search_seconds and (not rerun or name in others):
                families[name].found = store.job(name)
        families[name].open_cells[cell.id] = cell
        same_release = old is not None and old.release == __version__
        if rerun or not same_release or store.outcome(cell.id).analysis is None:
            families[name].unanalysed.add(cell.id)

    for skipped in plan.skipped:
        old = records.get(skipped.id)
        at = old.position if old else position
        position += old is None
        if old is None or cell_status(store, old).status != "done":
            records[skipped.id] = CellRecord(
                skipped.id,
                at,
                skipped.settings,
                __version__,
                skipped.instance.id if skipped.instance else None,
                skipped.instance.label if skipped.instance else None,
                refused=skipped.status,
                reason=skipped.reason,
                choices=dict(skipped.choices),
            )
    earlier_cells.share_points(plan, records)
    earlier_cells.name_own_moves(plan, records)
    superseded = earlier_cells.superseded(plan, records)
    superseded += earlier_cells.replace_imports(plan, records)
    for cell_id in superseded:
        del records[cell_id]
    for family in families.values():
        family.hypervolume_point = hypervolume_point(records[family.example.id].settings)
        done = [r for r in others.get(family.name, ()) if cell_status(store, r).status == "done"]
        _find_needs(family, store, rerun, [record.chains for record in done])
    busy = [instance_work for instance_work in instances.values() if instance_work.families]
    return Backlog(records, superseded, finished, busy, list(families.values()))


def _family_name(cell: Cell) -> str:
    return f"{cell.family}-{re.sub(r'[^A-Za-z0-9.+]', '_', __version__)}"


def _kept_steps(store: FolderStore, family: str) -> int | None:
    """The steps once chosen for a time limit. Batches hold them too, in case the job is lost."""
    if job := store.job(family):
        return job.steps
    for kind in (BATCH, PAUSED):
        for span in store.spans(family, kind):
            if packet := store.packet(store.span_path(kind, family, span), arrays=False):
                return int(packet.data["steps"])
    return None


def _find_needs(family: Family, store: FolderStore, rerun: bool, other_levels: list[int]) -> None:
    levels = {cell.chains for cell in family.open_cells.values()}
    kept = store.sound_spans(family.name)
    paused = store.sound_spans(family.name, PAUSED)
    if rerun:
        most = max(levels)
        family.discard = [(BATCH, span) for span in kept if span.end <= most]
        family.discard += [(PAUSED, span) for span in paused]
        kept, paused = [span for span in kept if span.end > most], []
        family.others = max(other_levels, default=0)
    for level in sorted({*levels, *other_levels}):
        for gap in gaps(kept, level):
            kept.append(gap)
            at = gap.first
            for span in paused:
                if at <= span.first and span.end <= gap.end:
                    if at < span.first:
                        family.needs.append(ChainsToRun(Span(at, span.first), level))
                    family.needs.append(ChainsToRun(span, level, paused=True))
                    at = span.end
            if at < gap.end:
                family.needs.append(ChainsToRun(Span(at, gap.end), level))
    for cell in family.open_cells.values():
        own = (need.span.chains for need in family.needs if need.level <= cell.chains)
        family.missing[cell.id] = sum(own)
