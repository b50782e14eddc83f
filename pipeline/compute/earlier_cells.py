"""What a plan changes about the cells that its folder already has, so that old and new compare.

No chain is touched. Only the records change by which the tables name and score the cells.
"""

from __future__ import annotations

import json
from dataclasses import replace

from pipeline.folder.plan import FORMULA, MOVES, POINT, Plan, Settings
from pipeline.folder.records import CellRecord

Records = dict[str, CellRecord]

REPLACED = "The imported file has changed, so its earlier runs have left the study."


def superseded(plan: Plan, records: Records) -> list[str]:
    """Cells that planning once refused, whose settings now make a cell that can run."""
    current = {skipped.id for skipped in plan.skipped}
    refused = [r for r in records.values() if r.refused and r.id not in current]
    if not refused:
        return []
    now = {json.dumps(cell.settings, sort_keys=True) for cell in plan.cells}
    return [r.id for r in refused if json.dumps(r.settings, sort_keys=True) in now]


def replace_imports(plan: Plan, records: Records) -> list[str]:
    """The cells whose imported file now holds other runs. Their successors get a note.

    Kept, they would be pooled with the corrected runs under one label.
    """

    def source(record: CellRecord) -> str:
        own = {key: value for key, value in record.settings.items() if key.startswith("algorithm")}
        return json.dumps([record.instance, own], sort_keys=True)

    planned = {source(records[cell.id]): cell for cell in plan.cells if cell.imported}
    stale = []
    for record in list(records.values()):
        cell = planned.get(source(record)) if record.imported else None
        if cell and _runs_of(record) != _runs_of(records[cell.id]):
            stale.append(record.id)
            notes = dict.fromkeys([*records[cell.id].notes, REPLACED])
            records[cell.id] = replace(records[cell.id], notes=list(notes))
    return stale


def _runs_of(record: CellRecord) -> str | None:
    return record.imported.stream if record.imported else None


def share_points(plan: Plan, records: Records) -> None:
    """Give all the cells on an instance the plan's hypervolume point, or else its other cells'."""
    given = {r.instance: r.settings for r in records.values() if POINT in r.settings}
    given |= {cell.instance.id: cell.settings for cell in plan.cells if POINT in cell.settings}
    for record in list(records.values()):
        source = given.get(record.instance)
        if source and not record.refused and record.settings.get(POINT) != source[POINT]:
            point = {key: source.get(key) for key in (POINT, POINT + FORMULA)}
            records[record.id] = _with_problem_settings(record, point)


def name_own_moves(plan: Plan, records: Records) -> None:
    """Once a folder compares moves, have the cells that keep their problem's own say which.

    Otherwise one neighbourhood would be two options, named in one command and unset in another.
    """
    comparing = [r.settings for r in records.values() if MOVES in r.settings]
    problems = {settings.get("problem") for settings in comparing}
    movers = {settings.get("algorithm") for settings in comparing}
    movers |= {cell.settings.get("algorithm") for cell in plan.cells if cell.algorithm.uses_moves}
    own: dict[str | None, str] = {}
    for cell in plan.cells if comparing else ():
        if names := cell.instance.problem.space.neighborhoods():
            own[cell.instance.id] = names[0]
            if not cell.has_users_code:  # every instance of a built-in problem has the same
                own[cell.settings.get("problem")] = names[0]
    for record in list(records.values()):
        settings = record.settings
        if MOVES in settings or record.refused or settings.get("problem") not in problems:
            continue
        name = own.get(record.instance) or own.get(settings.get("problem"))
        if name and settings.get("algorithm") in movers:
            records[record.id] = _with_problem_settings(record, {MOVES: name})


def _with_problem_settings(record: CellRecord, new: Settings) -> CellRecord:
    """The record with these after its problem's other settings. None takes one away."""
    items = [item for item in record.settings.items() if item[0] not in new]
    place = sum(key.partition(".")[0] == "problem" for key, _ in items)
    items[place:place] = [item for item in new.items() if item[1] is not None]
    return replace(record, settings=dict(items))
