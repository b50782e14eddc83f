"""The temperature, and how often the chain moves at it."""

import math

import numpy as np

from mosa_core.scoring.metric import Metric

TEMPERATURE = Metric(
    name="temperature",
    label="temperature c_k",
    description="The temperature at step k.",
    of="state",
    score=None,  # the job gives it
    direction=None,
    limits=(0, math.inf),
    prominence="curve",
    uses_reference=False,
    position=4,
)

ACCEPTANCE_RATE = Metric(
    name="acceptance_rate",
    label="acceptance rate",
    description="The share of proposals accepted since the checkpoint before.",
    of="state",
    score=lambda chains: np.diff(chains.accepted, prepend=0),
    direction=None,
    reduction="rate",
    limits=(0, 1),
    prominence="curve",
    uses_reference=False,
    position=5,
    stored_as="accepted",
)
