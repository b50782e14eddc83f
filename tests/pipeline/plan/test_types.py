"""A setting's type comes from its target's signature, whatever its key is called."""

import sys
from pathlib import Path

import pytest

from mosa_core.errors import InputError

TARGETS = """\
from __future__ import annotations
from pathlib import Path
from typing import Literal
from mosa_core.problems.lotz import Lotz

calls = []

def typed(weight: float, code: str, source: Path | None = None, mode: Literal["on", "up"] = "up",
          scales: list[float] | None = None, strict: bool | None = None, name: int = 1):
    calls.append(dict(locals()))
    return Lotz(len(calls))

def bare(weight, label=None, file=None, extra=None):
    calls.append(dict(locals()))
    return Lotz(len(calls))
"""
OPTIONS = {
    "typed": "weight: 0.5\ncode: a\nsource: null\nmode: up\nscales: null\nstrict: null\nname: null",
    "bare": "weight: 0.5\nlabel: null\nfile: null\nextra: null",
}


@pytest.fixture
def calls(plan, monkeypatch):
    """The keywords with which each instance of a grid is built."""
    Path("my/problem").mkdir(parents=True)
    Path("own_targets.py").write_text(TARGETS)
    for name, text in OPTIONS.items():
        Path(f"my/problem/{name}.yaml").write_text(f"_target_: own_targets.{name}\n{text}\n")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setenv("HOME", "/home/someone")

    def build(words):
        plan(words, ["my"])
        return sys.modules["own_targets"].calls

    yield build
    sys.modules.pop("own_targets", None)


@pytest.mark.parametrize(
    ("setting", "values"),
    [
        ("weight=0.25,1e3", [0.25, 1000]),
        ("weight=range(1,3)", [1, 2]),
        ("name=2,3", [2, 3]),
        ("code=2024_01,1e3,été", ["2024_01", "1e3", "été"]),
        ("source=~/a.csv", ["/home/someone/a.csv"]),
        ("mode=on,up", ["on", "up"]),
        ("scales=[1,2.5],[3]", [[1, 2.5], [3]]),
        ("strict=yes,false", [True, False]),
    ],
)
def test_values_arrive_as_the_annotation_says(calls, setting, values):
    found = [
        call[setting.partition("=")[0]] for call in calls(["problem=typed", f"problem.{setting}"])
    ]
    assert (found, list(map(type, found))) == (values, list(map(type, values)))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("weight=heavy", "problem.weight must be a number, not heavy"),
        ("name=zdt1", "problem.name must be a number"),
        ("mode=down", "The choices are on, up"),
        ("scales=[a]", "problem.scales must be a number"),
        ("strict=2", "must be true or false"),
        ("code=[a,b]", "must be a name or a path"),
    ],
)
def test_a_value_of_another_type_is_refused(calls, setting, message):
    with pytest.raises(InputError, match=message):
        calls(["problem=typed", f"problem.{setting}"])


def test_without_annotations_the_default_decides_and_then_the_released_names(calls):
    words = "problem=bare problem.weight=2 problem.label=1e3 problem.file=~/a problem.extra=1e3"
    assert calls(words) == [{"weight": 2, "label": "1e3", "file": "/home/someone/a", "extra": 1000}]


def test_in_a_study_file_a_list_sweeps_a_number_and_is_one_value_for_a_list(calls):
    grid = "problem: typed, problem.weight: [1, 2], problem.scales: [3, 4]"
    Path("study.yaml").write_text(f"grids: [{{{grid}}}]")
    found = [(call["weight"], call["scales"]) for call in calls("study=study.yaml")]
    assert found == [(1, [3, 4]), (2, [3, 4])]


def test_an_option_that_cannot_be_imported_does_not_harm_the_others(plan, table):
    Path("my/problem").mkdir(parents=True)
    Path("my/problem/broken.yaml").write_text("_target_: no.such.thing\nfile: null\n")
    assert len(plan(["problem=table", f"problem.file={table('a.csv')}"], ["my"]).cells) == 1


def test_values_that_the_release_passed_on_arrive_unchanged(calls, plan):
    (call,) = calls(["problem=typed", "problem.scales=[1.0,2]"])
    assert list(map(type, call["scales"])) == [float, int]  # their text may seed an algorithm
    assert plan("schedule.alpha=auto").cells[0].algorithm.schedule.alpha is None
