"""The options of one axis have colours that a reader can tell apart, and numbers keep order."""

import pytest

from pipeline.report import palette
from pipeline.report.cell_colors import cell_colors
from pipeline.report.document import build
from pipeline.report.styled import StyledResults
from tests.pipeline.report.synthetic import BASE, sweep, synthetic_study

BUILT_IN = list(palette.OPTION_COLORS)
RULES, SCHEDULES, ALGORITHMS = BUILT_IN[:5], BUILT_IN[5:11], BUILT_IN[11:]


def colors(folder, cells, axis):
    results = StyledResults(synthetic_study(folder, cells, checkpoints=2, fronts=False))
    return {value: color for (key, value), color in results.colors.items() if key == axis}


def test_two_blues_that_are_far_apart_in_rgb_are_not_distinct():
    assert not palette.distinct(["#0072b2", "#4477aa"])


@pytest.mark.parametrize("names", [RULES, SCHEDULES, ALGORITHMS])
def test_the_built_in_options_of_a_group_are_distinct(names):
    imported = [palette.IMPORTED] * (names is ALGORITHMS)
    assert palette.distinct([*map(palette.OPTION_COLORS.get, names), *imported, palette.INK])


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("acceptance", [f"mine{i}" for i in range(14)]),
        ("acceptance", [*RULES, *(f"mine{i}" for i in range(9))]),
        ("algorithm", [*ALGORITHMS[:10], "mine", "yours", "theirs"]),
        ("acceptance.weights", [f"[1,{i}]" for i in range(12)]),
        ("schedule.scale", [*"123456", "auto", None]),
    ],
)
def test_the_options_of_an_axis_are_distinct(tmp_path, axis, values):
    found = colors(tmp_path, sweep({axis: values}), axis)
    assert len(found) == len(values) and palette.distinct(list(found.values()))


def test_many_numbers_go_from_dark_to_light_without_a_repeat(tmp_path):
    found = colors(tmp_path, sweep({"steps": range(3000, 0, -100)}), "steps")
    lightness = list(palette._oklab([found[str(n)] for n in range(100, 3001, 100)])[:, 0])
    assert lightness == sorted(set(lightness))


def test_formulas_take_their_place_among_numbers_by_their_value_at_the_largest_size(tmp_path):
    budgets = {"100*n": lambda n: 100 * n, "2*n**3": lambda n: 2 * n**3, None: lambda n: 5000}
    cells = [
        BASE | {"problem.size": n, "steps": steps(n), "steps_formula": formula}
        for n in (4, 20)
        for formula, steps in budgets.items()
    ]
    rising = dict(zip(["100*n", "5000", "2*n**3"], palette.ordered(3), strict=True))
    assert colors(tmp_path, cells, "steps") == rising


@pytest.mark.parametrize(
    "axes", [{"acceptance": ["sum", "mine"], "steps": [100, 200]}, {"problem.size": [8, 12]}]
)
def test_a_cells_colour_is_that_of_its_curve(tmp_path, axes):
    study = synthetic_study(tmp_path, sweep(axes), checkpoints=4, fronts=False)
    figures = [figure for section in build(study).sections for figure in section.figures()]
    (gap,) = [figure for figure in figures if figure.key == "gap"]
    drawn = {series.cell: series.color for panel in gap.panels for series in panel.series}
    assert cell_colors(study) == drawn and len(set(drawn.values())) == 2
