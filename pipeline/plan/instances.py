"""Build each problem of a grid once, with the reference that came with it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import psutil

from mosa_core import resources
from mosa_core.errors import Incompatible, InputError
from mosa_core.formats import designs
from mosa_core.formats.front import read as read_front
from mosa_core.formats.text import Text
from mosa_core.model.problem import Problem
from mosa_core.scoring.reference import given_reference
from pipeline.folder.plan import MOVES, Instance, Settings
from pipeline.plan.catalog import Option
from pipeline.plan.files import expand_home
from pipeline.plan.grammar import show
from pipeline.plan.identity import instance_id, option_files
from pipeline.plan.targets import make, own_settings, paths_given
from pipeline.plan.types import START


def build_instance(option: Option, settings: Settings) -> tuple[Instance, str | None]:
    """Generate, read or load the problem that `settings` describe.

    An instance has its own moves. If the problem came `with_moves`, their name is returned too.
    """
    if MOVES in settings and (own := option.type_of(MOVES).choices) and settings[MOVES] not in own:
        raise Incompatible(
            f"problem={option.name} has the neighborhoods {', '.join(own)}, "
            f"so it cannot take {show(settings[MOVES])}"
        )
    made = make(option, settings)
    _check_memory()
    problem, front, notes = (
        (made, None, ()) if isinstance(made, Problem) else (made.problem, made.front, made.notes)
    )
    moves = other_moves(problem)
    problem = problem.with_moves(None)
    notes = (*notes, *getattr(problem, "notes", ()))
    source = settings.get("problem.file")
    if "problem.reference" in settings:
        source = settings["problem.reference"]
        text = Text(expand_home(source), settings.get("problem.decimal"))
        front = read_front(text, problem)
        notes += tuple(text.notes)

    given = None
    if front is not None:
        exact = settings.get("problem.reference_is", "exact") == "exact"
        given = given_reference(problem, front, exact, _file_names(source))

    label = _label(option, settings)
    if START in settings and not option.takes(START):
        problem, remarks = _started(problem, settings)
        label, notes = f"{label} start={_file_names(settings[START])}", (*notes, *remarks)
    instance = instance_id(problem, given, option_files(problem, paths_given(option, settings)))
    return Instance(instance, label, problem, given, tuple(dict.fromkeys(notes))), moves


def _started(problem: Problem, settings: Settings) -> tuple[Problem, list[str]]:
    """The problem with the designs of `problem.start`, which are evaluated here, and any notes."""
    text = Text(expand_home(settings[START]), settings.get("problem.decimal"))
    made = problem.starting_from(designs.read(text, problem))
    assert made.warm_start is not None
    given, feasible = made.warm_start.calls, len(made.warm_start.points)
    if feasible < given:
        fate = "are left out" if feasible else "only guide the search for a feasible X_0"
        text.note(f"{given - feasible:,} of its {given:,} designs are not feasible, and {fate}")
    return made, [*text.notes, *made.notes]


def other_moves(problem: Problem) -> str | None:
    """The name of the problem's moves, unless they are its own."""
    return None if problem is problem.with_moves(None) else problem.space.neighborhoods()[0]


def _label(option: Option, settings: Settings) -> str:
    """Name an instance by its file or its kind, and by its settings that are not the default."""
    own = own_settings(option, settings)
    file = own.pop("problem.file", None)
    words = [_file_names(file) if file else show(own.pop("problem.name", option.name))]
    for key, value in own.items():
        if key == "problem.size":
            words.append(f"n={value}")
        elif value != option.defaults.get(key) and key != "problem.data":
            words.append(f"{key.rpartition('.')[2]}={show(value)}")
    return " ".join(words)


def _file_names(files: Any) -> str:
    return "+".join(Path(file).name for file in (files if isinstance(files, list) else [files]))


def _check_memory() -> None:
    """All of a study's instances are held at once, so stop before they exhaust the machine."""
    held = psutil.Process().memory_info().rss
    total = held + resources.memory_left()
    if held > 0.75 * total:
        raise InputError(
            f"the grid's instances need over {held / 2**30:.1f} GB of the {total / 2**30:.1f} GB "
            "that this process may use; run fewer at a time into the same output folder"
        )
