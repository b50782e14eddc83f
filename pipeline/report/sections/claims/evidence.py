"""Picking an experiment's cells, and drawing the simulated and the exact side of one law."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pipeline.compare.results import CellResult, grouped
from pipeline.folder.plan import MOVES
from pipeline.report.figure import Axis, Figure, Series
from pipeline.report.palette import GREY, OPTION_COLORS

SETTLED = 1e-3
"""A law this close to its equilibrium has reached it."""


class Judgement(NamedTuple):
    """`holds` is None where the data do not decide."""

    holds: bool | None
    text: str
    figure: Figure | None = None


def lacking(what: str) -> Judgement:
    return Judgement(None, f"This needs {what}, which the study's finished cells do not include.")


def decide(verdicts: Iterable[bool | None]) -> bool | None:
    """One failure refutes a claim, and every part must hold to support it."""
    found = list(verdicts)
    if any(verdict is not None and not verdict for verdict in found):
        return False
    return True if found and None not in found else None


def rule(cell: CellResult) -> str:
    """The rule's name, with composite's alpha where that is not the usual one."""
    name, alpha = cell.options.get("acceptance", "product"), cell.number("acceptance.alpha")
    return name if np.isnan(alpha) or alpha == 0.5 else f"{name} {alpha:g}"


def color(name: str) -> str:
    return OPTION_COLORS.get(name.split()[0], GREY)


def landscape(cell: CellResult) -> tuple[str, ...]:
    """Equal for cells with the same P*, Σ_opt and moves."""
    return cell.text("instance"), *(cell.options.get(k, "") for k in ("acceptance.weights", MOVES))


def commonest(cells: Iterable[CellResult]) -> list[CellResult]:
    """Those on the instance that most of them share."""
    return max(grouped(cells, landscape).values(), key=len, default=[])


class Law:
    """Cells with one law of X_k, and different budgets: the longest exact one, and the simulated
    one with the most chains."""

    def __init__(self, cells: list[CellResult]) -> None:
        exact = [cell for cell in cells if not np.isnan(cell.number("p_pareto_exact"))]
        simulated = [cell for cell in cells if not np.isnan(cell.number("p_pareto"))]
        self.exact = max(exact, key=lambda cell: cell.number("steps"), default=None)
        self.simulated = max(simulated, key=lambda cell: cell.number("chains"), default=None)
        self.cell = self.exact or self.simulated or cells[0]

    def series(self, metric: str, label: str, color: str) -> list[Series]:
        """The simulated curve with its band, and the exact one dashed on top."""
        found = []
        if cell := self.simulated:
            k, share = cell.curve("k"), cell.curve(metric)
            low, high = cell.curve(f"{metric}_low"), cell.curve(f"{metric}_high")
            name = f"{label}, simulated"
            found.append(Series(k, share, "line", label, name, color, low, high, width=1.0))
        if cell := self.exact:
            k, share = cell.curve("k"), cell.curve(f"{metric}_exact")
            found.append(Series(k, share, "line", label, f"{label}, exact", color, dashed=True))
        return found


def at_equilibrium(cell: CellResult | None, within: float = SETTLED) -> bool:
    """Whether, by the exact law, the cell's last step is in equilibrium."""
    if cell is None:
        return False
    return abs(cell.number("p_pareto_exact") - cell.number("p_pareto_stationary")) < within


def by_temperature(cells: list[CellResult]) -> dict[str, dict[float, Law]]:
    """For each rule, its laws at constant temperatures on one instance, the warmest first."""
    constant = commonest(cell for cell in cells if cell.options.get("schedule") == "constant")
    warm_first = sorted(constant, key=lambda cell: -cell.number("temperature_end"))
    rules = grouped(warm_first, rule)
    order = {name: place for place, name in enumerate(OPTION_COLORS)}
    return {
        name: {
            c: Law(same)
            for c, same in grouped(rules[name], lambda cell: cell.number("temperature_end")).items()
        }
        for name in sorted(rules, key=lambda name: order.get(name, len(order)))
    }


def equilibrium_marks(laws: dict[float, Law], metric: str, name: str) -> Series:
    """The simulated share, with its interval, at each temperature where the chains have settled."""
    cells = {c: law.simulated for c, law in laws.items() if at_equilibrium(law.simulated)}
    share, low, high = (
        [cell.number(metric + side) for cell in cells.values() if cell]
        for side in ("", "_low", "_high")
    )
    return Series(list(cells), share, "points", "", f"{name}, simulated", color(name), low, high)


def temperature_axis(temperatures: Iterable[float]) -> Axis:
    ticks = sorted(set(temperatures))
    return Axis("temperature c", log=True, ticks=ticks if len(ticks) <= 10 else None)


def step_axis() -> Axis:
    return Axis("step k", log=True)


def share_axis(label: str) -> Axis:
    return Axis(label, limits=(0, 1))
