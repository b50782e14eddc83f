"""The field's terms in plain words, for the place where a page first uses each."""

import re
from collections.abc import Iterator

from pipeline.compare import metrics
from pipeline.report.document import Document
from pipeline.report.figure import Headline, Section, Verdict

TOP = "top"
"""The place of the header, the warnings, the answer and the findings' headlines."""

TERMS = {
    "cell": "one choice of every setting",
    "chain": "one independent run; X_k is its solution after k steps",
    "instance": "a problem with all its numbers fixed; n is its size",
    "P*": "the Pareto set, whose solutions cannot gain in one objective without losing in another",
    "Σ_opt": "the solutions with the least weighted sum of the objectives",
    "exact law": "the probabilities of X_k, computed and not simulated",
    "best_known": "scored against the best points found, since the true front is unknown",
    "detailed balance": "what the paper's Theorem 1 needs for cold chains to settle in P*",
    "elite set": "the points that a chain has seen, less those that others among them beat",
    "front": "a set of points of which none beats another in every objective",
    "checkpoint": "a step at which the measures are recorded",
    "budget": "the number of steps, or the time, that a chain may take",
    "attain": "a run attains a point if it found one at least as good in every objective",
    "equilibrium": "the probabilities that a chain settles into at a fixed temperature",
    "spectral gap": "the larger it is, the sooner a chain nears equilibrium",
    "critical depth": "the highest climb that some solution needs in order to reach Σ_opt",
    "ERT": "the expected steps with restarts: all the steps spent, over the arrivals",
    "Holm": "a correction for making many tests, so that chance seldom names any winner",
}
_PATTERNS = {
    "P*": r"(?<!∈ )P\*",
    "Σ_opt": r"(?<!∈ )Σ_opt",
    "gap": r"(?<!spectral )\bgap",
    # Not the algorithm of that name.
    "front": r"(exact|reference|whole|the) front\b|\bFronts\b",
}


def first_uses(document: Document) -> dict[str, dict[str, str]]:
    """For `TOP` and each section's key, the terms that no earlier place has, with their meaning."""
    meanings = {metric.label: metric.meaning for metric in metrics.IN_ORDER if metric.meaning}
    meanings |= TERMS
    places = {TOP: " ".join(_top(document))}
    places |= {section.key: " ".join(_texts(section)) for section in document.sections}
    if document.sections and not document.answer:  # they must not push the answer down
        places[document.sections[0].key] += " " + places[TOP]
        places[TOP] = ""
    found: dict[str, dict[str, str]] = {}
    for place, text in places.items():
        used = [term for term in meanings if re.search(_pattern(term), text)]
        found[place] = {term: meanings.pop(term) for term in used}
    return found


def _pattern(term: str) -> str:
    return _PATTERNS.get(term) or rf"(?<!\w)({term[0].upper()}|{term[0]}){re.escape(term[1:])}"


def _top(document: Document) -> Iterator[str]:
    yield "cell chain instance"
    yield from (alert.headline for alert in document.alerts if alert.severity != "note")
    if document.answer:
        yield from (document.answer.text, *document.answer.details)
    if not document.findings_after:
        yield from (finding.headline for finding in document.findings)


def _texts(section: Section) -> Iterator[str]:
    yield section.title
    for block in section.blocks:
        if isinstance(block, Headline):
            yield from (block.text, *block.details)
        elif isinstance(block, Verdict):
            yield from (block.claim, block.text)
        elif isinstance(block, str):
            yield block
    for figure in section.figures():
        yield from (figure.title, figure.caption)
        yield from (series.label for series in figure.legend())
        yield from (panel.y.label for panel in figure.panels)
    for table in section.tables():
        yield from (table.title, table.caption, *table.header)
