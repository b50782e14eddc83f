"""A study's results, with the colour that each option has throughout the report."""

from itertools import cycle

from pipeline.compare.options import NAMED, SIZE, contestant, is_number
from pipeline.compare.results import Arm, Results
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
        colors, spare = {}, cycle(palette.SPARE)
        for axis in [*self.axes, *(key for key in (*NAMED, SIZE) if key in self.options)]:
            values = self.options[axis]
            numbers = [value for value in values if is_number(value)]
            known = dict(zip(numbers, palette.ramp(len(numbers)), strict=True))
            known |= palette.OPTION_COLORS if axis in NAMED else {}
            if axis == "algorithm":
                imported = [v for v in values if v.endswith(contestant("", "imported"))]
                known |= dict.fromkeys(imported[:1], palette.IMPORTED)
            taken = [known[value] for value in values if value in known]
            for value in values:
                if (axis, value) in colors:
                    continue
                if value not in known and axis in NAMED and taken:
                    # A new option is drawn beside the built-in ones, and must not look like them.
                    known[value] = palette.farthest(taken)
                    taken.append(known[value])
                colors[axis, value] = known.get(value) or next(spare)
        return colors
