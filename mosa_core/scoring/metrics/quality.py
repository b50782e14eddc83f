"""The usual quality indicators of an elite set. `indicators.py` computes them together."""

import math

from mosa_core.scoring.metric import Metric

HYPERVOLUME = Metric(
    name="hypervolume",
    label="hypervolume ratio",
    meaning=(
        "the region that a chain's best points dominate, as a share of the whole front's; 1 is best"
    ),
    aim="finds the best set of trade-offs",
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
    meaning="the mean distance from the whole front to a chain's best points; 0 is best",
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
    meaning="how far a chain's best points must move to match the whole front; 0 is best",
    description="The mean additive ε of a chain's elite set, on objectives scaled likewise.",
    of="elite",
    score=lambda chains: chains.indicators.epsilon,
    direction="lower",
    limits=(0, math.inf),
    prominence="detail",
    tested=True,
    position=10,
)
