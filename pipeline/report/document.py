"""A study's report, before it takes the form of a page or of files."""

from dataclasses import dataclass, field, replace

from mosa_core.scoring.metrics.gap import GAP
from pipeline.compare.comparisons import Comparisons, compare
from pipeline.folder.study import Study
from pipeline.report.figure import Headline, Section
from pipeline.report.sections.alerts import Alert, alerts
from pipeline.report.sections.answer import answer, claims_answer, run_time_answer
from pipeline.report.sections.attainment import attainment_blocks, time_blocks
from pipeline.report.sections.choosing import front_answer, front_chooser
from pipeline.report.sections.convergence import convergence_section, elite_curves
from pipeline.report.sections.evidence import correction, statistics_section
from pipeline.report.sections.findings import Finding, findings
from pipeline.report.sections.fronts import featured, front_blocks
from pipeline.report.sections.optimal import optimal_section
from pipeline.report.sections.over_instances import over_instances
from pipeline.report.sections.overview import overview_section
from pipeline.report.sections.run_times import run_times_section, stop_targets
from pipeline.report.sections.standard_table import standard_section
from pipeline.report.sections.tables import cells_section, provenance_section
from pipeline.report.sections.tuning import tuning_sections
from pipeline.report.styled import StyledResults
from pipeline.tracking import run_links
from pipeline.wording import counted


@dataclass
class Document:
    results: StyledResults
    alerts: list[Alert]
    findings: list[Finding]
    correction: str
    sections: list[Section]
    findings_after: int
    """How many sections come before the findings."""
    comparisons: Comparisons = field(default_factory=Comparisons)
    answer: Headline | None = None
    """For the first screen, unless the first section begins with the answer."""


def build(study: Study, baseline: str | None = None, whole: bool = False) -> Document:
    """`whole` is for an export. It lifts the limits that keep the page small."""
    document = _build(study, baseline, whole)
    if whole and (pending := int((study.summary["status"] == "pending").sum())):
        for table in (table for section in document.sections for table in section.tables()):
            table.caption += f" The study is partial: {counted(pending, 'cell')} did not finish."
    return document


def _build(study: Study, baseline: str | None, whole: bool) -> Document:
    if (tuning := study.tuning) is None:
        return _of_grid(study, baseline, whole)
    # A search chose its cells by their results, and ran the good ones on more instances. Tests and
    # means over them would mislead, so the usual sections cover only the folder's other cells.
    results = StyledResults(study, whole)
    others = set(study.summary["cell"]) - tuning.cells
    sections = tuning_sections(tuning)
    ends = [cells_section(results, _links(study)), provenance_section(results)]
    if not others:
        return Document(results, alerts(results), [], "", [*sections, *ends], 0)
    grid = _of_grid(study.only(others), baseline, whole)
    sections[-1].blocks.append(
        "The sections below, up to the table of cells, are about the "
        f"{counted(len(others), 'cell')} in this folder that no search chose."
    )
    after = len(sections) + grid.findings_after
    sections += [each for each in grid.sections if each.key not in {end.key for end in ends}]
    return replace(
        grid,
        results=results,
        alerts=alerts(results),
        sections=[*sections, *ends],
        findings_after=after,
        answer=None,
    )


def _links(study: Study) -> dict[str, str]:
    # A folder may come from anyone, so a link in it must not run a script.
    return {c: u for c, u in run_links(study.path).items() if u.startswith(("http:", "https:"))}


def _of_grid(study: Study, baseline: str | None, whole: bool) -> Document:
    results = StyledResults(study, whole)
    comparisons = compare(results, baseline)
    shown = featured(results)
    fronts = [
        *front_blocks(results, shown),
        *front_chooser(results, [shown.cells[arm] for f in shown.facets for arm in f.arms]),
        *attainment_blocks(results, shown),
        *over_instances(results, "elite"),
        *elite_curves(results),
        *time_blocks(results, shown),
    ]
    main = [convergence_section(results), overview_section(results, comparisons)]
    main[0].blocks[:0] = over_instances(results, "state")
    # Where some algorithm has no single X_k, the fronts are what the study is about.
    lone = front_answer(results)
    place = 2 if not lone and all(arm.estimate(GAP) for arm in results.arms) else 0
    main.insert(place, Section("fronts", "Fronts", fronts))
    # Chains that stop at a target were run for their run times.
    times = run_times_section(results)
    timed = bool(times.blocks and stop_targets(results))
    main.insert(0 if timed else len(main), times)
    found, note = findings(results, comparisons), correction(comparisons)
    if timed:
        # Chains that cover the front tie on its indicators, which is no finding. Under an earlier
        # stop the indicators reward a slow chain, since it has seen more by the time it ends.
        fair = any(cell.text("stop") in ("", "covered") for cell in results.cells)
        found = [finding for finding in found if finding.winners and fair]
    sections = [
        claims := _claims(study),
        best := optimal_section(results),
        *main,
        standard_section(results, comparisons) if found or not timed else None,
        statistics_section(results, comparisons) if found or not timed else None,
        cells_section(results, _links(study)),
        provenance_section(results),
    ]
    filled = [section for section in sections if section and section.blocks]
    before = bool(claims) + bool(best) + timed + bool(lone)
    document = Document(results, alerts(results), found, note, filled, before, comparisons)
    if claims:
        document.answer = claims_answer(claims)
    elif timed:
        document.answer = run_time_answer(results, stop_targets(results)[0])
    elif not best:
        document.answer = lone or answer(results, comparisons)
    return document


def _claims(study: Study) -> Section | None:
    if not study.meta.get("claims"):
        return None
    from pipeline.report.sections.claims import claims_section

    return claims_section(study)
