"""How much of the reference front an elite set holds."""

from mosa_core.scoring.metric import Metric

COVERAGE = Metric(
    name="coverage",
    label="coverage",
    meaning="the share of the whole front's points that a chain has found",
    description="The mean share of the reference front's points in a chain's elite set.",
    of="elite",
    score=lambda chains: chains.found / len(chains.front),
    direction="higher",
    limits=(0, 1),
    digits=".3f",
    position=6,
)

P_COVERED = Metric(
    name="p_covered",
    label="P(whole front found)",
    description="The share of chains whose elite set holds the whole reference front.",
    of="elite",
    score=lambda chains: chains.found >= len(chains.front),
    direction="higher",
    limits=(0, 1),
    prominence="curve",
    position=7,
)
