"""A study's results, with the colour that each option has throughout the report."""

from pipeline.compare.options import NAMED, SIZE, contestant, is_number
from pipeline.compare.results import Arm, Results
from pipeline.folder.plan import FORMULA
from pipeline.folder.study import Study
from pipeline.report import palette


class StyledResults(Results):
    usual_order = tuple(palette.OPTION_COLORS)

    def __init__(self, study: Study, whole: bool = False) -> None:
        super().__init__(study)
        self.whole = whole
        """Whether to draw everything, as an export does, without the page's limits."""
        self.colors = self._colors()

    def color(self, arm: Arm, axis: str | None) -> str:
        options = arm.cells[0].options
        if axis is None:
            axis = next((key for key in ("acceptance", "algorithm") if key in options), "")
            return self.colors.get((axis, options.get(axis, "")), palette.SPARE[0])
        return self.colors.get((axis, options.get(axis, "")), palette.GREY)

    def _colors(self) -> dict[tuple[str, str], str]:
        axes = dict.fromkeys([*self.axes, *(key for key in (*NAMED, SIZE) if key in self.options)])
        return {(axis, value): color for axis in axes for value, color in self._of(axis).items()}

    def _of(self, axis: str) -> dict[str, str]:
        """The colour of each option of one axis."""
        values = self.options[axis]
        if axis in NAMED:
            known = {v: palette.OPTION_COLORS[v] for v in values if v in palette.OPTION_COLORS}
            imported = [v for v in values if v.endswith(contestant("", "imported"))]
            known |= dict.fromkeys(imported[:1], palette.IMPORTED)
        else:
            rising = self.rising(axis)
            known = dict(zip(rising, palette.ordered(len(rising)), strict=True))
        others = [value for value in values if value not in known]
        spare = palette.unlike(list(known.values()), len(others))
        return known | dict(zip(others, spare, strict=True))

    def rising(self, axis: str) -> list[str]:
        """The options of an axis that are numbers or formulas, from the smallest.

        A formula counts with its value at the largest size at which all the formulas ran. If they
        share no size, they have no order and are left out.
        """
        amounts = {value: float(value) for value in self.options[axis] if is_number(value)}
        formulas: dict[str, dict[float, float]] = {}
        for cell in self.all_cells:
            if (formula := cell.text(axis + FORMULA)) and is_number(cell.text(axis)):
                size = float(cell.text(SIZE)) if is_number(cell.text(SIZE)) else 0.0
                formulas.setdefault(formula, {})[size] = float(cell.text(axis))
        formulas = {v: formulas[v] for v in self.options[axis] if v in formulas}
        if formulas and (shared := set.intersection(*map(set, formulas.values()))):
            amounts |= {formula: at[max(shared)] for formula, at in formulas.items()}
        return sorted(amounts, key=amounts.__getitem__)
