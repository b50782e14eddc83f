"""`problem.neighborhood` is a setting of the method: its cells share one instance."""

import pytest

from mosa_core.errors import InputError
from mosa_core.problems.lotz import Lotz
from pipeline import open_study, run_grid
from pipeline.compare.results import Results
from pipeline.plan.catalog import Catalog
from pipeline.tune.request import read_request

KEY = "problem.neighborhood"


def moves(cells):
    return [(cell.settings["problem"], cell.settings.get(KEY)) for cell in cells]


def test_moves_share_the_instance_and_temperatures_but_not_ids_or_streams(plan):
    cells = plan(f"problem=ubqp problem.size=6 {KEY}=flip,swap,flip_swap").cells
    assert len({id(cell.instance) for cell in cells}) == 1
    assert cells[0].instance.label == "ubqp n=6"
    jobs = [cell.job() for cell in cells]
    assert [job.problem.moves for job in jobs] == [6, 15, 60]
    assert len({job.resolved for job in jobs}) == 1
    assert len({cell.id for cell in cells}) == len({job.stream for job in jobs}) == 3
    assert [len(cell.notes) for cell in cells] == [0, 1, 0]


@pytest.mark.parametrize(
    ("problem", "own"), [("lotz", "flip"), ("qap", "swap"), ("tsp", "reverse")]
)
def test_a_problems_own_moves_spelled_out_are_its_released_cell(plan, problem, own):
    (plain,) = plan(f"problem={problem}").cells
    (spelled,) = plan(f"problem={problem} {KEY}=null,{own}").cells
    assert (spelled.id, spelled.job().stream) == (plain.id, plain.job().stream)
    assert (plain.settings.get(KEY), spelled.settings[KEY]) == (None, own)


def test_an_algorithm_with_moves_of_its_own_runs_once(plan):
    cells = plan(f"algorithm=front,psa {KEY}=swap,flip_swap").cells
    assert [cell.settings.get(KEY) for cell in cells] == [None, "swap", "flip_swap"]
    assert cells[0].id == plan("algorithm=front").cells[0].id
    with pytest.raises(InputError, match=f"no cell uses {KEY}: algorithm=front ignores it"):
        plan(f"algorithm=front {KEY}=swap")


def test_moves_that_a_space_lacks_skip_the_cell_or_refuse_the_study(plan, table):
    mixed = plan(f"problem=lotz,tsp {KEY}=flip_swap,insert")
    assert moves(mixed.cells) == [("lotz", "flip_swap"), ("tsp", "insert")]
    assert moves(mixed.skipped) == [("lotz", "insert"), ("tsp", "flip_swap")]
    with pytest.raises(InputError, match="flip, swap, flip_swap, so it cannot take 'swop'"):
        plan(f"{KEY}=swop")


def test_a_tables_neighbourhoods_stay_its_own(plan, configs, table):
    configs({"problem/rows": f"defaults: [table, _self_]\nfile: {table('rows.csv')}\n"})
    released = plan(f"problem=rows,lotz {KEY}=ring,complete", ["my"])
    assert moves(released.cells) == [("rows", "ring"), ("rows", "complete"), ("lotz", None)]
    assert len({cell.instance.id for cell in released.cells}) == 3
    mixed = plan(f"problem=rows,lotz {KEY}=ring,swap", ["my"])
    assert moves(mixed.cells) == [("rows", "ring"), ("lotz", "swap")]
    assert moves(mixed.skipped) == [("rows", "swap"), ("lotz", "ring")]
    with pytest.raises(InputError, match="ring belongs to problem=table"):
        plan(f"{KEY}=ring")


def test_the_report_compares_moves_on_one_instance_however_they_were_given(plan, tmp_path):
    work = {"chains": 0, "steps": 30, "executor": "inline", "tracking.enabled": False}
    problems = [(lotz := Lotz(4)).with_moves("swap"), lotz]
    run_grid({"problem": problems, **work}, output=tmp_path / "study")
    study = open_study(tmp_path / "study")
    named = plan(f"problem.size=4 {KEY}=swap,flip chains=0 steps=30").cells
    assert list(study.summary["cell"]) == [cell.id for cell in named]
    assert list(study.summary["label"]) == [f"{KEY}=swap", f"{KEY}=flip"]
    results = Results(study)
    assert (results.axes, len(results.instances)) == ([KEY], 1)
    assert [arm.label for arm in results.arms] == ["neighborhood=flip", "neighborhood=swap"]


def test_tuning_searches_the_moves_but_trains_on_a_tables_neighbourhoods():
    catalog, rules = Catalog(tuning=True), {"acceptance": ["product", "sum"]}
    searched = read_request({KEY: ["flip", "swap"], **rules}, catalog)
    assert ([each.key for each in searched.dimensions], searched.instances) == (
        ["acceptance", KEY],
        {},
    )
    assert list(read_request({KEY: ["ring", "complete"], **rules}, catalog).instances) == [KEY]
