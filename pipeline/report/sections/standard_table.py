"""The table that papers print: instances by settings, with the best in bold and + − ≈ marks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare.baseline import by_setting
from pipeline.compare.comparisons import Comparisons
from pipeline.compare.options import BUDGET
from pipeline.compare.pairs import scope_of
from pipeline.compare.results import Arm, Estimate, cell_ids, grouped
from pipeline.compare.statistics import LEVEL, rounded
from pipeline.report.figure import Baselines, Section, Table, TableEntry, TableTabs
from pipeline.report.limits import first_rows
from pipeline.report.styled import StyledResults
from pipeline.wording import capital, number

BETTER, WORSE, LEVEL_WITH, UNTESTED = "+", "−", "≈", " "
MOST_ENTRIES = 3000
"""Of one table on the page."""

Marks = dict[tuple[bool, Arm, Arm], str]
"""How one arm stands against another, by the exact law or by their chains."""


@dataclass
class Row:
    """One instance under one budget. If the exact law covers every setting, its values are used."""

    instance: str
    budget: str
    entries: dict[str, tuple[Arm, Estimate]]

    @property
    def arms(self) -> list[Arm]:
        return [arm for arm, _ in self.entries.values()]


def standard_section(results: StyledResults, comparisons: Comparisons) -> Section:
    tables = []
    for metric in sorted(metrics.TESTED, key=lambda metric: metric != results.primary):
        marks, rows = _marks(comparisons, metric), list(_rows(results, metric))
        if not any(len(row.entries) > 1 for row in rows) or not (marks or metric.summarised):
            continue
        sampled = any(e.sample is not None for row in rows for _, e in row.entries.values())
        all_pairs = all(c.all_pairs for c in comparisons.of_settings if c.metric == metric)
        for median in (False, True)[: 1 + sampled]:
            table = _table(results, metric, rows, marks, comparisons.baseline, all_pairs, median)
            tables.append(first_rows(results, table, max(1, MOST_ENTRIES // len(table.header))))
    return Section("results", "Table of results", [TableTabs(tables)] if tables else [])


def _rows(results: StyledResults, metric: Metric) -> Iterator[Row]:
    label = {arm: name for name, arms in by_setting(results).items() for arm in arms}
    for instance, arms in results.by_instance.items():
        measured = [arm for arm in arms if arm.estimate(metric)]
        for budget, own in grouped(measured, lambda arm: arm.describe(BUDGET)).items():
            estimate = Arm.exact if all(arm.exact(metric) for arm in own) else Arm.estimate
            entries = {label[arm]: (arm, e) for arm in own if (e := estimate(arm, metric))}
            yield Row(results.instances[instance], budget, entries)


def _marks(comparisons: Comparisons, metric: Metric) -> Marks:
    """From the tests behind the findings, so that the table cannot contradict them."""
    marks: Marks = {}
    for contest in (each for each in comparisons.of_settings if each.metric == metric):
        for test in contest.comparisons:
            sides = contest.entrants[test.first], contest.entrants[test.second]
            if len(sides[0]) == len(sides[1]) == 1:
                (a,), (b,) = sides
                signs = (BETTER, WORSE) if test.winner == test.first else (WORSE, BETTER)
                for pair, sign in zip([(a, b), (b, a)], signs, strict=True):
                    marks[contest.exact, *pair] = sign if test.clear else LEVEL_WITH
    return marks


def _mark(row: Row, label: str, baseline: str, marks: Marks) -> str:
    if label not in row.entries or baseline not in row.entries:
        return UNTESTED
    (arm, own), (other, base) = row.entries[label], row.entries[baseline]
    alike = bool(own.n) == bool(base.n)
    return marks.get((not own.n, arm, other), UNTESTED) if alike else UNTESTED


def _figures(estimate: Estimate, median: bool) -> tuple[float, float]:
    """The mean and the standard deviation, or the median and the interquartile range."""
    if (sample := estimate.sample) is None or estimate.n < 2:
        return estimate.value, np.nan
    if not median:
        return estimate.value, float(sample.std(ddof=1))
    low, middle, high = np.percentile(sample, [25, 50, 75]).tolist()
    return middle, high - low


def _best(row: Row, metric: Metric, values: dict[str, float]) -> set[str]:
    """Among those whose values mean the same, as gaps do under the same weights."""
    best = set()
    for alike in grouped(values, lambda label: scope_of(row.entries[label][0], metric)).values():
        merits = rounded(np.array([metric.sign * values[label] for label in alike]), 30)
        if len(alike) > 1:
            best |= {name for name, own in zip(alike, merits, strict=True) if own == merits.max()}
    return best


def _source(row: Row) -> str:
    sizes = [estimate.n for _, estimate in row.entries.values() if estimate.n]
    if not sizes:
        return "exact"
    chains = " to ".join(dict.fromkeys(f"{n:,}" for n in (min(sizes), max(sizes))))
    return chains + "; † exact" * (len(sizes) < len(row.entries))


def _keys(rows: list[Row], metric: Metric) -> tuple[dict[str, list[str]], str]:
    """The columns that name the rows, and for the title what all rows share. Paper is narrow."""
    known = [" (best_known)" * (row.arms[0].best_known and metric.uses_reference) for row in rows]
    places = [row.instance.rpartition(" instance=") for row in rows]
    keys, shared = {"instance": [row.instance for row in rows]}, []
    if len({family for family, _, _ in places}) == 1 and places[0][0]:
        keys, shared = {"instance": [seed for _, _, seed in places]}, [places[0][0]]
    keys["instance"] = list(map(str.__add__, keys["instance"], known))
    names, _, values = zip(*(row.budget.partition("=") for row in rows), strict=True)
    if len(set(names)) > 1 or any("=" in value for value in values):
        keys["budget"] = [row.budget for row in rows]
    elif names[0]:
        keys[names[0]] = list(values)
    sources = [_source(row) for row in rows]
    if len(set(sources)) > 1 or "†" in sources[0]:
        keys["chains"] = sources
    elif sources[0] != "exact":
        shared.append("1 chain each" if sources[0] == "1" else f"{sources[0]} chains each")
    return keys, f": {', '.join(shared)}" * bool(shared)


def _table(
    results: StyledResults,
    metric: Metric,
    rows: list[Row],
    marks: Marks,
    baseline: list[Arm],
    all_pairs: bool,
    median: bool,
) -> Table:
    columns = {
        label: arms
        for label, arms in by_setting(results).items()
        if any(label in row.entries for row in rows)
    }
    chosen = next((label for label, arms in columns.items() if arms == baseline), None)
    offered = [label for label in columns if label == chosen or all_pairs]
    chosen = chosen or next(iter(offered), None)
    keys, shared = _keys(rows, metric)
    body: list[list[Any]] = []
    for names, row in zip(zip(*keys.values(), strict=True), rows, strict=True):
        figures = {label: _figures(e, median) for label, (_, e) in row.entries.items()}
        best = _best(row, metric, {label: value for label, (value, _) in figures.items()})
        body.append(list(names))
        for label in columns:
            signs = "".join(_mark(row, label, each, marks) for each in offered)
            if label in figures:
                text = _text(row, label, *figures[label], median)
                body[-1].append(TableEntry(text, figures[label][0], "", label in best, marks=signs))
            else:
                body[-1].append(None)
    what = "" if metric.proportion else ", median" if median else ", mean"
    key = f"results-{metric.name}" + "-median" * median
    title = capital(f"{metric.label} at the last step{shared}")
    caption = _caption(metric, rows, median, bool(offered))
    table = Table(key, title, caption, [*keys, *columns], body, tab=metric.label + what)
    table.cells, table.keys = [cell_ids(row.arms) for row in rows], len(keys.keys() - {"chains"})
    table.tidy = _tidy(rows, marks, chosen, median)
    if chosen is not None:
        totals = [_totals(rows, label, chosen, marks) for label in columns]
        table.footer = [f"{BETTER}/{WORSE}/{LEVEL_WITH}", *[""] * (len(keys) - 1), *totals]
        places = [len(keys) + list(columns).index(label) for label in offered]
        cells = [*[[]] * len(keys), *map(cell_ids, columns.values())]
        table.baselines = Baselines(places, offered.index(chosen), cells)
    return table


def _text(row: Row, label: str, value: float, spread: float, median: bool) -> str:
    mixed = not row.entries[label][1].n and any(e.n for _, e in row.entries.values())
    text = _padded(value, 4) + "†" * mixed
    if np.isnan(spread):
        return text
    spread = float(f"{spread:.2g}") if spread < 10 else spread  # it may well round up to 1
    return f"{text} ({_padded(spread, 2)})" if median else f"{text} ± {_padded(spread, 2)}"


def _padded(value: float, digits: int) -> str:
    """With its trailing zeros, so that the entries of a column are equally long."""
    text = number(value, digits)
    if "." not in text or "e" in text:
        return re.sub(r"^(−?\d)(\d{3})$", r"\1,\2", text)
    return text + "0" * (digits - len(text.lstrip("−0.").replace(".", "")))


def _totals(rows: list[Row], label: str, baseline: str, marks: Marks) -> str:
    if label == baseline:
        return "baseline"
    signs = [_mark(row, label, baseline, marks) for row in rows]
    return "/".join(str(signs.count(sign)) for sign in (BETTER, WORSE, LEVEL_WITH))


def _caption(metric: Metric, rows: list[Row], median: bool, marked: bool) -> str:
    values = "The median of the chains, and in brackets their interquartile range."
    if not median:
        values = "The mean of the chains ± their standard deviation."
    parts = ["The share of the chains." if metric.proportion else values]
    if not any(e.n for row in rows for _, e in row.entries.values()):
        parts = ["The exact law's value." if metric.proportion else "The exact law's mean."]
    elif not all(e.n for row in rows for _, e in row.entries.values()):
        parts.append("Exact values are the law's" + ("." if metric.proportion else " means."))
    parts.append(f"{metric.direction} is better.".capitalize())
    parts.append("Bold is the best value in its row, which may be the best by chance.")
    if marked:
        test = "Fisher's exact test" if metric.proportion else "the Mann–Whitney test"
        parts.append(
            f"{BETTER} is better than the baseline, {WORSE} is worse, and {LEVEL_WITH} is no clear "
            f"difference, by the exact law or by {test} at {LEVEL:.0%} with Holm's correction for "
            "the whole study. An entry without a mark was not compared. The last row counts the "
            "marks, and is no test over instances."
        )
    if metric.bound and any(row.arms[0].best_known for row in rows):
        parts.append(f"Against a best_known reference, the values are {metric.bound} bounds.")
    return " ".join(parts)


def _tidy(rows: list[Row], marks: Marks, baseline: str | None, median: bool) -> Table:
    words = {BETTER: "better", WORSE: "worse", LEVEL_WITH: "no clear difference", UNTESTED: None}
    header = ["instance", "reference", "budget", "setting", "chains"]
    header += [*(("median", "iqr") if median else ("mean", "sd")), "baseline", "against_baseline"]
    lines = [
        [
            *(row.instance, arm.cells[0].text("reference"), row.budget, label),
            str(estimate.n or "exact"),
            *_figures(estimate, median),
            *(baseline, words[_mark(row, label, baseline or "", marks)]),
        ]
        for row in rows
        for label, (arm, estimate) in row.entries.items()
    ]
    return Table("", "", "", header, lines)
