"""Experiment 7. The usual schedules against the best one that the exact law finds."""

from pipeline.compare.results import CellResult
from pipeline.folder.study import Study
from pipeline.report.sections.claims import evidence
from pipeline.report.sections.claims.evidence import Judgement
from pipeline.report.sections.optimal import LOCAL, contests, schedules_figure, sentence
from pipeline.report.styled import StyledResults

CLAIM = "On a fixed budget, the usual schedules fall short of the best one. The paper is silent."
CLEARLY = 0.01


def judge(study: Study, cells: list[CellResult]) -> Judgement:
    fitted = {
        (evidence.landscape(cell), cell.number("steps"))
        for cell in cells
        if cell.text("optimal_for")
    }
    own = [c.id for c in cells if (evidence.landscape(c), c.number("steps")) in fitted]
    results = StyledResults(study.only(own)) if own else None
    found = [c for c in contests(results) if c.rivals and c.metric.proportion] if results else []
    if not (results and found):
        return evidence.lacking("schedule=optimal beside another schedule")
    holds = evidence.decide(c.beats(rival, CLEARLY) for c in found for rival in c.rivals)
    figure = schedules_figure(results, found, from_end=False)
    figure.title = "The optimal schedule beside the usual ones"
    figure.caption += (
        f" The claim needs every shortfall to be over {CLEARLY}. It is about the other schedules "
        "as they are set here: tuning them would close a part of it."
    )
    return Judgement(holds, " ".join([*map(sentence, found[:6]), LOCAL]), figure)
