"""Experiment 1. The equilibrium is read off powers of eq. 5's matrix, which do not assume eq. 8."""

import numpy as np

from pipeline.compare.results import CellResult
from pipeline.folder.study import Study
from pipeline.report.figure import Figure, Panel, Series
from pipeline.report.sections.claims import evidence
from pipeline.report.sections.claims.evidence import Judgement
from pipeline.wording import number

CLAIM = "As c falls, the equilibrium moves to Σ_opt under product and sum (Theorem 1)."
ARRIVED = 0.99


def judge(study: Study, cells: list[CellResult]) -> Judgement:
    rules = evidence.by_temperature(cells)
    verdicts: list[bool | None] = []
    sentences, panels = [], []
    for name in ("product", "sum"):
        laws = rules.get(name, {})
        settled = {c: law.cell for c, law in laws.items() if evidence.at_equilibrium(law.exact)}
        if len(settled) < 3:
            return evidence.lacking(f"{name}'s exact law in equilibrium at three temperatures")
        cs, rows = list(settled), list(settled.values())
        sigma = np.array([cell.number("p_sigma_exact") for cell in rows])
        rises = bool((np.diff(sigma) > -evidence.SETTLED).all())
        if not rises or rows[-1].number("p_pareto_limit") < 1 - 1e-9:
            verdicts.append(False)
        else:
            verdicts.append(True if sigma[-1] >= ARRIVED else None)
        sentences.append(
            f"under {name} it {'rises' if rises else 'does not rise steadily'} from "
            f"{number(sigma[0])} at c = {number(cs[0])} to {number(sigma[-1])} at c = "
            f"{number(cs[-1])}"
        )
        color, pareto = evidence.color(name), [cell.number("p_pareto_exact") for cell in rows]
        series = [
            Series(cs, pareto, label="in P*", color=evidence.GREY, dashed=True),
            Series(cs, sigma, label=f"in Σ_opt, {name}", color=color, dashed=True),
            evidence.equilibrium_marks(laws, "p_sigma", name),
        ]
        x, y = evidence.temperature_axis(cs), evidence.share_axis("probability in equilibrium")
        panels.append(Panel(name, x, y, series))
    instance, holds = rows[0].text("instance_label"), evidence.decide(verdicts)
    text = f"P(X ∈ Σ_opt) in equilibrium on {instance}: {'; '.join(sentences)}."
    if holds is None:
        text += f" It takes a colder chain to reach {ARRIVED}."
    caption = (
        "Dashed: the exact law at the last step, at each temperature where it has settled. "
        "Points: simulated chains, with 95% intervals."
    )
    title = "Equilibrium against temperature"
    return Judgement(holds, text, Figure("equilibrium", title, caption, panels, columns=2))
