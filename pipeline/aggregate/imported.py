"""What the tables say of imported runs: what was not verified, and what does not apply to them."""

from typing import Any

import numpy as np

from mosa_core.elite import Elite
from mosa_core.elite.elite import UNCOVERED
from mosa_core.model.objectives import ObjectiveSpec
from mosa_core.scoring.reference import Reference
from mosa_core.scoring.run_times import RUN_TIMES
from pipeline.folder.imported import ImportRecord
from pipeline.folder.packet import Arrays

UNVERIFIED = (
    "Imported points were not verified. Their files list no solutions, so nothing shows that the "
    "points are feasible or belong to this instance. Only their bounds and signs were checked, and "
    "that they do not beat an exact front. Add a column named solution to have them evaluated."
)
UNKNOWN_BUDGET = (
    "The budget of imported runs was not verified. Nothing shows that they had as many "
    "evaluations, or as much time, as the cells beside them, so a comparison may be unfair. Final "
    "sets without evaluations have no curves and no run times. Add a column named evaluations, or "
    "state the budget as algorithm.evaluations, and give the others as many steps."
)
SHORT = (
    "Imported runs end before the budget does. They keep their last sets while the cells beside "
    "them go on, so a comparison at the last step is unfair to them. The cell's notes say where "
    "they end. Lower steps to that; or if they ran on and found no more, say for how long in "
    "algorithm.evaluations."
)
ROUNDED = (
    "Imported values are rounded. A rounded point does not tie with the true one, and may seem to "
    "beat it or a neighbour. So coverage, p_covered and run times may be wrong for these cells, "
    "and against a best_known reference for the others too. Hypervolume, IGD+ and epsilon are "
    "right to about the digits printed. List solutions, or print 17 digits."
)
MERGED = (
    "An imported file may hold several runs as one. It has no column named run, and over half of "
    "its rows are repeated or dominated. The union of several runs scores better than any of them. "
    "Add that column, or put an empty line between runs."
)
UNVERIFIED_REFERENCE = (
    "The reference holds points that were not verified. They come from imported runs without "
    "solutions. If those are wrong, so is every score on the instance."
)
BEATS_THE_FRONT = (
    "Its points were not verified, and some beat the exact front, so it is left out. The runs may "
    "be on another instance, or have a wrong sign or order of objectives. If they are only "
    "rounded, list solutions, or give the study's file in references/ as problem.reference."
)


def mark_imported(row: dict[str, Any], record: ImportRecord, chains: Arrays) -> None:
    """Replace what the replay measured of itself by what holds for the runs.

    `chains` are the cell's columns of chains.parquet.
    """
    notes = [" ".join(note.split()) for note in record.notes]
    short = np.isin(chains.get("chain", ()), record.short)

    def short_runs_reached(name: str) -> bool:
        return np.isfinite(chains.get(name, np.empty(0))[short]).sum() == len(record.short)

    for each in RUN_TIMES:
        if row.get(f"{each.name}_reached") is not None and not short_runs_reached(each.name):
            row |= dict.fromkeys(each.columns)
            notes.append(
                f"No figures for {each.name}: some runs ended early without getting there."
            )
    # Nothing is left to find once the exact front is covered, so such a run may end early.
    ended = short_runs_reached(f"t_{row.get('stop') or 'covered'}") or row.get("p_covered") == 1
    solved = row.get("reference") == "exact" and ended
    warnings = {
        UNVERIFIED: not record.verified,
        UNKNOWN_BUDGET: not record.budgeted,
        SHORT: record.budgeted and record.short and not solved,
        ROUNDED: record.rounded,
        MERGED: record.merged,
    }
    row |= {
        "seconds": None,
        "steps_per_second": None,
        "infeasible_share": None,
        "failures": None,
        "stream": record.stream,
        "warnings": "\n".join(text for text, holds in warnings.items() if holds) or None,
        "notes": "\n".join(filter(None, [*notes, row["notes"]])),
    }
    if "time_limit" in row and not record.dated and not row["steps"]:
        row["steps"] = None


def uncovered(spec: ObjectiveSpec, front: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Those of the points that the front neither holds nor dominates."""
    elite = Elite(spec)
    elite.extend(front)
    return points[elite.locate(points) == UNCOVERED]


def rests_on(spec: ObjectiveSpec, reference: Reference, trusted: list[np.ndarray]) -> bool:
    """Whether the reference has a point that none of the trusted sets gives."""
    known = np.concatenate([reference.points[:0], *trusted])
    return bool(len(uncovered(spec, known, reference.points)))
