"""A saved view for MLflow's UI: the cells listed, with its axes and results as columns.

The UI keeps such a view in a tag of the experiment. A release that reads it otherwise loses only
the view.
"""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from mosa_core.scoring.table import METRICS, main_columns

if TYPE_CHECKING:
    from pipeline.folder.study import Study

TAG = "mlflow.sharedViewState."

_MOST_AXES = 12
_NAME = "attributes.`Run Name`"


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
    columns = [f"params.`{key}`" for key in axes] + [f"metrics.`{name}`" for name in metrics]
    state = {
        "selectedColumns": columns,
        # In any order but by date, the cells are listed and not folded under the study's run.
        "orderByKey": "tags.`mlflow.runName`",
        "orderByAsc": True,
        "columnOrder": [_NAME],
        "columnWidths": {_NAME: 380},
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
