"""The table of metrics: every `Metric` that a file in `metrics/` defines."""

from collections.abc import Container, Sequence

from mosa_core.loading import modules_in
from mosa_core.scoring.metric import Metric


def _collect() -> tuple[Metric, ...]:
    found: dict[str, Metric] = {}
    for module in modules_in(f"{__package__}.metrics"):
        for value in vars(module).values():
            if isinstance(value, Metric) and found.setdefault(value.name, value) is not value:
                raise ValueError(f"{module.__name__} defines a second metric {value.name!r}")
    return tuple(sorted(found.values(), key=lambda metric: (metric.position, metric.name)))


METRICS = _collect()


def versions(point: Sequence[float] | None = None) -> dict[str, int | str]:
    """The version of each metric that is scored from the chains' records.

    That of a metric which needs a hypervolume `point` includes it. Without one it is not scored.
    """
    return {
        m.name: f"{m.version} {list(map(float, point or ()))}" if m.needs_point else m.version
        for m in METRICS
        if m.score and (point or not m.needs_point)
    }


def main_columns(present: Container[str]) -> dict[str, Metric]:
    """Those of the `present` columns that a short table of results shows, each with its metric.

    A headline's exact value stands beside it if it is a share, and otherwise only in its place.
    """
    shown = {}
    for metric in METRICS:
        simulated = metric.summarised and metric.name in present
        if simulated:
            shown[metric.name] = metric
        exact = metric.exact if metric.prominence == "headline" else None
        if exact and exact in present and (metric.proportion or not simulated):
            shown[exact] = metric
    return shown
