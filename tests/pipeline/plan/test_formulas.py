"""Formulas in n, `${eval:…}` and `logspace`."""

import re
from pathlib import Path

import pytest
from omegaconf import OmegaConf

from mosa_core.errors import InputError
from pipeline.compare.options import read_options
from pipeline.compute.backlog import find_backlog
from pipeline.folder.labels import cell_labels
from pipeline.folder.records import CellRecord
from pipeline.folder.store import FolderStore


def column(plan, key):
    return [cell.settings.get(key) for cell in plan.cells]


@pytest.mark.parametrize(
    ("word", "steps", "formula"),
    [
        ("steps=10*n**3", [640, 2160], "10*n**3"),
        ("steps=100 * n * log(n)", [555, 1075], "100*n*log(n)"),
        ("steps=sqrt(n)*1e3", [2000, 2449], "sqrt(n)*1e3"),
        ("steps=max(n**2,20)", [20, 36], "max(n**2,20)"),
        ("steps=int(n/4)", [1, 1], "int(n/4)"),
        ("steps=${eval:10*n**3}", [640, 2160], "10*n**3"),
        ("steps=${eval:'10 * ${problem.size} ** 3'}", [640, 2160], "10*n**3"),
        ("steps=${eval:${checkpoints}*(n+1)}", [250, 350], "50*(n+1)"),
        ("steps=${eval:'2**10'}", [1024, 1024], None),
        ("steps=3**34", [3**34, 3**34], None),
    ],
)
def test_a_formula_gives_each_size_its_number(plan, word, steps, formula):
    made = plan(["problem.size=4,6", word])
    assert [cell.steps for cell in made.cells] == column(made, "steps") == steps
    assert column(made, "steps_formula") == [formula] * 2


def test_a_formula_makes_the_cell_that_its_value_makes(plan):
    formulas = "problem.k=n/4 steps=n**2 schedule.start=0.1*n chains=2*n acceptance.weights=[1,n]"
    numbers = "problem.k=2 steps=49 schedule.start=0.7 chains=14 acceptance.weights=[1,7]"
    first, second = (plan(f"problem=nk problem.size=7 {each}") for each in (formulas, numbers))
    assert first.cells[0].id == second.cells[0].id


def test_n_is_the_size_of_an_instance_that_is_read(plan, tmp_path):
    (tmp_path / "d.csv").write_text("0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n")
    for steps in ("n**2", "${eval:${problem.size}**2}"):
        assert (
            plan(["problem=tsp", "problem.file=[d.csv,d.csv]", f"steps={steps}"]).cells[0].steps
            == 16
        )


def test_a_formula_that_is_used_in_another_keeps_its_brackets(plan):
    made = plan("steps=n+2 'chains=${eval:2*${steps}}'")
    assert column(made, "chains") == [24]


def test_the_report_groups_by_the_formula(plan):
    cells = [cell.settings for cell in plan("problem.size=4,6 steps=n**3,100*n").cells]
    options = read_options(cells, list(cells[0]))
    assert [each["steps"] for each in options] == ["n**3", "100*n"] * 2
    assert not any("steps_formula" in each for each in options)
    records = [CellRecord(f"c{i}", i, settings, "") for i, settings in enumerate(cells)]
    assert cell_labels(records)[1] == "problem.size=4 steps=100*n"


def test_two_formulas_that_meet_are_one_cell_with_a_note(plan):
    made = plan("problem.size=4,10 steps=n**2,10*n")
    assert column(made, "steps") == [16, 40, 100]
    assert "steps=n**2 and steps=10*n make one cell" in made.notes[0]


def test_a_cell_keeps_its_formula_and_the_note_when_another_asks_for_it(plan):
    store = FolderStore(Path("study"))
    for steps in ("n**2", "10*n", "100", "n**2"):
        (record,) = find_backlog(plan(f"problem.size=10 steps={steps}"), store).records.values()
        store.save_cell(record)
        assert record.settings["steps_formula"] == "n**2"
    assert [note.partition(" make")[0] for note in store.cells()[0].notes] == [
        "steps=n**2 and steps=10*n",
        "steps=n**2 and steps=100",
    ]


def test_a_skipped_cell_has_no_text_among_the_numbers(plan):
    (skipped,) = plan("problem=cocz problem.size=4,5 steps=n**2").skipped
    assert skipped.settings["steps"] == 25


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ('steps=${eval:\'open("made","w")\'}', "holds only numbers, n"),
        ("steps=${eval:n.real}", "holds only numbers, n"),
        ("steps=${eval:[1]*9}", "holds only numbers, n"),
        ("steps=9**9**9**9", "too large"),
        ("steps=n**n**n", "at n = 10"),
        ("steps=" + "1+" * 200 + "n", "at most 300 characters"),
        ("steps=n^2", "Write a power as **"),
        ("steps=10*m", "holds only numbers, n"),
        ("steps=1/(n-10)", "division by zero"),
        ("steps=(-n)**0.5", "at n = 10"),
        ("steps=5-n", "steps=5-n at n = 10: steps must be from 0"),
        ("steps=lg(n)", "unknown function"),
        ("problem.size=2*n", "cannot depend on n"),
        ("steps=${eval:${steps}+1}", "refers to itself"),
        ("steps=logspace(0,10,3)", "both above 0"),
        ("steps=logspace(1,10)", "a count"),
        ("steps=logspace(1,10,1e9)", "a count"),
    ],
    ids=lambda text: text[:30],
)
def test_only_cheap_arithmetic_is_computed(plan, tmp_path, word, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan([word])
    assert list(tmp_path.iterdir()) == []


def test_a_callers_own_eval_resolver_is_neither_used_nor_replaced(plan):
    OmegaConf.register_new_resolver("eval", lambda text: 7)
    try:
        assert plan(["steps=${eval:2*3}"]).cells[0].steps == 6
        assert OmegaConf.create({"a": "${eval:x}"}).a == 7
    finally:
        OmegaConf.clear_resolver("eval")


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("schedule.start=logspace(1,100,5)", [1, 3.16227766017, 10, 31.6227766017, 100]),
        ("schedule.start=logspace(1,1e-3,4)", [1, 0.1, 0.01, 0.001]),
        ("steps=logspace(10,1000,5)", [10, 32, 100, 316, 1000]),
        ("steps=int(logspace(10,1000,5))", [10, 31, 100, 316, 1000]),
        ("problem.size=logspace(4,16,4)", [4, 6, 10, 16]),
    ],
)
def test_logspace_sweeps_by_equal_ratios(plan, word, values):
    found = column(plan([word]), word.partition("=")[0])
    assert (found, list(map(type, found))) == (values, list(map(type, values)))
