"""A saved view for MLflow's UI: the cells listed, with their main results as the first columns.

The UI keeps such a view in a tag of the experiment. A release that reads it otherwise loses only
the view.
"""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from mosa_core.scoring.table import METRICS, main_columns

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.folder.study import Study

TAG = "mlflow.sharedViewState."

_MOST_AXES = 12
_NAME, _CREATED, _DURATION = "attributes.`Run Name`", "runDateAndNestInfo", "duration"
"""The UI's own columns, none of which can be hidden. The first two cannot be moved either."""
_FIRST = ("p_pareto", "gap")


def saved_view(study: Study, created: int) -> str:
    """Return the tag's value."""
    summary = study.summary
    present = {str(name) for name in summary if summary[name].notna().any()}
    metrics = list(main_columns(present))
    summarised = [metric for metric in METRICS if metric.summarised]
    axes = study.axes[:_MOST_AXES]
    charts: list[dict[str, Any]] = [
        {"type": "LINE", "xAxisKey": "step", "xAxisScaleType": "log", "scaleType": "linear"}
        | {"metricKey": shown[0], "selectedMetricKeys": shown, "lineSmoothness": 0, "range": {}}
        | {"displayPoints": False}
        for metric in summarised
        if (shown := [name for name in (metric.name, metric.exact) if name in present])
    ]
    if axes and metrics:
        scores = [m.name for m in summarised if m.prominence == "headline" and m.name in present]
        charts.append({"type": "PARALLEL", "selectedParams": axes, "selectedMetrics": scores})
    # Without chains, the exact value stands in for the simulated one.
    first = [name if name in metrics else f"{name}_exact" for name in _FIRST]
    first = [name for name in first if name in metrics]
    # Where chains stop at a target, the time to get there is what the cell is for.
    stops = summary["stop"].dropna().unique() if "stop" in summary else ()
    first += [n for stop in stops for n in (f"t_{stop}_reached", f"t_{stop}_ert") if n in present]
    widths = {
        f"metrics.`{name}`": _metric_width(name, summary[name]) for name in (*first, *metrics)
    } | {f"params.`{key}`": _width(len(key)) for key in axes}
    longest = max(map(len, summary["label"].astype(str)), default=0)
    state = {
        "selectedColumns": list(widths),
        # In any order but by date, the cells are listed and not folded under the study's run.
        "orderByKey": "tags.`mlflow.runName`",
        "orderByAsc": True,
        "columnOrder": [_NAME, _CREATED, *widths, _DURATION],
        # Of "Created", only the icon of the run's status is left.
        "columnWidths": {_NAME: min(max(_width(longest), 190), 480), _CREATED: 42} | widths,
        "runsHiddenMode": "FIRST_20_RUNS",
        "compareRunSections": [
            {"uuid": "mosa", "name": "Convergence", "display": True, "isReordered": True}
        ],
        "compareRunCharts": [
            chart | {"uuid": f"mosa{i}", "metricSectionId": "mosa", "isGenerated": False}
            for i, chart in enumerate(charts)
        ],
        "isAccordionReordered": True,
    }
    return json.dumps({"name": study.name, "createdAt": created, "state": json.dumps(state)})


def _metric_width(name: str, values: pd.Series[float]) -> int:
    """The UI prints every digit and cuts what does not fit, which must not be an exponent."""
    sizes = values[values != 0].abs()
    extreme = ((sizes < 1e-4) | (sizes >= 1e7)).any()
    return _width(24 if extreme else len(name))


def _width(characters: int) -> int:
    """In pixels, with room for a colour or for the mark of the column that sorts."""
    return max(100, 7 * characters + 40)
