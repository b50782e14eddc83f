"""What is tuned: a column of the summary, and which way is better."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mosa_core.errors import InputError
from mosa_core.scoring.run_times import RUN_TIMES
from mosa_core.scoring.table import METRICS
from pipeline.folder.plan import POINT, Cell
from pipeline.folder.tuning import is_number
from pipeline.plan.names import unknown


@dataclass(frozen=True)
class Goal:
    column: str
    label: str
    sign: int
    """1 if higher values are better, and −1 if lower ones are."""
    of: str = ""
    """What a cell must have to give it: a `state`, an `elite` set, or the exact `law`."""
    weighted: bool = False
    needs_point: bool = False

    def value(self, row: Mapping[str, Any]) -> float | None:
        """None if the cell has no finite value, as when no chain reached a target."""
        value: Any = row.get(self.column)
        return float(value) if is_number(value) and math.isfinite(value) else None

    def check(self, cell: Cell) -> None:
        """Refuse a cell that could never have a value."""
        if cell.search_seconds:
            raise InputError(
                "schedule=optimal cannot be tuned: it is fitted anew to every instance, so no "
                "test instance would be unseen. Compare it with the winner in a `mosa run`"
            )
        why = ""
        if self.of in ("state", "law") and not cell.algorithm.single_chain:
            why = f"algorithm={cell.settings['algorithm']} has no single state X_k"
        elif self.of == "law" and cell.exact == "false":
            why = "it comes from the exact law, and exact=false"
        elif self.of != "law" and cell.chains == 0:
            why = "it comes from chains, and chains=0"
        elif self.of == "elite" and not cell.elite:
            why = "it measures the elite set, and elite=false"
        elif self.needs_point and POINT not in cell.settings:
            why = f"it needs {POINT}"
        if why:
            raise InputError(f"tune.metric={self.column} would be empty: {why}")


def find_goal(name: str, columns: Sequence[str], has_chains: bool) -> Goal:
    """Look `name` up among the metrics, and the hitting times in the summary's `columns`."""
    goals = _hitting_times(columns)
    for metric in (metric for metric in METRICS if metric.direction):
        goal = Goal(metric.name, metric.label, metric.sign, metric.of, metric.weighted)
        goals[metric.name] = goal = replace(goal, needs_point=metric.needs_point)
        if metric.exact:
            goals[metric.exact] = replace(
                goal, column=metric.exact, label=f"exact {metric.label}", of="law"
            )
    if name not in goals:
        raise unknown("tune.metric", name, goals)
    return goals[name] if has_chains else goals.get(f"{name}_exact", goals[name])


def _hitting_times(columns: Sequence[str]) -> dict[str, Goal]:
    goals, subjects = {}, {column: time.of for time in RUN_TIMES for column in time.columns}
    for column in columns:
        if column.startswith(("t_", "hitting_")) and not column.endswith("_se"):
            exact = column.startswith("hitting_") or column.endswith("_exact")
            sign = 1 if column.endswith("_reached") else -1
            of = "law" if exact else subjects.get(column, "")
            goals[column] = Goal(column, column, sign, of, "sigma" in column)
            # A mean over the chains that arrived would reward settings under which few do. The
            # expected running time counts the steps of the others too.
            if column.endswith("_ert"):
                goals[column.removesuffix("_ert")] = goals[column]
    return goals
