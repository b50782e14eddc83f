"""How far an elite set stretches, whatever its distance from the front."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mosa_core.scoring.metric import Metric

if TYPE_CHECKING:
    from mosa_core.scoring.chains import Chains


def score(chains: Chains) -> np.ndarray:
    def extent(points: np.ndarray) -> float:
        return float(np.ptp(chains.scaled(points), axis=0).mean())

    return chains.of_each_elite_set(extent)


EXTENT = Metric(
    name="extent",
    label="extent of the elite set",
    description="The mean range of a chain's elite set, as a share of the reference front's.",
    of="elite",
    score=score,
    direction="higher",
    reduction="mean_se",
    limits=(0, math.inf),
    version=1,
)
