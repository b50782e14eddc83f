"""A cell's id changes with what decides its results, and with nothing else."""

import dataclasses
import sys
from importlib import invalidate_caches
from pathlib import Path

import pytest

from mosa_core.algorithms import psa
from mosa_core.model import rules, schedules
from pipeline.plan.identity import describe_algorithm

OWN = """\
from dataclasses import dataclass, field
from pathlib import Path
from mosa_core import SAA, Bits, FunctionProblem, Geometric, Rule
from mosa_core.algorithms.psa import Psa
from mosa_core.problems.lotz import Lotz

@dataclass(frozen=True)
class Tuned(SAA):
    file: str = "numbers.txt"

@dataclass(frozen=True)
class Cooling(Geometric):
    table: Path = None

@dataclass(frozen=True)
class Loaded(Rule):
    text: str = field(default="", compare=False)

@dataclass(frozen=True, kw_only=True)
class Wider(Psa):
    pass

def loaded(weights_file):
    return Loaded(text=open(weights_file).read())

def lazy(file):
    def f(x):
        return x.sum(), int(open(file).read()) * x.all()
    return FunctionProblem(Bits(40), f, compile=False)

def eager(file):
    return Geometric(start=len(open(file).read()))

class Mine(Lotz):
    pass
"""


@pytest.fixture
def ids(plan, tmp_path, monkeypatch):
    """Plan one cell with an option of this YAML text, as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("own_code.py").write_text(OWN)
    Path("numbers.txt").write_text("1")

    def planned(group, text):
        Path("conf", group).mkdir(parents=True, exist_ok=True)
        Path("conf", group, "own.yaml").write_text(text)
        invalidate_caches()
        try:
            return plan(f"{group}=own", ["conf"]).cells[0].id
        finally:
            for name in [name for name in sys.modules if name.startswith("own_")]:
                del sys.modules[name]

    return planned


@pytest.mark.parametrize(
    ("group", "text", "changes"),
    [
        ("algorithm", "_target_: own_code.Tuned\nfile: numbers.txt", True),
        ("algorithm", "_target_: own_code.Tuned", True),
        ("schedule", "_target_: own_code.Cooling\ntable: numbers.txt", True),
        ("acceptance", "_target_: own_code.loaded\nweights_file: numbers.txt", True),
        ("problem", "_target_: own_code.lazy\nfile: numbers.txt", True),
        ("schedule", "_target_: own_code.eager\nfile: numbers.txt", False),
    ],
)
def test_an_edit_to_a_file_in_a_setting_makes_a_new_cell_if_it_can_matter(
    ids, group, text, changes
):
    before = ids(group, text)
    Path("numbers.txt").write_text("2")
    assert (ids(group, text) != before) == changes
    Path("numbers.txt").write_text("1")
    assert ids(group, text) == before


@pytest.mark.parametrize(
    ("group", "text"),
    [("algorithm", "_target_: own_code.Wider"), ("problem", "_target_: own_code.Mine\nsize: 4")],
)
def test_an_edit_to_a_module_that_a_users_class_imports_makes_a_new_cell(ids, group, text):
    Path("own_code.py").write_text(OWN + "def later():\n    import own_parts.settings\n")
    Path("own_parts").mkdir()
    Path("own_parts/settings.py").write_text("from .limits import LIMIT")
    Path("own_parts/limits.py").write_text("LIMIT = 1")
    before = ids(group, text)
    Path("own_parts/plots.py").write_text("import own_code")
    assert ids(group, text) == before
    Path("own_parts/limits.py").write_text("LIMIT = 2")
    assert ids(group, text) != before


def test_a_new_default_gives_a_new_id_although_the_class_has_it_too(ids, monkeypatch):
    targets = ("mosa_core.algorithms.psa.Psa", "own_code.Wider")

    def both(population):
        return [ids("algorithm", f"_target_: {each}\npopulation: {population}") for each in targets]

    before = both(8), both(12)
    assert not set(before[0]) & set(before[1])
    (field,) = (each for each in dataclasses.fields(psa.Psa) if each.name == "population")
    monkeypatch.setattr(field, "default", 12)
    assert (both(8), both(12)) == before


def test_renaming_a_class_changes_no_id():
    def renamed(kind):
        return type("Renamed", (kind,), {"__module__": kind.__module__})

    parts = {"rule": renamed(rules.Rule)(), "schedule": renamed(schedules.Geometric)()}
    assert describe_algorithm(renamed(psa.Psa)(**parts)) == describe_algorithm(psa.Psa())


def test_a_factor_makes_a_new_cell_unless_it_is_one_or_ignored(plan):
    def ids(words):
        return [cell.id for cell in plan(f"schedule=geometric,linear,constant {words}").cells]

    plain, swept = (
        ids("schedule.start=auto,5"),
        ids("schedule.start=auto,5 schedule.start_factor=1,2"),
    )
    assert set(plain) < set(swept) and len(swept) == 9


def test_logarithmic_ignores_the_factor_beside_hajek_as_in_release_0_1_0(plan):
    def ids(words):
        return {cell.id for cell in plan(words).cells}

    both = plan("schedule=hajek,logarithmic,constant schedule.factor=2,3")
    apart = ids("schedule=hajek schedule.factor=2,3") | ids("schedule=logarithmic,constant")
    assert {cell.id for cell in both.cells} == apart and len(apart) == 4
    assert "logarithmic ignores it" in both.notes[0]
    assert ids("schedule=logarithmic,constant schedule.factor=2") - apart
