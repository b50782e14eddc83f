"""The hypervolume that papers print: in the objectives' own units, from a point that they state."""

import math

from mosa_core.scoring.metric import Metric

HYPERVOLUME_RAW = Metric(
    name="hypervolume_raw",
    label="raw hypervolume",
    description=(
        "The mean hypervolume of a chain's elite set, in the objectives' own units, measured from "
        "problem.hypervolume_point."
    ),
    of="elite",
    score=lambda chains: chains.raw_hypervolumes,
    direction="higher",
    limits=(0, math.inf),
    uses_reference=False,
    needs_point=True,
    version=2,
    digits=",.10g",
    position=20,
)
