"""How far the weighted sum at X_k is above its least value."""

import math

from mosa_core.scoring.metric import Metric

GAP = Metric(
    name="gap",
    label="gap",
    meaning=(
        "how far the weighted sum of a solution's objectives is above the least possible; 0 is best"
    ),
    aim="ends nearest to the least weighted sum of the objectives",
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
