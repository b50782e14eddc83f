"""The warnings that only all the cells on an instance together can show."""

import json
from collections.abc import Mapping, Sequence

from mosa_core.scoring.reference import Reference
from pipeline.aggregate.cells import Scoring
from pipeline.aggregate.rows import Row
from pipeline.folder import wide_ties
from pipeline.folder.records import CellRecord
from pipeline.folder.references import kept_reference

AGAINST_ITSELF = (
    "Results are measured against themselves. The best_known reference is made from the cell's own "
    "chains alone, so coverage, hypervolume, p_pareto and the other scores do not say how good its "
    "front is. The front's points themselves are valid. Give a known front as problem.reference, "
    "or add other algorithms or more steps to the same study, as in -m algorithm=saa,front."
)
REFUTED = (
    "The front that was given as exact is not. Better points were found, so the reference counts "
    "as best_known. Check that the file belongs to this instance and has the objectives in their "
    "order and sign, or set problem.reference_is=best_known."
)
IMPOSSIBLE = (
    "The given front does not belong to this instance. No state reaches some of its points, so "
    "the true front is used instead. Check the file's columns, signs and header."
)
OUT_OF_REACH = (
    "No chain came near the given front. The hypervolume is 0 in every cell on the instance. Try "
    "more steps, and check that the file belongs to this instance and has the objectives in their "
    "order, sign and units."
)
WIDE_TIES = (
    "Results of release 0.1.0 may be wrong on this instance. That release let values tie within "
    "1e-12 of the largest one, such as a penalty, and that is not small beside the values on this "
    "front. Points may be missing or dominated. Repeat the command with rerun=true."
)
EDITED = (
    "Cells with equal settings come from different code. A rule, schedule or algorithm, or a file "
    "that it reads, was edited between two runs. The report does not tell these cells apart, so "
    "compare their rows in summary.csv, or run into another output=."
)


def warn_of_edits(rows: Sequence[Row], records: Sequence[CellRecord]) -> None:
    """Mark the finished cells that have other chains than a cell with the same settings."""
    twins: dict[str, list[tuple[Row, str]]] = {}
    for row, record in zip(rows, records, strict=True):
        if row["status"] == "done" and record.family:
            shared = {k: v for k, v in record.settings.items() if k not in ("chains", "exact")}
            family = record.family.partition("-")[0]  # The rest is the release.
            twins.setdefault(json.dumps([record.instance, shared]), []).append((row, family))
    for group in twins.values():
        for row, _ in group if len({family for _, family in group}) > 1 else ():
            _add(row, EDITED)


def warn_of_references(rows: Sequence[Row], scorings: Mapping[str, Scoring]) -> None:
    """Mark the finished cells whose reference does not bear out their scores."""
    by_instance: dict[str, list[Row]] = {}
    for row in rows:
        if row["status"] == "done":
            by_instance.setdefault(row["instance"], []).append(row)
    for instance, members in by_instance.items():
        scoring = scorings[instance]
        text = _fault(kept_reference(scoring.instance), scoring, members)
        wide = scoring.reference is not None and wide_ties.ties_are_wide(
            scoring.objective_spec, scoring.reference.points
        )
        for row in members:
            if wide and row["release"] == wide_ties.RELEASE:
                _add(row, WIDE_TIES)
            if text and (row["chains_done"] or text in (REFUTED, IMPOSSIBLE)):
                _add(row, text)


def _add(row: Row, text: str) -> None:
    row["warnings"] = "\n".join(filter(None, (row.get("warnings"), text)))


def _fault(prior: Reference | None, scoring: Scoring, rows: Sequence[Row]) -> str | None:
    """`prior` is the reference that was known before any chain ran."""
    simulated = [row for row in rows if row["chains_done"]]
    alone = len({row["stream"] for row in simulated}) == 1  # One stream is one set of chains.
    if prior is None:
        return AGAINST_ITSELF if alone else None
    if prior.replaces_given:
        return IMPOSSIBLE if prior.exact else REFUTED
    if prior.exact and not scoring.exact:
        return None if wide_ties.has_doubtful_reference(scoring.instance) else REFUTED
    if alone and scoring.reference and not _share_a_point(prior, scoring.reference):
        return AGAINST_ITSELF
    unchecked = prior.exact and prior.counts is None and "problem.reference" in rows[0]
    volumes = {row.get("hypervolume") for row in simulated if row["steps"]} - {None}
    return OUT_OF_REACH if unchecked and volumes == {0} else None


def _share_a_point(one: Reference, other: Reference) -> bool:
    return not set(map(tuple, one.points.tolist())).isdisjoint(map(tuple, other.points.tolist()))
