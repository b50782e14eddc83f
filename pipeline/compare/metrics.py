"""The metrics that are compared and shown, as the table of metrics describes them."""

from mosa_core.scoring.table import METRICS

IN_ORDER = sorted(METRICS, key=lambda m: m.of == "elite" and 1 + (m.prominence != "headline"))
"""Those of X_k, and then those of the elite set with the headline one first."""

RANKED = [metric for metric in IN_ORDER if metric.ranked]
SUMMARISED = [metric for metric in RANKED if metric.summarised]
HEADLINE = [metric for metric in RANKED if metric.prominence == "headline"]
TESTED = [metric for metric in RANKED if metric.tested]
