"""The warnings that are the same for many cells. Most show only in all of them together."""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from mosa_core.scoring.reference import Reference
from pipeline.aggregate.cells import Scoring
from pipeline.aggregate.imported import UNVERIFIED_REFERENCE
from pipeline.aggregate.rows import Row
from pipeline.folder import wide_ties
from pipeline.folder.plan import MOVES, POINT
from pipeline.folder.records import CellRecord
from pipeline.folder.references import kept_reference

AGAINST_ITSELF = (
    "Results are measured against themselves. The best_known reference is made from one setting's "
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
POINT_OUTSIDE = (
    "No point of the reference front is better than problem.hypervolume_point. So hypervolume_raw "
    "is 0 whatever the chains find. The point is in your own signs, and must be worse than the "
    "front in every objective: below it where one is maximised, and above it where minimised."
)
WIDE_TIES = (
    "Results of release 0.1.0 may be wrong on this instance. That release let values tie within "
    "1e-12 of the largest one, such as a penalty, and that is not small beside the values on this "
    "front. Points may be missing or dominated. Repeat the command with rerun=true."
)
OUTLIERS = (
    "A few extreme points set the scale of the front. In some objective most of its points lie "
    "within 1/10,000 of its range, so hypervolume, IGD+, epsilon and the figures cannot tell them "
    "apart; coverage and p_pareto can. If the extreme points are penalties, make those states "
    "infeasible, or penalise every objective. Otherwise take the objective's logarithm."
)
TOO_HOT = (
    "The automatic temperatures never get cold. The last one is over ten times the size of the "
    "values on the front, as happens when a large penalty enters their calibration, so the chains "
    "wander at random. Set the schedule's temperatures yourself, near the cost of an ordinary move."
)
VERSIONS = (
    "A problem's files were edited, and the folder holds the results from before and after. Each "
    "version counts as an instance, and the report numbers them in order. For the present version "
    "alone, run into another output=."
)
EDITED = (
    "Cells with equal settings come from different code. A rule, schedule or algorithm, or a file "
    "that it reads, was edited between two runs. The report does not tell these cells apart, so "
    "compare their rows in summary.csv, or run into another output=."
)
FAILURES = (
    "Some evaluations failed, and counted as infeasible. The results cover only the states at "
    "which the function gave an answer. The column failures of summary.csv counts them, and each "
    "cell's notes give its last error. If the cause has passed, rerun=true calls them again."
)


def warn_of_failures(rows: Sequence[Row]) -> None:
    for row in rows:
        if row.get("failures"):
            _add(row, FAILURES)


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


def warn_of_versions(rows: Sequence[Row]) -> None:
    """Mark the cells of a problem whose files were edited between two commands."""
    versions: dict[str, dict[str, list[Row]]] = {}
    for row in rows:
        if row["status"] == "done" and row.get("problem.file"):
            own = {k: v for k, v in row.items() if k.partition(".")[0] == "problem" and k != MOVES}
            own = {k: v for k, v in own.items() if v is not None and not k.startswith(POINT)}
            versions.setdefault(json.dumps(own, sort_keys=True), {}).setdefault(
                row["instance"], []
            ).append(row)
    for found in (found for found in versions.values() if len(found) > 1):
        for row in (row for version in found.values() for row in version):
            _add(row, VERSIONS)


def warn_of_references(
    rows: Sequence[Row], records: Sequence[CellRecord], scorings: Mapping[str, Scoring]
) -> None:
    """Mark the finished cells whose reference does not bear out their scores."""
    setups = {record.id: _setup(record) for record in records}
    by_instance: dict[str, list[Row]] = {}
    for row in rows:
        if row["status"] == "done":
            by_instance.setdefault(row["instance"], []).append(row)
    for instance, members in by_instance.items():
        scoring = scorings[instance]
        if scoring.reference is None:
            continue
        front = scoring.reference.points
        simulated = [row for row in members if row["chains_done"]]
        # One stream is one set of chains, whatever the settings that name it.
        kinds = {setups[row["cell"]] for row in simulated}, {row["stream"] for row in simulated}
        fault = _fault(scoring, members, alone=1 in map(len, kinds))
        wide, outliers = wide_ties.ties_are_wide(scoring.objective_spec, front), has_outliers(front)
        sizes = np.quantile(np.abs(front), 0.5, axis=0, method="lower")
        for row in members:
            if wide and row["release"] == wide_ties.RELEASE:
                _add(row, WIDE_TIES)
            if fault and (row["chains_done"] or fault in (REFUTED, IMPOSSIBLE)):
                _add(row, fault)
            if scoring.unverified and row["chains_done"]:
                _add(row, UNVERIFIED_REFERENCE)
            if row.get("hypervolume_raw") is not None and _is_beyond(row, scoring):
                _add(row, POINT_OUTSIDE)
            if outliers and row.get("hypervolume") is not None:
                _add(row, OUTLIERS)
            if _stays_hot(row, sizes):
                _add(row, TOO_HOT)


def has_outliers(front: np.ndarray) -> bool:
    """Whether, in some objective, over half of the values crowd into 1/10,000 of their range."""
    for column in front.T:
        values = np.unique(column)
        half = len(values) // 2
        if half and (values[half:] - values[:-half]).min() < 1e-4 * np.ptp(values):
            return True
    return False


def _is_beyond(row: Row, scoring: Scoring) -> bool:
    corner = np.array(row[POINT], dtype=float) * scoring.objective_spec.signs
    return scoring.reference is not None and not (scoring.reference.points < corner).all(1).any()


def _stays_hot(row: Row, sizes: np.ndarray) -> bool:
    """`sizes` are the objectives' typical values on the front."""
    automatic = any(key.startswith("schedule.") and value == "auto" for key, value in row.items())
    solved = row["reference"] == "exact" and (
        row.get("p_covered") == 1 or (row.get("p_sigma") or row.get("p_sigma_exact") or 0) >= 0.5
    )
    if not automatic or solved or row["steps"] < 2 or not row["temperature_end"]:
        return False
    weights = np.array((row["weights"] or "1").split(), dtype=float)
    return bool(0 < 10 * (weights * sizes).max() < row["temperature_end"])


def _setup(record: CellRecord) -> str:
    """The same for cells that only repeat one another."""
    repeats = ("seed", "chains", "exact", "checkpoints", POINT)
    return json.dumps({k: v for k, v in record.settings.items() if k not in repeats})


def _add(row: Row, text: str) -> None:
    row["warnings"] = "\n".join(filter(None, (row.get("warnings"), text)))


def _fault(scoring: Scoring, rows: Sequence[Row], alone: bool) -> str | None:
    """`alone` says that all the chains on the instance were run in the same way."""
    prior = kept_reference(scoring.instance)  # known before any chain ran
    if prior is None:
        return AGAINST_ITSELF if alone else None
    if prior.replaces_given:
        return IMPOSSIBLE if prior.exact else REFUTED
    if prior.exact and not scoring.exact:
        return None if wide_ties.has_doubtful_reference(scoring.instance) else REFUTED
    if alone and scoring.reference and not _share_a_point(prior, scoring.reference):
        return AGAINST_ITSELF
    unchecked = prior.exact and prior.counts is None and "problem.reference" in rows[0]
    volumes = {row.get("hypervolume") for row in rows if row["steps"]} - {None}
    return OUT_OF_REACH if unchecked and volumes == {0} else None


def _share_a_point(one: Reference, other: Reference) -> bool:
    return not set(map(tuple, one.points.tolist())).isdisjoint(map(tuple, other.points.tolist()))
