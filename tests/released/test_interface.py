"""A program written against release 0.1.0 keeps working."""

import json
import shutil
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

from mosa_core import SAA, Job, Run, anneal
from mosa_core.algorithms.serafini import Serafini
from mosa_core.problems import lotz
from pipeline import run_grid
from pipeline.cli import main
from tests.released import interface
from tests.released.inputs import my_lotz, my_serafini

RELEASE = interface.HERE / "0.1.0"
NAMES = json.loads((RELEASE / "interface.json").read_text())
FORMAT_1 = Path(__file__).parents[1] / "pipeline" / "folder" / "format1"


def takes_the_same_calls(now, then):
    """The released parameters come first, as they were, and any new one is optional."""
    return now[: len(then)] == then and all("=" in p or "*" in p for p in now[len(then) :])


@pytest.mark.parametrize("name", NAMES)
def test_a_released_name_takes_the_same_arguments_and_has_the_same_members(name):
    now = interface.describe(resolve_name(name))
    for member, then in NAMES[name].items():
        assert member in now
        assert then is None or takes_the_same_calls(now[member], then), (member, now[member])


def test_every_released_module_can_be_imported():
    for name in (RELEASE / "modules.txt").read_text().split():
        assert import_module(name).__name__ == name


def test_every_released_option_keeps_its_keys_and_defaults():
    now = interface.settings()
    for option, then in json.loads((RELEASE / "settings.json").read_text()).items():
        assert {key: now[option][key] for key in then} == then


def test_new_columns_come_after_the_released_ones(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "study")
    assert main(["report", str(folder)]) == 0
    now = interface.columns(folder)
    for table, then in interface.columns(FORMAT_1).items():
        assert now[table][: len(then)] == then


@pytest.mark.parametrize("command", ["run", "status", "report", "sync", "ui"])
def test_every_released_command_has_its_flags(command, capsys):
    flags = {
        "run": ["--multirun", "--dry-run", "--cfg", "--config-dir", "--quiet"],
        "report": ["--export"],
        "ui": ["--port"],
    }
    assert main([command, "--help"]) == 0
    shown = capsys.readouterr().out
    assert all(word in shown for word in [f"mosa {command}", *flags.get(command, [])])


def test_a_problem_written_from_the_released_lotz_runs_alone_and_in_a_grid(tmp_path):
    theirs, ours = (Run(Job(each.build(6), SAA(), 500), 0, 3).batch() for each in (my_lotz, lotz))
    np.testing.assert_array_equal(theirs.values, ours.values)
    (tmp_path / "problem").mkdir()
    option = "_target_: tests.released.inputs.my_lotz.build\nsize: 6\n"
    (tmp_path / "problem" / "mine.yaml").write_text(option)
    study = run_grid(
        {"tracking.enabled": False},
        config_dir=tmp_path,
        problem="mine",
        steps=500,
        executor="inline",
        output=tmp_path / "study",
        quiet=True,
    )
    assert study.summary[["status", "front_size"]].to_numpy().tolist() == [["done", 7]]


def test_an_algorithm_written_from_the_released_serafini_gives_its_numbers():
    theirs, ours = (
        anneal(lotz.build(6), kind(), steps=500, chains=3).batch
        for kind in (my_serafini.Serafini, Serafini)
    )
    np.testing.assert_array_equal(theirs.values, ours.values)
    np.testing.assert_array_equal(theirs.accepted, ours.accepted)


def test_an_option_that_names_released_paths_has_the_built_in_ones_ids(tmp_path):
    options = {
        "algorithm": "_target_: mosa_core.chain.SAA\n_chains_: 100",
        "acceptance": "_target_: mosa_core.rules.Rule\n_args_: [product]",
        "schedule": "_target_: mosa_core.schedules.Hajek",
    }
    for group, text in options.items():
        (tmp_path / group).mkdir()
        (tmp_path / group / "mine.yaml").write_text(text)
    shared = {"problem": "ubqp", "problem.size": 6, "steps": 10, "tracking.enabled": False}
    shared |= {"executor": "inline", "quiet": True, "config_dir": tmp_path}
    theirs = run_grid(**shared, **dict.fromkeys(options, "mine"), output=tmp_path / "theirs")
    ours = run_grid(**shared, schedule="hajek", output=tmp_path / "ours")
    assert theirs.summary["cell"].tolist() == ours.summary["cell"].tolist()
