"""The table of cells, the figures of the exact analysis, and how to repeat the study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare.options import of_problem
from pipeline.compare.results import CellResult
from pipeline.folder.commands import SEARCH, saved_commands
from pipeline.report.figure import Block, Section, Table, TableEntry
from pipeline.report.limits import first_rows
from pipeline.report.styled import StyledResults
from pipeline.wording import listing, number

EXACT_FIGURES = {
    "states": "states",
    "pareto_states": "in P*",
    "sigma_states": "in Σ_opt",
    "depth": "d*",
    "spectral_gap": "spectral gap",
    "p_pareto_stationary": "P(X ∈ P*) in equilibrium",
    "p_pareto_limit": "as c → 0",
    "hitting_pareto": "steps to P*, if held at the last c",
    "hitting_sigma": "steps to Σ_opt, if held at the last c",
    "t_pareto_exact": "steps to P*, under its schedule",
    "t_sigma_exact": "steps to Σ_opt, under its schedule",
    "exact_error": "numerical error",
}
MOST_EXACT_ROWS = 1000


def cells_section(results: StyledResults, links: Mapping[str, str]) -> Section:
    blocks: list[Block] = [_cells(results, links)]
    if exact := _exact_figures(results):
        blocks.append(first_rows(results, exact, MOST_EXACT_ROWS))
    return Section("cells", "Cells", blocks)


def _identity(results: StyledResults) -> list[str]:
    """The settings that tell cells apart, beside the instance."""
    unbuilt = any(not cell.text("instance") for cell in results.all_cells)
    return [key for key in results.varying if unbuilt or not of_problem(key)]


def _identify(results: StyledResults, cell: CellResult, keys: list[str]) -> list[Any]:
    return [results.instances.get(cell.text("instance")), *map(cell.options.get, keys)]


def _value(cell: CellResult, metric: Metric, column: str) -> TableEntry | None:
    value = cell.number(column)
    if np.isnan(value):
        return None
    text = number(value)
    if cell.best_known and metric.bound:
        text = f"{metric.bound_sign} {text}"
    spread = [cell.number(name) for name in metric.columns[1:] if column == metric.name]
    if spread and np.isfinite(spread[0]):
        if not metric.proportion:
            text += f" ± {number(spread[0], 2)}"
        elif metric.prominence == "headline":
            text += f" [{number(spread[0], 2)}, {number(spread[1], 2)}]"
    return TableEntry(text, value)


def _cells(results: StyledResults, links: Mapping[str, str]) -> Table:
    summary, keys = results.study.summary, _identity(results)
    columns = [
        (metric, column)
        for metric in metrics.RANKED
        for column in (metric.name, metric.exact if metric.prominence == "headline" else None)
        if column and column in summary and summary[column].notna().any()
    ]
    texts = ["status"] * (len(results.cells) < len(results.all_cells))
    texts += ["reference"] * any(cell.best_known for cell in results.cells)
    timed = any(np.isfinite(cell.number("seconds")) for cell in results.cells)
    header = ["cell", "instance", *keys, *texts]
    header += [m.label + ("" if column == m.name else ", exact") for m, column in columns]
    header += ["CPU seconds"] * timed
    rows = [
        [
            TableEntry(cell.id, link=links.get(cell.id, "")),
            *_identify(results, cell, keys),
            *map(cell.text, texts),
            *(_value(cell, metric, column) for metric, column in columns),
            *[cell.number("seconds")] * timed,
        ]
        for cell in results.all_cells
    ]
    caption = "Values at the last step; [ ] is a 95% interval and ± a standard error."
    if "reference" in texts:
        caption += " ≤ and ≥ mark bounds, against a best_known reference."
    if links:
        caption += " A cell's name leads to its MLflow run; a local store needs mosa ui running."
    return Table(
        "cells", "Every cell", caption, header, rows, cells=[[c.id] for c in results.all_cells]
    )


def _exact_figures(results: StyledResults) -> Table | None:
    analysed = list(EXACT_FIGURES)[3:]
    cells = [c for c in results.cells if any(not np.isnan(c.number(key)) for key in analysed)]
    if not cells:
        return None
    caption = (
        "d* is the critical depth. The spectral gap and the equilibrium are at the last "
        "temperature. Steps are means, from X_0 until the set is first reached. Those under the "
        "cell's own schedule are given only if all but 1e-9 of the chains arrive within its steps."
    )
    columns = [key for key in EXACT_FIGURES if any(not np.isnan(c.number(key)) for c in cells)]
    keys = _identity(results)
    header = ["instance", *keys, *(EXACT_FIGURES[key] for key in columns)]
    rows = [[*_identify(results, cell, keys), *map(cell.number, columns)] for cell in cells]
    title, ids = "From the exact analysis", [[cell.id] for cell in cells]
    return Table("exact", title, caption, header, rows, len(rows) > 12, ids)


def provenance_section(results: StyledResults) -> Section:
    meta = results.study.meta
    commands = dict.fromkeys(str(entry.get("command", "")) for entry in meta.get("commands", ()))
    rows: list[list[Any]] = [["command", command] for command in commands if command]
    folder, tuning = results.study.path, results.study.tuning
    if tuning and (folder / tuning.config / SEARCH).is_file():
        again = f"mosa tune study=FOLDER/{tuning.config}/{SEARCH} output=again"
        rows.append(["the search, from its config in this folder", again])
    if any(saved_commands(folder).values()):
        rows.append(["from the configs in this folder", "mosa run study=FOLDER output=again"])
    for entry in [each for each in meta.get("commands", ()) if each.get("computed") != 0][-1:]:
        keys = ("started", "finished", "executor", "cores")
        rows.append(["last run", _pairs({key: entry.get(key) for key in keys})])
    rows.append(["seed", listing(results.options.get("seed", []), 20)])
    fixed = {
        k: values[0] for k, values in results.options.items() if len(values) == 1 and k != "seed"
    }
    rows.append(["settings that do not vary", "  ".join(f"{k}={v}" for k, v in fixed.items())])
    rows += [[key, _pairs(meta.get(key, {}))] for key in ("versions", "hardware")]
    caption = "Within one release, the same command gives the same numbers on any number of cores."
    table = Table("provenance", "", caption, ["what", "value"], [row for row in rows if row[1]])
    return Section("repeat", "To repeat this study", [table])


def _pairs(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} {value}" for key, value in values.items() if value is not None)
