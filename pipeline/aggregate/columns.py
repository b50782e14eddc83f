"""The columns of the tables. Each is always there, and empty where it does not apply."""

from mosa_core.errors import InputError
from mosa_core.limits import MAX_OBJECTIVES
from mosa_core.scoring.run_times import RUN_TIMES
from mosa_core.scoring.table import METRICS
from pipeline.folder.traits import Traits

_RELEASED_CURVES = (
    "p_pareto",
    "p_pareto_low",
    "p_pareto_high",
    "p_sigma",
    "p_sigma_low",
    "p_sigma_high",
    "gap",
    "gap_se",
    "p_pareto_exact",
    "p_sigma_exact",
    "gap_exact",
    "temperature",
    "acceptance_rate",
    "coverage",
    "p_covered",
    "hypervolume",
    "igd_plus",
    "epsilon",
)
"""Release 0.1.0 fixed the places of these. Any other metric's columns come at the end."""

_NEW_CURVES = [
    column
    for metric in METRICS
    for column in (*metric.columns, metric.exact)
    if column and column not in _RELEASED_CURVES
]
CURVES = (*_RELEASED_CURVES, *_NEW_CURVES)
"""What curves.parquet has for each k, and the summary for the last."""

PER_CHAIN = [m.name for m in METRICS if m.in_chains_table] + [time.name for time in RUN_TIMES]
"""What chains.parquet has for each chain, beside its final objectives."""

FIGURES = (
    "front_size",
    "elite_size",
    "elite_chains",
    "sigma_min",
    "states",
    "pareto_states",
    "sigma_states",
    "depth",
    "spectral_gap",
    "p_pareto_stationary",
    "p_pareto_limit",
    "hitting_pareto",
    "hitting_sigma",
    "exact_error",
    "temperature_start",
    "temperature_end",
    "seconds",
    "steps_per_second",
    "objectives",
    "chains_done",
)

RUN_TIME_FIGURES = (
    *(column for each in RUN_TIMES for column in each.columns),
    *(each.exact for each in RUN_TIMES if each.exact),
    *(metric.crossing for metric in METRICS if metric.crossing),
)

HYPOTHESES = ("irreducible", "aperiodic", "reversible")

LEADING = ("cell", "status", "error", "label")

TRAILING = (
    "disagreement",
    "notes",
    "weights",
    "instance",
    "instance_label",
    "stream",
    "release",
    "reference_id",
    "result_id",
)


def summary_columns(settings: list[str]) -> list[str]:
    # Under a time limit `steps` is no setting, but the table still says how many were chosen.
    steps = [] if "steps" in settings else ["steps"]
    released = [*_RELEASED_CURVES, "reference", *FIGURES, *HYPOTHESES, *TRAILING]
    others = [*LEADING, *settings, *steps, *released, *Traits._fields]
    others += ["warnings", "infeasible_share", *RUN_TIME_FIGURES, "classes", "optimal_for"]
    others.append("failures")
    taken = {*others, "k", "chain", *objective_columns(MAX_OBJECTIVES)}
    for name in _NEW_CURVES:
        if name in taken or any(name == each.name for each in RUN_TIMES):
            raise InputError(f"a metric cannot be named {name}: the tables have such a column")
    return [*others, *_NEW_CURVES]


def objective_columns(objectives: int) -> list[str]:
    return [f"f{number}" for number in range(1, objectives + 1)]
