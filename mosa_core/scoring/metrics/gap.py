"""How far the weighted sum at X_k is above its least value."""

import math

from mosa_core.scoring.metric import Metric

GAP = Metric(
    name="gap",
    label="gap",
    description="The mean of E(X_k) − Σ_m, with bands of 1.96 standard errors.",
    of="state",
    score=lambda chains: chains.gaps,
    direction="lower",
    reduction="mean_se",
    limits=(0, math.inf),
    prominence="headline",
    tested=True,
    weighted=True,
    has_exact=True,
    bound="lower",
    position=3,
)
