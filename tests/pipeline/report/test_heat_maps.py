"""Every number in a heat map is the mean of the summary's rows that its panel names."""

import re

import numpy as np
import pytest

from mosa_core.scoring.metrics.pareto import P_PARETO
from pipeline.report.sections.heat_maps import heat_maps
from pipeline.report.styled import StyledResults
from tests.pipeline.report.synthetic import sweep, synthetic_tables

AXES = {
    "problem.size": [8, 12],
    "acceptance": ["product", "sum", "weak"],
    "schedule": ["constant", "linear"],
    "steps": [100, 1000],
}


def maps_of(cells, quality, unfinished=()):
    study = synthetic_tables(cells, quality, checkpoints=3, exact=True)
    study.summary.loc[list(unfinished), "status"] = "pending"
    figure = heat_maps(StyledResults(study), P_PARETO)
    return study.summary, figure.panels if figure else []


def tiles(panel):
    places = zip(np.add(panel.tiles.bottom, 0.5), np.add(panel.tiles.left, 0.5), strict=True)
    names = [(panel.y.categories[int(i)], panel.x.categories[int(j)]) for i, j in places]
    return dict(zip(names, panel.tiles.values, strict=True))


@pytest.mark.parametrize("missing", [0, 2, 5, 8])
@pytest.mark.parametrize("seed", range(5))
def test_on_ragged_and_partial_grids_all_tiles_are_means_over_the_same_settings(seed, missing):
    random, every = np.random.default_rng(seed), sweep(AXES | {"chains": [0]})
    gone = random.permutation(len(every))[:missing]
    cells = [cell for i, cell in enumerate(every) if i not in gone[::2]]
    unfinished = [cells.index(every[i]) for i in gone[1::2]]
    summary, panels = maps_of(cells, lambda _: random.random(), unfinished)
    done = summary[summary["status"] == "done"].astype({"steps": str})
    assert panels
    for panel in panels:
        down, across = panel.y.label or "instance_label", panel.x.label
        rows = done if down == "instance_label" else done[done["instance_label"] == panel.title]
        hidden = [key for key in ("acceptance", "schedule", "steps") if key not in (down, across)]
        own = {
            name: rows[(rows[down] == name[0]) & (rows[across] == name[1])].set_index(hidden)
            for name in tiles(panel)
        }
        common = list(set.intersection(*(set(each.index) for each in own.values())))
        for name, value in tiles(panel).items():
            assert value == pytest.approx(own[name].loc[common, "p_pareto_exact"].mean())
        for key in hidden:
            used = set(own[name].loc[common].index.get_level_values(key))
            if rows[key].nunique() > 1:
                assert set(re.findall(r"\w+", panel.subtitle)) & set(done[key]) == used


def test_columns_that_ran_other_temperatures_are_cut_to_the_shared_ones():
    rules = {"acceptance": ["product", "sum"], "chains": [0]}
    constant = rules | {"schedule": ["constant"]}
    cells = sweep(constant | {"steps": [100], "schedule.start": [50, 10]})
    cells += sweep(constant | {"steps": [1000], "schedule.start": [50, 10, 5, 1]})
    cells += sweep(rules | {"schedule": ["hajek"], "steps": [1000], "schedule.start": [None]})
    _, panels = maps_of(cells, lambda s: 1 / (1 + (s["schedule.start"] or 0)))
    panel = next(p for p in panels if (p.y.label, p.x.label) == ("acceptance", "steps"))
    assert list(tiles(panel).values()) == pytest.approx([(1 / 51 + 1 / 11) / 2] * 4)
    assert panel.subtitle == "at constant; mean over schedule.start (10 and 50)"
