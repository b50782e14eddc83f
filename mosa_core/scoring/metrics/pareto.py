"""Whether X_k is in the Pareto set P*, and whether it is in Σ_opt."""

from mosa_core.scoring.metric import Metric

P_PARETO = Metric(
    name="p_pareto",
    label="P(X_k ∈ P*)",
    meaning="the chance that a chain is at a Pareto-optimal solution after k steps",
    aim="most often ends at a Pareto-optimal solution",
    description="The share of chains whose state is Pareto optimal, with 95% Wilson bands.",
    of="state",
    score=lambda chains: chains.in_pareto_set,
    direction="higher",
    reduction="share",
    limits=(0, 1),
    prominence="headline",
    tested=True,
    target=0.9,
    has_exact=True,
    bound="upper",
    digits=".3f",
    position=1,
    crossing="k90_pareto_exact",
)

P_SIGMA = Metric(
    name="p_sigma",
    label="P(X_k ∈ Σ_opt)",
    meaning="the chance that a chain is at a solution with the least weighted sum after k steps",
    description=(
        "The share of chains whose state minimises the weighted sum, with 95% Wilson bands."
    ),
    of="state",
    score=lambda chains: chains.in_pareto_set & (chains.gaps <= 0),
    direction="higher",
    reduction="share",
    limits=(0, 1),
    target=0.9,
    weighted=True,
    has_exact=True,
    bound="upper",
    digits=".3f",
    position=2,
    crossing="k90_sigma_exact",
)
