"""The usual quality indicators of an elite set. `indicators.py` computes them together."""

import math

from mosa_core.scoring.metric import Metric

HYPERVOLUME = Metric(
    name="hypervolume",
    label="hypervolume ratio",
    description="The mean hypervolume of a chain's elite set, over the reference front's.",
    of="elite",
    score=lambda chains: chains.indicators.hypervolume,
    direction="higher",
    limits=(0, 1),
    prominence="headline",
    tested=True,
    target=0.99,
    digits=".5f",
    position=8,
)

IGD_PLUS = Metric(
    name="igd_plus",
    label="IGD+",
    description="The mean IGD+ of a chain's elite set, on objectives scaled by the front's range.",
    of="elite",
    score=lambda chains: chains.indicators.igd_plus,
    direction="lower",
    limits=(0, math.inf),
    prominence="detail",
    tested=True,
    position=9,
)

EPSILON = Metric(
    name="epsilon",
    label="additive ε",
    description="The mean additive ε of a chain's elite set, on objectives scaled likewise.",
    of="elite",
    score=lambda chains: chains.indicators.epsilon,
    direction="lower",
    limits=(0, math.inf),
    prominence="detail",
    tested=True,
    position=10,
)
