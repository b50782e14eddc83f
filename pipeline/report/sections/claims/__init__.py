"""The paper's claims, each with a figure and a verdict computed from the study's tables.

An experiment finds its cells by their settings, so it follows overrides of `study=paper`, and is
undecided where its cells are missing.
"""

from pipeline.folder.study import Study
from pipeline.report.figure import Block, Section, Verdict
from pipeline.report.sections.claims import best, cold, cooling, elite, equilibrium, growth, speed
from pipeline.report.styled import StyledResults

EXPERIMENTS = (equilibrium, speed, cold, cooling, elite, growth, best)

INTRODUCTION = (
    "Seven experiments on the claims of Villalobos-Arias, Coello Coello and Hernández-Lerma "
    "(2004), and on what they leave open. Each verdict is computed from this study's data, and "
    "speaks of the instances named."
)


def claims_section(study: Study) -> Section:
    cells = [
        cell
        for cell in StyledResults(study).cells
        if cell.traits.has_exact_law and not cell.best_known
    ]
    blocks: list[Block] = [INTRODUCTION]
    for place, experiment in enumerate(EXPERIMENTS, 1):
        holds, text, figure = experiment.judge(study, cells)
        blocks.append(Verdict(f"{place}. {experiment.CLAIM}", holds, text))
        if figure:
            figure.key = f"claim-{place}-{figure.key}"
            blocks.append(figure)
    return Section("claims", "The paper's claims", blocks)
