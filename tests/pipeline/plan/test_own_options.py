"""A user's problems, rules, schedules and YAML files as options of a grid."""

from pathlib import Path

import pytest

from mosa_core.errors import InputError

MINE = """\
import math
from mosa_core import Bits, FunctionProblem

def problem(size=4, bonus=0):
    if bonus < 0:
        raise ValueError("no negative bonus")
    return FunctionProblem(Bits(size), lambda x: (x.sum() + bonus, -x[0]))

def rule(d, c, power=1):
    return math.exp(-max(d.max(), 0.0) ** power / c)
"""


def test_arguments_are_axes_and_one_that_raises_fails_its_cell_alone(plan):
    Path("my.py").write_text(MINE)
    made = plan("problem=python problem.file=my.py problem.size=3 +problem.args.bonus=-1,2")
    (cell,), (failed,) = made.cells, made.skipped
    assert cell.instance.problem.evaluate([1, 1, 0]).tolist() == [4, -1]
    assert (failed.status, failed.settings["problem.args.bonus"]) == ("failed", -1)
    assert "no negative bonus" in failed.reason and "line 6" in failed.reason


@pytest.mark.slow
def test_a_users_rule_stands_beside_the_built_in_ones_and_an_edit_changes_its_id(plan):
    words = "acceptance=product,python acceptance.file=my.py +acceptance.args.power=1,2"
    Path("my.py").write_text(MINE)
    before = plan(words).cells
    assert [cell.settings.get("acceptance.args.power") for cell in before] == [None, 1, 2]
    Path("my.py").write_text(MINE.replace("d.max()", "d.sum()"))
    same = [old.id == new.id for old, new in zip(before, plan(words).cells, strict=True)]
    assert same == [True, False, False]


def test_a_new_option_is_one_python_file_and_one_yaml_file(plan, monkeypatch):
    Path("extra/problem").mkdir(parents=True)
    Path("extra/problem/double.yaml").write_text("_target_: doubled.build\nhalf: 2\n")
    Path("doubled.py").write_text(
        "from mosa_core.problems.lotz import Lotz\ndef build(half): return Lotz(2 * half)\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    made = plan("problem=double problem.half=3,4", ["extra"])
    assert [cell.instance.problem.size for cell in made.cells] == [6, 8]


def test_an_option_may_start_from_another_and_its_defaults_count_in_the_id(plan):
    Path("my conf/schedule").mkdir(parents=True)
    Path("my conf/schedule/slow.yaml").write_text("defaults: [geometric, _self_]\nalpha: 0.999\n")
    (cell,) = plan("schedule=slow", ["my conf"]).cells
    assert cell.id == plan("schedule.alpha=0.999").cells[0].id != plan().cells[0].id


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mine", "start: 1", "needs a _target_"),
        ("mine", "_target_: no.such.thing", "cannot import"),
        ("mine", "defaults: [nothing]", "cannot compose"),
        ("mine", "a: [", "mine.yaml"),
        ("linear", "start: 1", "exists already"),
    ],
)
def test_a_bad_option_file_is_refused(plan, name, text, message):
    Path("extra/schedule").mkdir(parents=True)
    Path(f"extra/schedule/{name}.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        plan(f"schedule={name}", ["extra"])


def test_glob_leaves_out_an_option_that_lacks_a_value_even_by_inheritance(plan, table):
    Path("my/problem").mkdir(parents=True)
    options = {
        "lo": "_target_: mosa_core.formats.read_problem\n_args_: [table]\nfile: ???",
        "inherits": "defaults: [table, _self_]\nneighborhood: ring",
        "filled": f"defaults: [table, _self_]\nfile: {table('a.csv')}",
    }
    for name, text in options.items():
        Path(f"my/problem/{name}.yaml").write_text(text)
    chosen = {cell.settings["problem"] for cell in plan(["problem=glob(*)"], ["my"]).cells}
    assert "lotz" in chosen and chosen & {*options, "table"} == {"filled"}
