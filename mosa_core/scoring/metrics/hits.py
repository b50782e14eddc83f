"""Whether a chain has been in P*, or in Σ_opt, by step k: the laws of t_pareto and t_sigma."""

from mosa_core.scoring.metric import Metric

P_HIT_PARETO = Metric(
    name="p_hit_pareto",
    label="P(P* reached by step k)",
    description="The share of chains that have been in P* at some step, with 95% Wilson bands.",
    of="state",
    score=lambda chains: chains.has_reached("t_pareto"),
    direction="higher",
    reduction="share",
    limits=(0, 1),
    prominence="curve",
    outlasts_stop=True,
    has_exact=True,
    position=11,
)

P_HIT_SIGMA = Metric(
    name="p_hit_sigma",
    label="P(Σ_opt reached by step k)",
    description="The share of chains that have been in Σ_opt at some step, with 95% Wilson bands.",
    of="state",
    score=lambda chains: chains.has_reached("t_sigma"),
    direction="higher",
    reduction="share",
    limits=(0, 1),
    prominence="curve",
    weighted=True,
    outlasts_stop=True,
    has_exact=True,
    position=12,
)
