"""Experiment 3. The limit as c falls to 0 is computed as such, not read off a cold chain."""

import numpy as np

from pipeline.compare.results import CellResult
from pipeline.folder.study import Study
from pipeline.report.figure import Axis, Figure, Panel, Series
from pipeline.report.sections.claims import evidence
from pipeline.report.sections.claims.evidence import Judgement
from pipeline.wording import listing, number

CLAIM = "weak and composite can leave mass outside P*, however cold the chain."


def judge(study: Study, cells: list[CellResult]) -> Judgement:
    rules = evidence.by_temperature(cells)
    first = {name: next(iter(laws.values())).cell for name, laws in rules.items()}
    limits = {name: cell.number("p_pareto_limit") for name, cell in first.items()}
    limits = {name: limit for name, limit in limits.items() if not np.isnan(limit)}
    accused = [name for name in limits if name.split()[0] in ("weak", "composite")]
    if {name.split()[0] for name in accused} != {"weak", "composite"}:
        return evidence.lacking("the cold limits of weak and composite at a constant temperature")
    holds = all(limits[name] < 1 - 1e-9 for name in accused)
    text = (
        f"On {first[accused[0]].text('instance_label')}, as c → 0 the equilibrium P(X ∈ P*) tends "
        f"to {listing([f'{number(limit)} under {name}' for name, limit in limits.items()], 9)}."
    )
    if not holds:
        text += " This instance does not show the effect for both; another may."

    curves = []
    for name in limits:
        laws, color = rules[name], evidence.color(name)
        shares = [law.cell.number("p_pareto_stationary") for law in laws.values()]
        # The curves of product and sum coincide, so the one beneath is wider.
        width = 3.6 if name == "product" else 1.6
        curves.append(Series(list(laws), shares, label=name, color=color, dashed=True, width=width))
        curves.append(evidence.equilibrium_marks(laws, "p_pareto", name))
    marks = [
        Series([place], [limit], "points", name=name, color=evidence.color(name), size=10)
        for place, (name, limit) in enumerate(limits.items())
    ]
    x = evidence.temperature_axis(c for laws in rules.values() for c in laws)
    y = evidence.share_axis("P(X ∈ P*)")
    panels = [
        Panel("In equilibrium", x, y, curves),
        Panel("As c → 0", Axis("acceptance rule", categories=list(limits)), y, marks),
    ]
    caption = "Dashed: the exact equilibrium. Points with bars: simulated chains, 95% intervals."
    title = "Mass in the Pareto set under each rule"
    return Judgement(holds, text, Figure("cold", title, caption, panels, columns=2))
