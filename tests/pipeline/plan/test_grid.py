import dataclasses
import inspect
import re
from pathlib import Path

import pytest

from mosa_core.errors import InputError
from pipeline.plan.catalog import GROUPS, REQUIRED, Catalog
from pipeline.plan.identity import RELEASED
from pipeline.plan.identity import _describe as describe
from pipeline.plan.types import locate


def column(plan, key):
    return [cell.settings.get(key) for cell in plan.cells]


def ids(plan):
    return [cell.id for cell in plan.cells]


def test_the_defaults_are_those_of_the_interface(plan, tmp_path):
    made = plan()
    (cell,) = made.cells
    assert [cell.settings[group] for group in GROUPS] == ["lotz", "saa", "product", "geometric"]
    assert (cell.chains, cell.steps, cell.checkpoints, cell.seed) == (100, 100_000, 50, 0)
    assert (cell.elite, cell.exact, made.execution.executor) == (True, "auto", "auto")
    assert (made.name, made.output) == ("lotz", tmp_path / "outputs" / "lotz")
    assert made.tracking.uri == f"sqlite:///{tmp_path}/mlflow.db"
    assert made.tracking.experiment == "lotz"


def test_a_grid_is_the_product_in_the_order_typed(plan):
    made = plan("acceptance=sum,product problem.size=8,6")
    pairs = list(zip(column(made, "acceptance"), column(made, "problem.size"), strict=True))
    assert pairs == [("sum", 8), ("sum", 6), ("product", 8), ("product", 6)]
    assert made.cells[0].instance is made.cells[2].instance
    assert made.cells[0].algorithm.rule.name == "sum"


def test_glob_chooses_among_the_options_that_need_no_file(plan):
    rules = column(plan("'acceptance=glob(*,exclude=weak)'"), "acceptance")
    assert rules == ["composite", "product", "strong", "sum"]


def test_an_ignored_setting_is_absent_and_equal_cells_merge(plan):
    made = plan("schedule=constant,geometric schedule.alpha=0.9,0.99")
    assert column(made, "schedule.alpha") == [None, 0.9, 0.99]
    assert column(made, "schedule.end") == [None, None, None]


def test_an_algorithm_without_a_rule_ignores_acceptance(plan):
    made = plan("algorithm=saa,front acceptance=product,sum")
    assert column(made, "acceptance") == ["product", "sum", None]
    assert column(made, "chains") == [100, 100, 1]


def test_numbers_have_one_spelling(plan):
    (cell,) = plan("steps=1e6,1_000_000,1000000 schedule.start=2,2.0").cells
    assert cell.steps == 1_000_000 and type(cell.steps) is int


def test_time_limit_stands_in_place_of_steps(plan):
    limited, counted = plan("time_limit=2,null steps=10").cells
    assert (limited.steps, limited.time_limit, "steps" in limited.settings) == (None, 2, False)
    assert (counted.steps, counted.time_limit) == (10, None)


def test_a_value_may_refer_to_another(plan):
    made = plan("problem=nk seed=1,2 'problem.instance=${seed}' 'output=n${problem.size}'")
    assert column(made, "problem.instance") == [1, 2]
    assert made.output.name == "n16"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("stpes=3", "Did you mean steps?"),
        ("size=3", "Did you mean problem.size?"),
        ("+colour=red", "unknown key 'colour'"),
        ("schedule=geometrc", "Did you mean geometric?"),
        ("study=quickstrat", "Did you mean quickstart?"),
        ("executor=rey", "Did you mean ray?"),
        ("problem._target_=os.system", "unknown key"),
        ("hydra.job.chdir=true", "with output="),
        ("schedule=constant schedule.alpha=0.9", "no cell uses schedule.alpha"),
        ("schedule.plateau=10", "it needs schedule.alpha"),
        ("algorithm=front acceptance=sum", "algorithm=front ignores it"),
        ("+problem.args.n=3", "no cell uses problem.args.n"),
        ("steps=10 time_limit=1", "time_limit takes its place"),
        ("problem=table", "needs problem.file"),
        ("steps=1.5", "steps must be a whole number"),
        ("steps=1e30", "steps must be from 0"),
        ("chains=10,-1", "chains must be from 0"),
        ("elite=maybe", "true or false"),
        ("schedule.start=hot", "a number or auto"),
        ("schedule.start=nan", "a number or auto"),
        ("schedule.alpha=0.5,2", "schedule.alpha=2"),
        ("acceptance=composite acceptance.alpha=1.5", "acceptance.alpha=1.5"),
        ("acceptance.weights=[1,0]", "above 0"),
        ("acceptance.weights=1,2", "as in [1,2]"),
        ("acceptance.weights=[1,2,3]", "no cell can run"),
        ("problem=ubqp problem.size=1e9", "problem.size=1000000000"),
        ("algorithm=front elite=false", "elite set alone"),
        ("tracking.uri=htp://me:pw@host", "htp://me:***@host is not"),
        ("executor=ray,inline", "cannot be swept"),
        ("tracking.uri=localhost:5000", "http://HOST:5000"),
        ("seed=range(1000) steps=range(1000)", "the limit is 100,000"),
        ("'steps=${nothing}'", "cannot fill in steps"),
    ],
)
def test_bad_input_is_refused_by_name(plan, words, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(words)


def test_values_that_cannot_run_together_make_a_skipped_cell(plan):
    made = plan("problem=nk problem.objectives=2,3 acceptance.weights=[1,2] chains=0,5 exact=false")
    assert [(c.settings["problem.objectives"], c.chains) for c in made.cells] == [(2, 5)]
    assert {cell.status for cell in made.skipped} == {"skipped"}
    assert "exact=false" in made.skipped[0].reason and "3 objectives" in made.skipped[2].reason


def test_an_id_does_not_depend_on_the_grid_around_it_or_on_spelled_out_defaults(plan):
    (alone,) = ids(plan("acceptance=sum"))
    spelled = "acceptance=sum acceptance.weights=[1,1] chains=100 schedule.start=auto name=x"
    assert ids(plan(spelled)) == [alone]
    assert alone in ids(plan("acceptance=weak,sum seed=3,0 executor=inline"))
    assert re.fullmatch("c[0-9a-f]{12}", alone)


def test_whatever_decides_the_results_changes_the_id(plan):
    made = plan(
        "problem=nk problem.size=5,6 problem.instance=0,1 acceptance=composite,sum seed=0,1 "
        "acceptance.alpha=0.1,0.5 acceptance.weights=[1,2],null schedule.start=1,auto steps=5,6 "
        "chains=1,2 checkpoints=3,50 elite=true,false elite_cap=5,null exact=auto,false"
    )
    assert len(made.cells) == 2**9 * 3 * 3
    assert len({cell.family for cell in made.cells}) == len(made.cells) // 4


def test_a_field_added_at_its_released_value_changes_no_id(monkeypatch):
    monkeypatch.setitem(RELEASED, "Cooling", ("Cooling", {"floor": 0.0}))

    def schedule(*fields):
        kind = dataclasses.make_dataclass("Cooling", [("start", float), *fields])
        kind.__module__ = "mosa_core.model.schedules"
        return kind

    later = schedule(("floor", float, 0.0))
    assert describe(schedule()(2.0)) == describe(later(2.0)) != describe(later(2.0, 0.1))


def test_a_name_stays_inside_the_outputs_folder(plan, tmp_path):
    assert plan("name=../../x").output.parent == tmp_path / "outputs"


OPTIONS = [(group, name) for group in GROUPS for name in Catalog().files(group)]


def test_each_options_defaults_are_those_of_its_target():
    catalog = Catalog()
    catalog.compose(OPTIONS)
    for group, name in OPTIONS:
        option = catalog.option(group, name)
        parameters = inspect.signature(locate(option.recipe)).parameters
        for key, value in option.defaults.items():
            parameter = parameters.get(key.partition(".")[2])
            if parameter and parameter.default is not None and value not in (REQUIRED, []):
                assert value == parameter.default, f"{group}={name} {key}"


def test_every_key_is_documented():
    docs = Path(__file__).parents[3] / "docs"
    text = (docs / "reference/settings.md").read_text() + (
        docs / "reference/algorithms.md"
    ).read_text()
    keys = [key.removeprefix("algorithm.") for key in Catalog().owners]
    assert [key for key in keys if not re.search(rf"[`.+]{re.escape(key)}\b", text)] == []


def test_an_environment_variable_is_read_as_its_key_needs(plan, monkeypatch):
    for name, text in {"TASK": "012", "HEAT": "2.5", "OFF": "false"}.items():
        monkeypatch.setenv(name, text)
    numbers = ["seed=${oc.env:TASK}", "schedule.start=${oc.env:HEAT}", "ray.cpus=${oc.env:NONE,2}"]
    made = plan([*numbers, "tracking.enabled=${oc.env:OFF}", "name=${oc.env:TASK}"])
    assert ids(made) == ids(plan("seed=12 schedule.start=2.5"))
    assert (made.name, made.tracking.enabled, made.execution.ray_cpus) == ("012", False, 2)
    with pytest.raises(InputError, match=r"whole number, not 2\.5"):
        plan(["seed=${oc.env:HEAT}"])
