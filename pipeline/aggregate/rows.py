"""A cell's row of the summary and its curves: simulation, exact analysis and reference together."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator
from typing import Any

from mosa_core.exact import Analysis, disagreement
from mosa_core.model.energy import Energy
from mosa_core.runs.movement import Movement, failures_text
from mosa_core.scoring.indicators import is_approximate
from pipeline.aggregate.cells import Scoring
from pipeline.aggregate.imported import mark_imported
from pipeline.folder.batches import ELITE_CHAINS, changed_metrics
from pipeline.folder.labels import setting_text
from pipeline.folder.packet import Arrays, Packet
from pipeline.folder.plan import POINT, hypervolume_point
from pipeline.folder.records import CellRecord, JobRecord
from pipeline.folder.spreadsheet import field
from pipeline.folder.status import CellStatus
from pipeline.folder.warnings import APPROXIMATED
from pipeline.wording import listing

Row = dict[str, Any]
"""A value that does not apply is absent or None."""


def plain_row(cell: CellRecord, label: str, state: CellStatus) -> Row:
    """What is known of a cell that has no result."""
    return {
        "cell": cell.id,
        "status": state.status,
        "error": state.error,
        "label": label,
        **cell.settings,
        "chains_done": state.chains_done if cell.family else None,
        "instance": cell.instance,
        "instance_label": cell.instance_label,
        "release": cell.release,
    }


def result_row(
    cell: CellRecord,
    label: str,
    state: CellStatus,
    job: JobRecord,
    result: Packet,
    scoring: Scoring,
    compared: int | None,
) -> tuple[Row, Arrays]:
    """`compared` counts the study's cells that are tested against their law; None skips it."""
    analysis = Analysis.from_json(state.outcome.analysis or "")
    curves = {**result.group("curves"), **analysis.curves, "temperature": job.temperatures}
    front = result.group("front")
    seconds, steps_made = result.data.get("seconds"), result.data.get("steps_made")
    changed = changed_metrics(hypervolume_point(cell.settings))
    row = plain_row(cell, label, state)
    row |= {name: _plain(curve[-1]) for name, curve in curves.items() if name != "k"}
    row |= {name: _plain(value) for name, value in analysis.figures.items()}
    row |= {k: v for k, v in _reference_figures(job, scoring).items() if v is not None}
    row |= result.data.get("run_times", {})
    row |= {
        "steps": job.steps,
        "objectives": len(scoring.objective_spec.names),
        "elite_size": len(front["points"]) if front else None,
        "elite_chains": result.data.get("elite_chains") or None,
        "temperature_start": job.temperature_start,
        "temperature_end": job.temperature_end,
        "seconds": seconds,
        "steps_per_second": steps_made / seconds if seconds and steps_made else None,
        "weights": " ".join(map(field, job.weights)) if job.single_chain else None,
        "stream": job.stream,
        "optimal_for": job.optimal_for,
        "notes": "\n".join(_notes(cell, job, result, scoring, analysis)) or None,
        "reference_id": scoring.reference_id,
        "result_id": _digest(scoring.reference_id, cell.release, seconds, *changed),
    }
    movement = Movement(**result.data.get("movement", {}))
    row["infeasible_share"] = movement.infeasible_share
    row["warnings"] = movement.warning(solved=scoring.exact and row.get("p_covered") == 1)
    if failures := result.data.get("failures"):
        row["failures"] = failures[0]
    if compared is not None and scoring.exact:
        row["disagreement"] = disagreement(analysis, curves, cell.chains, compared)
    if cell.imported:
        mark_imported(row, cell.imported, result.group("chains"))
    return row, curves


def _reference_figures(job: JobRecord, scoring: Scoring) -> Row:
    reference = scoring.reference
    if reference is None:
        return {}
    figures = {
        "reference": reference.kind,
        "front_size": len(reference.points),
        "states": _count(reference.states),
        "pareto_states": _count(reference.pareto_states),
    }
    if job.single_chain:
        energy = Energy(scoring.objective_spec, job.weights)
        figures["sigma_min"] = reference.sigma_min(energy)
        figures["sigma_states"] = _count(reference.sigma_states(energy))
    return figures


def _notes(
    cell: CellRecord, job: JobRecord, result: Packet, scoring: Scoring, analysis: Analysis
) -> list[str]:
    reference, data = scoring.reference, result.data
    notes = [*scoring.instance.notes, *(reference.notes if reference else ()), *analysis.notes]
    notes += cell.notes
    if job.optimal_for:
        notes.append(
            f"The schedule is a local optimum of {job.optimal_for} at the last step, for this "
            "instance, rule and budget alone. It need not fall, and a better one may exist."
        )
    if (failures := data.get("failures")) and failures[0]:
        notes.append(failures_text(*failures))
    if data.get("thinned"):
        notes.append(f"The elite set was thinned to its cap of {job.elite_cap:,} points.")
    for name in data.get("unscorable", ()):
        notes.append(
            f"{name} is empty: the metric is new or has changed, and only the first {ELITE_CHAINS} "
            "chains kept their elite sets. rerun=true computes it."
        )
    if data.get("elite_chains") and reference is not None:
        if data["elite_chains"] < cell.chains:
            notes.append(
                f"The elite set's metrics are from the first {data['elite_chains']} chains, "
                "whose sets are kept for scoring against a reference that may change."
            )
        if is_approximate(reference.points):
            notes.append(f"{APPROXIMATED}, since it is too slow to compute exactly.")
            if error := data.get("hypervolume_error"):
                notes[-1] += f" That gives its last value a standard error of about {error:.1g}."
            if error := data.get("hypervolume_raw_error"):
                notes[-1] += f" That of hypervolume_raw is about {error:.1g}."
    if POINT in cell.settings and data.get("elite_chains"):
        notes.append(f"hypervolume_raw is measured from {setting_text(cell.settings[POINT])}.")
    notes += _run_time_notes(cell, data, scoring.exact)
    return list(dict.fromkeys(" ".join(note.split()) for note in notes))


def _run_time_notes(cell: CellRecord, data: dict[str, Any], exact: bool) -> Iterator[str]:
    if stop := cell.settings.get("stop"):
        yield (
            f"stop={stop} ends a chain at that target. Metrics of X_k are empty from the first "
            "stop on, and an elite set stays as it was when its chain ended."
        )
    if cut := data.get("cut_short"):
        yield f"No figures for {listing(cut, 4)}: stop ended some chains before they got there."
    if not exact and "t_found_reached" in data.get("run_times", ()):
        yield "t_found and t_covered are the steps to the best_known front, not to the true one."
    elif data.get("thinned") and "t_found" in data.get("untimed", ()):
        yield "t_found and t_covered are empty: for a thinned elite set they need an exact front."


def _count(count: int | None) -> int | float | None:
    """Sizes such as 2^500 become floats, and those past every float are left empty."""
    if count is None or count < 2**63:
        return count
    return float(count) if count < 2**1023 else None


def _plain(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and math.isnan(value) else value


def _digest(*parts: object) -> str:
    return "v" + hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
